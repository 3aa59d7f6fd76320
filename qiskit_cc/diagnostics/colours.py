"""The colours of every picture. They stay distinct to colour-blind readers."""

BLUE, ORANGE, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
YELLOW, SKY, GREY = "#E69F00", "#56B4E9", "#555555"

METHOD_COLOURS = {"bell": BLUE, "paper": ORANGE, "spectral": GREEN, "robust": PINK}
"""A method has one colour wherever it is drawn. Bounds and guides are grey."""
