import numpy as np
import pytest
import qutip as qt
import reference
from numpy.testing import assert_allclose
from qiskit.quantum_info import DensityMatrix, Statevector

import qiskit_ac as ac


def traced(rho, order):
    """The state of `order` qubits, by QuTiP's partial trace on all 2**N levels."""
    n = len(rho) - 1
    return qt.Qobj(ac.to_qubits(rho), dims=[[2] * n] * 2).ptrace(range(order))


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("rank", [1, 2, 7])
def test_measure_is_the_papers_formula(order, rank):
    columns = np.array([reference.random_state(7, seed) for seed in range(rank)]).T
    rho = columns @ columns.conj().T / rank
    reduced = traced(rho, order)
    roots, root = np.sqrt(reduced.eigenenergies()[-order - 1 :]), np.sqrt(order + 1)
    expected = 1 - np.sqrt((root - roots.sum()) / (root - 1))
    state = columns[:, 0] if rank == 1 else rho
    assert ac.anticoherence(state, order) == pytest.approx(expected, abs=1e-11)
    assert_allclose(ac.to_qubits(ac.reduced_state(state, order)), reduced.full(), atol=1e-14)


@pytest.mark.parametrize(
    ("state", "order"),
    [(ac.cat_state(3.5), 1), (ac.tetrahedron_state(), 2), (ac.octahedron_state(), 3)],
)
def test_named_states_have_exactly_their_order(state, order):
    assert ac.deviation(state, order) < 1e-15
    assert ac.deviation(np.outer(state, state.conj()), order) < 1e-15
    assert ac.deviation(state, order + 1) > 0.1


def test_deviation_resolves_what_the_textbook_formula_cannot():
    # The reduced eigenvalues of cos|j,j> + sin|j,-j> are cos^2 and sin^2.
    for spin in (2, 5000):
        state = ac.cat_state(spin)
        state[[0, -1]] = np.cos(np.pi / 4 + 1e-12), np.sin(np.pi / 4 + 1e-12)
        expected = 1e-12 * np.sqrt(np.sqrt(2) / (2 * np.sqrt(2) - 2))
        assert ac.deviation(state, 1) == pytest.approx(expected, rel=1e-3, abs=0)


def test_rank_deficient_and_fully_mixed_states():
    coherent = ac.coherent_state(6, 1, 2)
    assert ac.anticoherence(np.outer(coherent, coherent.conj()), 4) < 1e-14
    assert ac.deviation(np.eye(13) / 13, 9) < 1e-14
    assert 0 < ac.anticoherence(reference.random_state(4), 2) < 1  # order above N/2


def test_every_kind_of_state_is_read_by_its_dimensions():
    state = reference.random_state(8)
    qubits, expected = ac.to_qubits(state), ac.deviation(state, 2)
    for same in (
        list(state),
        qt.Qobj(state),
        qt.Qobj(state).proj(),
        qt.Qobj(qubits, dims=[[2] * 7, [1]]),
        Statevector(state, dims=(8,)),
        Statevector(qubits),
        DensityMatrix(qubits),
    ):
        assert ac.deviation(same, 2) == pytest.approx(expected, abs=1e-13)
    with pytest.warns(ac.LeakageWarning, match=r"dims=\(8,\)"):
        ac.deviation(Statevector(state), 1)


def test_qubits_of_a_coherent_state_form_a_product():
    product = Statevector.from_label("rrr").data
    assert_allclose(ac.to_qubits(ac.coherent_state(1.5)), product, atol=1e-15)


@pytest.mark.parametrize("weight", [0.3, 1e-24])
def test_leaked_weight_is_that_of_the_singlet(weight):
    singlet = np.array([0, 1, -1, 0]) / np.sqrt(2)
    state = np.sqrt(1 - weight) * np.array([1, 0, 0, 0]) + np.sqrt(weight) * singlet
    inside, leaked = ac.from_qubits(state)
    assert_allclose(inside, [1, 0, 0], atol=1e-15)
    assert leaked == pytest.approx(weight, rel=1e-12, abs=0)
    assert ac.from_qubits(np.outer(state, state))[1] == pytest.approx(weight, abs=1e-15)


@pytest.mark.parametrize("spin", [0.5, 2, 3.5])
def test_multipoles_match_clebsch_gordan_tensors(spin):
    m = np.arange(spin, -spin - 1, -1)
    ket, rho = qt.rand_ket(len(m), seed=3), qt.rand_dm(len(m), seed=3)
    pure, mixed = ac.multipoles(ket), ac.multipoles(rho)
    for rank in range(len(m)):
        for q in range(-rank, rank + 1):
            tensor = np.array([[qt.clebsch(spin, rank, spin, b, q, a) for b in m] for a in m])
            tensor = tensor * np.sqrt((2 * rank + 1) / len(m))
            assert pure[rank, q] == pytest.approx(np.vdot(tensor, ket.proj().full()), abs=1e-13)
            assert mixed[rank, q] == pytest.approx(np.vdot(tensor, rho.full()), abs=1e-13)


def test_multipoles_keep_the_purity_and_rotate_within_ranks_at_large_spin():
    state = reference.random_state(201)
    before, after = (abs(ac.multipoles(s)) ** 2 for s in (state, ac.rotate(state, 1, (1, 2, 3))))
    assert before.sum() == pytest.approx(1, abs=1e-13)
    assert_allclose(before.sum(axis=1), after.sum(axis=1), atol=1e-14)


def test_low_multipoles_of_a_huge_spin():
    j = 5000
    dipole = ac.multipoles(ac.coherent_state(j, 0, 0), 2)[1, 0]
    assert dipole == pytest.approx(np.sqrt(3 * j / ((j + 1) * (2 * j + 1))), rel=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ac.deviation([1, 0, 0], 0), "at least 1"),
        (lambda: ac.deviation([1, 0, 0], 1.5), "integer"),
        (lambda: ac.deviation([1, 0, 0], 3), "at most 2j = 2"),
        (lambda: ac.deviation([1, 1, 0], 1), "Normalise"),
        (lambda: ac.deviation([1, np.nan], 1), "NaN"),
        (lambda: ac.deviation(np.ones((2, 3)), 1), "shape"),
        (lambda: ac.deviation([[1, 1], [0, 0]], 1), "Hermitian"),
        (lambda: ac.deviation(np.diag([2, -1]), 1), "negative eigenvalue"),
        (lambda: ac.deviation("cat", 1), "must be an array"),
        (lambda: ac.deviation(qt.basis([2, 3], [0, 0]), 1), "one qudit or N qubits"),
        (lambda: ac.deviation(ac.cat_state(5000), 5000), "too costly"),
        (lambda: ac.multipoles([1, 0], 2), "too high"),
        (lambda: ac.multipoles(ac.cat_state(5000)), "max_rank of at most"),
        (lambda: ac.from_qubits([1, 0, 0]), "2\\*\\*N"),
        (lambda: ac.from_qubits(np.array([0, 1, -1, 0]) / 2**0.5), "no weight"),
        (lambda: ac.to_qubits(ac.cat_state(30)), "too many"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
