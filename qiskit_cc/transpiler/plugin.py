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
    CouplingMap,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    TransformationPass,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import SabreLayout
from qiskit.transpiler.preset_passmanagers.builtin_plugins import DefaultInitPassManager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.transpiler.compression import Stretches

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


_HOPELESS = 1.5
"""A version whose quick routing has so many times the gates of the circuit's own gets no trial."""

_ROUTABLE = {name for name, gate in STANDARD_GATES.items() if gate.num_qubits == 1}
_ROUTABLE |= {"cx", "cy", "cz", "ecr", "swap", "barrier"}
"""The instructions whose cost a routing shows. Any other may become several two-qubit gates."""


class _Cost(NamedTuple):
    two_qubit_gates: int
    t_gates: int

    def beats(self, other: "_Cost") -> bool:
        """Whether it has fewer of one kind of gate, and no more of the other."""
        return self != other and all(a <= b for a, b in zip(self, other, strict=True))


class CompressWhereItPays(TransformationPass):
    """Transpile the circuit on trial with and without compression, and go on with the cheaper.

    Routing, the elision of swaps and the synthesis of rotations each can undo what the compression
    saved, so only a trial can accept a version. A quick routing can rule one out.
    """

    def __init__(
        self, preset: Callable[[], StagedPassManager], coupling: CouplingMap | None
    ) -> None:
        super().__init__()
        self._preset, self._coupling = preset, coupling

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the version with no more two-qubit gates and no more T gates in the end."""
        stretches = Stretches(dag, keep_count=False)
        # The shares are nested, so versions that replace equally many stretches are equal.
        shares = [
            share
            for count, share in {stretches.count_below(s): s for s in _SHARES}.items()
            if count
        ]
        if shares and (routed := self._routed(dag)) is not None:
            drafts = {s: self._routed(stretches.version(s, with_phase=False)) for s in shares}
            shares = [share for share in shares if (drafts[share] or 0) < _HOPELESS * routed]
        best, least = dag, self._cost(dag) if shares else None
        for version in map(stretches.version, shares):
            cost = self._cost(version)
            if cost is not None and (least is None or cost.beats(least)):
                best, least = version, cost
        return best

    def _routed(self, dag: DAGCircuit) -> int | None:
        """About the two-qubit gates after routing, or None if that cannot be told quickly."""
        if self._coupling is None or not dag.count_ops().keys() <= _ROUTABLE:
            return None
        sabre = SabreLayout(
            self._coupling, seed=0, max_iterations=1, swap_trials=1, layout_trials=1
        )
        try:
            return _two_qubit_gates(sabre.run(dag))
        except TranspilerError:  # It does not fit, which the real run will say.
            return None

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
        config = pass_manager_config
        stage = PassManager([CompressWhereItPays(preset, config.coupling_map)])
        # Clifford+T has a preset of its own.
        if "t" in (config.basis_gates or config.target or ()):
            default = preset().init
        else:  # To build a whole preset takes a third as long as a small transpile.
            default = DefaultInitPassManager().pass_manager(config, optimization_level)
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
