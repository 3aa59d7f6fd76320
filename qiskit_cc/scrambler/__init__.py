"""From what a caller gives as a scrambler to one checked circuit. Begin at ``prepare.py``."""
