"""For tests and doctests alike: nothing leaves loopback, and examples find ``circuits/``."""

import os
import signal

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests.support import offline

offline.install()
# A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _working_folder(request, monkeypatch, tmp_path):
    is_example = isinstance(request.node, pytest.DoctestItem)
    monkeypatch.chdir(request.config.rootpath if is_example else tmp_path)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked ``first_is_quick``, all cases but the first are slow."""
    seen = set()
    for item in items:
        if item.get_closest_marker("first_is_quick"):
            if item.function in seen:
                item.add_marker(pytest.mark.slow)
            seen.add(item.function)
