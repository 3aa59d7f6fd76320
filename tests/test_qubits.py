"""Qubit sets, as people type them and as programs pass them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qiskit_cc as cc
from qiskit_cc.arguments import format_qubits, parse_qubits, qubit_set


@pytest.mark.parametrize(
    "text", ["4-7", "4,5,6,7", "4 5 6 7", "4, 5-7", "[4, 5, 6, 7]", " (4 - 7) ", "4–7,"]
)
def test_qubit_lists_as_typed(text):
    assert parse_qubits(text, "readout") == [4, 5, 6, 7]


@given(
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 5))),
    st.sampled_from([",", " ", ", ", " , ", "\t"]),
    st.sampled_from(["-", " - ", "–"]),
    st.sampled_from(["{}", "[{}]", " ( {} ) "]),
)
def test_any_spelling_of_a_qubit_list(runs, separator, dash, brackets):
    text = separator.join(f"{a}{dash}{a + more}" if more else str(a) for a, more in runs)
    qubits = [qubit for a, more in runs for qubit in range(a, a + more + 1)]
    assert parse_qubits(brackets.format(text), "readout") == qubits
    assert parse_qubits(format_qubits(qubits), "readout") == qubits


@pytest.mark.parametrize(
    "text", ["7-4", "-1", "0 -1", "1.5", "a", "1-2-3", "[1", "4:7", "0-999999999"]
)
def test_unreadable_qubit_lists(text):
    with pytest.raises(cc.InputError, match="readout"):
        parse_qubits(text, "readout")


@pytest.mark.parametrize("qubits", [[2, 0], "2,0", np.array([2, 0]), range(2, -1, -2)])
def test_a_set_keeps_its_order(qubits):
    assert qubit_set("readout", qubits, 3) == (2, 0)


@pytest.mark.parametrize(
    ("qubits", "text"),
    [([], "empty"), ([1, 1], "repeated"), (3, "0 to 2"), (-1, "0 to 2"), ([True], "use ints")],
)
def test_a_bad_set_is_named(qubits, text):
    with pytest.raises(cc.InputError, match=f"readout.*{text}"):
        qubit_set("readout", qubits, 3)
