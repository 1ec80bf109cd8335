"""Two-qubit gates and depth on IBM's heavy-hex fake backends, beside all-pairs RZZ at level 3.

Run with ``python benchmarks/compile.py``. It needs qiskit-ibm-runtime, and no network.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeSherbrooke, FakeTorino

import qiskit_ac as ac
from qiskit_ac._tables import format_table

SIZES = [(4, 2), (6, 3), (12, 6), (24, 12)]


def measured(protocol):
    circuit = ac.to_circuit(protocol)
    circuit.measure_all()
    return circuit


def cost(circuit):
    """Two-qubit gates, two-qubit depth and depth."""
    layers = circuit.depth(lambda i: len(i.qubits) == 2 and i.name != "barrier")
    return circuit.num_nonlocal_gates(), layers, circuit.depth()


def all_pairs(circuit, backend):
    """What one would write by hand: RZZ on every pair, at level 3, the best of three seeds."""
    by_hand = circuit.decompose(["ac_twist", "ac_rotation"])
    tries = (transpile(by_hand, backend, optimization_level=3, seed_transpiler=s) for s in range(3))
    return min(tries, key=cost)


def side_by_side(backend):
    rows = []
    for n, cycles in SIZES:
        angles = np.random.default_rng(0).uniform((0.5, 0.03), (1.8, 0.35), (cycles, 2))
        circuit = measured(ac.Protocol(n / 2, *angles.T))
        ours = cost(ac.compile_for(circuit, backend))
        plain = cost(transpile(circuit, backend, seed_transpiler=0))
        peer = cost(all_pairs(circuit, backend))
        cells = (" / ".join(map(str, figures)) for figures in (ours, plain, peer))
        rows.append([str(n), str(cycles), *cells, f"{peer[0] / ours[0]:.2f}"])
    print(f"\n{backend.name}: two-qubit gates / two-qubit depth / depth")
    print(format_table(["N", "cycles", "compile_for", "transpile", "all pairs", "ratio"], rows))


def largest():
    """Run in a process of its own, so that the peak memory is this job's."""
    protocol, backend = ac.from_catalog(24, 9), FakeTorino()
    start = time.process_time()
    compiled = ac.compile_for(measured(protocol), backend)
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"N = 48, order 9, {protocol.cycles} cycles on {backend.name}: "
        f"{compiled.num_nonlocal_gates()} two-qubit gates in {seconds:.1f} CPU s, "
        f"{megabytes:.0f} MB at the peak"
    )


if __name__ == "__main__":
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        print(pool.submit(largest).result())
    for device in (FakeTorino, FakeSherbrooke):
        side_by_side(device())
