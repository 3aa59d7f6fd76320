"""The gates that twirling adds, against the library with which IBM's runtime adds them."""

import pytest

from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.transpiling import compile_for
from tests.device.chips import Device
from tests.device.circuits import SCRAMBLERS, template


@pytest.mark.parametrize("scrambler", ["native", "sandwich"])
def test_twirling_adds_the_pulses_that_the_runtime_does(scrambler):
    samplomatic = pytest.importorskip("samplomatic")
    from samplomatic.transpiler import generate_boxing_pass_manager

    device = Device("line")
    circuit = compile_for(template(SCRAMBLERS[scrambler], [2, 3]), device, 1)
    boxed = generate_boxing_pass_manager(twirling_strategy="active_accum").run(circuit)
    twirled, _ = samplomatic.build(boxed)
    calibration = Calibration(device, twirling=True)
    events = calibration.schedule(calibration.instructions(circuit)).events
    pulses = sum(event.name == "sx" for event in events)
    assert pulses == pytest.approx(twirled.count_ops()["sx"], rel=0.05)
    assert pulses > 2 * circuit.count_ops()["sx"]
    seconds = Calibration(device, twirling=True).shot_seconds(circuit)
    assert seconds == pytest.approx(Calibration(device).shot_seconds(twirled), rel=0.05)
    share = clean_share(circuit, device, twirling=True)
    # The runtime's circuit has unbound angles, behind which every error counts as visible.
    assert clean_share(twirled, device) < share < clean_share(circuit, device)
