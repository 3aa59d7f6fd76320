"""Rewrite the fields of a version 1 decoder file as those of version 2.

Version 1 knew the preserved group alone. It stored no entries, and so no choice among them.
"""

from typing import Any


def upgrade(record: dict[str, Any]) -> dict[str, Any]:
    """The same decoder in version 2, but for the choice, which ``storage`` makes anew.

    A generator that passed under noise was taken to be exact, so its least |R| is 1.
    """
    signals = record["signals"]
    return {
        **record,
        "entries": [],
        "caveats": [],
        "cut_short": None,
        "survey": None,
        "floors": None if signals is None else [1] * len(signals),
    }
