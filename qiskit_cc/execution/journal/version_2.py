"""Rewrite the fields of a version 2 journal as those of version 3.

Version 2 did not record the seed, the library versions, or where each job ran. Its digest of the
scrambler may be blind: see ``inputs/version_2.py``, and "Upgrading" in ``docs/formats.md``.
"""

from typing import Any


def upgrade(fields: dict[str, Any]) -> dict[str, Any]:
    """The same journal in version 3, with nothing filled in that the file does not tell."""
    jobs: list[dict[str, Any]] = [
        {"executions": None, **job, "provenance": {}, "reverse_bits": False}
        for job in fields["jobs"]
    ]
    unrecorded: dict[str, Any] = {"seed": None, "versions": {}, "blind_digest": None}
    return {**fields, **unrecorded, "jobs": jobs, "set_aside": []}
