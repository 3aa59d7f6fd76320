"""One job's inputs and raw bits, for a caller's own analysis or for a paper's data set.

``docs/formats.md``, "Journal", describes the same data on disk.
"""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.errors import counted
from qiskit_cc.execution.journal.journal import Job
from qiskit_cc.requests import Record


@dataclass(frozen=True, eq=False, repr=False)
class JobData:
    """A copy of what went into a job and what came out.

    Attributes:
        name: Which circuit ran, such as ``"bell sampling"`` or ``"signs"``.
        inputs: A row for each input: the circuit's parameters, in units of π/2.
        labels: The Paulis that the inputs are about, if they are about any.
        shots: How many shots each input got.
        bits: A row for each shot, input after input. Column i is classical bit i.
        values: An Estimator's mean for each label, in place of bits. Otherwise None.
        id: What IBM's service knows the job by, or None.
        provenance: Where and how it ran, as plain data.
    """

    name: str
    inputs: NDArray[np.uint8]
    labels: tuple[str, ...]
    shots: NDArray[np.int64]
    bits: NDArray[np.bool_]
    values: NDArray[np.float64] | None
    id: str | None
    provenance: dict[str, Any]

    @classmethod
    def of(cls, job: Job, record: Record) -> "JobData":
        """The data of a journal's job, whose answer is ``record``."""
        return cls(
            name=job.request.template.name,
            inputs=job.request.turns.copy(),
            labels=job.request.labels,
            shots=record.shots.copy(),
            bits=record.bits.copy(),
            values=deepcopy(record.values),
            id=job.id,
            provenance=deepcopy(job.provenance),
        )

    def __repr__(self) -> str:
        inputs, shots = counted(len(self.inputs), "input"), counted(int(self.shots.sum()), "shot")
        return f"<Data of a job: {self.name}, {inputs}, {shots}>"
