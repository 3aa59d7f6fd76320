"""Learning a whole unitary: two Cliffords, and the core between them."""
