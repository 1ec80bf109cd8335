import numpy as np
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qiskit_ac as ac

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
angles = st.floats(-7, 7)
seeds = st.integers(0, 2**31)
names = st.sampled_from(["none", "per-cycle", "per-pulse"])
rates = st.builds(ac.Rates, *[st.floats(0.1, 10)] * 3)
protocols = st.builds(
    lambda n, cycles: ac.Protocol(n / 2, *zip(*cycles, strict=True)),
    st.integers(1, 5),
    st.lists(st.tuples(angles, angles, angles), min_size=1, max_size=3),
)


@seeded
@given(protocols, names, st.sampled_from(["rwa", "nv", "general"]), seeds)
def test_noisy_propagators_are_unitary(protocol, strategy, form, seed):
    noise = ac.Noise(0.3, 0.3, ac.FlipErrors(0.1, -0.1, 0.2, 0.3), form=form, axis_error=0.1)
    u = ac.propagator(ac.protect(protocol, strategy), noise.sample(protocol.num_qubits, seed))
    assert_allclose(u @ u.conj().T, np.eye(len(u)), atol=1e-11)


@seeded
@given(protocols, names, rates)
def test_noiseless_protection_changes_nothing_not_even_the_phase(protocol, strategy, rates):
    schedule = ac.protect(protocol, strategy, rates=rates)
    assert_allclose(ac.propagator(schedule), ac.propagator(protocol), atol=1e-11)
    assert_allclose(ac.evolve(schedule), ac.to_qubits(protocol.state()), atol=1e-11)


@seeded
@given(st.integers(4, 40), st.integers(1, 4), angles, seeds)
def test_the_measure_is_invariant_under_rotation(n, order, theta, seed):
    state, axis = reference.random_state(n + 1, seed), np.random.default_rng(seed).normal(size=3)
    rotated = ac.rotate(state, theta, axis)
    assert_allclose(ac.deviation(rotated, order), ac.deviation(state, order), atol=1e-13)
