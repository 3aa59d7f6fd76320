"""Model scramblers: Cliffords doped with T gates, Haar brickwork and the kicked Ising chain.

docs/scramblers.md describes the models. A seed fixes a circuit for good, since journals and sweeps
know a scrambler by its gates: the order of the random draws in this module must not change.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import random_unitary

from qiskit_cc import memory
from qiskit_cc.algebra.completion import random_tableau
from qiskit_cc.algebra.convert import append_gates, to_clifford
from qiskit_cc.arguments import MAX_GATES, MAX_QUBITS, Seed, make_rng, one_of, radians, whole_number
from qiskit_cc.errors import InputError, warn
from qiskit_cc.progress import LONG_SECONDS, duration

DOPED_MODELS = ("sandwich", "interleaved", "brickwork", "native", "grid")
"""The models of ``random_doped_clifford``, which have a number t of T gates."""
MODELS = (*DOPED_MODELS, "haar", "kicked-ising")
LAYERED = ("brickwork", "native", "grid", "haar", "kicked-ising")
"""The models that have a depth."""
ISING_ANGLES = {"coupling": -math.pi / 2, "kick": math.pi / 2, "field": 1.0}
"""The defaults of ``kicked_ising``: the self-dual point, with a field that makes it chaotic."""

Layer = list[Sequence[int]]
"""The bricks that act at one time, each given by its one or two qubits."""

# The time to draw one gate, measured on one core at up to 400 qubits. Qiskit's synthesis of each
# brick makes the brickwork slow, and that of a Clifford on thousands of qubits is slower still.
_SECONDS_A_GATE = {"brickwork": 170e-6, "haar": 45e-6, "others": 12e-6}
_BYTES_A_GATE = 500  # Measured: compressing and writing 120,000 gates took 440 for each.

_AXIS_PERMUTATIONS = ((), ("h",), ("s",), ("h", "s"), ("s", "h"), ("h", "s", "h"))
_PAULIS = ((), ("x",), ("y",), ("z",))
_ONE_QUBIT_CLIFFORDS = [axes + pauli for axes in _AXIS_PERMUTATIONS for pauli in _PAULIS]


def make_scrambler(
    model: str,
    num_qubits: int,
    *,
    t: int = 0,
    depth: int | None = None,
    seed: Seed = None,
    **angles: float,
) -> QuantumCircuit:
    """Make any of ``MODELS`` by its name, for the command line and for sweeps.

    Args:
        model: One of ``MODELS``.
        num_qubits: The width n.
        t: The number of T gates. It must be 0 outside ``DOPED_MODELS``.
        depth: The layers, or the steps of the Ising chain. None takes ``default_depth``.
        seed: For the random models. The Ising chain ignores it.
        angles: Those of ``kicked_ising``, for that model alone.
    """
    one_of("model", model, MODELS)
    if angles and model != "kicked-ising":
        raise InputError(
            f"{next(iter(angles))} applies to the kicked-ising model, not to {model}; leave it out"
        )
    if model in DOPED_MODELS:
        return random_doped_clifford(num_qubits, t, model=model, depth=depth, seed=seed)
    if t:
        raise InputError(f"the {model} model has no T gates to count; leave t out, and set depth")
    if depth is None:
        depth = default_depth(model, whole_number("num_qubits", num_qubits, 1, MAX_QUBITS))
    if model == "haar":
        return haar_brickwork(num_qubits, depth, seed=seed)
    return kicked_ising(num_qubits, whole_number("depth", depth, 0), **angles)


def default_depth(model: str, num_qubits: int) -> int:
    """The depth of a ``LAYERED`` model when none is given: enough to cross the whole circuit.

    The light cone gains one site a layer. Operators spread more slowly than that through random
    CZ or Haar bricks, so those models get three layers for each site on the way.
    """
    if model in ("brickwork", "kicked-ising"):
        return num_qubits
    if model == "grid":
        columns = _grid_columns(num_qubits)
        rows = math.ceil(num_qubits / columns)
        return 3 * (rows + columns)
    return 3 * num_qubits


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
            brick is one CZ between uniform one-qubit Cliffords. ``"grid"`` has those bricks on
            a square lattice of ⌈√n⌉ columns, which the qubits fill row by row.
        depth: The number of layers: by default n for brickwork, 3n for native, and three times
            the rows and columns together for grid.
        seed: An int, a NumPy generator, or None.

    Example:
        >>> random_doped_clifford(5, 3, seed=1).count_ops()["t"]
        3
    """
    n = whole_number("num_qubits", num_qubits, 1, MAX_QUBITS)
    t = whole_number("t", t, 0)
    one_of("model", model, DOPED_MODELS)
    if depth is not None and model not in LAYERED:
        raise InputError(
            f"depth applies to the brickwork, native and grid models, not to {model}; leave it out"
        )
    circuit, rng = QuantumCircuit(n, name=f"{model}_n{n}_t{t}"), make_rng(seed)
    if model == "sandwich":
        _add_sandwich(circuit, t, rng)
    elif model == "interleaved":
        _add_interleaved(circuit, t, rng)
    else:
        depth = whole_number("depth", default_depth(model, n) if depth is None else depth, 1)
        _size_up(model, t + 3 * n * depth)  # A brick has about three gates for each qubit.
        cycle = _grid_layers(n) if model == "grid" else _line_layers(n)
        if model == "brickwork":
            _add_doped_layers(circuit, t, depth, cycle, _add_clifford, rng)
        else:
            _add_one_qubit_cliffords(circuit, range(n), rng)
            _add_doped_layers(circuit, t, depth, cycle, _add_cz_brick, rng)
    return circuit


