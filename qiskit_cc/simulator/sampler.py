"""A Sampler for wide circuits, exact or under the noise of a device. See docs/simulation.md."""

from collections.abc import Iterable
from typing import Any, Self

from qiskit.primitives import BaseSamplerV2, PrimitiveJob, PrimitiveResult, SamplerPubLike
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.arguments import Seed, factor, make_rng, whole_number
from qiskit_cc.errors import InputError, warn
from qiskit_cc.progress import LONG_SECONDS, announce, has_listener
from qiskit_cc.simulator.external.known_samplers import aer_options, has_noise
from qiskit_cc.simulator.noise import AerNoise, DeviceNoise, Noise
from qiskit_cc.simulator.pubs import pub_result
from qiskit_cc.simulator.routes import choose_route

DEFAULT_SHOTS = 1024
"""The shots of a PUB that names none, as in Qiskit's samplers."""


class CompressedSampler(BaseSamplerV2):
    """Sample a circuit exactly by simulating only its non-Clifford core.

    The cost is polynomial in the width and exponential in the core. A non-Clifford rotation adds
    at most one qubit to the core, and a product of the outputs that can be measured early takes
    one out. A circuit that has resets, mid-circuit measurements, control flow or large matrices
    goes to Aer whole. Each result's ``metadata["core_qubits"]`` is the widest core, or None in
    that case. A ``PauliEvolutionGate`` with no synthesis of its own is exact, or else refused.

    Args:
        inner: A sampler to run the cores on, and whatever cannot be narrowed. It gets circuits
            that measure only at the end, so its cores are wider. Noise in it acts on the core's
            own gates; for the noise of the wide circuit, see ``from_backend``.
        seed: An int, a NumPy generator, or None. Successive calls draw fresh randomness.
        default_shots: The shots of a PUB that names none.

    Example:
        >>> import qiskit_cc as cc
        >>> circuit = cc.random_doped_clifford(80, 6, seed=1)
        >>> circuit.measure_all()
        >>> result = CompressedSampler(seed=1).run([circuit], shots=10).result()[0]
        >>> result.data.meas.num_bits, result.metadata["core_qubits"]
        (80, 3)
    """

    def __init__(
        self,
        inner: BaseSamplerV2 | None = None,
        *,
        seed: Seed = None,
        default_shots: int = DEFAULT_SHOTS,
    ) -> None:
        if inner is not None and not hasattr(inner, "run"):
            raise InputError(f"inner must be a SamplerV2, not {type(inner).__name__}")
        self.inner, self._rng = inner, make_rng(seed)
        self.noise: Noise | None = None
        self.default_shots = whole_number("default_shots", default_shots, 1)

    @classmethod
    def from_backend(
        cls,
        backend: Any,
        *,
        seed: Seed = None,
        default_shots: int = DEFAULT_SHOTS,
        noise_scale: float = 1.0,
        twirling: bool = False,
        dynamical_decoupling: bool = False,
    ) -> Self:
        """A sampler with the noise of a device, or of an ``AerSimulator``'s noise model.

        Every error becomes a random Pauli, so the width costs as little as it does without noise.
        A device's errors follow from its calibration, and circuits have to be transpiled to it.
        Aer's Pauli and readout errors are copied exactly, and strike the gates that its model
        names. Any other channel is replaced by its Pauli twirl, and each result's
        ``metadata["twirled"]`` is then True.

        Args:
            backend: An ``AerSimulator``, a fake or a real device, or a device's ``Target``. That
                holds none of the further figures that IBM publishes, such as layer fidelities.
            seed: An int, a NumPy generator, or None.
            default_shots: The shots of a PUB that names none.
            noise_scale: The factor on every loss, which is minus the logarithm of the chance that
                an error does not happen.
            twirling: Add the errors and the waits of the gates that IBM's twirling inserts. The
                model holds none of the coherent errors that twirling would remove.
            dynamical_decoupling: Put an echo of two X pulses in each wait that gains by it.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_ibm_runtime.fake_provider import FakeManilaV2
            >>> circuit = QuantumCircuit(1, 1)
            >>> _ = circuit.x(0), circuit.delay(100, 0, "us"), circuit.measure(0, 0)
            >>> sampler = CompressedSampler.from_backend(FakeManilaV2(), seed=1)
            >>> bits = sampler.run([circuit], shots=10_000).result()[0].data.c
            >>> round(bits.get_counts()["1"] / 10_000, 1)
            0.7
        """
        sampler = cls(seed=seed, default_shots=default_shots)
        noise_scale = factor("noise_scale", noise_scale)
        pulses = {"twirling": twirling, "dynamical_decoupling": dynamical_decoupling}
        if (options := aer_options(backend)) is None:
            sampler.noise = DeviceNoise(backend, noise_scale=noise_scale, **pulses)
        elif any(pulses.values()):
            raise InputError(
                "an Aer noise model has no schedule to add pulses to; leave out twirling and "
                "dynamical_decoupling, or give the device itself"
            )
        elif has_noise(options):
            sampler.noise = AerNoise(options["noise_model"], noise_scale)
        return sampler

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Sample the PUBs. The work is done before this returns, so Ctrl-C can stop it.

        Raises:
            RunError: A PUB cannot fit in memory. All are sized up before any runs.
        """
        shots = self.default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        for index, pub in enumerate(coerced):
            if not pub.circuit.cregs:
                warn(
                    f"the circuit of PUB {index} has no classical register, so its result is "
                    "empty; measure into a ClassicalRegister"
                )
        routes = [choose_route(pub, self.inner, self.noise) for pub in coerced]
        seconds = sum(route.seconds or 0 for route in routes)
        if seconds > LONG_SECONDS and not has_listener():
            announce(seconds, "this job")
        of_noise = {"twirled": self.noise.is_twirled} if isinstance(self.noise, AerNoise) else {}
        results = []
        for pub, route in zip(coerced, routes, strict=True):
            data, core_qubits = route.run(self._rng)
            results.append(pub_result(pub, data, core_qubits=core_qubits, **of_noise))
        job = PrimitiveJob(PrimitiveResult, results, metadata={"version": 2})
        job._submit()
        return job
