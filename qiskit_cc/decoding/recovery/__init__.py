"""Recovery experiments: their circuits, their results and what to expect of them."""
