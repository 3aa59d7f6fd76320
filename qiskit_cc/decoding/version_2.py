"""Rewrite the fields of a version 2 decoder file as those of version 3."""

from typing import Any


def upgrade(record: dict[str, Any]) -> dict[str, Any]:
    """The same decoder in version 3.

    Version 2 did not store where the bits came from. It has signals just where the run was
    noisy, and it took an exact run at its word.
    """
    search = record["survey"]
    return {
        **record,
        "noisy": record["signals"] is not None,
        "assumed_exact": False,
        "survey": None if search is None else {**search, "accounted": 0.0},
        "provenance": {},
    }
