"""What a plan expects, against what then happens."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.transpiler import Target
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

import qiskit_cc as cc
from qiskit_cc.requests import Forecast, History, Request, Template
from qiskit_cc.run.journal.journal import Journal
from qiskit_cc.run.loop import Run
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.settings import Settings

SCRAMBLER = cc.random_doped_clifford(2, 1, seed=1)


@pytest.mark.parametrize("twirling", [False, True])
def test_the_plan_and_the_method_get_the_share_of_clean_shots(twirling):
    """A Clifford and its inverse give zeros, so a clean shot can be told from nearly all others."""
    half = cc.random_doped_clifford(8, 0, model="native", depth=14, seed=1)
    mirror = QuantumCircuit(8).compose(half)
    mirror.barrier()
    mirror.compose(half.inverse(), inplace=True)
    mirror.measure_all()
    request = Request(Template("mirror", 1, 8, ("meas",)), np.zeros((1, 0), dtype=np.uint8), 4000)
    plans, shares = [], []

    def method(history, conditions):
        shares.append(conditions.clean_share(request.template))
        yield Forecast([request.stage], [request.stage])
        yield request

    options = Settings(
        backend=FakeGuadalupeV2(),
        twirling=twirling,
        confirm=lambda plan: plans.append(plan) or True,
    )
    journal = Journal(None, {}, History(1))
    Run(method, lambda _: mirror, journal, Machine(options)).finish()
    clean = (~journal.history.records[0].bits.any(axis=1)).mean()
    assert clean < 0.5
    assert plans[0].expected_signal == shares[0] == pytest.approx(clean, rel=0.2)


def test_a_plan_shows_what_it_expects_beside_the_most():
    plan = cc.dry_run(cc.learn_decoder, SCRAMBLER, [0], [0, 1], backend="fake_manila")
    assert plan.expected_qpu_seconds < plan.qpu_seconds
    expected, most = f"{plan.expected_qpu_seconds:,.0f}", f"{plan.qpu_seconds:,.0f}"
    assert f"about {expected} expected, at most about {most}" in str(plan)
    assert "fidelity" not in str(plan) and "left" not in str(plan)
    checked = replace(plan, expected_fidelity=0.912, expected_success_probability=0.0521)
    assert "0.91, post-selected, with 5.21% of the shots kept" in str(checked)
    assert repr(replace(plan, expected_shots=1234, expected_jobs=2)) == (
        "<Plan for fake_manila: 4 qubits, 1,234 shots in 2 jobs>"
    )


def test_a_backend_without_a_coupling_map_keeps_its_width():
    class Narrow(BackendV2):
        target = Target.from_configuration(["rz", "sx", "cx", "measure"], num_qubits=3)
        max_circuits = run = None
        _default_options = classmethod(lambda cls: Options())

    with pytest.raises(cc.InputError, match=r"4 qubits but narrow has 3"):
        cc.dry_run(cc.learn_decoder, SCRAMBLER, [0], [0, 1], backend=Narrow(name="narrow"))


def test_a_plan_counts_the_jobs_that_a_vendors_limits_make():
    sent = []

    class Limited(BasicSimulator):
        max_circuits, max_shots = 4, 30

        def run(self, circuits, **options):
            sent.append((len(circuits), options["shots"]))
            return super().run(circuits, **options)

    decoder = cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1)
    plan = cc.dry_run(cc.run_recovery, SCRAMBLER, decoder, backend=Limited(), shots=100)
    assert cc.run_recovery(SCRAMBLER, decoder, backend=Limited(), shots=100).fidelity == 1
    assert sent == [(1, 30), (1, 30), (1, 30), (1, 10)]
    assert "as about 4 jobs" in plan.note
    assert not cc.dry_run(cc.run_recovery, SCRAMBLER, decoder, backend=Limited(), shots=30).note


def test_a_hopeless_plan_does_not_spell_out_its_shots():
    scrambler = cc.random_doped_clifford(3, 4, model="brickwork", seed=1)
    plan = cc.dry_run(
        cc.learn_decoder, scrambler, [0], [1, 2], backend="fake_nairobi", noise_scale=99
    )
    assert str(plan).count("over 10^17") == 3


@pytest.mark.parametrize("limit", [{"max_shots": 3000}, {"max_queries": 6000}])
def test_a_run_that_its_limit_stops_stays_within_the_plans_most(limit):
    task = (cc.random_doped_clifford(4, 8, seed=1), 0, [2, 3])
    options = {"backend": "fake_kingston", "noise_scale": 3, "seed": 1, **limit}
    plan = cc.dry_run(cc.learn_decoder, *task, **options)
    with warnings.catch_warnings(action="ignore", category=cc.DoubtWarning):
        used = cc.learn_decoder(*task, **options).usage
    assert used.shots <= plan.shots <= limit.get("max_shots", 6000)
    assert 0.99 * plan.queries < used.queries <= plan.queries <= limit.get("max_queries", 6000)


def test_the_plans_most_allows_for_signs_that_take_what_the_bell_shots_leave():
    """If the Bell shots took their whole share, 800 queries would be 480 shots."""
    task = (cc.random_doped_clifford(4, 3, seed=12), 0, [2, 3])
    options = {"backend": "fake_kingston", "seed": 12, "max_queries": 800}
    with warnings.catch_warnings(action="ignore", category=cc.DoubtWarning):
        used = cc.learn_decoder(*task, **options).usage
    assert 480 < used.shots <= cc.dry_run(cc.learn_decoder, *task, **options).shots
