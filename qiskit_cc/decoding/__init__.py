"""Decoders, and the protocols that recover a message with them."""
