// Generated from Cirq v1.7.0

OPENQASM 2.0;
include "qelib1.inc";


// Qubits: [q(0), q(1), q(2), q(3), q(4)]
qreg q[5];
creg m_result[5];


id q[1];
s q[2];
sdg q[3];
t q[1];
tdg q[2];
cswap q[0],q[3],q[2];

// Gate: I(2)
id q[4];
id q[1];

x q[3];
sx q[0];
sxdg q[1];
y q[4];
z q[2];
rx(pi*0.3) q[0];
ry(pi*-0.5) q[1];
s q[2];

// Gate: H**0.3
ry(pi*0.25) q[4];
rx(pi*0.3) q[4];
ry(pi*-0.25) q[4];

ry(pi*0.5) q[0];
ry(pi*0.3) q[1];
rz(pi*0.3) q[2];
sdg q[0];
h q[1];
cx q[2],q[4];

// Gate: H**0.5
ry(pi*0.25) q[0];
rx(pi*0.5) q[0];
ry(pi*-0.25) q[0];

// Gate: H**-0.5
ry(pi*0.25) q[1];
rx(pi*-0.5) q[1];
ry(pi*-0.25) q[1];

// Gate: CNOT**0.5
ry(pi*-0.5) q[1];
u3(pi*0.5,0,pi*0.75) q[4];
u3(pi*0.5,0,pi*0.25) q[1];
sx q[4];
cx q[4],q[1];
rx(pi*0.25) q[4];
ry(pi*0.5) q[1];
cx q[1],q[4];
sxdg q[1];
s q[1];
cx q[4],q[1];
u3(pi*0.5,pi*0.5,pi*1.0) q[4];
u3(pi*0.5,pi*1.0,pi*1.0) q[1];
ry(pi*0.5) q[1];

// Gate: CNOT**-0.5
ry(pi*-0.5) q[2];
u3(pi*0.5,0,pi*0.25) q[0];
u3(pi*0.5,pi*1.0,pi*0.75) q[2];
sx q[0];
cx q[0],q[2];
rx(pi*0.25) q[0];
ry(pi*0.5) q[2];
cx q[2],q[0];
sxdg q[2];
s q[2];
cx q[0],q[2];
u3(pi*0.5,pi*0.5,pi*1.0) q[0];
u3(pi*0.5,pi*2.0,0) q[2];
ry(pi*0.5) q[2];

// Gate: CNOT**0.3
ry(pi*-0.5) q[0];
u3(pi*0.5,0,pi*0.4331095432) q[1];
u3(pi*0.5,0,pi*1.9331095432) q[0];
sx q[1];
cx q[1],q[0];
rx(pi*0.35) q[1];
ry(pi*0.5) q[0];
cx q[0],q[1];
sxdg q[0];
s q[0];
cx q[1],q[0];
u3(pi*0.5,pi*0.7168904568,pi*1.0) q[1];
u3(pi*0.5,pi*1.2168904568,pi*1.0) q[0];
ry(pi*0.5) q[0];

// Gate: CY**-0.5
sx q[4];
u3(pi*0.5,0,pi*0.25) q[3];
u3(pi*0.5,pi*1.0,pi*0.75) q[4];
sx q[3];
cx q[3],q[4];
rx(pi*0.25) q[3];
ry(pi*0.5) q[4];
cx q[4],q[3];
sxdg q[4];
s q[4];
cx q[3],q[4];
u3(pi*0.5,pi*0.5,pi*1.0) q[3];
u3(pi*0.5,pi*2.0,0) q[4];
sxdg q[4];

cy q[1],q[2];

// Gate: CY**0.5
sx q[1];
u3(pi*0.5,0,pi*0.75) q[2];
u3(pi*0.5,0,pi*0.25) q[1];
sx q[2];
cx q[2],q[1];
rx(pi*0.25) q[2];
ry(pi*0.5) q[1];
cx q[1],q[2];
sxdg q[1];
s q[1];
cx q[2],q[1];
u3(pi*0.5,pi*0.5,pi*1.0) q[2];
u3(pi*0.5,pi*1.0,pi*1.0) q[1];
sxdg q[1];

