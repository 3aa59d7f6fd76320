"""A loopback imitation of IBM Quantum that the real runtime client can talk to.

It serves a snapshot as ``ibm_loopback``, and runs jobs with no noise but what a test plants.
"""

import base64
import json
import threading
import time
from concurrent.futures import Executor, Future
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest.mock import patch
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
INSTANCE = "lab-of-alice"
RECALIBRATED = "2040-01-02T03:04:05+00:00"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/0000:1111::"
PAID_CRN = CRN.replace("1111", "2222")


def _jwt():
    claims = {"iat": int(time.time()), "exp": int(time.time()) + 3600}
    parts = [base64.urlsafe_b64encode(json.dumps(p).encode()) for p in ({"alg": "none"}, claims)]
    return b".".join([*parts, b"AAAA"]).decode().replace("=", "")


def _program(params):
    return quantum_program_from_2_0(schema.ParamsModel.model_validate(params))[0]


class _InThisThread(Executor):
    """Drawing twirls is thousands of tiny tasks, which a pool of threads only slows down."""

    def submit(self, task, /, *args):
        future = Future()
        future.set_result(task(*args))
        return future


def _sample_overrotated(circuit, values, shots, angle, rng):
    """Each register's bits with an rzz after each CZ, from a state vector for each parameter set.

    No Clifford structure is left for the package's engine to use, so this is far quicker.
    """
    rows = values.reshape(-1, circuit.num_parameters)
    angles = dict(zip(circuit.parameters, rows.T, strict=True))
    gates = [op for op in circuit.data if op.name not in ("barrier", "delay")]
    qubits = list(dict.fromkeys(qubit for op in gates for qubit in op.qubits))
    basis = np.arange(2 ** len(qubits))
    bit = {qubit: (basis >> place) & 1 for place, qubit in enumerate(qubits)}
    states = np.zeros((len(basis), len(rows)), dtype=np.complex64)
    states[0], measured = 1, {}
    for op in gates:
        first, last = bit[op.qubits[0]], bit[op.qubits[-1]]
        if op.name == "measure":
            measured[op.clbits[0]] = first
        elif op.name == "cz":
            states *= np.exp(1j * (np.pi * (first & last) + angle * (first ^ last)))[:, None]
        elif op.name == "rz":
            states[first == 1] *= np.exp(1j * angles.get(op.params[0], op.params[0]))
        else:
            halves = states.reshape(-1, 2, 2 ** qubits.index(op.qubits[0]) * len(rows))
            states = (op.matrix.astype(states.dtype) @ halves).reshape(states.shape)
    weights = np.abs(states.T).astype(float) ** 2
    outcomes = np.array([rng.choice(basis, shots, p=row / row.sum()) for row in weights])
    outcomes = outcomes.reshape(*values.shape[:-1], shots)
    return {
        register.name: np.stack([measured[clbit][outcomes] == 1 for clbit in register], axis=-1)
        for register in circuit.cregs
    }


def _sample_exactly(circuit, values, shots, seed):
    data = cc.CompressedSampler(seed=seed).run([(circuit, values, shots)]).result()[0].data
    return {name: bits.to_bool_array(order="little") for name, bits in data.items()}


