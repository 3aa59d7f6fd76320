"""A diagram has labelled wires and boxes, and is still the same experiment."""

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qiskit_cc as cc

SCRAMBLER = cc.random_doped_clifford(4, 1, seed=1)


def outcomes(circuit):
    steps = circuit.get_instructions("measure")
    wire = {step.clbits[0]: circuit.find_bit(step.qubits[0]).index for step in steps}
    vector = Statevector(circuit.remove_final_measurements(inplace=False))
    return vector.probabilities([wire[bit] for bit in circuit.clbits])


@pytest.mark.parametrize("state", [None, "r"])
@pytest.mark.parametrize(
    ("protocol", "checks", "informed", "boxes"),
    [
        ("deterministic", 0, False, {"U", "decoder"}),
        ("deterministic", 2, False, {"U", "decoder"}),
        ("prepared", 0, False, {"U", "decoder"}),
        ("prepared", 1, False, {"U", "decoder"}),
        ("yoshida-kitaev", 0, False, {"U", "V*"}),
        ("deterministic", 0, True, {"U", "V*", "V^T", "reflect DD'", "reflect A'R'"}),
    ],
)
def test_a_diagram_gives_the_outcomes_of_the_plain_circuit(
    protocol, checks, informed, boxes, state
):
    decoder = cc.learn_decoder(SCRAMBLER, [0], "1-3", seed=1)
    if informed:
        decoder = cc.InformedDecoder(SCRAMBLER, [0], "1-3")
    # A disturbed scrambler spreads the outcomes, so that a misplaced gate or bit shows.
    disturbed = cc.haar_brickwork(4, 1, seed=1).compose(SCRAMBLER)
    keywords = {"protocol": protocol, "checks": checks, "state": state}
    diagram = cc.recovery_circuit(disturbed, decoder, diagram=True, **keywords)
    plain = cc.recovery_circuit(disturbed, decoder, **keywords)
    assert outcomes(diagram) == pytest.approx(outcomes(plain))
    assert {step.label for step in diagram.data} - {None} == boxes
    assert diagram.count_ops()["U"] == 1


def test_wires_have_the_users_numbers():
    wide = QuantumCircuit(9).compose(cc.haar_brickwork(2, 1, seed=1), [3, 7])
    diagram = cc.recovery_circuit(wide, cc.InformedDecoder(wide, [7], [3]), diagram=True)
    names = ["R7", "B3 → D", "A7 → C", "B'3", "A'7", "R'7"]
    assert [register.name for register in diagram.qregs] == names
    drawing = str(diagram.draw("text", fold=-1))
    assert all(f"{name}:" in drawing for name in names)


def test_a_diagram_is_not_for_a_backend():
    decoder = cc.InformedDecoder(SCRAMBLER, [0], "1-3")
    with pytest.raises(cc.InputError, match="a diagram is not transpiled"):
        cc.recovery_circuit(SCRAMBLER, decoder, backend="aer", diagram=True)
