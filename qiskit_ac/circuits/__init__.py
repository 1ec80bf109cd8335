"""All that touches Qiskit: gates, encodings, synthesis, Aer, hardware and certification."""
