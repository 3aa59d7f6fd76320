"""The stage plugin behind ``transpile(..., init_method="cc_compress")``. See docs/passes.md.

Qiskit imports every installed plugin on each call of ``transpile``, chosen or not. So nothing that
this module imports may load Aer, the runtime or Matplotlib.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet, WorkflowStatus
from qiskit.transpiler import (
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    TransformationPass,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_cc.transpiler.compression import compressed_versions

_OPTIONS = (
    "initial_layout",
    "layout_method",
    "routing_method",
    "translation_method",
    "optimization_method",
    "approximation_degree",
    "seed_transpiler",
    "unitary_synthesis_method",
    "unitary_synthesis_plugin_config",
    "hls_config",
    "qubits_initially_zero",
)
"""The settings of the caller's ``transpile`` that a trial copies."""
_SHARES = (1.0, 0.5)
"""Tried in turn: every stretch that gets shorter, and only those that at least halve."""


class _Cost(NamedTuple):
    two_qubit_gates: int
    t_gates: int

    def beats(self, other: "_Cost") -> bool:
        """Whether it has fewer of one kind of gate, and no more of the other."""
        return self != other and all(a <= b for a, b in zip(self, other, strict=True))


class CompressWhereItPays(TransformationPass):
    """Transpile the circuit on trial with and without compression, and go on with the cheaper.

    No estimate can stand in for the trial: routing, the elision of swaps and the synthesis of
    rotations each can undo what the compression saved.
    """

    def __init__(self, preset: Callable[[], StagedPassManager]) -> None:
        super().__init__()
        self._preset = preset

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the version with no more two-qubit gates and no more T gates in the end."""
        versions = compressed_versions(dag, _SHARES, keep_count=False)
        best, least = dag, self._cost(dag) if versions else None
        for version in versions:
            cost = self._cost(version)
            if cost is not None and (least is None or cost.beats(least)):
                best, least = version, cost
        return best

    def _cost(self, dag: DAGCircuit) -> _Cost | None:
        """None if it cannot be transpiled, as when a version needs routing that is turned off."""
        state = PassManagerState(WorkflowStatus(), PropertySet(self.property_set))
        try:
            result, _ = self._preset().to_flow_controller().execute(copy.deepcopy(dag), state)
        except TranspilerError:
            return None
        counts = result.count_ops()
        return _Cost(_two_qubit_gates(result), counts.get("t", 0) + counts.get("tdg", 0))


class CompressInitPlugin(PassManagerStagePlugin):
    """Compression where it pays, and then the init stage that a plugin replaces."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        preset = partial(_preset, pass_manager_config, optimization_level)
        stage, default = PassManager([CompressWhereItPays(preset)]), preset().init
        return stage if default is None else stage + default


def _preset(config: PassManagerConfig, level: int | None) -> StagedPassManager:
    """What ``transpile`` would run without this plugin, short of scheduling."""
    names = ("basis_gates", "coupling_map") if config.target is None else ("target",)
    options = {name: getattr(config, name) for name in (*names, *_OPTIONS)}
    manager = generate_preset_pass_manager(level, **options)
    manager.scheduling = None
    return manager


def _two_qubit_gates(dag: DAGCircuit) -> int:
    """A swap that the basis lets stand counts as three."""
    return len(dag.two_qubit_ops()) + 2 * dag.count_ops().get("swap", 0)
