"""A run's compiled circuits, which stay on the run's qubits from job to job.

The shots of several jobs are analysed as if they shared one noise. So a new calibration moves no
circuit, unless a part of it has died. See "Qubits" in ``docs/hardware.md``.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_cc.arguments import format_qubits
from qiskit_cc.device.isa import dead_parts
from qiskit_cc.errors import InputError, warn
from qiskit_cc.requests import Request, Template, angles_of
from qiskit_cc.run.compiler import DEFAULT
from qiskit_cc.run.journal.journal import Job, Journal
from qiskit_cc.run.machine import Machine
from qiskit_cc.scrambler.delays import refuse_time_steps
from qiskit_cc.scrambler.gates import count_two_qubit_gates
from qiskit_cc.scrambler.wires import busy_wires


class _Footprint(NamedTuple):
    """Where a compiled circuit lies on its device. A job's provenance holds these fields.

    Attributes:
        physical_qubits: Those that a gate or a measurement acts on.
        couplers: The pairs that a gate joins, each in increasing order.
        layout: The physical qubit on which each wire begins.
    """

    physical_qubits: list[int]
    couplers: list[list[int]]
    layout: list[int]

    @classmethod
    def of(cls, compiled: QuantumCircuit) -> "_Footprint | None":
        """None if the circuit was not placed on a device."""
        if compiled.layout is None:
            return None
        index = {qubit: place for place, qubit in enumerate(compiled.qubits)}
        joined = {op.qubits for op in compiled.data if len(op.qubits) == 2 and op.name != "barrier"}
        couplers = {tuple(sorted(index[qubit] for qubit in pair)) for pair in joined}
        start = compiled.layout.initial_index_layout(filter_ancillas=True)
        return cls(list(busy_wires(compiled)), [list(pair) for pair in sorted(couplers)], start)


@dataclass
class Circuits:
    """Builds and compiles each template once, however often it runs.

    Attributes:
        machine: Its compiler does that.
        journal: Its jobs, from ``first_job`` on, tell where the run has been.
        first_job: The index of the run's first job.
        build: Gives the circuit that a template names. None if the scrambler is not at hand.
        placed: Gives that circuit compiled already, in place of ``build``.
    """

    machine: Machine
    journal: Journal
    first_job: int
    build: Callable[[Template], QuantumCircuit] | None
    placed: Callable[[Template], QuantumCircuit] | None = None
    _compiled: dict[str, QuantumCircuit] = field(default_factory=dict)
    _clean_shares: dict[str, float | None] = field(default_factory=dict)
    _unchecked: set[str] = field(default_factory=set)

    def compiled(self, template: Template) -> QuantumCircuit:
        """The circuit as it will run."""
        key = repr(template)
        if key in self._unchecked:
            if self._dead_parts(_Footprint.of(self._compiled[key])):
                del self._compiled[key]
            self._unchecked.remove(key)
        if key not in self._compiled:
            self._compiled[key] = (self.placed or self._compile)(template)
        return self._compiled[key]

    def clean_share(self, template: Template, bits: tuple[int, ...] | None = None) -> float | None:
        """The share of its shots with no error, or None with no calibration or no scrambler."""
        if self.build is None or self.machine.device is None:
            return None
        key = repr((template, bits))
        if key not in self._clean_shares:
            self._clean_shares[key] = self.machine.clean_share(self.compiled(template), bits)
        return self._clean_shares[key]

    def expire_calibration(self) -> None:
        """Hold each circuit against a fresh calibration, when it is next needed."""
        if self.machine.expire_calibration():
            self._clean_shares.clear()
            self._unchecked = set(self._compiled)

    def described_jobs(self, template: Template | None = None) -> list[Job]:
        """The run's jobs that have a provenance: all, or those of one circuit."""
        jobs = [job for job in self.journal.jobs[self.first_job :] if job.provenance]
        return [job for job in jobs if template in (None, job.request.template)]

    def describe(self, template: Template) -> dict[str, Any]:
        """The provenance of a job that is about to run this circuit.

        Warns:
            UserWarning: The job does not run where the run has so far.

        Raises:
            InputError: It would use a dead part.
        """
        compiled, machine = self.compiled(template), self.machine
        described = {
            "device": machine.device_name,
            "calibration_date": machine.calibration_date,
            "clean_share": self.clean_share(template),
            **machine.model,
        }
        # The default simulator does not run these gates, and takes no longer than counting them.
        if machine.name != DEFAULT or machine.compiler.compiles:
            described["two_qubit_gates"] = count_two_qubit_gates(compiled)
            described["depth"] = compiled.depth()
        if (footprint := _Footprint.of(compiled)) is not None:
            self._warn_of_changes(template, footprint)
            described.update(footprint._asdict())
        return described

    def pub(self, request: Request) -> tuple[Any, ...]:
        """The whole request as one PUB."""
        circuit = self.compiled(request.template)
        if request.precision is None:
            values = self._values(request)
            return circuit, values if values.size else None, request.shots
        observables = [SparsePauliOp(text).apply_layout(circuit.layout) for text in request.labels]
        return circuit, observables, None, request.precision

    def bound_pubs(self, request: Request) -> list[tuple[Any, ...]]:
        """A Sampler's PUB for each parameter set, with no parameter left."""
        circuit = self.compiled(request.template)
        return [
            (circuit.assign_parameters(row), None, request.shots) for row in self._values(request)
        ]

    def _values(self, request: Request) -> NDArray[np.float64]:
        """The angles of the parameters that compiling has kept. It drops any without effect."""
        kept = [parameter.index for parameter in self.compiled(request.template).parameters]
        return angles_of(request.turns[:, kept])

    def _compile(self, template: Template) -> QuantumCircuit:
        """Place a circuit where it has run before, or else among the run's qubits, if it fits."""
        if self.build is None:
            raise InputError(
                "more circuits are needed, and a journal does not hold the scrambler; "
                "open it with Experiment.load(path, scrambler)"
            )
        circuit, machine = self.build(template), self.machine
        if not machine.noiseless:
            refuse_time_steps(circuit)
        if machine.compiler.placed_on is None:
            return machine.compiler.compile(circuit)
        if earlier := self._footprints(template):
            return self._compile_again(circuit, earlier[-1])
        # On FakeBoston at n=28, the signs circuit has a clean share of 0.101 so, and 0.112 if free.
        if home := self._home():
            with suppress(InputError):
                return machine.compiler.compile(circuit, qubits=home)
        return machine.compiler.compile(circuit)

    def _compile_again(self, circuit: QuantumCircuit, earlier: _Footprint) -> QuantumCircuit:
        """After a restart or a death. An unchanged calibration gives the very same circuit."""
        is_widest = len(earlier.physical_qubits) >= len(self._home())
        first_choice = None
        with suppress(InputError):
            first_choice = self.machine.compiler.compile(
                circuit, qubits=None if is_widest else self._home()
            )
            if _Footprint.of(first_choice) == earlier:
                return first_choice
        with suppress(InputError):  # What still works of those qubits cannot hold the circuit.
            qubits, _, start = earlier
            return self.machine.compiler.compile(circuit, qubits=qubits, start=start)
        return self.machine.compiler.compile(circuit) if first_choice is None else first_choice

    def _home(self) -> list[int]:
        """The run's qubits: those of its widest job, or before any job, of its widest circuit."""
        footprints = self._footprints() or map(_Footprint.of, self._compiled.values())
        candidates = [each.physical_qubits for each in footprints if each is not None]
        return max(reversed(candidates), key=len, default=[])

    def _footprints(self, template: Template | None = None) -> list[_Footprint]:
        """Where the run's jobs, or those of one circuit, have been on this machine's device."""
        stored = [job.provenance for job in self.described_jobs(template)]
        return [
            _Footprint(*(each[name] for name in _Footprint._fields))
            for each in stored
            if each.keys() >= set(_Footprint._fields)
            and each.get("device") == self.machine.device_name
        ]

    def _dead_parts(self, footprint: _Footprint | None) -> list[str]:
        if footprint is None or self.machine.device is None:
            return []
        return dead_parts(self.machine.device, footprint.physical_qubits, footprint.couplers)

    def _warn_of_changes(self, template: Template, now: _Footprint) -> None:
        name, qubits = self.machine.device_name, format_qubits(now.physical_qubits)
        # A simulation costs nothing, and its figures show what a dead part does.
        if self.machine.paid and (dead := self._dead_parts(now)):
            raise InputError(
                f"this job would use {' and '.join(dead)}, which {name} reports as dead; pass "
                "backend= with no pass_manager to have the circuit placed anew"
            )
        same_circuit = self._footprints(template)
        if not (earlier := same_circuit or self._footprints()):
            return
        before = earlier[-1].physical_qubits
        if dead := self._dead_parts(earlier[-1]):
            cause = f"{' and '.join(dead)} of {name} died"
        elif same_circuit and not set(now.physical_qubits) <= set(before):
            cause = "its circuit was compiled differently"
        else:
            return
        warn(
            f"this run was on the qubits {format_qubits(before)} and goes on with {qubits}, "
            f"because {cause}; its jobs are analysed together, although their noise differs"
        )
