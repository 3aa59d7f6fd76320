OPENQASM 2.0;
// The three-qubit scrambler of Landsman et al., arXiv:1806.02807. Under U^dagger P U each
// qubit's X goes to -XZZ, Y to -YXX and Z to -ZYY, that qubit's letter first.
// Made from those images by qiskit_cc.complete_clifford and Qiskit's synth_clifford_bm.
include "qelib1.inc";
qreg q[3];
y q[0];
h q[0];
y q[1];
s q[1];
x q[2];
h q[2];
s q[2];
cx q[0],q[1];
sdg q[1];
h q[1];
sdg q[0];
h q[0];
cx q[0],q[2];
h q[2];
s q[2];
sdg q[0];
h q[0];
cx q[1],q[2];
h q[2];
s q[2];
cx q[0],q[1];
