"""A pass that takes a scrambler and returns its decoder."""

from typing import Any

from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass, TranspilerError

from qiskit_cc.experiments.learn import learn_decoder
from qiskit_cc.inputs.qubits import Qubits


class SynthesizeDecoder(TransformationPass):
    """Replace a scrambler by the circuit of its learned decoder V.

    The ``Decoder`` is left in ``property_set["decoder"]``. The pass belongs before the layout,
    as in a preset pass manager's ``pre_init``, and the later stages transpile V.

    Args:
        message: The input qubits to recover.
        readout: The output qubits that can be reached.
        **keywords: Those of ``learn_decoder``. They say where the learning circuits run.
    """

    def __init__(self, message: Qubits, readout: Qubits, **keywords: Any) -> None:
        super().__init__()
        self._message, self._readout, self._keywords = message, readout, keywords

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Learn the decoder, and return it on the same qubits and registers."""
        if self.property_set["layout"] is not None:
            raise TranspilerError(
                "SynthesizeDecoder came after the layout, which renumbers the message and the "
                "readout; put it in the pre_init stage"
            )
        decoder = learn_decoder(dag_to_circuit(dag), self._message, self._readout, **self._keywords)
        self.property_set["decoder"] = decoder
        result = dag.copy_empty_like()
        result.global_phase = 0
        result.compose(circuit_to_dag(decoder.clifford.to_circuit()), result.qubits)
        return result
