"""Judge a learned decoder by the scrambler's gates, and not by what the learner states."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.convert import gates_to_stim, to_tableau
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import count_y, local_generators, pack, unpack
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.diagnostics.fidelity import Comparison
from qiskit_cc.errors import InputError
from qiskit_cc.sweep.grid import Outcome

_DIGITS = 9


def judge(
    scrambler: QuantumCircuit, decoder: Decoder, completions: int, rng: np.random.Generator
) -> Outcome:
    """The exact columns. One that is past the limit on the core is left out."""
    outcome: Outcome = {}
    group = decoder._group
    with suppress(InputError):
        outcome["correct"] = int(same_group(group, exact_group(scrambler).within(decoder.readout)))
    with suppress(InputError):
        comparison = Comparison(scrambler, decoder.message, decoder.readout)
        fidelity, kept = comparison.post_selected(to_tableau(decoder.clifford).inverse())
        outcome["exact_fidelity"] = round(fidelity, _DIGITS)
        outcome["exact_success_probability"] = float(f"{kept:.{_DIGITS}g}")
        draws = (group.complete(rng).inverse() for _ in range(completions))
        outcome["failed_completions"] = sum(any(comparison.corrections(v)) for v in draws)
        plain = comparison.mean_entry(*_tested_pairs(decoder))
        outcome["exact_deterministic_fidelity"] = round(plain, _DIGITS)
    return outcome


def same_group(learned: PreservedGroup, truth: PreservedGroup) -> bool:
    """Whether both hold the same Paulis, with the same signed images."""
    span = pairs.SignedSpan(pairs.from_group(truth), truth.num_qubits)
    inside = all(span.reduce(signed) == (0, 1) for signed in pairs.from_group(learned))
    return inside and len(learned) == len(truth)


def _tested_pairs(
    decoder: Decoder,
) -> tuple[Sequence[stim.PauliString], Sequence[stim.PauliString]]:
    """The pairs (P, Q) whose products' mean entry is the fidelity of ``deterministic_circuit``.

    The message passes if each output agrees with its reference in X and in Z. Before the decoder,
    such a test is a P on the system times a Pauli on the partners, whose transpose is Q.
    """
    n, circuit = decoder.num_qubits, decoder.deterministic_circuit
    gates = gates_to_stim(
        (gate.name, tuple(circuit.find_bit(qubit).index for qubit in gate.qubits))
        for gate in circuit.data
    )
    tests = (
        unpack(output | reference, 2 * n).before(gates)
        for wire, qubit in zip(decoder.output_qubits, decoder.message, strict=True)
        for output, reference in zip(
            local_generators([wire]), local_generators([n + qubit]), strict=True
        )
    )
    split = [(test[:n], test[n:] * test.sign * (-1) ** count_y(pack(test[n:]))) for test in tests]
    return [pauli for pauli, _ in split], [image for _, image in split]
