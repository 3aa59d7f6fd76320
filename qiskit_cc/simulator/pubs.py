"""What goes into a Sampler and what comes out, in the forms that Qiskit's ``SamplerV2`` lays down.

A PUB is Qiskit's name for a circuit with its parameter sets and shots. See docs/simulation.md.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Clbit
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.algebra.gf2 import Bits


def value_rows(pub: Any) -> NDArray[np.float64]:
    """One row for each parameter set, in the order of the circuit's parameters."""
    values = pub.parameter_values.as_array(pub.circuit.parameters)
    return values.reshape(pub.parameter_values.size, pub.circuit.num_parameters)


class Registers:
    """The packed bits of a PUB's registers, filled in batch by batch.

    Args:
        pub: It gives the registers and the shape.
        clbits: The bit of each output. Any other bit stays 0.
    """

    def __init__(self, pub: SamplerPub, clbits: list[Clbit]) -> None:
        self._pub = pub
        outputs = {clbit: index for index, clbit in enumerate(clbits)}
        self._columns, self._arrays = {}, {}
        for register in pub.circuit.cregs:
            # A BitArray starts at the highest bit of whole bytes. Column -1 is kept at zero.
            padding = [-1] * (-register.size % 8)
            columns = padding + [outputs.get(clbit, -1) for clbit in register][::-1]
            self._columns[register] = np.array(columns, dtype=np.intp)
            self._arrays[register] = np.zeros((pub.size * pub.shots, len(columns) // 8), np.uint8)

    def store(self, positions: NDArray[np.intp], outputs: Bits) -> None:
        """Keep the outputs of the shots at these positions, counted set by set."""
        padded = np.hstack([outputs, np.zeros((len(outputs), 1), dtype=bool)])
        for register, array in self._arrays.items():
            packed = np.packbits(padded.take(self._columns[register], axis=1))
            array[positions] = packed.reshape(len(positions), array.shape[1])

    def data(self) -> DataBin:
        """All that was stored."""
        shape = *self._pub.shape, self._pub.shots
        arrays = {
            register.name: BitArray(array.reshape(*shape, array.shape[1]), register.size)
            for register, array in self._arrays.items()
        }
        return DataBin(**arrays, shape=self._pub.shape)


def pub_result(pub: SamplerPub, data: DataBin, **metadata: Any) -> SamplerPubResult:
    """The data, with the metadata that Qiskit's samplers give."""
    usual = {"shots": pub.shots, "circuit_metadata": pub.circuit.metadata}
    return SamplerPubResult(data, {**usual, **metadata})
