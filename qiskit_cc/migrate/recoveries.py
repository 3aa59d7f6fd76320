"""A recovery in a journal of version 1, which knows it by a digest of its whole circuit.

So that circuit has to be built again, gate for gate.
"""

from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.logical_operators import Logicals
from qiskit_cc.algebra.synthesis import lightest_representatives, on_all_wires, sweep_out
from qiskit_cc.decoder.decoder import evidence_of
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.migrate.digests import blind_fingerprint
from qiskit_cc.recovery.method import RecoveryIdentity
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.run.journal.journal import Journal
from qiskit_cc.scrambler.digest import fingerprint
from qiskit_cc.scrambler.wires import WireMap


def adopt(journal: Journal, identity: RecoveryIdentity) -> None:
    """Give the jobs that ran this recovery the template by which it is known today."""
    old = [job for job in journal.jobs if "circuit" in job.request.template.details]
    if not old or identity.checks or (circuit := _circuit(identity)) is None:
        return
    sound, blind = fingerprint(circuit), blind_fingerprint(circuit)
    for job in old:
        if (stored := job.request.template.details["circuit"]) in (sound, blind):
            journal.blind_digest = journal.blind_digest or stored != sound
            job.request = replace(job.request, template=identity.template(0))
            job.record = job.record and replace(job.record, request=job.request)
    journal.restart_with(journal.jobs)


def _circuit(identity: RecoveryIdentity) -> QuantumCircuit | None:
    """It had the gates, angles and idle wires as written, and left unknown operators to chance."""
    written, decoder, protocol = (
        identity.scrambler.written,
        identity.decoder,
        identity.setup.protocol,
    )
    if isinstance(decoder, InformedDecoder) or protocol.is_prepared:
        return None
    everywhere = WireMap.of(None, written.num_qubits)
    setup = RecoverySetup(written, decoder, protocol, identity.setup.preparation, everywhere)
    if protocol.is_heralded:
        return setup.mirrored(written, decoder.clifford.conjugate().to_circuit())
    logicals = Logicals(evidence_of(decoder).operators, decoder.message)
    operators = on_all_wires(logicals, lightest_representatives(logicals))
    return setup.with_gates(written, *sweep_out(logicals, operators, decoder.readout))
