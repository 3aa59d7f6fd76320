"""What a run leaves for a paper: its raw data, its seed and its library versions."""

import numpy as np
import qiskit

import qiskit_cc as cc

SCRAMBLER = cc.random_doped_clifford(3, 2, seed=1)


def test_jobs_hold_what_was_asked_and_what_was_told():
    experiment = cc.Experiment(SCRAMBLER, [0], [2, 1], noiseless=True, seed=1)
    [(_, angles, shots)] = pubs = experiment.ask()
    assert experiment.jobs == ()
    result = cc.CompressedSampler(seed=1).run(pubs).result()
    experiment.tell(result)
    experiment.jobs[0].bits[:] = False  # A copy, so the journal keeps its own.
    experiment.save("run.json")
    (job,) = cc.Experiment.load("run.json").jobs
    assert np.allclose(job.inputs * np.pi / 2, angles)
    assert job.shots.tolist() == [shots] * len(angles)
    assert np.array_equal(job.bits, result[0].data.bits.to_bool_array("little").reshape(-1, 4))


def test_the_record_gives_the_seed_and_the_versions():
    seed = 2**70 + 1
    learned = cc.learn_compression(SCRAMBLER, seed=seed, journal="run.json")
    for record in (learned.provenance, cc.Experiment.load("run.json").provenance):
        assert (record["seed"], record["versions"]["qiskit"]) == (seed, qiskit.__version__)
