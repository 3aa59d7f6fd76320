import copy
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import Oracle

SCRAMBLER = cc.random_doped_clifford(4, 2, seed=3)
READOUT = [3, 1, 2]
METHODS = ["auto", "bell", "spectral", "robust", "paper"]

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


def exact(**keywords):
    return cc.Experiment(SCRAMBLER, [0], READOUT, noiseless=True, **keywords)


def finish(experiment, sampler=None):
    sampler = sampler or cc.CompressedSampler(seed=1)
    while pubs := experiment.ask():
        experiment.tell(sampler.run(pubs).result())
    return experiment


def counts_of(experiment, shots=lambda asked, index: asked):
    """One dict for each input, from a run of the whole PUB."""
    ((circuit, values, asked),) = experiment.ask()
    wanted = [shots(asked, index) for index in range(len(values))]
    result = cc.CompressedSampler(seed=1).run([(circuit, values, max(wanted))]).result()
    bits = result[0].data.bits
    return [bits[i].slice_shots(range(count)).get_counts() for i, count in enumerate(wanted)]


@pytest.mark.first_is_quick
@pytest.mark.parametrize("method", METHODS)
def test_a_run_saved_and_loaded_at_every_step(method):
    exact(method=method, seed=1).save("run.json")
    sampler = cc.CompressedSampler(seed=1)
    while pubs := (asking := cc.Experiment.load("run.json", SCRAMBLER)).ask():
        asking.save("run.json")
        telling = cc.Experiment.load("run.json")
        with pytest.raises(cc.RunError, match=r"job \d+ .* is missing"):
            telling.decoder()
        telling.tell(sampler.run(pubs).result())
        telling.save("run.json")
    decoder = cc.Experiment.load("run.json").decoder()
    reference.assert_exact(decoder, SCRAMBLER)
    assert decoder == asking.decoder()
    assert decoder == cc.learn_decoder(SCRAMBLER, [0], READOUT, method=method, journal="run.json")


@pytest.mark.parametrize("method", METHODS)
def test_analysis_draws_no_input_again(method):
    first = finish(exact(method=method, seed=1))
    first.save("run.json")
    record = json.loads(Path("run.json").read_text())
    Path("run.json").write_text(json.dumps({**record, "entropy": "abc"}))
    again, decoder = cc.Experiment.load("run.json").decoder(), first.decoder()
    assert (again.images, again.pairs, again.fidelity) == (
        decoder.images,
        decoder.pairs,
        decoder.fidelity,
    )


def test_bound_circuits_run_on_another_stack():
    scrambler = cc.random_doped_clifford(2, 1, seed=1)
    experiment = cc.Experiment(scrambler, [0], [1, 0], method="bell", noiseless=True, seed=1)
    sampler = StatevectorSampler(seed=np.random.default_rng(1))
    while pubs := experiment.ask(bound=True):
        assert not any(circuit.num_parameters for circuit, _, _ in pubs)
        result = sampler.run(pubs).result()
        first = not experiment.usage.jobs
        experiment.tell([part.data.bits.get_counts() for part in result] if first else result)
    reference.assert_exact(experiment.decoder(), scrambler)


@pytest.mark.first_is_quick
@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("spell", "shots"),
    [
        (lambda key: f"{key[:1]} {key[1:]}", lambda asked, index: asked + index % 3),
        (lambda key: hex(int(key, 2)), lambda asked, index: max(asked - 1 - index % 2, 1)),
        (lambda key: int(key, 2), lambda asked, index: 2 * asked),
    ],
)
def test_counts_in_any_spelling_and_number(method, spell, shots):
    experiment, total = exact(method=method, seed=1), 0
    while experiment.ask():
        counts = counts_of(experiment, shots)
        total += sum(sum(part.values()) for part in counts)
        experiment.tell([{spell(key): n for key, n in part.items()} for part in counts])
    experiment.save("run.json")
    decoder = cc.Experiment.load("run.json").decoder()
    reference.assert_exact(decoder, SCRAMBLER)
    assert decoder.usage.shots == total
    # The paper's guarantee counts on every shot that it asked for.
    assert bool(decoder.doubts) == (method == "paper" and shots(9, 0) < 9)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda counts: counts[:-1], "245 circuits but there are results for 244"),
        (lambda counts: [*counts[1:], {"0101": 1}], "result 244 has 4 bits .* measure 6"),
        (lambda counts: [{"0x40": 1}, *counts[1:]], "has 7 bits .* measure 6"),
        (lambda counts: [{"01a101": 1}, *counts[1:]], "outcome '01a101'"),
        (lambda counts: [{"010101": 0.5}, *counts[1:]], "not probabilities"),
        (lambda counts: [{"010101": -1}, *counts[1:]], "whole numbers"),
        (lambda counts: [{"010101": 10**15}, *counts[1:]], "too many"),
        (lambda counts: [{}, *counts[1:]], "no shots"),
        (lambda counts: [[1], *counts[1:]], "result 0 is a list"),
        (lambda counts: None, "PrimitiveResult or a list"),
    ],
)
def test_a_wrong_result_changes_nothing(change, text):
    experiment = exact(method="bell", seed=1)
    counts = counts_of(experiment)
    experiment.save("before.json")
    with pytest.raises(cc.InputError, match=text):
        experiment.tell(change(counts))
    experiment.save("after.json")
    assert Path("before.json").read_bytes() == Path("after.json").read_bytes()
    experiment.tell(counts)
    with pytest.raises(cc.InputError, match="no job is waiting"):
        experiment.tell(counts)
    reference.assert_exact(finish(experiment).decoder(), SCRAMBLER)


