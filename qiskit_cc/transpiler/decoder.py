"""A pass that takes a scrambler and returns its learned decoder. See docs/passes.md."""

import inspect
from typing import Any

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass, TranspileLayout, TranspilerError

from qiskit_cc.arguments import Qubits
from qiskit_cc.decoder.decoder import clifford_gates
from qiskit_cc.errors import warn
from qiskit_cc.run.entrances.learn import learn_decoder
from qiskit_cc.run.entrances.settings import check_keywords
from qiskit_cc.scrambler.prepare import prepare_scrambler
from qiskit_cc.scrambler.wires import bring_home
from qiskit_cc.transpiler.original_circuit import looks_routed, source_circuit


class SynthesizeDecoder(TransformationPass):
    """Replace a scrambler by the circuit of its learned decoder V.

    The ``Decoder`` is left in ``property_set["decoder"]``. The pass belongs before the layout,
    as in a preset pass manager's ``pre_init``, and the later stages transpile V. Swaps that an
    earlier pass elided, and the layout of a circuit transpiled before, are part of the scrambler.

    Args:
        message: The input qubits to recover.
        readout: The output qubits that can be reached.
        **keywords: Those of ``learn_decoder``. They say where the learning circuits run.

    Example:
        >>> import qiskit_cc as cc
        >>> from qiskit.transpiler import PassManager
        >>> manager = PassManager([SynthesizeDecoder([0], "4-7", seed=1)])
        >>> circuit = manager.run(cc.random_doped_clifford(8, 4, seed=2))
        >>> circuit.num_qubits, manager.property_set["decoder"].fidelity
        (8, 1.0)
    """

    # Qiskit's metaclass would make ``help()`` show (*args, **kwargs).
    __signature__ = inspect.Signature(
        list(inspect.signature(learn_decoder).parameters.values())[1:]
    )

    def __init__(self, message: Qubits, readout: Qubits, **keywords: Any) -> None:
        super().__init__()
        check_keywords(SynthesizeDecoder, keywords)
        self._message, self._readout, self._keywords = message, readout, keywords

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
        self.property_set["virtual_permutation_layout"] = None  # V does those swaps itself.
        result = dag.copy_empty_like()
        result.global_phase = 0
        wires = result.qubits[: decoder.num_qubits]
        result.compose(circuit_to_dag(clifford_gates(decoder)), wires)
        return result
