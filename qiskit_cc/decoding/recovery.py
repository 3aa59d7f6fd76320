"""Send a message through the scrambler and the decoder, and see whether it comes back."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.errors import InputError, RunError, one_line
from qiskit_cc.execution.runner import Runner, RunOptions, Stage, Template
from qiskit_cc.execution.site import Site
from qiskit_cc.inputs.gates import unroll
from qiskit_cc.inputs.scrambler import Scrambler, unitary_circuit
from qiskit_cc.inputs.values import Seed, one_of, whole_number
from qiskit_cc.learning.circuits import add_bell_basis, add_pairs, add_scrambler
from qiskit_cc.learning.methods import report_doubts
from qiskit_cc.results import Usage, proportion

PROTOCOLS = ("deterministic", "yoshida-kitaev")
SHOTS = 4096
_FEW = 20


@dataclass(frozen=True)
class Recovery:
    """What a recovery experiment measured.

    Attributes:
        protocol: The protocol that ran.
        fidelity: The share of kept shots on which the message passed its test.
        stderr: Its error bar, which covers Wilson's one-sigma interval.
        success_probability: The share of shots kept: 1 for the deterministic protocol.
        kept: Their number.
        usage: What the experiment consumed.
        doubts: Reasons to distrust the figures. Empty when there are none.
        advice: The decoder's, if it can recover only a part of the message.
    """

    protocol: str
    fidelity: float
    stderr: float
    success_probability: float
    kept: int
    usage: Usage
    doubts: tuple[str, ...] = ()
    advice: str | None = None

    def __str__(self) -> str:
        lines = [
            f"Recovery by the {self.protocol} protocol",
            f"  measured fidelity  {self.fidelity:.4f} ± {self.stderr:.4f}",
            f"  shots kept         {self.kept:,} of {self.usage.shots:,}",
        ]
        lines += [f"  PARTIAL: {self.advice}"] if self.advice else []
        return "\n".join(lines + [f"  DOUBTFUL: {doubt}" for doubt in self.doubts])


def recovery_circuit(
    scrambler: Scrambler,
    decoder: Decoder,
    *,
    protocol: str = "deterministic",
    state: Any = None,
    backend: Any = None,
    pass_manager: Any = None,
) -> QuantumCircuit:
    """The whole experiment: prepare, scramble, decode and test.

    The register ``check`` is all zero when the message passes. The Yoshida-Kitaev circuit also
    has ``herald``, which is all zero on the shots to keep.

    Args:
        scrambler: The scrambler that the decoder was learned from.
        decoder: A ``Decoder``.
        protocol: ``"deterministic"`` uses 2n wires. ``"yoshida-kitaev"`` is the paper's, on
            2n + 2|A| wires, with the conjugate of V and a projection on D and D'.
        state: The message: a circuit that prepares it, a ``Statevector``, its amplitudes or a
            label such as ``"+"``. Its qubit i goes to ``message[i]``. By default the message is
            half of EPR pairs, which measures the entanglement fidelity.
        backend: Transpile for this. By default, for the one that the decoder was learned on.
        pass_manager: Transpile with this.
    """
    circuit = _protocol_circuit(scrambler, decoder, protocol, state)
    site = decoder._site
    if backend is not None or pass_manager is not None:
        site = Site(backend, pass_manager=pass_manager, width=circuit.num_qubits)
    return circuit if site is None else site.compile(circuit)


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
    **options: Unpack[RunOptions],
) -> Recovery:
    """Run ``recovery_circuit`` and measure the fidelity.

    It runs where this call says, and not where the decoder was learned. Both protocols read
    bits, so ``estimator`` is accepted and not used.

    Raises:
        RunError: No shot survived the post-selection. The message says how many are needed.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> run_recovery(scrambler, decoder, state="+", seed=1).fidelity
        1.0
    """
    circuit = _protocol_circuit(scrambler, decoder, protocol, state)
    shots = whole_number("shots", shots, 1)
    runner = Runner(
        backend, sampler, estimator, pass_manager, seed, options, width=circuit.num_qubits
    )
    runner.start(circuit, {"protocol": protocol, "shots": shots})
    stages = [Stage(Template(circuit, uses=1), 1, shots)]
    runner.announce(stages, "", certain=stages)
    bits = runner.sample(stages[0].template, np.zeros((1, 0)), shots)[0]
    check, herald = np.hsplit(bits, [circuit.cregs[0].size])
    kept = ~herald.any(axis=1)
    count, doubts = int(kept.sum()), []
    if count < _FEW and herald.size:
        expected = decoder.success_probability
        needed = f"{math.ceil(100 / expected):,}" if expected > 1e-15 else "over 10^17"
        advice = (
            f"the decoder predicts a share of {expected:.2g}, so keeping 100 needs {needed} "
            "shots; the deterministic protocol keeps them all"
        )
        if not count:
            raise RunError(f"none of the {len(bits):,} shots survived the post-selection: {advice}")
        doubts.append(f"only {count} shots survived the post-selection: {advice}")
    fidelity, stderr = proportion(~check[kept].any(axis=1))
    share = count / len(bits)
    return Recovery(
        protocol,
        fidelity,
        stderr,
        share,
        count,
        runner.usage,
        report_doubts(doubts),
        decoder.advice,
    )


def _protocol_circuit(
    scrambler: Scrambler, decoder: Decoder, protocol: str, state: Any
) -> QuantumCircuit:
    """Wire q is the system's, and n + q its partner. Yoshida-Kitaev adds A' and then R'."""
    projects = one_of("protocol", protocol, PROTOCOLS) == "yoshida-kitaev"
    unitary = unitary_circuit(scrambler)
    if not isinstance(decoder, Decoder):
        raise InputError(
            f"decoder must be a Decoder, not {type(decoder).__name__}; see Decoder.load"
        )
    n, message, size = unitary.num_qubits, list(decoder.message), len(decoder.message)
    if decoder.num_qubits != n:
        raise InputError(
            f"the decoder is for {decoder.num_qubits} qubits but the scrambler has {n}; "
            "learn a decoder for this scrambler"
        )
    preparation = None if state is None else message_preparation(state, size)
    circuit = QuantumCircuit(2 * n + 2 * size * projects, name=f"{protocol} recovery")
    check = ClassicalRegister(size if preparation is not None else 2 * size, "check")
    circuit.add_register(check)

    paired = [q for q in range(n) if preparation is None or q not in message]
    add_pairs(circuit, paired, [n + qubit for qubit in paired])
    if preparation is not None:
        circuit.compose(preparation, message, inplace=True)
    add_scrambler(circuit, unitary)
    if projects:
        outputs = _yoshida_kitaev(circuit, decoder)
    else:
        circuit.compose(decoder.deterministic_circuit, inplace=True)
        outputs = decoder.output_qubits
    if preparation is not None:
        circuit.compose(preparation.inverse(), outputs, inplace=True)
    else:
        reference = [n + qubit for qubit in message]
        add_bell_basis(circuit, outputs, reference)
        outputs = outputs + reference
    circuit.measure(outputs, check)
    return circuit


