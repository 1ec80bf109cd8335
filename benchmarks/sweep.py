"""Time ac.sweep against QuTiP with one cached exponential for each distinct pulse.

Both run on one core, on the same draws, and compute the distance and the infidelity of the three
strategies. Times are CPU seconds, the best of a few runs.

    python benchmarks/sweep.py
"""

import time
import tracemalloc
from dataclasses import replace
from itertools import chain, combinations, count, product

import numpy as np
import qutip as qt
from threadpoolctl import threadpool_limits

import qiskit_ac as ac

SEEDS = count()  # each run has new draws, so that none are cached
STRATEGIES = ("none", "per-cycle", "per-pulse")
CASES = {  # the protocol, the strengths on each side of the grid, and the draws at each point
    "N = 4, two cycles": (ac.Protocol(2, [0, 0.560], [1.006, 0.317]), np.logspace(-4, -1, 4), 20),
    "N = 4, tetrahedron": (ac.tetrahedron_protocol(), np.logspace(-4, -1, 4), 20),
    "N = 6, octahedron": (ac.octahedron_protocol(), np.logspace(-4, -1, 2), 20),
}


def with_qiskit_ac(protocol, strengths, draws, seed):
    result = ac.sweep(protocol, disorder=strengths, dipolar=strengths, samples=draws, seed=seed)
    return np.array([result.distance, result.infidelity])


def with_qutip(protocol, strengths, draws, seed):
    """Build each operator once, keep all dense, and share exponentials between strategies."""
    n = protocol.num_qubits
    spins = [[qt.expand_operator(j, [2] * n, n - 1 - i) for j in qt.jmat(0.5)] for i in range(n)]
    total = [sum(spin[a] for spin in spins).to("dense") for a in range(3)]
    pairs = {
        (i, k): sum(w * a * b for w, a, b in zip((-1, -1, 2), spins[i], spins[k], strict=True))
        for i, k in combinations(range(n), 2)
    }
    start = qt.tensor([(qt.basis(2, 0) + 1j * qt.basis(2, 1)).unit()] * n)

    def exponent(pulse):
        along = sum(x * j for x, j in zip(pulse.axis, total, strict=True))
        return pulse.angle * (along * along if pulse.kind == "twist" else along), pulse.duration

    played = [
        [replace(pulse, role="pulse") for pulse in ac.protect(protocol, strategy).pulses]
        for strategy in STRATEGIES
    ]
    distinct = {pulse: i for i, pulse in enumerate(dict.fromkeys(chain(*played)))}
    words = [[distinct[pulse] for pulse in pulses] for pulses in played]
    controls = [exponent(pulse) for pulse in distinct]

    def unitaries(error):
        steps = [(-1j * (control + duration * error)).expm() for control, duration in controls]
        for first, *others in words:
            unitary = steps[first]
            for index in others:
                unitary = steps[index] @ unitary
            yield unitary

    ideals = [(u, u @ start) for u in unitaries(0 * total[2])]
    scores = np.empty((2, len(STRATEGIES), len(strengths), len(strengths), draws))
    for draw in range(draws):
        unit = ac.Noise(1, 1).sample(n, seed, draw=draw)
        fields = sum(d * spin[2] for d, spin in zip(unit.detunings, spins, strict=True)).to("dense")
        couplings = sum(unit.couplings[pair] * term for pair, term in pairs.items()).to("dense")
        for (i, disorder), (k, dipolar) in product(enumerate(strengths), repeat=2):
            for s, u in enumerate(unitaries(disorder * fields + dipolar * couplings)):
                (ideal, target), state = ideals[s], u @ start
                phase = np.exp(1j * np.angle(np.vdot(ideal.full(), u.full())))
                distance = np.linalg.norm((u - phase * ideal).full()) / np.sqrt(2 ** (n + 1))
                infidelity = (state - target.overlap(state) * target).norm() ** 2
                scores[:, s, i, k, draw] = distance, infidelity
    return scores


def timed(functions, case, repeats=3):
    """Return each function's least time and last result, running them by turns."""
    times = np.empty((repeats, len(functions)))
    for repeat in range(repeats):
        seed, results = next(SEEDS), []
        for i, function in enumerate(functions):
            began = time.process_time()
            results.append(function(*case, seed))
            times[repeat, i] = time.process_time() - began
    return times.min(axis=0), results


def peak_memory(*arguments):
    tracemalloc.start()
    with_qiskit_ac(*arguments, next(SEEDS))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main():
    with_qiskit_ac(ac.cat_protocol(1), [0.1], 1, next(SEEDS))  # imports xarray
    print(f"{'':20} {'draws':>6} {'ac.sweep':>9} {'QuTiP':>8} {'ratio':>6} {'relative gap':>13}")
    for name, case in CASES.items():
        (ours, theirs), (scores, expected) = timed([with_qiskit_ac, with_qutip], case)
        draws, gap = scores[0, 0].size, abs(scores / expected - 1).max()
        print(f"{name:20} {draws:6} {ours:8.3f}s {theirs:7.2f}s {theirs / ours:6.1f} {gap:13.0e}")

    print(f"\n{'growth':20} {'draws':>6} {'time':>9} {'peak':>11}")
    for name, fewest in (("N = 4, tetrahedron", 200), ("N = 6, octahedron", 30)):
        for draws in (fewest, 10 * fewest):
            case = CASES[name][0], [1e-2], draws
            (seconds,), _ = timed([with_qiskit_ac], case, repeats=2)
            print(f"{name:20} {draws:6} {seconds:8.3f}s {peak_memory(*case):7.1f} MiB")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
