"""How much memory this process may still take, and the refusal of work that needs more.

Compiled libraries abort the process when an allocation fails, so work is sized up before it starts.
See docs/simulation.md, "Time and memory".
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

from qiskit_cc.errors import RunError

AMPLITUDE_BYTES = 16
"""A complex number in double precision."""

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MIB, _GIB = 2**20, 2**30
_NEGLIGIBLE = 16 * _MIB
"""Less is granted unasked, which spares small jobs a look at the system's files. It is a fraction
of what importing Qiskit takes."""
_MOST_GIB_IN_DIGITS = 2**30
"""A larger size is written as a power of two, since a state's may not fit in a float."""


def num_amplitudes(qubits: int) -> float:
    """Those of a state, for estimates: capped well short of the largest float, 2^1024."""
    return 2.0 ** min(qubits, 900)


def room() -> tuple[int, str]:
    """The bytes that can still be allocated, and what sets that limit."""
    import psutil

    limits = [(psutil.virtual_memory().available, "this machine")]
    limits += [(left, "the memory limit of this container or job") for left in _cgroup_room()]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken, name in (
            (resource.RLIMIT_AS, used.vms, "the cap on this process's address space (ulimit -v)"),
            (resource.RLIMIT_DATA, used.data, "the cap on this process's data (ulimit -d)"),
        ):
            cap = resource.getrlimit(kind)[0]
            if cap != resource.RLIM_INFINITY:
                limits.append((cap - taken, name))
    left, name = min(limits)
    return max(left, 0), name


def require(needed: int, what: str, way_out: str) -> None:
    """Refuse work that cannot fit, before anything is allocated.

    Args:
        needed: Its bytes.
        what: The subject of the sentence "... needs 2.0 GiB of memory".
        way_out: What the user can do about it.

    Raises:
        RunError: It needs more than ``room`` gives.
    """
    if needed < _NEGLIGIBLE:
        return
    left, limit = room()
    if needed > left:
        raise RunError(
            f"{what} needs {_size(needed)} of memory, and {limit} leaves {_size(left)}; {way_out}"
        )


def require_results(sets: int, shots: int, bits: int, extra: int = 0) -> None:
    """Refuse shots that cannot be held.

    Args:
        sets: The parameter sets.
        shots: Those of each set.
        bits: Those of each shot.
        extra: Any further bytes for each shot.
    """
    packed = math.ceil(bits / 8)
    unpacked = 8 * packed  # Whoever reads a result unpacks whole bytes, a byte for each bit,
    copies = 3 * bits  # and then cuts, reorders and masks them.
    each = packed + unpacked + copies + extra
    require(sets * shots * each, f"holding {sets * shots:,} shots", "ask for fewer shots")


def _size(count: int) -> str:
    gibibytes = count // _GIB
    if gibibytes >= _MOST_GIB_IN_DIGITS:
        return f"about 2^{gibibytes.bit_length() - 1} GiB"
    return f"{count / _GIB:,.1f} GiB" if gibibytes else f"{count // _MIB} MiB"


def _cgroup_room() -> Iterator[int]:
    """What each control group above this process leaves, in version 2 or version 1."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers:
            root = _CGROUPS
            cap_file, use_file, cached = "memory.max", "memory.current", "inactive_file"
        elif "memory" in controllers.split(","):
            root = _CGROUPS / "memory"
            cap_file, use_file = "memory.limit_in_bytes", "memory.usage_in_bytes"
            cached = "total_inactive_file"
        else:
            continue
        own = Path(path.lstrip("/"))
        for folder in (root / part for part in (own, *own.parents)):
            try:
                cap, used = (int((folder / name).read_text()) for name in (cap_file, use_file))
                stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            except (OSError, ValueError):  # No such group, or the limit "max".
                continue
            yield cap - used + int(stats.get(cached, 0))  # Cached files make way when asked.
