"""How much memory this process may still take, and the refusal of work that needs more."""

import sys
from collections.abc import Iterator
from pathlib import Path

from qiskit_cc.errors import RunError

AMPLITUDE_BYTES = 16
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_NEGLIGIBLE = 1 << 24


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
    """Refuse work that cannot fit, before anything is allocated. ``what`` is its subject."""
    if needed < _NEGLIGIBLE:
        return
    left, limit = room()
    if needed > left:
        raise RunError(
            f"{what} needs {_size(needed)} of memory, and {limit} leaves {_size(left)}; {way_out}"
        )


def require_results(sets: int, shots: int, bits: int, extra: int = 0) -> None:
    """Refuse shots that cannot be held. ``extra`` is any further bytes for each.

    A result is packed, but whoever reads it unpacks whole bytes and copies the bits.
    """
    each = 9 * -(-bits // 8) + 3 * bits + extra
    require(sets * shots * each, f"holding {sets * shots:,} shots", "ask for fewer shots")


def _size(count: int) -> str:
    if count >> 60:
        return f"about 2^{count.bit_length() - 31} GiB"
    return f"{count / 2**30:,.1f} GiB" if count >> 30 else f"{count >> 20} MiB"


def _cgroup_room() -> Iterator[int]:
    """What each control group above this process leaves, in version 2 or version 1."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers:
            root, names = _CGROUPS, ("memory.max", "memory.current", "inactive_file")
        elif "memory" in controllers.split(","):
            root = _CGROUPS / "memory"
            names = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"
        else:
            continue
        own = Path(path.lstrip("/"))
        for folder in (root / part for part in (own, *own.parents)):
            try:
                cap, used = (int((folder / name).read_text()) for name in names[:2])
                stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            except (OSError, ValueError):  # No such group, or the limit "max".
                continue
            yield cap - used + int(stats.get(names[2], 0))  # Cached files make way when asked.
