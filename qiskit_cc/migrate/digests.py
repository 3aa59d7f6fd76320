"""The digest in journals of versions 1 and 2, which is blind to matrices.

It leaves out the entries of a matrix, the unit of a delay, and whether an evolution is exact or
a product formula. For any other circuit it equals ``digest.fingerprint``. So a stored digest that
matches this rule alone may belong to another circuit. See ``docs/formats.md``, "Upgrading".
"""

import hashlib

from qiskit.circuit import QuantumCircuit

from qiskit_cc.errors import InputError
from qiskit_cc.files.text import PathLike
from qiskit_cc.run.journal.journal import Journal
from qiskit_cc.scrambler.digest import fingerprint, name_and_parameters
from qiskit_cc.scrambler.gates import expand
from qiskit_cc.scrambler.prepare import PreparedScrambler
from qiskit_cc.scrambler.wires import WITHOUT_LAYOUT

_DOUBT = (
    "the journal was written by an earlier release, whose digest leaves out matrices, the "
    "Hamiltonians of evolution gates and the units of delays, so its data may belong to another "
    "scrambler that differs only in those; if you cannot rule that out, name another journal"
)


def blind_fingerprint(circuit: QuantumCircuit) -> str:
    """What those files hold in place of ``fingerprint(circuit)``."""
    digest = hashlib.sha256(str(circuit.num_qubits).encode())
    for instruction, qubits in expand(circuit, keep_matrices=True):
        digest.update(name_and_parameters(instruction, qubits))
    return digest.hexdigest()


def match(path: PathLike, journal: Journal, scrambler: PreparedScrambler) -> bool:
    """Whether the journal is this scrambler's. It notes how sure the match is.

    A blind digest is never replaced by the sound one, so its doubt stays with the bits.
    """
    if journal.scrambler in (None, scrambler.digest):
        journal.scrambler, journal.blind_digest = scrambler.digest, bool(journal.blind_digest)
        return True
    rule = fingerprint if journal.blind_digest is False else blind_fingerprint
    if journal.scrambler == scrambler.digest_of(rule(scrambler.written)):
        journal.blind_digest = True
        return True
    if journal.scrambler == rule(scrambler.written):
        raise InputError(
            f"{path}: this journal numbers the qubits as the wires of the transpiled scrambler, "
            f"without its layout; to use it, give the scrambler as {WITHOUT_LAYOUT}"
        )
    return False


def digest_doubts(journal: Journal) -> tuple[str, ...]:
    """The doubt, if any, that a result from this journal's stored bits has to carry."""
    return (_DOUBT,) if journal.blind_digest else ()
