"""GF(2) and symplectic algebra. Nothing here runs a circuit."""
