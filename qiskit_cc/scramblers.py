"""Random Clifford circuits doped with T gates."""

from collections.abc import Callable

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates, to_clifford
from qiskit_cc.algebra.sampling import random_tableau
from qiskit_cc.arguments.values import MAX_GATES, MAX_QUBITS, Seed, make_rng, one_of, whole_number
from qiskit_cc.errors import InputError

MODELS = ("sandwich", "interleaved", "brickwork", "native")
LAYERED = ("brickwork", "native")
"""The models that have a depth."""

_AXIS_PERMUTATIONS = ((), ("h",), ("s",), ("h", "s"), ("s", "h"), ("h", "s", "h"))
_PAULIS = ((), ("x",), ("y",), ("z",))
_ONE_QUBIT_CLIFFORDS = [axes + pauli for axes in _AXIS_PERMUTATIONS for pauli in _PAULIS]


def random_doped_clifford(
    num_qubits: int,
    t: int,
    *,
    model: str = "sandwich",
    depth: int | None = None,
    seed: Seed = None,
) -> QuantumCircuit:
    """Draw a circuit of Clifford gates and exactly ``t`` T gates.

    Args:
        num_qubits: The width n.
        t: The number of T gates.
        model: ``"sandwich"`` is the paper's: T H T on each of the first t // 2 qubits, and one
            more T if t is odd, between two uniform Cliffords. ``"interleaved"`` puts one T, on
            a random qubit, between each two of t + 1 uniform Cliffords. ``"brickwork"`` has
            layers of uniform two-qubit Cliffords on a line, and T gates at random places
            between the layers. ``"native"`` is that brickwork as a device runs it best: each
            brick is one CZ between uniform one-qubit Cliffords.
        depth: The number of layers: by default n for brickwork, and 3n for native.
        seed: An int, a NumPy generator, or None.

    Example:
        >>> random_doped_clifford(5, 3, seed=1).count_ops()["t"]
        3
    """
    n = whole_number("num_qubits", num_qubits, 1, MAX_QUBITS)
    t = whole_number("t", t, 0)
    one_of("model", model, MODELS)
    if depth is not None and model not in LAYERED:
        raise InputError(
            f"depth applies to the brickwork and native models, not to {model}; leave it out"
        )
    if model == "sandwich" and t > 2 * n:
        raise InputError(
            f"the sandwich model holds at most 2n = {2 * n} T gates, not {t}; "
            "use the interleaved or brickwork model"
        )
    if depth is None:
        depth = 3 * n if model == "native" else n
    depth = whole_number("depth", depth, 1)
    size = t + {"sandwich": 2 * n * n, "interleaved": (t + 1) * n * n}.get(model, 3 * n * depth)
    if size > MAX_GATES:
        raise InputError(
            f"that circuit would have over {MAX_GATES:,} gates; "
            "use fewer qubits, a smaller t, or a shallow brickwork"
        )

    rng = make_rng(seed)
    circuit = QuantumCircuit(n, name=f"{model}_n{n}_t{t}")
    if model == "brickwork":
        _brickwork(circuit, t, depth, _add_clifford, rng)
        return circuit
    if model == "native":
        _add_one_qubit_cliffords(circuit, range(n), rng)
        _brickwork(circuit, t, depth, _add_native_brick, rng)
        return circuit
    _add_clifford(circuit, range(n), rng)
    if model == "sandwich":
        for index in range(t):
            if index % 2:
                circuit.h(index // 2)
            circuit.t(index // 2)
        _add_clifford(circuit, range(n), rng)
    else:
        for _ in range(t):
            circuit.t(int(rng.integers(n)))
            _add_clifford(circuit, range(n), rng)
    return circuit


def _add_clifford(circuit: QuantumCircuit, qubits: range, rng: np.random.Generator) -> None:
    clifford = to_clifford(random_tableau(len(qubits), rng))
    circuit.compose(clifford.to_circuit(), qubits, inplace=True)


def _add_one_qubit_cliffords(
    circuit: QuantumCircuit, qubits: range, rng: np.random.Generator
) -> None:
    for qubit in qubits:
        names = _ONE_QUBIT_CLIFFORDS[rng.integers(len(_ONE_QUBIT_CLIFFORDS))]
        append_gates(circuit, [(name, (qubit,)) for name in names])


def _add_native_brick(circuit: QuantumCircuit, qubits: range, rng: np.random.Generator) -> None:
    if len(qubits) == 2:
        circuit.cz(*qubits)
    _add_one_qubit_cliffords(circuit, qubits, rng)


def _brickwork(
    circuit: QuantumCircuit,
    t: int,
    depth: int,
    add_brick: Callable[[QuantumCircuit, range, np.random.Generator], None],
    rng: np.random.Generator,
) -> None:
    n = circuit.num_qubits
    gaps = max(depth - 1, 1)
    # Every place gets a T before any gets two, and an H keeps two from merging into an S.
    counts = np.full((depth, n), 0)
    counts[:gaps] = t // (gaps * n)
    counts.flat[rng.choice(gaps * n, t % (gaps * n), replace=False)] += 1
    for layer in range(depth):
        offset = layer % 2
        for left in range(-offset, n, 2):
            add_brick(circuit, range(max(left, 0), min(left + 2, n)), rng)
        for qubit in np.flatnonzero(counts[layer]).tolist():
            for repeat in range(counts[layer, qubit]):
                if repeat:
                    circuit.h(qubit)
                circuit.t(qubit)