def _execute(params, overrotation, seed):
    program = _program(params)
    items = []
    for item in program.items:
        flips, rng = {}, np.random.default_rng(seed)
        if hasattr(item, "samplex"):
            item.samplex.finalize()
            with patch("samplomatic.samplex.samplex.ThreadPoolExecutor", lambda _: _InThisThread()):
                flips = broadcast_sample(item.samplex, item.samplex_arguments, item.shape, rng)
            values = flips.pop("parameter_values").astype(float)
        else:
            values = item.circuit_arguments
        if overrotation:
            arrays = _sample_overrotated(item.circuit, values, program.shots, overrotation, rng)
        else:
            arrays = _sample_exactly(item.circuit, values, program.shots, seed)
        arrays |= flips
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
    faults: What to do with the next posts: "refuse", "409", "429" or "503" with no job made;
        "503 after", "429 after", "drop after" or "stall after" with one; None for no fault.
    broken: For the end of a path, what to answer its next reads with: a status, "stall" for no
        reply, or "stall midway" for half of one.
    retry_after: The header of a 429.
    configuration, properties: The device's JSON, from the snapshot that the server was given.
    listed: "online", "offline", or None once the device has gone.
    overrotation: The angle of an rzz that follows each CZ.
    used_seconds: Of the account's 600. With ``in_resource_units``, it is reported only in those.
    instances: Whether each of the account's instances has the device.

    Attributes that it may read:

    jobs: What was posted, by id. ``delete`` hides a job from the client and leaves it here.
    payers: The instance of each job.
    cancelled: The ids that the client asked to cancel.
    """

    def __init__(self, snapshot=FakeNairobiV2):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.configuration, self.properties = (
            {**json.loads(Path(snapshot.dirname, name).read_text()), "backend_name": NAME}
            for name in (snapshot.conf_filename, snapshot.props_filename)
        )
        # IBM's service writes UTC, and its client takes any other zone for that.
        calibrated = datetime.fromisoformat(self.properties["last_update_date"])
        self.properties["last_update_date"] = calibrated.astimezone(UTC).isoformat()
        self.cancelled, self.payers = [], []
        self.instances, self.in_resource_units = {CRN: True}, False
        self.listed, self.overrotation, self.used_seconds = "online", 0.0, 0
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
            "QISKIT_IBM_INSTANCE": CRN,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }

    def finish(self):
        self.state = {"status": "Completed"}
        for job in self.jobs.values():
            job["state"] = self.state

    def delete(self, name):
        self._deleted.add(name)

    def program(self, name):
        """What was posted for a job."""
        return _program(self.jobs[name]["params"])

    def executions(self, name):
        """The shots of a job, counted from what was posted."""
        program = self.program(name)
        return program.shots * sum(item.size() for item in program.items)

    def charge(self, name):
        """The QPU seconds of a job, which differ from job to job."""
        return 2 + list(self.jobs).index(name)

    def recalibrate(self, gate, error):
        """Replace the error of each such gate by ``error(qubits, old error)``, on a later day."""
        for entry in self.properties["gates"]:
            for figure in entry["parameters"]:
                if entry["gate"] == gate and figure["name"] == "gate_error":
                    figure["value"] = error(set(entry["qubits"]), figure["value"])
        self.properties["last_update_date"] = RECALIBRATED

    def retire_qubit(self, qubit):
        """Report a qubit as out of order, which takes all its gates out of the Target."""
        flag = {"date": RECALIBRATED, "name": "operational", "unit": "", "value": 0}
        self.properties["qubits"][qubit].append(flag)

    def shutdown(self):
        self.closing.set()
        super().shutdown()

    def answer(self, method, path, query, body, crn):
        for end, statuses in self.broken.items():
            if (method == "GET" or end == "/token") and path.endswith(end) and statuses:
                return statuses.pop(0), {"errors": [{"message": "a planted fault"}]}
        match method, path.removeprefix("/experimental").strip("/").split("/"):
            case "POST", ["identity", "token"]:
                return 200, {"access_token": _jwt(), "expires_in": 3600}
            case "POST", ["v3", "resources", "search"]:
                item = {"name": INSTANCE, "tags": [], "doc": {"extensions": {"allocation": 1}}}
                plans = {each: "open" if each == CRN else "paygo" for each in self.instances}
                items = [{**item, "crn": c, "service_plan_unique_id": p} for c, p in plans.items()]
                return 200, {"items": items}
            case "GET", ["catalog", plan]:
                pricing = {"pricing": {"type": "free" if plan == "open" else plan}}
                return 200, {
                    "overview_ui": {"en": {"display_name": plan.title()}},
                    "metadata": pricing,
                }
            case "GET", ["instances", "usage"] if self.in_resource_units:
                return 200, {"usage_consumed_ru": self.used_seconds / 60, "usage_limit_ru": 10}
            case "GET", ["instances", "usage"]:
                return 200, {
                    "usage_consumed_seconds": self.used_seconds,
                    "usage_limit_seconds": 600,
                }
            case "GET", ["backends"]:
                size = self.configuration["n_qubits"]
                device = {"name": NAME, "status": {"name": self.listed}, "qubits": size}
                has_it = self.listed and self.instances.get(crn)
                return 200, {"devices": [{**device, "queue_length": 0}] if has_it else []}
            case "GET", ["backends", *_] if self.listed is None:
                return 404, {"errors": [{"message": "device not found"}]}
            case "GET", ["backends", _, "configuration"]:
                return 200, self.configuration
            case "GET", ["backends", _, "properties"]:
                return 200, self.properties
            case "GET", ["backends", _, "status"]:
                online = self.listed == "online"
                return 200, {"state": online, "status": "active", "length_queue": 0}
            case "POST", ["sessions"]:
                return 200, {"id": "batch-1"}
            case _, ["sessions", _]:
                return 200, {"id": "batch-1", "state": "open", "accepting_jobs": True}
            case "POST", ["jobs"]:
                self.payers.append(crn)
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
                job, number = self.jobs[name], list(self.jobs).index(name) + 1
                if job["state"]["status"] != "Completed":
                    return 200, {}
                return 200, _execute(job["params"], self.overrotation, seed=number)
            case "POST", ["jobs", name, "cancel"]:
                self.cancelled.append(name)
                return 204, {}
            case "GET", ["jobs", name, "metrics"]:
                usage = {"status": "completed", "qpu_charge_time_seconds": self.charge(name)}
                if self.in_resource_units:
                    usage = {"status": "complete", "value": self.charge(name) / 60}
                return 200, {"usage": usage}
        return 404, {"errors": [{"message": f"no route {method} {path}"}]}

    def _accept(self, payload):
        fault = self.faults.pop(0) if self.faults else None
        self.posts += 1
        if fault == "429":
            return 429, {"errors": [{"message": "too many requests"}]}
        if fault == "409":
            return 409, {"errors": [{"message": "Usage exceeds instance limit"}]}
        if fault == "503":
            return 503, {"errors": [{"message": "down"}]}
        if fault == "refuse":
            text = f"the key {TOKEN} has no time left in {CRN}"
            return 400, {"errors": [{"message": text, "code": 1}]}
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
        status, answer = self.server.answer(
            self.command, url.path, parse_qs(url.query), body, self.headers.get("Service-CRN")
        )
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