@pytest.mark.parametrize("method", METHODS)
def test_every_job_of_every_method_refuses_a_wrong_number_and_width(method):
    experiment = exact(method=method, seed=1)
    while pubs := experiment.ask():
        counts, width, usage = counts_of(experiment), pubs[0][0].num_clbits, experiment.usage
        with pytest.raises(cc.InputError, match=f"{len(counts)} circuits .* {len(counts) + 1};"):
            experiment.tell([*counts, counts[0]])
        with pytest.raises(cc.InputError, match=f"{width + 1} bits .* measure {width};"):
            experiment.tell([*counts[1:], {"0" * (width + 1): 1}])
        assert experiment.usage == usage
        experiment.tell(counts)
    reference.assert_exact(experiment.decoder(), SCRAMBLER)


def test_the_result_of_another_job_is_refused():
    experiment = exact(seed=1)
    result = cc.CompressedSampler().run(experiment.ask()).result()
    experiment.tell(result)
    experiment.ask()
    with pytest.raises(cc.InputError, match=r"has 6 bits .* measure 3"):
        experiment.tell(result)


@pytest.mark.parametrize("method", ["bell", "robust", "paper"])
@pytest.mark.filterwarnings("ignore:the decoder has to output operators")
def test_any_message_and_any_part_of_the_readout(method):
    experiment = finish(exact(method=method, seed=1))
    experiment.decoder().save("decoder.json")
    for message, readout in (([2], [1, 2, 3]), ([3, 1], [2, 3]), ([1], [3])):
        fresh = cc.learn_decoder(SCRAMBLER, message, readout, method="bell", seed=1)
        for decoder in (
            experiment.decoder(message, readout),
            cc.Decoder.load("decoder.json").aim(message, readout),
        ):
            reference.assert_exact(decoder, SCRAMBLER)
            assert (decoder.message, decoder.readout) == (tuple(message), tuple(readout))
            assert (decoder.fidelity, decoder.usage) == (fresh.fidelity, experiment.usage)
    with pytest.raises(cc.InputError, match="lack readout qubit 0: only 3,1-2"):
        experiment.decoder(readout=[0, 1])


def test_the_scrambler_is_needed_only_to_ask():
    cc.Experiment(SCRAMBLER, [0], READOUT).save("run.json")
    with pytest.raises(cc.InputError, match=r"Experiment.load\(path, scrambler\)"):
        cc.Experiment.load("run.json").ask()
    with pytest.raises(cc.InputError, match="another scrambler"):
        cc.Experiment.load("run.json", cc.random_doped_clifford(4, 2, seed=4))


def test_an_opaque_scrambler():
    oracle = Oracle(SCRAMBLER)
    decoder = finish(cc.Experiment(oracle.gate, [0], READOUT, seed=1), oracle).decoder()
    reference.assert_exact(decoder, SCRAMBLER)
    assert decoder.usage == oracle.usage


def test_circuits_are_transpiled_for_a_backend():
    backend = GenericBackendV2(9, seed=1)
    experiment = cc.Experiment(SCRAMBLER, [0], READOUT, backend=backend, seed=1)
    ((circuit, _, _),) = experiment.ask()
    assert set(circuit.count_ops()) <= {*backend.operation_names, "barrier"}
    experiment.save("run.json")
    assert cc.Experiment.load("run.json", SCRAMBLER, backend=backend).ask()[0][0].num_qubits == 9
    with pytest.warns(UserWarning, match="pass backend="):
        cc.Experiment.load("run.json", SCRAMBLER).ask()
    reference.assert_exact(finish(experiment).decoder(), SCRAMBLER)


def test_a_budget_holds_across_files():
    experiment = exact(method="bell", max_queries=500, seed=1)
    experiment.tell(counts_of(experiment))
    experiment.save("run.json")
    for stopped in (experiment, experiment, cc.Experiment.load("run.json", SCRAMBLER)):
        with pytest.raises(cc.RunError, match="max_queries=500"):
            stopped.ask()
    resumed = finish(cc.Experiment.load("run.json", SCRAMBLER, max_queries=600))
    reference.assert_exact(resumed.decoder(), SCRAMBLER)


