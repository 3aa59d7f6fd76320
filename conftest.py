"""For tests and doctests alike: nothing leaves loopback, and examples find ``circuits/``."""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests.support import offline

offline.install()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _working_folder(request, monkeypatch, tmp_path):
    is_example = isinstance(request.node, pytest.DoctestItem)
    monkeypatch.chdir(request.config.rootpath if is_example else tmp_path)
