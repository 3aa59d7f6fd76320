"""From findings to a ``Decoder``, and to the gates that bring the message out."""