def haar_brickwork(num_qubits: int, depth: int, *, seed: Seed = None) -> QuantumCircuit:
    """Draw layers of Haar-random two-qubit gates on a line with open ends.

    The first layer acts on the qubits (0, 1), (2, 3), ..., the second on (1, 2), (3, 4), ..., and
    so on in turn. With one seed, a shallower circuit is the beginning of a deeper one.

    Args:
        num_qubits: The width n, at least 2.
        depth: The number of layers.
        seed: An int, a NumPy generator, or None.

    Example:
        >>> haar_brickwork(5, 3, seed=1).count_ops()["unitary"]
        6
    """
    n = whole_number("num_qubits", num_qubits, 2, MAX_QUBITS)
    depth = whole_number("depth", depth, 0)
    _size_up("haar", 11 * (n // 2) * depth)  # A brick is 3 CNOTs and 8 one-qubit gates.
    circuit, rng = QuantumCircuit(n, name=f"haar_n{n}_depth{depth}"), make_rng(seed)
    for layer in range(depth):
        for left in range(layer % 2, n - 1, 2):
            circuit.unitary(random_unitary(4, seed=rng), [left, left + 1])
    return circuit


def kicked_ising(
    num_qubits: int,
    steps: int,
    *,
    coupling: float = ISING_ANGLES["coupling"],
    kick: float = ISING_ANGLES["kick"],
    field: float = ISING_ANGLES["field"],
) -> QuantumCircuit:
    """The kicked Ising chain with open ends, after so many Floquet steps.

    The three arguments are the angles of Qiskit's gates, in radians. One step is

        exp(-i field/2 Σ Z) exp(-i coupling/2 Σ ZZ) exp(-i kick/2 Σ X),

    with the kick first. They are twice the J, b and h of Bertini, Kos and Prosen, "Exact spectral
    form factor in a minimal model of many-body quantum chaos". The circuit is a Clifford where all
    three are multiples of π/2, so ``field=0`` alone turns the chaotic default into one.

    Args:
        num_qubits: The width n.
        steps: The number of steps.
        coupling: The angle of ``rzz`` on each two neighbours.
        kick: The angle of ``rx`` on each qubit.
        field: The angle of ``rz`` on each qubit. At 0 the chain is integrable, at any kick.

    Example:
        >>> dict(kicked_ising(4, 2, field=0).count_ops())
        {'rx': 8, 'rzz': 6}
    """
    n = whole_number("num_qubits", num_qubits, 1, MAX_QUBITS)
    steps = whole_number("steps", steps, 0)
    coupling, kick, field = (
        radians("coupling", coupling),
        radians("kick", kick),
        radians("field", field),
    )
    _size_up("kicked-ising", 3 * n * steps)
    circuit = QuantumCircuit(n, name=f"kicked_ising_n{n}_steps{steps}")
    for _ in range(steps):
        circuit.rx(kick, range(n))
        for left in range(n - 1):
            circuit.rzz(coupling, left, left + 1)
        if field:
            circuit.rz(field, range(n))
    return circuit


def _size_up(model: str, gates: int) -> None:
    """Refuse a circuit past the limit or the free memory, and announce one that takes long."""
    way_out = "use fewer qubits, a smaller t, or a model with layers and a small depth"
    if gates > MAX_GATES:
        raise InputError(f"that circuit would have over {MAX_GATES:,} gates; {way_out}")
    what = f"a {model} circuit of about {gates:,} gates"
    memory.require(gates * _BYTES_A_GATE, what, way_out)
    seconds = gates * _SECONDS_A_GATE.get(model, _SECONDS_A_GATE["others"])
    if seconds > LONG_SECONDS:
        warn(f"{what} may take {duration(seconds)} or more to make; to be quicker, {way_out}")


def _add_sandwich(circuit: QuantumCircuit, t: int, rng: np.random.Generator) -> None:
    n = circuit.num_qubits
    if t > 2 * n:
        raise InputError(
            f"the sandwich model holds at most 2n = {2 * n} T gates, not {t}; "
            "use the interleaved or brickwork model"
        )
    _size_up("sandwich", t + 2 * n * n)  # A uniform Clifford has about n² gates.
    _add_clifford(circuit, range(n), rng)
    for index in range(t):
        if index % 2:
            circuit.h(index // 2)
        circuit.t(index // 2)
    _add_clifford(circuit, range(n), rng)


def _add_interleaved(circuit: QuantumCircuit, t: int, rng: np.random.Generator) -> None:
    n = circuit.num_qubits
    _size_up("interleaved", t + (t + 1) * n * n)
    _add_clifford(circuit, range(n), rng)
    for _ in range(t):
        circuit.t(int(rng.integers(n)))
        _add_clifford(circuit, range(n), rng)


def _add_clifford(circuit: QuantumCircuit, qubits: Sequence[int], rng: np.random.Generator) -> None:
    clifford = to_clifford(random_tableau(len(qubits), rng))
    circuit.compose(clifford.to_circuit(), qubits, inplace=True)


def _add_one_qubit_cliffords(
    circuit: QuantumCircuit, qubits: Sequence[int], rng: np.random.Generator
) -> None:
    for qubit in qubits:
        names = _ONE_QUBIT_CLIFFORDS[rng.integers(len(_ONE_QUBIT_CLIFFORDS))]
        append_gates(circuit, [(name, (qubit,)) for name in names])


def _add_cz_brick(circuit: QuantumCircuit, qubits: Sequence[int], rng: np.random.Generator) -> None:
    if len(qubits) == 2:
        circuit.cz(*qubits)
    _add_one_qubit_cliffords(circuit, qubits, rng)


def _line_layers(n: int) -> list[Layer]:
    """The even couplers of a line, and the odd ones. A qubit left over is a brick by itself."""
    return [
        [range(max(left, 0), min(left + 2, n)) for left in range(first, n, 2)] for first in (0, -1)
    ]


def _grid_columns(n: int) -> int:
    return math.ceil(math.sqrt(n))


def _grid_layers(n: int) -> list[Layer]:
    """Four layers that use each coupler of the lattice once: along the rows and columns in turn."""
    columns = _grid_columns(n)
    across = [(left, left + 1) for left in range(n - 1) if (left + 1) % columns]
    down = [(upper, upper + columns) for upper in range(n - columns)]
    layers: list[Layer] = []
    for parity in (0, 1):
        layers.append([pair for pair in across if (pair[0] % columns) % 2 == parity])
        layers.append([pair for pair in down if (pair[0] // columns) % 2 == parity])
    for layer in layers:  # As on the line, a qubit left over is a brick by itself.
        coupled = {qubit for pair in layer for qubit in pair}
        layer.extend((qubit,) for qubit in range(n) if qubit not in coupled)
    return layers


def _add_doped_layers(
    circuit: QuantumCircuit,
    t: int,
    depth: int,
    cycle: list[Layer],
    add_brick: Callable[[QuantumCircuit, Sequence[int], np.random.Generator], None],
    rng: np.random.Generator,
) -> None:
    """Go round the ``cycle`` for ``depth`` layers, with t T gates in the gaps between them."""
    n = circuit.num_qubits
    gaps = max(depth - 1, 1)
    # Every place gets a T before any gets two, and an H keeps two from merging into an S.
    everywhere, left_over = divmod(t, gaps * n)
    counts = np.full((depth, n), 0)
    counts[:gaps] = everywhere
    counts.flat[rng.choice(gaps * n, left_over, replace=False)] += 1
    for layer in range(depth):
        for qubits in cycle[layer % len(cycle)]:
            add_brick(circuit, qubits, rng)
        for qubit in np.flatnonzero(counts[layer]).tolist():
            for repeat in range(counts[layer, qubit]):
                if repeat:
                    circuit.h(qubit)
                circuit.t(qubit)