// Gate: CY**0.3
sx q[0];
u3(pi*0.5,0,pi*0.4331095432) q[1];
u3(pi*0.5,0,pi*1.9331095432) q[0];
sx q[1];
cx q[1],q[0];
rx(pi*0.35) q[1];
ry(pi*0.5) q[0];
cx q[0],q[1];
sxdg q[0];
s q[0];
cx q[1],q[0];
u3(pi*0.5,pi*0.7168904568,pi*1.0) q[1];
u3(pi*0.5,pi*1.2168904568,pi*1.0) q[0];
sxdg q[0];

cz q[0],q[1];

// Gate: CZ**0.5
u3(pi*0.5,0,pi*0.75) q[1];
u3(pi*0.5,0,pi*0.25) q[4];
sx q[1];
cx q[1],q[4];
rx(pi*0.25) q[1];
ry(pi*0.5) q[4];
cx q[4],q[1];
sxdg q[4];
s q[4];
cx q[1],q[4];
u3(pi*0.5,pi*0.5,pi*1.0) q[1];
u3(pi*0.5,pi*1.0,pi*1.0) q[4];

// Gate: CZ**-0.5
u3(pi*0.5,0,pi*0.25) q[0];
u3(pi*0.5,pi*1.0,pi*0.75) q[4];
sx q[0];
cx q[0],q[4];
rx(pi*0.25) q[0];
ry(pi*0.5) q[4];
cx q[4],q[0];
sxdg q[4];
s q[4];
cx q[0],q[4];
u3(pi*0.5,pi*0.5,pi*1.0) q[0];
u3(pi*0.5,pi*2.0,0) q[4];

// Gate: CZ**0.3
u3(pi*0.5,0,pi*0.4331095432) q[2];
u3(pi*0.5,0,pi*1.9331095432) q[1];
sx q[2];
cx q[2],q[1];
rx(pi*0.35) q[2];
ry(pi*0.5) q[1];
cx q[1],q[2];
sxdg q[1];
s q[1];
cx q[2],q[1];
u3(pi*0.5,pi*0.7168904568,pi*1.0) q[2];
u3(pi*0.5,pi*1.2168904568,pi*1.0) q[1];

swap q[1],q[4];

// Gate: SWAP**0.5
cx q[2],q[4];
ry(pi*-0.5) q[2];
u3(pi*0.5,0,pi*0.75) q[4];
u3(pi*0.5,0,pi*0.25) q[2];
sx q[4];
cx q[4],q[2];
rx(pi*0.25) q[4];
ry(pi*0.5) q[2];
cx q[2],q[4];
sxdg q[2];
s q[2];
cx q[4],q[2];
u3(pi*0.5,pi*0.5,pi*1.0) q[4];
u3(pi*0.5,pi*1.0,pi*1.0) q[2];
ry(pi*0.5) q[2];
cx q[2],q[4];

// Gate: SWAP**-0.5
cx q[2],q[4];
ry(pi*-0.5) q[2];
u3(pi*0.5,0,pi*0.25) q[4];
u3(pi*0.5,pi*1.0,pi*0.75) q[2];
sx q[4];
cx q[4],q[2];
rx(pi*0.25) q[4];
ry(pi*0.5) q[2];
cx q[2],q[4];
sxdg q[2];
s q[2];
cx q[4],q[2];
u3(pi*0.5,pi*0.5,pi*1.0) q[4];
u3(pi*0.5,pi*2.0,0) q[2];
ry(pi*0.5) q[2];
cx q[2],q[4];

// Gate: SWAP**0.3
cx q[0],q[2];
ry(pi*-0.5) q[0];
u3(pi*0.5,0,pi*0.4331095432) q[2];
u3(pi*0.5,0,pi*1.9331095432) q[0];
sx q[2];
cx q[2],q[0];
rx(pi*0.35) q[2];
ry(pi*0.5) q[0];
cx q[0],q[2];
sxdg q[0];
s q[0];
cx q[2],q[0];
u3(pi*0.5,pi*0.7168904568,pi*1.0) q[2];
u3(pi*0.5,pi*1.2168904568,pi*1.0) q[0];
ry(pi*0.5) q[0];
cx q[0],q[2];

// Gate: ISWAP
cx q[0],q[3];
h q[0];
cx q[3],q[0];
s q[0];
cx q[3],q[0];
sdg q[0];
h q[0];
cx q[0],q[3];

