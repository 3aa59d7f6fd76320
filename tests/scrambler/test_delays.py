"""Delays that count time steps do not pass to another device in silence."""

import warnings

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2

import qiskit_cc as cc
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.scrambler.digest_cases import plain, waiting
from tests.support import reference


@pytest.mark.filterwarnings("ignore:applied the layout")
def test_a_schedule_is_dropped_and_a_delay_in_seconds_is_kept():
    device = GenericBackendV2(5, seed=1)
    scheduled = transpile(plain(), device, scheduling_method="alap", seed_transpiler=1)
    padding = scheduled.count_ops()["delay"]
    scheduled.delay(2, scheduled.layout.final_index_layout()[0], "us")
    with pytest.warns(UserWarning, match=rf"dropped the delays .*\({padding} in all\)"):
        circuit = prepare_scrambler(scheduled).circuit
    assert [delay.operation.unit for delay in circuit.get_instructions("delay")] == ["us"]
    assert reference.process_fidelity(circuit, plain()) == pytest.approx(1)


@pytest.mark.parametrize("nested", [False, True])
def test_other_time_steps_are_refused_where_there_may_be_noise(nested):
    scrambler = waiting()
    if nested:
        scrambler = QuantumCircuit(3)
        scrambler.append(waiting().to_instruction(), range(3))
    decoder = cc.learn_decoder(scrambler, [0], "0-2", seed=1)
    for call in (
        lambda: cc.Experiment(scrambler, [0], [1, 2]).ask(),
        lambda: cc.learn_decoder(scrambler, [0], [1, 2], backend="fake_nairobi"),
        lambda: cc.run_recovery(scrambler, decoder, backend="fake_nairobi"),
    ):
        with pytest.raises(cc.InputError, match=r"time steps \(dt\)"):
            call()


def test_no_note_where_the_length_is_known_or_harmless():
    in_seconds = plain()
    in_seconds.delay(1, 0, "us")
    with warnings.catch_warnings(action="error"):
        cc.Experiment(in_seconds, [0], [1, 2], noiseless=False).ask()
        cc.learn_decoder(waiting(), [0], "0-2", seed=1)
