"""A loopback stand-in for IBM Quantum that the real runtime client can talk to.

It serves a seven-qubit snapshot as ``ibm_loopback``, and runs jobs without noise.
"""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlparse

import numpy as np
import pytest

pytest.importorskip("qiskit_ibm_runtime", minversion="0.52")

from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_ibm_runtime.fake_provider import FakeNairobiV2
from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample
from qiskit_ibm_runtime.quantum_program.converters.converters_2_0 import quantum_program_from_2_0

import qiskit_cc as cc

TOKEN = "dummy-token-0123456789abcdef"
NAME = "ibm_loopback"
_CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/0000:1111::"


def _snapshot(filename, **changes):
    return {**json.loads(Path(FakeNairobiV2.dirname, filename).read_text()), **changes}


def _jwt():
    claims = {"iat": int(time.time()), "exp": int(time.time()) + 3600}
    parts = [base64.urlsafe_b64encode(json.dumps(p).encode()) for p in ({"alg": "none"}, claims)]
    return b".".join([*parts, b"AAAA"]).decode().replace("=", "")


def _program(params):
    return quantum_program_from_2_0(schema.ParamsModel.model_validate(params))[0]


def _execute(params):
    program = _program(params)
    items = []
    for item in program.items:
        flips = {}
        if hasattr(item, "samplex"):
            item.samplex.finalize()
            rng = np.random.default_rng(1)
            flips = broadcast_sample(item.samplex, item.samplex_arguments, item.shape, rng)
            values = flips.pop("parameter_values").astype(float)
        else:
            values = item.circuit_arguments
        data = (
            cc.CompressedSampler(seed=1)
            .run([(item.circuit, values, program.shots)])
            .result()[0]
            .data
        )
        arrays = {name: bits.to_bool_array(order="little") for name, bits in data.items()} | flips
        tensors = {name: CompressedTensorModel.from_numpy(array) for name, array in arrays.items()}
        items.append(
            schema.QuantumProgramResultItemModel(
                results=tensors, metadata=schema.ItemMetadataModel()
            )
        )
    result = schema.QuantumProgramResultModel(
        data=items,
        metadata=schema.MetadataModel(chunk_timing=[]),
        passthrough_data=params["quantum_program"]["passthrough_data"],
        semantic_role=params["quantum_program"]["semantic_role"],
    )
    return json.loads(result.model_dump_json())


