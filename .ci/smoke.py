"""One use of each dependency, on the files that ``check-floors`` wrote with the command line."""

from pathlib import Path

from qiskit import transpile
from qiskit.quantum_info import Operator

import qiskit_cc as cc
from qiskit_cc.exact.plots import plot_operator_spreading

scrambler = cc.load_circuit("scrambler.qasm")
assert cc.Decoder.load("decoder.json").fidelity == 1
assert Operator(cc.load_circuit("compressed.qpy")).equiv(Operator(scrambler))
passed = transpile(scrambler, basis_gates=["cx", "rz", "sx"], init_method="cc_compress")
assert Operator.from_circuit(passed).equiv(Operator(scrambler))

Path("loop.qasm").write_text("OPENQASM 3; qubit[2] q; for int i in [0:1] { ti q[i]; v q[0]; }")
Path("loop.stim").write_text("T_DAG 0\nREPEAT 2 {\nSQRT_X 0\n}\nS_DAG[T] 1\n")
assert Operator(cc.load_circuit("loop.qasm")).equiv(Operator(cc.load_circuit("loop.stim")))

small = cc.random_doped_clifford(2, 0, seed=1)
decoder = cc.learn_decoder(small, [0], [0, 1], backend="aer", seed=1, journal="run.json")
assert cc.run_recovery(small, decoder, seed=1).fidelity == 1
assert 0.7 < cc.run_recovery(small, decoder, backend="fake_manila", seed=1).fidelity < 1
plot_operator_spreading(decoder).savefig("spreading.png")
