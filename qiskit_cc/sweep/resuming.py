"""Match a grid with the rows that a folder holds already. See docs/sweeps.md, "Resuming"."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qiskit_cc.errors import InputError
from qiskit_cc.sweep import version_1, version_2
from qiskit_cc.sweep.grid import Instance, Sweep
from qiskit_cc.sweep.results_file import ResultsFile

OlderKey = Callable[[Instance], Instance]
"""Gives the key that an earlier release would have given an instance's row."""


class Resumed(NamedTuple):
    """Where a sweep stands.

    Attributes:
        wanted: The key of each instance's row, which is an older key where that row serves.
        missing: Those of them that have to run.
        older: For an instance that has a row only under an older key, that key.
        doubts: For each row that may be another circuit's, the doubt that says so.
    """

    wanted: list[Instance]
    missing: list[Instance]
    older: dict[Instance, Instance]
    doubts: dict[Instance, str]


def resume(sweep: Sweep, results: ResultsFile, retry_failed: bool) -> Resumed:
    """Find what is left to run, and warn of the old rows that serve, before any time is spent.

    Raises:
        InputError: The folder's rows are of other settings, or of a circuit that has changed.
    """
    blind_key = version_2.blind_keys(sweep.circuits)
    _check_fit(sweep, results, blind_key)
    instances = version_1.with_old_auto(sweep.instances, results.rows)
    older = _older_rows(instances, results, [version_1.without_decay, blind_key])
    # An older row serves for its instance, unless it failed and that is now tried again.
    reused = {new: old for new, old in older.items() if not results.needs_run(old, retry_failed)}
    wanted = [reused.get(instance, instance) for instance in instances]
    version_1.note_old_noise(wanted)
    missing = [instance for instance in wanted if results.needs_run(instance, retry_failed)]
    return Resumed(wanted, missing, older, version_2.doubt_blind_rows(reused, results.path))


def _check_fit(sweep: Sweep, results: ResultsFile, blind_key: OlderKey) -> None:
    """Refuse to add rows that would look like the folder's, and mean something else."""
    for key in ("seed", "tolerance", "completions"):
        if any(getattr(done, key) != getattr(sweep.instances[0], key) for done in results.rows):
            raise InputError(
                f"{results.path}: its rows have another {key}; choose another output folder"
            )
    by_name = {instance.circuit: instance for instance in sweep.instances}
    for done in results.rows:
        instance = by_name.get(done.circuit, done)
        if instance.fingerprint == done.fingerprint:
            continue
        # The blind digest misses a changed matrix, but the count of rotations may show it.
        if blind_key(instance).fingerprint != done.fingerprint or instance.t != done.t:
            raise InputError(
                f"{results.path}: the gates of {done.circuit} have changed since its rows were "
                "made; give the new circuit another name, or choose another output folder"
            )


def _older_rows(
    instances: Sequence[Instance], results: ResultsFile, older_keys: Sequence[OlderKey]
) -> dict[Instance, Instance]:
    """For each instance without a row, the key of one that an earlier release wrote for it."""
    if not any(outcome["origin"] for outcome in results.rows.values()):
        return {}
    return {
        instance: older_key(instance)
        for instance in instances
        for older_key in older_keys
        if instance not in results.rows and older_key(instance) in results.rows
    }
