"""The black-box side: build circuits round a scrambler, and read its group from their bits.

Begin at ``methods.py``, which lists the stages.
"""