def _yoshida_kitaev(circuit: QuantumCircuit, decoder: Decoder) -> list[int]:
    """Append the paper's decoding, and return the wires R' that the message reaches."""
    n, size = decoder.num_qubits, len(decoder.message)
    fresh, outputs = range(2 * n, 2 * n + size), range(2 * n + size, 2 * n + 2 * size)
    add_pairs(circuit, fresh, outputs)
    mirror = [n + qubit for qubit in range(n)]
    for qubit, wire in zip(decoder.message, fresh, strict=True):
        mirror[qubit] = wire
    circuit.compose(decoder.clifford.conjugate().to_circuit(), mirror, inplace=True)
    partners = [mirror[qubit] for qubit in decoder.readout]
    add_bell_basis(circuit, decoder.readout, partners)
    herald = ClassicalRegister(2 * len(partners), "herald")
    circuit.add_register(herald)
    circuit.measure([*decoder.readout, *partners], herald)
    return list(outputs)


def message_preparation(state: Any, size: int) -> QuantumCircuit:
    """The circuit that prepares a caller's message state of so many qubits."""
    if isinstance(state, QuantumCircuit):
        circuit = unitary_circuit(state, "message state")
    else:
        try:
            vector = state if isinstance(state, str) else Statevector(state)
            gate = StatePreparation(vector)
        except (QiskitError, TypeError, ValueError) as error:
            raise InputError(
                f"cannot use that state ({one_line(error)}); give a circuit, a normalised "
                "Statevector, or a label of 0, 1, +, -, r and l"
            ) from None
        circuit = unitary_circuit(gate, "message state")
    if circuit.num_qubits != size:
        raise InputError(
            f"the state has {circuit.num_qubits} qubits but the message has {size}; make them agree"
        )
    return unroll(circuit)
