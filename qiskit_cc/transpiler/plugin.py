"""``transpile(..., init_method="cc_compress")``. Every ``transpile`` call imports this module."""

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import (
    PassManagerStagePlugin,
    PassManagerStagePluginManager,
)

from qiskit_cc.transpiler.compression import CompressDopedClifford


class _BeforeUnrolling(CompressDopedClifford):
    """The next passes turn each Toffoli into six CNOTs, so here only CNOTs count."""

    _keeps_count = False


class CompressInitPlugin(PassManagerStagePlugin):
    """``CompressDopedClifford``, and then the default init stage that a plugin replaces."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        stage = PassManager([_BeforeUnrolling()])
        default = PassManagerStagePluginManager().get_passmanager_stage(
            "init", "default", pass_manager_config, optimization_level
        )
        return stage if default is None else stage + default
