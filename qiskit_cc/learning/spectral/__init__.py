"""The spectral method: G first, and then the large entries outside it."""