def test_one_journal_serves_other_messages_orders_and_recoveries():
    oracle = Oracle(SCRAMBLER)
    where = {"sampler": oracle, "noiseless": True, "seed": 1}
    results = []
    for message, readout in (([0], "1-3"), ([2], "3,2,1"), ([0], "3,2,1")):
        decoder = cc.learn_decoder(oracle.gate, message, readout, journal="run.json", **where)
        results.append(cc.run_recovery(oracle.gate, decoder, journal="back.json", **where))
    assert oracle.usage == decoder.usage + results[0].usage + results[1].usage
    assert results[0] == results[2]
    assert sum(results[0].counts.values()) == 4096
    assert results[0].counts["00"] == results[0].fidelity * 4096


def test_bell_data_can_be_taken_further():
    """Weak rotations before and after a Clifford leave no exact pair, and little is lost."""
    scrambler = QuantumCircuit(4)
    scrambler.rx(0.4, range(4))
    scrambler.ry(0.4, range(4))
    scrambler.compose(cc.random_doped_clifford(4, 0, seed=3), inplace=True)
    keywords = {"seed": 1, "journal": "run.json"}
    exact = cc.learn_decoder(scrambler, [0], READOUT, method="bell", **keywords)
    assert "method='spectral' may do better" in exact.advice
    better = cc.learn_decoder(scrambler, [0], READOUT, method="spectral", **keywords)
    assert better.fidelity > exact.fidelity + 0.2
    assert better == cc.learn_decoder(scrambler, [0], READOUT, method="spectral", seed=1)


def test_an_old_result_is_not_taken_for_a_new_round():
    experiment = cc.Experiment(SCRAMBLER, [0], READOUT, noiseless=False, seed=1)
    few = counts_of(experiment, lambda asked, index: 1)
    few[::4] = [{"00000000": 1}] * len(few[::4])  # Exact shots would need no second round.
    experiment.tell(iter(few))
    assert len(experiment.ask()[0][1]) == len(few)
    with pytest.raises(cc.InputError, match="same, shot for shot, as that of job 1"):
        experiment.tell(few)
    reference.assert_exact(finish(experiment).decoder(), SCRAMBLER)


def test_saving_does_not_overwrite_a_devices_counts():
    first, second = (cc.Experiment(SCRAMBLER, [0], READOUT, noiseless=False) for _ in range(2))
    for _ in range(2):
        first.tell(counts_of(first))
        first.save("run.json")
    with pytest.raises(cc.InputError, match=r"counts of job 1.*name another file"):
        second.save("run.json")
    assert cc.Experiment.load("run.json").usage == first.usage


def test_the_papers_method_says_when_shots_are_too_few():
    experiment = exact(method="paper", seed=1)
    while experiment.ask():
        experiment.tell(counts_of(experiment, lambda asked, index: 1))
    with pytest.warns(cc.DoubtWarning):
        assert "shots" in " ".join(experiment.decoder().doubts)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))])
def test_a_copy_goes_on_as_the_original_does(method, duplicate):
    original = exact(method=method, seed=1)
    original.tell(cc.CompressedSampler(seed=2).run(original.ask()).result())
    original.ask()
    twin = finish(duplicate(original))
    assert original.usage.jobs == 1
    assert twin.decoder() == finish(original).decoder()


@pytest.mark.first_is_quick
@pytest.mark.parametrize("options", [{}, {"retries": 3}])
def test_the_papers_searches_end_as_soon_when_every_step_is_a_new_process(options):
    """This group has generators without a partner, so some searches have to give up."""
    scrambler = cc.random_doped_clifford(5, 3, seed=1)
    start = cc.Experiment(scrambler, [0], "1-4", method="paper", noiseless=True, seed=1, **options)
    start.save("run.json")
    sampler = cc.CompressedSampler(seed=1)
    while pubs := (step := cc.Experiment.load("run.json", scrambler)).ask():
        step.tell(sampler.run(pubs).result())
        step.save("run.json")
    assert step.decoder() == finish(start).decoder()


def test_no_error_advises_the_step_that_was_just_taken():
    experiment = cc.Experiment(SCRAMBLER, [0], READOUT, seed=1)
    counts = counts_of(experiment)
    with pytest.raises(cc.RunError, match=r"is missing; give its result to tell\(\)"):
        experiment.decoder()
    with pytest.raises(cc.InputError, match=r"no job is waiting.*call decoder\(\)"):
        finish(experiment).tell(counts)


def test_the_keywords_of_jobs_that_we_submit_are_refused():
    taken = set(inspect.signature(cc.Experiment).parameters) - {"scrambler", "message", "readout"}
    of_methods = {"method", "observed", "tolerance", "failure_probability", "shots", "max_shots"}
    of_paper = {"max_t", "retries", "pauli_shots", "precision"}
    of_run = {"backend", "pass_manager", "seed", "angle_tolerance", "noiseless", "max_queries"}
    assert taken == of_methods | of_paper | of_run
    with pytest.raises(TypeError, match="unknown keyword 'journal'"):
        cc.Experiment(cc.random_doped_clifford(2, 0, seed=1), 0, 1, journal="run.json")
