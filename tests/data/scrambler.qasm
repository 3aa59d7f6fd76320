OPENQASM 2.0;
// qiskit-cc generate -n 2 -t 1 --model brickwork --seed 1
include "qelib1.inc";
qreg q[2];
z q[0];
h q[0];
x q[1];
h q[1];
cx q[0],q[1];
h q[0];
s q[0];
t q[0];
s q[0];
h q[0];
s q[0];
y q[1];
h q[1];
