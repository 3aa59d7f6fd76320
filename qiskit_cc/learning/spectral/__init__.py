"""The spectral and robust methods, which also work under noise."""
