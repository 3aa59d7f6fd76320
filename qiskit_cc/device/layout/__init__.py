"""Choose the device's qubits for a circuit, and route its gates there."""
