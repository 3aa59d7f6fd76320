"""From a learned group to the gates that bring the message out. See docs/recovery.md.

Nothing here sees the scrambler's gates.
"""