// Gate: ISWAP**0.5
cx q[0],q[3];
h q[0];
cx q[3],q[0];
t q[0];
cx q[3],q[0];
tdg q[0];
h q[0];
cx q[0],q[3];

// Gate: ISWAP**-0.5
cx q[0],q[2];
h q[0];
cx q[2],q[0];
tdg q[0];
cx q[2],q[0];
t q[0];
h q[0];
cx q[0],q[2];

// Gate: ISWAP**0.3
cx q[3],q[4];
h q[3];
cx q[4],q[3];
rz(pi*0.15) q[3];
cx q[4],q[3];
rz(pi*-0.15) q[3];
h q[3];
cx q[3],q[4];

// Gate: XX
ry(pi*-0.5) q[0];
ry(pi*-0.5) q[4];
z q[0];
z q[4];
u3(0,0,pi*0.5) q[0];
u3(0,0,0) q[4];
sx q[0];
cx q[0],q[4];
sx q[0];
ry(pi*0.5) q[4];
cx q[4],q[0];
sxdg q[4];
s q[4];
cx q[0],q[4];
u3(0,0,pi*1.5) q[0];
u3(0,0,0) q[4];
ry(pi*0.5) q[0];
ry(pi*0.5) q[4];

// Gate: XX**0.5
ry(pi*-0.5) q[2];
ry(pi*-0.5) q[1];
s q[2];
s q[1];
cz q[2],q[1];
ry(pi*0.5) q[2];
ry(pi*0.5) q[1];

// Gate: XX**-0.5
ry(pi*-0.5) q[3];
ry(pi*-0.5) q[2];
sdg q[3];
sdg q[2];
cz q[3],q[2];
ry(pi*0.5) q[3];
ry(pi*0.5) q[2];

// Gate: XX**0.3
ry(pi*-0.5) q[4];
ry(pi*-0.5) q[3];
rz(pi*0.3) q[4];
rz(pi*0.3) q[3];
u3(pi*0.5,pi*1.0,pi*1.25) q[4];
u3(pi*0.5,0,pi*0.75) q[3];
sx q[4];
cx q[4],q[3];
rx(pi*0.2) q[4];
ry(pi*0.5) q[3];
cx q[3],q[4];
sxdg q[3];
s q[3];
cx q[4],q[3];
u3(pi*0.5,pi*1.45,0) q[4];
u3(pi*0.5,pi*1.95,pi*1.0) q[3];
ry(pi*0.5) q[4];
ry(pi*0.5) q[3];

// Gate: YY
sx q[3];
sx q[1];
z q[3];
z q[1];
u3(0,0,pi*0.5) q[3];
u3(0,0,0) q[1];
sx q[3];
cx q[3],q[1];
sx q[3];
ry(pi*0.5) q[1];
cx q[1],q[3];
sxdg q[1];
s q[1];
cx q[3],q[1];
u3(0,0,pi*1.5) q[3];
u3(0,0,0) q[1];
sxdg q[3];
sxdg q[1];

// Gate: YY**0.5
sx q[3];
sx q[2];
s q[3];
s q[2];
cz q[3],q[2];
sxdg q[3];
sxdg q[2];

// Gate: YY**-0.5
sx q[1];
sx q[2];
sdg q[1];
sdg q[2];
cz q[1],q[2];
sxdg q[1];
sxdg q[2];

// Gate: YY**0.3
sx q[1];
sx q[0];
rz(pi*0.3) q[1];
rz(pi*0.3) q[0];
u3(pi*0.5,pi*1.0,pi*1.25) q[1];
u3(pi*0.5,0,pi*0.75) q[0];
sx q[1];
cx q[1],q[0];
rx(pi*0.2) q[1];
ry(pi*0.5) q[0];
cx q[0],q[1];
sxdg q[0];
s q[0];
cx q[1],q[0];
u3(pi*0.5,pi*1.45,0) q[1];
u3(pi*0.5,pi*1.95,pi*1.0) q[0];
sxdg q[1];
sxdg q[0];

