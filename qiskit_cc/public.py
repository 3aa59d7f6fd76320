"""The public interface: each name here is ``qiskit_cc.<name>``."""

from qiskit_cc.algebra.completion import complete_clifford
from qiskit_cc.algebra.diagonalizer import diagonalizer
from qiskit_cc.compression.compress import compress, compress_state
from qiskit_cc.compression.preserved import unitary_nullity
from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.errors import DoubtWarning, InputError, JobPending, RunError
from qiskit_cc.exact.best import best_decoder_fidelity
from qiskit_cc.exact.bounds import (
    fidelity_bound,
    required_readout,
    resolution_bound,
    scrambler_otoc,
    success_bound,
)
from qiskit_cc.exact.fidelity import fidelity_corrections, gate_fidelity, recovery_fidelity
from qiskit_cc.exact.optimal import optimal_fidelity
from qiskit_cc.exact.otocs import mutual_information, otoc, otoc8
from qiskit_cc.exact.plots import plot_fidelity, plot_operator_spreading
from qiskit_cc.files.circuits import load_circuit
from qiskit_cc.learning.subroutines import (
    pauli_learning_circuit,
    phase_check_circuit,
    verification_circuit,
)
from qiskit_cc.recovery.recover import recovery_circuit, run_recovery
from qiskit_cc.recovery.result import Recovery
from qiskit_cc.results import Compression, Usage
from qiskit_cc.run.entrances.experiment import Experiment
from qiskit_cc.run.entrances.learn import (
    learn_compression,
    learn_decoder,
    learn_image,
    learn_unitary,
)
from qiskit_cc.run.plan import Plan, dry_run
from qiskit_cc.scramblers import haar_brickwork, kicked_ising, random_doped_clifford
from qiskit_cc.simulator.sampler import CompressedSampler
from qiskit_cc.sweep.run import run_sweep
from qiskit_cc.transpiler.compression import CompressDopedClifford
from qiskit_cc.transpiler.decoder import SynthesizeDecoder

__all__ = [
    "CompressDopedClifford",
    "CompressedSampler",
    "Compression",
    "Decoder",
    "DoubtWarning",
    "Experiment",
    "InformedDecoder",
    "InputError",
    "JobPending",
    "Plan",
    "Recovery",
    "RunError",
    "SynthesizeDecoder",
    "Usage",
    "best_decoder_fidelity",
    "complete_clifford",
    "compress",
    "compress_state",
    "diagonalizer",
    "dry_run",
    "fidelity_bound",
    "fidelity_corrections",
    "gate_fidelity",
    "haar_brickwork",
    "kicked_ising",
    "learn_compression",
    "learn_decoder",
    "learn_image",
    "learn_unitary",
    "load_circuit",
    "mutual_information",
    "optimal_fidelity",
    "otoc",
    "otoc8",
    "pauli_learning_circuit",
    "phase_check_circuit",
    "plot_fidelity",
    "plot_operator_spreading",
    "random_doped_clifford",
    "recovery_circuit",
    "recovery_fidelity",
    "required_readout",
    "resolution_bound",
    "run_recovery",
    "run_sweep",
    "scrambler_otoc",
    "success_bound",
    "unitary_nullity",
    "verification_circuit",
]