class Server(ThreadingHTTPServer):
    """Attributes that a test may set:

    state: The state in which new jobs start.
    faults: What to do with the next posts: "refuse" or "429" with no job made; "503 after",
        "429 after", "drop after" or "stall after" with one; None for no fault.
    broken: For the end of a path, what to answer its next reads with: a status, "stall" for no
        reply, or "stall midway" for half of one.
    retry_after: The header of a 429.

    Attributes that it may read:

    jobs: What was posted, by id. ``delete`` hides a job from the client and leaves it here.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.jobs, self.faults, self.requests = {}, [], 0
        self.broken, self.retry_after, self.posts = {}, None, 0
        self.closing, self._deleted = threading.Event(), set()
        self.state = {"status": "Completed"}
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def environment(self):
        """The variables that make this the default account. "experimental" stops URL rewriting."""
        url = f"http://127.0.0.1:{self.server_port}"
        return {
            "IAM_URL": url,
            "GLOBAL_SEARCH_URL": url,
            "GLOBAL_CATALOG_URL": f"{url}/catalog",
            "QISKIT_IBM_URL": f"{url}/experimental",
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": _CRN,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }

    def finish(self):
        self.state = {"status": "Completed"}
        for job in self.jobs.values():
            job["state"] = self.state

    def delete(self, name):
        self._deleted.add(name)

    def executions(self, name):
        """The shots of a job, counted from what was posted."""
        program = _program(self.jobs[name]["params"])
        return program.shots * sum(item.size() for item in program.items)

    def shutdown(self):
        self.closing.set()
        super().shutdown()

    def answer(self, method, path, query, body):
        for end, statuses in self.broken.items():
            if method == "GET" and path.endswith(end) and statuses:
                return statuses.pop(0), {"errors": [{"message": "a planted fault"}]}
        match method, path.removeprefix("/experimental").strip("/").split("/"):
            case "POST", ["identity", "token"]:
                return 200, {"access_token": _jwt(), "expires_in": 3600}
            case "POST", ["v3", "resources", "search"]:
                item = {"crn": _CRN, "name": "test", "service_plan_unique_id": "open", "tags": []}
                return 200, {"items": [{**item, "doc": {"extensions": {"allocation": 1}}}]}
            case "GET", ["catalog", _]:
                return 200, {"overview_ui": {"en": {"display_name": "Open"}}}
            case "GET", ["instances", "usage"]:
                return 200, {"usage_consumed_seconds": 0, "usage_limit_seconds": 600}
            case "GET", ["backends"]:
                device = {
                    "name": NAME,
                    "status": {"name": "online"},
                    "qubits": 7,
                    "queue_length": 0,
                }
                return 200, {"devices": [device]}
            case "GET", ["backends", _, "configuration"]:
                return 200, _snapshot(FakeNairobiV2.conf_filename, backend_name=NAME)
            case "GET", ["backends", _, "properties"]:
                return 200, _snapshot(FakeNairobiV2.props_filename, backend_name=NAME)
            case "GET", ["backends", _, "status"]:
                return 200, {"state": True, "status": "active", "length_queue": 0}
            case "POST", ["sessions"]:
                return 200, {"id": "batch-1"}
            case _, ["sessions", _]:
                return 200, {"id": "batch-1", "state": "open", "accepting_jobs": True}
            case "POST", ["jobs"]:
                return self._accept(json.loads(body))
            case "GET", ["jobs"]:
                wanted = set(query.get("tags", []))
                jobs = [
                    self._public(job) for job in self.jobs.values() if wanted <= set(job["tags"])
                ]
                return 200, {"jobs": jobs, "count": len(jobs)}
            case "GET", ["jobs", name, *_] if name in self._deleted:
                return 404, {"errors": [{"message": "job not found"}]}
            case "GET", ["jobs", name]:
                return 200, self._public(self.jobs[name])
            case "GET", ["jobs", name, "results"]:
                job = self.jobs[name]
                return 200, _execute(job["params"]) if job["state"]["status"] == "Completed" else {}
        return 404, {"errors": [{"message": f"no route {method} {path}"}]}

    def _accept(self, payload):
        fault = self.faults.pop(0) if self.faults else None
        self.posts += 1
        if fault == "429":
            return 429, {"errors": [{"message": "too many requests"}]}
        if fault == "refuse":
            return 400, {"errors": [{"message": f"the key {TOKEN} has no time left", "code": 1}]}
        name = f"job-{len(self.jobs) + 1}"
        self.jobs[name] = {
            **payload,
            "id": name,
            "program": {"id": payload["program_id"]},
            "state": self.state,
        }
        after = {"503 after": 503, "429 after": 429, "drop after": None, "stall after": "stall"}
        return after[fault] if fault else 200, {"id": name, "backend": NAME}

    @staticmethod
    def _public(job):
        return {key: value for key, value in job.items() if key != "params"}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        url, body = urlparse(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, answer = self.server.answer(self.command, url.path, parse_qs(url.query), body)
        if status == "stall":
            self.server.closing.wait()
        if status in (None, "stall"):
            return
        data = b"" if status == 204 else json.dumps(answer).encode()
        self.send_response(200 if status == "stall midway" else status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        if status == 429 and self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(data[:5] if status == "stall midway" else data)
        if status == "stall midway":
            self.server.closing.wait()

    do_POST = do_PATCH = do_GET

    def log_message(self, *_):
        pass
