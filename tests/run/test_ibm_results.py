"""Results of IBM's Executor, and results that were saved to a file, give the bits that were run."""

import json
from pathlib import Path

import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
from qiskit_aer import AerSimulator

import qiskit_cc as cc
from qiskit_cc.files.circuits import circuit_bytes
from tests.support.commands import run
from tests.support.reference import assert_exact

SCRAMBLER = cc.random_doped_clifford(3, 0, model="brickwork", seed=1)
DECODE = ["decode", "u.qasm", "--message", "0", "--readout", "1-2", "--noiseless", "--seed", "1"]
EXPORT = [*DECODE, "--journal", "run.json", "--export", "job", "--json"]


@pytest.fixture
def executor_result():
    pytest.importorskip("qiskit_ibm_runtime", minversion="0.52")
    from qiskit_ibm_runtime.results import QuantumProgramResult

    return QuantumProgramResult


def experiment():
    return cc.Experiment(SCRAMBLER, [0], [1, 2], noiseless=True, seed=1)


def twirled(pub, twirls):
    """An item by circuit, twirl, shot and bit. Bit 0 is first, and each twirl flips its own."""
    result = cc.CompressedSampler(seed=1).run([pub[:2]], shots=twirls * pub[2]).result()
    ((name, array),) = result[0].data.items()
    bits = array.to_bool_array(order="little").reshape(*array.shape, twirls, pub[2], -1)
    flips = np.random.default_rng(1).random((*bits.shape[:-2], 1, bits.shape[-1])) < 0.5
    return {name: bits ^ flips, f"measurement_flips.{name}": flips}


@pytest.mark.first_is_quick
@pytest.mark.usefixtures("executor_result")
@pytest.mark.parametrize("bound", [False, True])
@pytest.mark.parametrize("as_dicts", [False, True])
def test_the_executor_is_read_with_bit_0_first(bound, as_dicts):
    learning = experiment()
    while pubs := learning.ask(bound=bound):
        program = runtime.QuantumProgram(shots=pubs[0][2])
        for circuit, values, _ in pubs:
            arguments = values if circuit.num_parameters else None
            program.append_circuit_item(circuit, circuit_arguments=arguments)
        result = runtime.Executor(AerSimulator(seed_simulator=1)).run(program).result()
        result = [dict(item) for item in result] if as_dicts else result
        with pytest.raises(cc.InputError, match="leave out reverse_bits"):
            learning.tell(result, reverse_bits=True)
        learning.tell(result)
    assert_exact(learning.decoder(), SCRAMBLER)


@pytest.mark.parametrize("twirls", [1, 3])
@pytest.mark.parametrize("form", ["bound", "circuits first", "twirls first"])
def test_the_flips_of_twirls_are_undone(executor_result, form, twirls):
    learning, shots = experiment(), 0
    while pubs := learning.ask(bound=form == "bound"):
        items = [twirled(pub, twirls) for pub in pubs]
        shots += sum(next(iter(item.values()))[..., 0].size for item in items)
        if form == "twirls first":
            items = [{name: array.swapaxes(0, 1) for name, array in items[0].items()}]
        learning.tell(executor_result(items))
    assert_exact(learning.decoder(), SCRAMBLER)
    assert learning.usage.shots == shots


def test_as_many_twirls_as_circuits_are_refused(executor_result):
    learning = experiment()
    (pub,) = learning.ask()
    with pytest.raises(cc.InputError, match="give an item for each circuit"):
        learning.tell(executor_result([twirled(pub, len(pub[1]))]))


@pytest.mark.first_is_quick
@pytest.mark.parametrize("damage", ["flips", "bits", "flat", "items"])
def test_a_result_of_another_shape_is_refused(executor_result, damage):
    learning = experiment()
    items = [twirled(pub, 2) for pub in learning.ask(bound=True)]
    bits, flips = items[-1].values()
    items[-1:] = {
        "flips": [{"bits": bits, "measurement_flips.bits": flips[..., 1:]}],
        "bits": [{"bits": bits[..., 1:], "measurement_flips.bits": flips[..., 1:]}],
        "flat": [{"bits": bits[0, 0, :0], "measurement_flips.bits": flips[0, 0, :0]}],
        "items": [],
    }[damage]
    with pytest.raises(cc.InputError):
        learning.tell(executor_result(items))
    assert learning.usage.jobs == 0


def encoded(result):
    return json.dumps(result, cls=runtime.RuntimeEncoder)


def as_the_service_holds(items):
    from ibm_quantum_schemas.common import CompressedTensorModel
    from ibm_quantum_schemas.executor import version_2_0 as schema

    data = [
        schema.QuantumProgramResultItemModel(
            results={name: CompressedTensorModel.from_numpy(array) for name, array in item.items()},
            metadata=schema.ItemMetadataModel(),
        )
        for item in items
    ]
    metadata = schema.MetadataModel(chunk_timing=[])
    return schema.QuantumProgramResultModel(data=data, metadata=metadata).model_dump_json()


def saved(form, pubs):
    if form == "sampler":
        return encoded(cc.CompressedSampler(seed=1).run(pubs).result())
    if form == "backend":
        return encoded(AerSimulator().run([pub[0] for pub in pubs], shots=pubs[0][2]).result())
    items = [twirled(pub, 2) for pub in pubs]
    if form == "service":
        pytest.importorskip("qiskit_ibm_runtime", minversion="0.52")
        return as_the_service_holds(items)
    return encoded(items)


def exported_pubs():
    manifest = json.loads(Path("job/manifest.json").read_text())
    circuits = [cc.load_circuit(f"job/{name}") for name in manifest["circuits"]]
    return [(circuit, None, manifest["shots"]) for circuit in circuits]


@pytest.mark.first_is_quick
@pytest.mark.parametrize("form", ["sampler", "backend", "items", "service"])
def test_a_saved_result_serves_as_counts(form):
    Path("u.qasm").write_bytes(circuit_bytes(SCRAMBLER, "qasm2"))
    state = run(*EXPORT).json
    while not state["finished"]:
        Path("result.json").write_text(saved(form, exported_pubs()))
        state = run(*EXPORT, "--counts", "result.json", "-o", "d.json").json
    assert_exact(cc.Decoder.load("d.json"), SCRAMBLER)


@pytest.mark.parametrize(
    "content",
    [
        {"__type__": "PrimitiveResult", "__value__": {}},
        {"__type__": "ndarray", "__value__": "?"},
        {"schema_version": "v99", "data": []},
    ],
)
def test_a_saved_result_that_cannot_be_read_is_refused_for_that_cause(content):
    Path("u.qasm").write_bytes(circuit_bytes(SCRAMBLER, "qasm2"))
    Path("result.json").write_text(json.dumps(content))
    assert run(*EXPORT).status == 0
    run(*EXPORT, "--counts", "result.json").assert_refused("saved result of IBM's")
