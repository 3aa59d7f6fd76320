"""Rewrite the fields of a version 3 decoder file as those of version 4."""

import math
from typing import Any


def upgrade(record: dict[str, Any]) -> dict[str, Any]:
    """Version 3 observed the readout alone. Noise only lowers a signal, so that bounds R²."""
    survey, readout, signals = record["survey"], record["readout"], record["signals"]
    is_faint = survey is not None and survey["noise_limit"] is not None
    return {
        **record,
        "observed": readout,
        "complete_on": [] if is_faint else None,
        "clean_share": survey["strongest"] if is_faint else 0.0,
        "least_entry": math.sqrt(max(min(signals or [1]), 0)),
        "survey": survey and {**survey, "readout": readout},
    }
