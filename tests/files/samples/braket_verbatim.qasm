OPENQASM 3.0;
#pragma braket verbatim
box{
prx(0.3, 0.2) $4;
cz $4, $1;
gpi2(0.7) $0;
ms(0.1, 0.2, 0.3) $2, $3;
}
#pragma braket result expectation z($0)
