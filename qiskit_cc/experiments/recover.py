"""Run a recovery protocol."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.arguments.values import Seed, whole_number
from qiskit_cc.compiling.costs import measured_signal
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.decoding.idle import without_idle
from qiskit_cc.decoding.recovery.result import (
    SHOTS,
    Recovery,
    device_outlines,
    message_preparation,
    protocol_circuit,
    read_recovery,
)
from qiskit_cc.errors import InputError, warn
from qiskit_cc.execution.journal.file import WAY_OUT, check_settings
from qiskit_cc.execution.journal.format import digest
from qiskit_cc.execution.loop import Loop
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.execution.pubs import Compiler, Pubs
from qiskit_cc.experiments.keywords import sort_keywords, spelled_out
from qiskit_cc.experiments.wiring import Identity, Place, open_journal
from qiskit_cc.inputs.rounding import stored_tolerance
from qiskit_cc.inputs.scrambler import Scrambler, circuit_as_given, fingerprint, unitary_circuit
from qiskit_cc.requests import Conditions, Forecast, History, Record, Request, Steps, Template


def recovery_circuit(
    scrambler: Scrambler,
    decoder: Decoder,
    *,
    protocol: str = "deterministic",
    state: Any = None,
    backend: Any = None,
    pass_manager: Any = None,
    angle_tolerance: float | None = None,
) -> QuantumCircuit:
    """The whole experiment: prepare, scramble, decode and test.

    The register ``check`` is all zero when the message passes. The Yoshida-Kitaev circuit also
    has ``herald``, which is all zero on the shots to keep. Qubits that both the scrambler and the
    decoder leave idle get no wire, and n counts the others.

    Args:
        scrambler: The scrambler that the decoder was learned from.
        decoder: A ``Decoder``.
        protocol: ``"deterministic"`` uses 2n wires, and fewer on a coupling map. ``"prepared"``
            starts the other inputs in a state chosen for the decoder, on n + |A| wires, and so
            shows decoding but not stored entanglement. ``"yoshida-kitaev"`` is the paper's, on
            2n + 2|A| wires, with the conjugate of V and a projection on D and D'.
        state: The message: a circuit that prepares it, a ``Statevector``, its amplitudes or a
            label such as ``"+"``. Its qubit i goes to ``message[i]``. By default the message is
            half of EPR pairs, which measures the entanglement fidelity.
        backend: Transpile for this. By default, for the one that the decoder was learned on.
        pass_manager: Transpile with this.
        angle_tolerance: As in ``learn_decoder``.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> cc.recovery_circuit(scrambler, decoder).num_qubits
        16
        >>> circuit = cc.recovery_circuit(scrambler, decoder, protocol="prepared")
        >>> circuit.num_qubits
        9
        >>> cc.CompressedSampler(seed=1).run([circuit]).result()[0].data.check.get_counts()
        {'00': 1024}
    """
    unitary = unitary_circuit(scrambler, angle_tolerance=angle_tolerance)
    unitary, decoder = without_idle(unitary, decoder)
    circuit = protocol_circuit(unitary, decoder, protocol, state)
    compiler = decoder._compile
    if backend is not None or pass_manager is not None:
        place = Place.of(backend, None, None, pass_manager, RunOptions(), circuit.num_qubits)
        compiler = place.compiler
    if not isinstance(compiler, Compiler):
        return circuit
    drafts = partial(device_outlines, unitary, decoder, protocol, state)
    return replace(compiler, drafts=drafts)(circuit)


@spelled_out(RunOptions)
def run_recovery(
    scrambler: Scrambler,
    decoder: Decoder,
    *,
    protocol: str = "deterministic",
    shots: int = SHOTS,
    state: Any = None,
    backend: Any = None,
    sampler: Any = None,
    estimator: Any = None,
    pass_manager: Any = None,
    seed: Seed = None,
    angle_tolerance: float | None = None,
    **options: Any,
) -> Recovery:
    """Run ``recovery_circuit`` and measure the fidelity.

    It runs where this call says, and not where the decoder was learned. Every protocol reads
    bits, so ``estimator`` is accepted and not used. The result is doubtful if the fidelity is far
    below what the decoder and the device's calibration predict.

    Raises:
        RunError: No shot survived the post-selection. The message says how many are needed.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> run_recovery(scrambler, decoder, state="+", seed=1).fidelity
        1.0
    """
    (run,) = sort_keywords(run_recovery, options, RunOptions)
    unitary, as_given = unitary_circuit(scrambler, angle_tolerance=angle_tolerance), decoder
    unitary, decoder = without_idle(unitary, decoder)
    circuit = protocol_circuit(unitary, decoder, protocol, state)
    shots = whole_number("shots", shots, 1)
    place = Place.of(backend, sampler, estimator, pass_manager, run, circuit.num_qubits)
    if (cleaner := place.to_run(unitary, angle_tolerance)) is not unitary:
        circuit = protocol_circuit(cleaner, decoder, protocol, state)
    registers = tuple(register.name for register in circuit.cregs)
    details: dict[str, Any] = {"recovery": _recovery_digest(as_given, protocol, state)}
    if angle_tolerance is not None:
        details["angle_tolerance"] = stored_tolerance(angle_tolerance)
    template = Template(circuit.name, 1, circuit.num_clbits, registers, details)
    drafts = partial(device_outlines, unitary, decoder, protocol, state)
    pubs = Pubs(lambda _: circuit, replace(place.compiler, drafts=drafts))
    first_version_circuit = cache(lambda: _first_digest(scrambler, as_given, protocol, state))

    def recorded(history: History) -> Record | None:
        """One journal holds any number of recoveries. Version 1 knew each by its whole circuit."""
        for record in history.records:
            known_by = record.request.template.details
            same = known_by == details or (
                "circuit" in known_by and known_by["circuit"] == first_version_circuit()
            )
            if same and record.request.shots == shots:
                return record
        return None

    def requests(history: History, conditions: Conditions) -> Steps:
        if recorded(history) is None:
            # The signal is stored with the bits, so that a journal gives the same doubts offline.
            compiled, device = pubs.circuit(template), place.primitives.device
            signal = 1.0 if place.noiseless else measured_signal(compiled, device)
            no_turns = np.zeros((1, 0), dtype=np.uint8)
            request = Request(template, no_turns, shots, details={"signal": signal})
            yield Forecast(certain=[request.stage], most=[request.stage])
            yield request
        return None

    where = place.primitives.settings
    settings = {"method": "recovery", **where}

    def identities(gates: str) -> list[Identity]:
        names = [(gates, {**settings, **details, "shots": shots})]
        if (first := first_version_circuit()) is not None:
            names.append((first, {"protocol": protocol, "shots": shots, **where}))
        return names

    with open_journal(place, scrambler, settings, seed, identities) as (journal, path):
        if path is not None:
            if journal.settings.get("method") != "recovery":
                raise InputError(f"{path}: this journal holds learning, not recoveries; {WAY_OUT}")
            check_settings(path, journal.settings, settings)
        if recorded(journal.history) is None:
            if run.max_queries is not None:  # The budget is for this recovery alone.
                run = replace(run, max_queries=run.max_queries + journal.history.usage.queries)
            Loop(journal, path, pubs, place.primitives, run).finish(requests)
        else:
            warn(f"reusing the finished jobs in {path}; name another journal for a new run")
    record = recorded(journal.history)
    assert record is not None
    return replace(read_recovery(record, circuit, decoder, protocol), advice=as_given.advice)


def _first_digest(scrambler: Scrambler, decoder: Decoder, protocol: str, state: Any) -> str | None:
    """What a journal of version 1 knows this recovery by, or None if it cannot hold it.

    That is the whole circuit, with the scrambler's gates and angles exactly as they were written.
    """
    written = circuit_as_given(scrambler)
    if protocol == "prepared" or written.num_qubits != decoder.num_qubits:
        return None
    return fingerprint(protocol_circuit(written, decoder, protocol, state, stand_ins=False))


def _recovery_digest(decoder: Decoder, protocol: str, state: Any) -> str:
    """What makes two recoveries the same, however their circuits are synthesised."""
    n, signed = decoder.num_qubits, pairs.from_group(decoder._operators)
    span = pairs.SignedSpan(signed, n)
    basis = gf2.Echelon(pair for pair, _ in signed).basis()
    operators = [(f"{pair:x}", span.reduce((pair, 1))[1]) for pair in basis]
    clifford = decoder.clifford.to_labels() if protocol == "yoshida-kitaev" else None
    sent = None if state is None else fingerprint(message_preparation(state, len(decoder.message)))
    return digest([protocol, decoder.message, sorted(decoder.readout), operators, clifford, sent])