// Gate: ZZ
z q[4];
z q[2];
u3(0,0,pi*0.5) q[4];
u3(0,0,0) q[2];
sx q[4];
cx q[4],q[2];
sx q[4];
ry(pi*0.5) q[2];
cx q[2],q[4];
sxdg q[2];
s q[2];
cx q[4],q[2];
u3(0,0,pi*1.5) q[4];
u3(0,0,0) q[2];

// Gate: ZZ**0.5
s q[4];
s q[1];
cz q[4],q[1];

// Gate: ZZ**-0.5
sdg q[0];
sdg q[4];
cz q[0],q[4];

// Gate: ZZ**0.3
rz(pi*0.3) q[1];
rz(pi*0.3) q[4];
u3(pi*0.5,pi*1.0,pi*1.25) q[1];
u3(pi*0.5,0,pi*0.75) q[4];
sx q[1];
cx q[1],q[4];
rx(pi*0.2) q[1];
ry(pi*0.5) q[4];
cx q[4],q[1];
sxdg q[4];
s q[4];
cx q[1],q[4];
u3(pi*0.5,pi*1.45,0) q[1];
u3(pi*0.5,pi*1.95,pi*1.0) q[4];

ccx q[0],q[4],q[3];

// Gate: TOFFOLI**0.5
h q[2];
rz(pi*0.125) q[4];
rz(pi*0.125) q[3];
rz(pi*0.125) q[2];
cx q[4],q[3];
cx q[3],q[2];
rz(pi*-0.125) q[3];
rz(pi*0.125) q[2];
cx q[4],q[3];
cx q[3],q[2];
rz(pi*-0.125) q[2];
cx q[4],q[3];
cx q[3],q[2];
rz(pi*-0.125) q[2];
cx q[4],q[3];
cx q[3],q[2];
h q[2];

// Gate: TOFFOLI**-0.5
h q[1];
rz(pi*-0.125) q[0];
rz(pi*-0.125) q[1];
rz(pi*-0.125) q[2];
cx q[0],q[1];
cx q[1],q[2];
rz(pi*0.125) q[1];
rz(pi*-0.125) q[2];
cx q[0],q[1];
cx q[1],q[2];
rz(pi*0.125) q[2];
cx q[0],q[1];
cx q[1],q[2];
rz(pi*0.125) q[2];
cx q[0],q[1];
cx q[1],q[2];
h q[1];

// Gate: TOFFOLI**0.3
h q[4];
rz(pi*0.075) q[2];
rz(pi*0.075) q[4];
rz(pi*0.075) q[0];
cx q[2],q[4];
cx q[4],q[0];
rz(pi*-0.075) q[4];
rz(pi*0.075) q[0];
cx q[2],q[4];
cx q[4],q[0];
rz(pi*-0.075) q[0];
cx q[2],q[4];
cx q[4],q[0];
rz(pi*-0.075) q[0];
cx q[2],q[4];
cx q[4],q[0];
h q[4];

// Gate: CCZ
h q[0];
ccx q[4],q[1],q[0];
h q[0];

// Gate: CCZ**0.5
rz(pi*0.125) q[1];
rz(pi*0.125) q[2];
rz(pi*0.125) q[3];
cx q[1],q[2];
cx q[2],q[3];
rz(pi*-0.125) q[2];
rz(pi*0.125) q[3];
cx q[1],q[2];
cx q[2],q[3];
rz(pi*-0.125) q[3];
cx q[1],q[2];
cx q[2],q[3];
rz(pi*-0.125) q[3];
cx q[1],q[2];
cx q[2],q[3];

// Gate: CCZ**-0.5
rz(pi*-0.125) q[1];
rz(pi*-0.125) q[2];
rz(pi*-0.125) q[4];
cx q[1],q[2];
cx q[2],q[4];
rz(pi*0.125) q[2];
rz(pi*-0.125) q[4];
cx q[1],q[2];
cx q[2],q[4];
rz(pi*0.125) q[4];
cx q[1],q[2];
cx q[2],q[4];
rz(pi*0.125) q[4];
cx q[1],q[2];
cx q[2],q[4];

// Gate: CCZ**0.3
rz(pi*0.075) q[0];
rz(pi*0.075) q[1];
rz(pi*0.075) q[4];
cx q[0],q[1];
cx q[1],q[4];
rz(pi*-0.075) q[1];
rz(pi*0.075) q[4];
cx q[0],q[1];
cx q[1],q[4];
rz(pi*-0.075) q[4];
cx q[0],q[1];
cx q[1],q[4];
rz(pi*-0.075) q[4];
cx q[0],q[1];
cx q[1],q[4];

