"""Judge a learned decoder by the scrambler's gates, and not by what the learner states.

These are the exact columns of docs/sweeps.md, "Which fidelity?". None of them includes noise.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import stim

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.convert import gates_to_stim, to_tableau
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import count_y, local_generators, pack, unpack
from qiskit_cc.decoding.decoder import Decoder, evidence_of
from qiskit_cc.diagnostics.baselines import baselines
from qiskit_cc.diagnostics.comparison import Comparison
from qiskit_cc.diagnostics.problem import DecodingProblem
from qiskit_cc.errors import InputError
from qiskit_cc.sweep.grid import Outcome

_DIGITS = 9
"""Exact figures are cut to these, so that a row does not depend on a machine's rounding."""


def judge(
    problem: DecodingProblem, decoder: Decoder, completions: int, rng: np.random.Generator
) -> Outcome:
    """The exact columns of a decoder. One that is past the limit on the core is left out.

    Args:
        problem: The scrambler, with the decoder's message and readout.
        decoder: What was learned.
        completions: How many more V to draw from its group, to count those that fail.
        rng: Draws them.
    """
    outcome: Outcome = {}
    group = evidence_of(decoder).group
    with suppress(InputError):
        outcome["correct"] = int(same_group(group, problem.group))
    with suppress(InputError):
        comparison = Comparison(problem)
        fidelity, kept = comparison.post_selected(to_tableau(decoder.clifford).inverse())
        outcome["exact_fidelity"] = round(fidelity, _DIGITS)
        outcome["exact_success_probability"] = _significant(kept)
        draws = (group.complete(rng).inverse() for _ in range(completions))
        outcome["failed_completions"] = sum(any(comparison.corrections(v)) for v in draws)
        plain = comparison.mean_entry(*_tested_pairs(decoder))
        outcome["exact_deterministic_fidelity"] = round(plain, _DIGITS)
    return outcome


def baseline_columns(problem: DecodingProblem) -> Outcome:
    """The exact columns that do not depend on the learner. One out of reach is left out."""
    found = baselines(problem)
    figures = {
        "otoc": found.otoc,
        "informed_fidelity": found.informed,
        "optimal_fidelity": found.optimal and found.optimal.lower,
    }
    return {key: _significant(value) for key, value in figures.items() if value is not None}


def same_group(learned: PreservedGroup, truth: PreservedGroup) -> bool:
    """Whether both hold the same Paulis, with the same signed images."""
    span = pairs.SignedSpan(truth.pairs, truth.num_qubits)
    identity = (0, 1)
    inside = all(span.reduce(signed) == identity for signed in learned.pairs)
    return inside and len(learned) == len(truth)


def _significant(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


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
    on_outputs = local_generators(decoder.output_qubits)
    on_references = local_generators(n + qubit for qubit in decoder.message)
    paulis, images = [], []
    for output, reference in zip(on_outputs, on_references, strict=True):
        test = unpack(output | reference, 2 * n).before(gates)
        transpose_sign = (-1) ** count_y(pack(test[n:]))
        paulis.append(test[:n])
        images.append(test[n:] * test.sign * transpose_sign)
    return paulis, images
