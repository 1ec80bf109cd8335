"""The two routes to Aer, beside a NoiseModel of Aer's own coherent errors.

Each plays the per-pulse schedule of a cat state, and is checked against exact evolution. Run with
``python benchmarks/aer.py``. Times are CPU seconds.
"""

import time

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error

import qiskit_ac as ac

LARGEST_PEER = 5  # Aer's own error builds a superoperator, which is unusable above this


def in_circuit(schedule, sample):
    return ac.apply_noise(ac.to_circuit(schedule), sample), None


def in_model(schedule, sample):
    return ac.aer_noise_model(ac.to_circuit(schedule), sample)


def peer(schedule, sample):
    """One labelled unitary and one error for each distinct pulse, with the matrices given."""
    circuit, model, known = QuantumCircuit(schedule.num_qubits), NoiseModel(["unitary"]), {}
    circuit.rx(-np.pi / 2, circuit.qubits)
    for pulse in schedule.pulses:
        if pulse not in known:
            alone, label = ac.Schedule(schedule.spin, [pulse]), f"pulse{len(known)}"
            known[pulse] = (ideal := ac.propagator(alone)), label
            error = coherent_unitary_error(ac.propagator(alone, sample) @ ideal.conj().T)
            model.add_all_qubit_quantum_error(error, label)
        circuit.unitary(known[pulse][0], circuit.qubits, label=known[pulse][1])
    return circuit, model


def measure(route, schedule, sample):
    start = time.process_time()
    circuit, model = route(schedule, sample)
    built = time.process_time()
    circuit.save_statevector()
    result = AerSimulator(method="statevector", noise_model=model).run(circuit, shots=1).result()
    ran = time.process_time()
    error = abs(np.asarray(result.get_statevector()) - ac.evolve(schedule, sample)).max()
    return built - start, ran - built, error


def main():
    measure(in_model, ac.protect(ac.cat_protocol(1)), ac.Noise(1e-3).sample(2))  # imports
    print(" N  noise  route       build s    run s  amplitude error")
    for n, strength in [(4, 1e-3), (4, 1e-6), (5, 1e-3), (8, 1e-6)]:
        schedule, sample = (
            ac.protect(ac.cat_protocol(n / 2)),
            ac.Noise(strength, strength).sample(n),
        )
        totals = {}
        for route in (in_circuit, in_model, *([peer] if n <= LARGEST_PEER else [])):
            build, run, error = measure(route, schedule, sample)
            totals[route] = build + run
            print(
                f"{n:2} {strength:6.0e}  {route.__name__:10} {build:8.3f} {run:8.3f}  {error:.0e}"
            )
        if peer in totals:
            print(f"    peer / in_model: {totals[peer] / totals[in_model]:.0f}")


if __name__ == "__main__":
    main()