cx q[3],q[2];
rx(pi*0.2228169203) q[4];
rz(pi*0.2228169203) q[1];
ry(pi*0.2228169203) q[4];

// Gate: MS(0.44563384065730693π/2)
ry(pi*-0.5) q[1];
ry(pi*-0.5) q[0];
rz(pi*0.4456338407) q[1];
rz(pi*0.4456338407) q[0];
u3(pi*0.5,pi*1.0,pi*1.25) q[1];
u3(pi*0.5,0,pi*0.25) q[0];
sx q[1];
cx q[1],q[0];
rx(pi*0.0543661593) q[1];
ry(pi*0.5) q[0];
cx q[0],q[1];
sxdg q[0];
s q[0];
cx q[1],q[0];
u3(pi*0.5,pi*1.3043661593,0) q[1];
u3(pi*0.5,pi*0.3043661593,pi*1.0) q[0];
ry(pi*0.5) q[1];
ry(pi*0.5) q[0];

// Gate: PhasedISWAP**0.44563384065730693
t q[0];
tdg q[4];
cx q[0],q[4];
h q[0];
cx q[4],q[0];
rz(pi*0.2228169203) q[0];
cx q[4],q[0];
rz(pi*-0.2228169203) q[0];
h q[0];
cx q[0],q[4];
tdg q[0];
t q[4];

cy q[0],q[2];
ch q[4],q[1];
cz q[3],q[0];
u2(pi*-0.3, pi*0.3) q[1];
u2(pi*0.7, pi*-0.7) q[4];

// Operation: CRz(0.12732395447351627π)(q(2), q(0))
u3(pi*0.5,0,pi*1.9480963362) q[2];
u3(pi*0.5,0,pi*1.4480963362) q[0];
sx q[2];
cx q[2],q[0];
rx(pi*0.4363380228) q[2];
ry(pi*0.5) q[0];
cx q[0],q[2];
sxdg q[0];
s q[0];
cx q[2],q[0];
u3(pi*0.5,pi*1.1155656411,pi*1.0) q[2];
u3(pi*0.5,pi*1.6155656411,pi*1.0) q[0];
rz(pi*-0.0636619772) q[2];

u3(pi*0.1,0,pi*0.2) q[4];
u3(pi*-0.3, pi*0.7, pi*-0.7) q[0];

// Gate: cirq.FSimGate(theta=0.3, phi=0.4)
ry(pi*-0.5) q[1];
ry(pi*-0.5) q[2];
rz(pi*0.0954929659) q[1];
rz(pi*0.0954929659) q[2];
u3(pi*0.5,0,pi*1.0) q[1];
u3(pi*0.5,pi*1.0,0) q[2];
sx q[1];
cx q[1],q[2];
rx(pi*0.4045070341) q[1];
ry(pi*0.5) q[2];
cx q[2],q[1];
sxdg q[2];
s q[2];
cx q[1],q[2];
u3(pi*0.5,pi*1.9045070341,pi*1.0) q[1];
u3(pi*0.5,pi*0.9045070341,0) q[2];
ry(pi*0.5) q[1];
ry(pi*0.5) q[2];
sx q[1];
sx q[2];
rz(pi*0.0954929659) q[1];
rz(pi*0.0954929659) q[2];
u3(pi*0.5,0,pi*1.0) q[1];
u3(pi*0.5,pi*1.0,0) q[2];
sx q[1];
cx q[1],q[2];
rx(pi*0.4045070341) q[1];
ry(pi*0.5) q[2];
cx q[2],q[1];
sxdg q[2];
s q[2];
cx q[1],q[2];
u3(pi*0.5,pi*1.9045070341,pi*1.0) q[1];
u3(pi*0.5,pi*0.9045070341,0) q[2];
sxdg q[1];
sxdg q[2];
u3(pi*0.5,pi*1.0,pi*0.0519036638) q[1];
u3(pi*0.5,0,pi*0.5519036638) q[2];
sx q[1];
cx q[1],q[2];
rx(pi*0.4363380228) q[1];
ry(pi*0.5) q[2];
cx q[2],q[1];
sxdg q[2];
s q[2];
cx q[1],q[2];
u3(pi*0.5,pi*0.8844343589,0) q[1];
u3(pi*0.5,pi*0.3844343589,pi*1.0) q[2];

