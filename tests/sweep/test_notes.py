"""Warnings stay with the work that raised them, as a Dask worker with several threads needs."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from qiskit_cc.errors import collected_notes


def test_each_thread_gets_its_own_notes_and_the_filters_come_back():
    overlap = threading.Barrier(4)

    def work(name):
        with collected_notes() as notes:
            # Blocks that could overlap would all meet here. Otherwise the first gives up waiting.
            with suppress(threading.BrokenBarrierError):
                overlap.wait(0.1)
            warnings.warn(name, stacklevel=1)
        return [str(note) for note in notes]

    before = list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, "abcd")) == [["a"], ["b"], ["c"], ["d"]]
    assert (warnings.filters, warnings.showwarning) == before


def test_the_warning_of_another_thread_is_shown_and_not_taken():
    with ThreadPoolExecutor(1) as pool, pytest.warns(UserWarning, match="elsewhere"):
        pool.submit(int).result()  # The thread exists from here on.
        with collected_notes() as notes:
            pool.submit(warnings.warn, "elsewhere").result()
    assert not notes
