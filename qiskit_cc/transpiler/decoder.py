"""A pass that takes a scrambler and returns its learned decoder. See docs/passes.md."""

import inspect
from typing import Any

from qiskit.circuit import QuantumRegister
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass, TranspileLayout, TranspilerError

from qiskit_cc.arguments import Qubits, one_of
from qiskit_cc.decoder.decoder import Decoder, clifford_gates
from qiskit_cc.errors import warn
from qiskit_cc.observations import MANUAL
from qiskit_cc.results import standard_errors
from qiskit_cc.run.entrances.learn import learn_decoder
from qiskit_cc.run.settings import check_keywords
from qiskit_cc.scrambler.prepare import prepare_scrambler
from qiskit_cc.scrambler.wires import bring_home, busy_wires, on_wires
from qiskit_cc.transpiler.original_circuit import looks_routed, source_circuit


class SynthesizeDecoder(TransformationPass):
    """Replace a scrambler by the circuit of its learned decoder.

    The circuit's ``metadata`` gets the ``fidelity`` and ``fidelity_at_least`` of the ``Decoder``,
    which is left in ``property_set["decoder"]``. The pass belongs before the layout, as in a
    preset pass manager's ``pre_init``, and the later stages transpile the decoder. Swaps that an
    earlier pass elided, and the layout of a circuit transpiled before, are part of the scrambler.

    Args:
        message: The input qubits to recover.
        readout: The output qubits that can be reached.
        protocol: ``"yoshida-kitaev"`` gives V. ``"deterministic"`` gives the decoder that needs no
            post-selection, with a new register for the partners that it reads. Its ``metadata``
            lists their inputs as ``partners``, and the message's wires as ``output_qubits``.
        **keywords: Those of ``learn_decoder``. They say where the learning circuits run.

    Raises:
        TranspilerError: When it runs, if the decoder is no better than a guess.

    Example:
        >>> import qiskit_cc as cc
        >>> from qiskit.transpiler import PassManager
        >>> manager = PassManager([SynthesizeDecoder([0], "4-7", seed=1)])
        >>> circuit = manager.run(cc.random_doped_clifford(8, 4, seed=2))
        >>> circuit.num_qubits, manager.property_set["decoder"].fidelity
        (8, 1.0)
    """

    def __init__(
        self, message: Qubits, readout: Qubits, *, protocol: str = "yoshida-kitaev", **keywords: Any
    ) -> None:
        super().__init__()
        check_keywords(SynthesizeDecoder, keywords)
        self._message, self._readout, self._keywords = message, readout, keywords
        self._protocol = one_of("protocol", protocol, ("yoshida-kitaev", "deterministic"))

    # Qiskit's metaclass would make ``help()`` show (*args, **kwargs).
    __signature__ = inspect.Signature(
        [
            *list(inspect.signature(learn_decoder).parameters.values())[1:],
            inspect.signature(__init__).parameters["protocol"],
        ]
    )

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Learn the decoder, and return it on the same qubits and registers."""
        if self.property_set["layout"] is not None:
            raise TranspilerError(
                "SynthesizeDecoder came after the layout, which renumbers the message and the "
                "readout; put it in the pre_init stage"
            )
        scrambler = dag_to_circuit(dag)
        elided = TranspileLayout.from_property_set(dag, self.property_set)
        if elided is not None:
            scrambler = prepare_scrambler(scrambler, angle_tolerance=0).circuit.copy()
            bring_home(scrambler, elided.final_index_layout())
        source = source_circuit(dag)
        if source is not None:
            scrambler._layout = source.layout
        elif looks_routed(dag):
            warn(
                "SynthesizeDecoder cannot see whether this circuit has a layout, and takes its "
                "wires as they stand. If it was transpiled, give it to learn_decoder instead, "
                "which applies the layout"
            )
        decoder = learn_decoder(scrambler, self._message, self._readout, **self._keywords)
        self.property_set["decoder"] = decoder
        _refuse_a_guess(decoder)
        self.property_set["virtual_permutation_layout"] = None  # The decoder does those swaps.
        result = dag.copy_empty_like()
        result.global_phase = 0
        figures = {"fidelity": decoder.fidelity, "fidelity_at_least": decoder.fidelity_at_least}
        result.metadata = {**(dag.metadata or {}), **figures}
        if self._protocol == "deterministic":
            self._add_deterministic(result, decoder)
        else:
            wires = result.qubits[: decoder.num_qubits]
            result.compose(circuit_to_dag(clifford_gates(decoder)), wires)
        return result

    def _add_deterministic(self, dag: DAGCircuit, decoder: Decoder) -> None:
        """Only the partners in use get a wire, so that a wide decoder still fits a device."""
        n, gates, outputs = decoder.num_qubits, decoder.deterministic_circuit, decoder.output_qubits
        used = busy_wires(gates, also=[*range(n), *outputs])
        name = "partner"
        while name in dag.qregs or name in dag.cregs:
            name += "_"
        partners = QuantumRegister(len(used) - n, name)
        wires = [*dag.qubits[:n], *partners]
        dag.add_qreg(partners)
        dag.compose(circuit_to_dag(on_wires(gates, used)), wires)
        dag.metadata = {
            **dag.metadata,
            "partners": [wire - n for wire in used[n:]],
            "output_qubits": [dag.find_bit(wires[used.index(wire)]).index for wire in outputs],
        }
        # The layout of the result goes by these, which were set for the scrambler's qubits.
        self.property_set["original_qubit_indices"] = {q: i for i, q in enumerate(dag.qubits)}
        self.property_set["num_input_qubits"] = dag.num_qubits()


def _refuse_a_guess(decoder: Decoder) -> None:
    guess = 4.0 ** -len(decoder.message)
    error = standard_errors(decoder.failure_probability) * decoder.fidelity_stderr
    if decoder.fidelity - error <= guess:
        raise TranspilerError(
            f"the decoder's fidelity is {decoder.fidelity:.3g}, no better than the {guess:g} of a "
            f"guess: {decoder.advice}; {MANUAL}"
        )