// Gate: cirq.PhasedFSimGate(theta=0.556, zeta=0.414, chi=0.255, gamma=0.591, phi=0.159)
rz(pi*0.0124140856) q[0];
rz(pi*-0.2005352283) q[3];
ry(pi*-0.5) q[0];
ry(pi*-0.5) q[3];
rz(pi*0.1769802967) q[0];
rz(pi*0.1769802967) q[3];
u3(pi*0.5,pi*1.0,pi*0.5) q[0];
u3(pi*0.5,0,pi*1.5) q[3];
sx q[0];
cx q[0],q[3];
rx(pi*0.3230197033) q[0];
ry(pi*0.5) q[3];
cx q[3],q[0];
sxdg q[3];
s q[3];
cx q[0],q[3];
u3(pi*0.5,pi*0.3230197033,0) q[0];
u3(pi*0.5,pi*1.3230197033,pi*1.0) q[3];
ry(pi*0.5) q[0];
ry(pi*0.5) q[3];
sx q[0];
sx q[3];
rz(pi*0.1769802967) q[0];
rz(pi*0.1769802967) q[3];
u3(pi*0.5,pi*1.0,pi*0.5) q[0];
u3(pi*0.5,0,pi*1.5) q[3];
sx q[0];
cx q[0],q[3];
rx(pi*0.3230197033) q[0];
ry(pi*0.5) q[3];
cx q[3],q[0];
sxdg q[3];
s q[3];
cx q[0],q[3];
u3(pi*0.5,pi*0.3230197033,0) q[0];
u3(pi*0.5,pi*1.3230197033,pi*1.0) q[3];
sxdg q[0];
sxdg q[3];
u3(pi*0.5,pi*1.0,pi*0.013042177) q[0];
u3(pi*0.5,0,pi*0.513042177) q[3];
sx q[0];
cx q[0],q[3];
rx(pi*0.474694364) q[0];
ry(pi*0.5) q[3];
cx q[3],q[0];
sxdg q[3];
s q[3];
cx q[0],q[3];
u3(pi*0.5,pi*0.961652187,pi*2.0) q[0];
u3(pi*0.5,pi*0.461652187,pi*1.0) q[3];
rz(pi*-0.0687549354) q[0];
rz(pi*-0.1193662073) q[3];

// Gate: CZ**0.0954929658551372
u3(pi*0.5,0,pi*1.5517544834) q[4];
u3(pi*0.5,0,pi*1.0517544834) q[0];
sx q[4];
cx q[4],q[0];
rx(pi*0.4522535171) q[4];
ry(pi*0.5) q[0];
cx q[0],q[4];
sxdg q[0];
s q[0];
cx q[4],q[0];
u3(pi*0.5,pi*1.4959919996,pi*1.0) q[4];
u3(pi*0.5,pi*1.9959919996,pi*1.0) q[0];

// Gate: PhasedISWAP
rz(pi*0.2) q[0];
rz(pi*-0.2) q[1];
cx q[0],q[1];
h q[0];
cx q[1],q[0];
s q[0];
cx q[1],q[0];
sdg q[0];
h q[0];
cx q[0],q[1];
rz(pi*-0.2) q[0];
rz(pi*0.2) q[1];

