from pathlib import Path

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qiskit_ac as ac

DATA = Path(__file__).parent / "data"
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


@seeded
@given(protocols, names, rates, st.sampled_from([None, (1, 3, 1)]))
def test_saving_and_loading_keeps_every_bit(tmp_path_factory, protocol, strategy, rates, envelope):
    folder = tmp_path_factory.getbasetemp()
    schedule = ac.protect(protocol, strategy, rates=rates, envelope=envelope)
    for source, name in ((protocol, "p.json"), (protocol, "p.csv"), (schedule, "s.json")):
        ac.save(source, folder / name)
        assert ac.load(folder / name) == source
    assert ac.load(folder / "s.json").pulses == schedule.pulses


scraps = st.binary(max_size=4) | st.sampled_from(
    [b"null", b"[]", b"{}", b'"', b",", b";", b"\n", b"-", b"1e999", b"9" * 400, b"true", b"1e308"]
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*(f.name for f in sorted(DATA.glob("*-v1.*"))), "N=4_t=2.dat"])
@settings(seeded, max_examples=300)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), scraps), min_size=1, max_size=3))
def test_a_damaged_file_loads_or_raises_our_own_error(tmp_path_factory, name, edits):
    data = b"2\t0.75\t-0.3\t0.1\t0.2\n" if name.endswith(".dat") else (DATA / name).read_bytes()
    for place, length, scrap in edits:
        start = int(place * len(data))
        data = data[:start] + scrap + data[start + length :]
    (file := tmp_path_factory.getbasetemp() / name).write_bytes(data)
    try:
        assert isinstance(ac.load(file), ac.Protocol | ac.Schedule)
    except ac.FileFormatError as error:
        assert name in str(error)
