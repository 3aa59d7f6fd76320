"""The keywords that every run takes."""

import io

import numpy as np
import pytest

import qiskit_cc as cc

SCRAMBLER = cc.random_doped_clifford(2, 1, seed=1)


def learn(**keywords):
    return cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1, **keywords)


def test_confirm_true_shows_the_plan_and_asks(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\nn\n"))
    assert learn(confirm=True) == learn(confirm=False)
    assert capsys.readouterr().out == f"{cc.dry_run(learn)}\nSubmit? [y/N] "
    with pytest.raises(cc.RunError, match="not confirmed, so"):
        learn(confirm=True)
    with pytest.raises(cc.InputError, match="no answer came"):
        learn(confirm=True)


def test_a_confirm_that_returns_nothing_is_told_so():
    with pytest.raises(cc.RunError, match="confirm returned None"):
        learn(confirm=print)


def test_progress_true_prints_what_a_function_would_get(capsys):
    lines = []
    learn(progress=lines.append)
    learn(progress=False)
    assert lines and capsys.readouterr().err == ""
    learn(progress=True)
    assert capsys.readouterr().err.splitlines() == [f"qiskit-cc: {line}" for line in lines]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("confirm", "yes"),
        ("progress", []),
        ("twirling", "False"),
        ("dynamical_decoupling", "XY4"),
        ("noiseless", "no"),
        ("wait", 30),
        ("journal", 3.5),
        ("timeout", True),
        ("timeout", float("nan")),
        ("max_queries", 10.5),
        ("max_execution_time", True),
    ],
)
def test_a_value_of_another_kind_is_refused_by_name(name, value):
    with pytest.raises(cc.InputError, match=f"{name} must be"):
        learn(**{name: value})


def test_switches_may_be_numbers_or_numpys():
    assert learn(journal=0, wait=1, noiseless=np.True_, twirling=np.False_) == learn()


def test_a_budget_that_is_too_small_names_one_that_gets_further():
    budget, refusals = 1, 0
    for _ in range(5):
        try:
            assert learn(max_queries=budget).usage.queries <= budget
            break
        except (cc.InputError, cc.RunError) as error:
            named = str(error).partition("at least ")[2].split()[0]
            budget, refusals = int(named.replace(",", "")), refusals + 1
    assert 1 <= refusals < 5
