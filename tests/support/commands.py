"""Run the command line, in this process or in one that can be killed."""

import contextlib
import io
import json
import os
import subprocess
import sys
import time
from typing import NamedTuple

import psutil

from qiskit_cc.cli.main import main
from tests.support.cases import ROOT


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def assert_refused(self, *texts, status=2):
        errors = [line for line in self.err.splitlines() if line.startswith("qiskit-cc: error")]
        assert (self.status, len(errors)) == (status, 1), self.err
        assert self.err.rstrip().endswith(errors[0])
        for text in texts:
            assert text in errors[0]


def run(*words, stdin=b""):
    out, err, previous = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO(), sys.stdin
    sys.stdin = io.TextIOWrapper(io.BytesIO(stdin))
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = main([str(word) for word in words])
    finally:
        sys.stdin = previous
    out.seek(0)
    return Outcome(status, out.read(), err.getvalue())


def start(*words, module="qiskit_cc"):
    """A separate process, with the same guard on the network as the tests."""
    code = (
        "import runpy; from tests.support import offline; offline.install(); "
        f"runpy.run_module({module!r}, run_name='__main__')"
    )
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, words)],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )


def wait_until(condition, *processes):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        assert all(process.poll() is None for process in processes)
        time.sleep(0.02)


def workers_of(process):
    """Its child processes, without the one that tracks their semaphores."""
    children = psutil.Process(process.pid).children()
    return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