// Gate: qft
h q[0];
u3(pi*0.5,0,pi*0.75) q[2];
u3(pi*0.5,0,pi*0.25) q[0];
sx q[2];
cx q[2],q[0];
rx(pi*0.25) q[2];
ry(pi*0.5) q[0];
cx q[0],q[2];
sxdg q[0];
s q[0];
cx q[2],q[0];
u3(pi*0.5,pi*0.5,pi*1.0) q[2];
u3(pi*0.5,pi*1.0,pi*1.0) q[0];
h q[2];
u3(pi*0.5,0,pi*0.75) q[1];
u3(pi*0.5,0,pi*0.25) q[2];
sx q[1];
cx q[1],q[2];
rx(pi*0.25) q[1];
ry(pi*0.5) q[2];
cx q[2],q[1];
sxdg q[2];
s q[2];
cx q[1],q[2];
u3(pi*0.5,pi*0.5,pi*1.0) q[1];
u3(pi*0.5,pi*1.0,pi*1.0) q[2];
u3(pi*0.5,pi*1.0,pi*0.25) q[1];
u3(pi*0.5,pi*1.0,pi*0.75) q[0];
sx q[1];
cx q[1],q[0];
rx(pi*0.375) q[1];
ry(pi*0.5) q[0];
cx q[0],q[1];
sxdg q[0];
s q[0];
cx q[1],q[0];
u3(pi*0.5,pi*0.875,0) q[1];
u3(pi*0.5,pi*0.375,0) q[0];
h q[1];
swap q[0],q[1];

u3(pi*0.3905185159,pi*0.7397994232,pi*0.1698223723) q[0];

// Gate: [[-0.389-0.599j -0.468+0.166j  0.183+0.436j  0.031+0.139j]
//        [-0.062+0.324j  0.019+0.008j -0.284+0.243j  0.183+0.847j]
//        [ 0.149-0.576j  0.67 +0.276j  0.089-0.175j  0.078+0.277j]
//        [ 0.129+0.105j  0.17 -0.446j  0.727+0.265j -0.321+0.207j]]
u3(pi*-0.5168515688, pi*0.835096047, pi*-0.835096047) q[2];
u3(pi*-0.377425094, pi*0.8717435698, pi*-0.8717435698) q[1];
u3(pi*0.5,0,pi*0.5) q[2];
u3(pi*0.5,0,0) q[1];
sx q[2];
cx q[2],q[1];
rx(pi*0.0794308675) q[2];
ry(pi*0.5) q[1];
cx q[1],q[2];
sxdg q[1];
s q[1];
cx q[2],q[1];
u3(pi*0.5,pi*0.9205691325,pi*1.0) q[2];
u3(pi*0.5,pi*1.4205691325,pi*1.0) q[1];
u2(pi*-1.2540995972, pi*1.2540995972) q[2];
u2(pi*0.3118549248, pi*-0.3118549248) q[1];
u3(pi*0.5,pi*1.0,pi*0.75) q[2];
u3(pi*0.5,pi*1.0,pi*0.25) q[1];
sx q[2];
cx q[2],q[1];
rx(pi*0.1913347339) q[2];
ry(pi*0.5) q[1];
cx q[1],q[2];
sxdg q[1];
s q[1];
cx q[2],q[1];
u3(pi*0.5,pi*0.5586652661,0) q[2];
u3(pi*0.5,pi*1.0586652661,0) q[1];
u2(pi*-0.4454343311, pi*0.4454343311) q[2];
u2(pi*-0.8794798091, pi*0.8794798091) q[1];
u3(pi*0.5,0,pi*1.038924986) q[2];
u3(pi*0.5,pi*1.0,pi*1.538924986) q[1];
sx q[2];
cx q[2],q[1];
rx(pi*0.4605069425) q[2];
ry(pi*0.5) q[1];
cx q[1],q[2];
sxdg q[1];
s q[1];
cx q[2],q[1];
u3(pi*0.5,pi*1.9215819565,pi*1.0) q[2];
u3(pi*0.5,pi*1.4215819565,0) q[1];
u3(pi*-0.8342693502, pi*1.236092017, pi*-1.236092017) q[2];
u3(pi*-0.2050113651, pi*0.0412305174, pi*-0.0412305174) q[1];
rz(pi*-2.0448205379) q[2];
rz(pi*0.3055501371) q[1];

// Gate: cirq.DiagonalGate([0.415,0.262,0.662,0.765])
rz(pi*-0.0079577472) q[0];
cx q[0],q[4];
rz(pi*-0.0407436654) q[4];
cx q[0],q[4];
rz(pi*0.1193662073) q[4];

u3(pi*0.1,pi*0.2,pi*0.3) q[4];

// Gate: cirq.MeasurementGate(5, cirq.MeasurementKey(name='result'), ())
measure q[0] -> m_result[0];
measure q[1] -> m_result[1];
measure q[2] -> m_result[2];
measure q[3] -> m_result[3];
measure q[4] -> m_result[4];
