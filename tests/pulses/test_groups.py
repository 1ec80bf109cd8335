import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import qiskit_ac as ac

OWN = ac.DecouplingSequence((2 * np.pi / 3, "z"), (np.pi, "x"), name="D3")
GROUPS = {"T": ac.TEDD, "D2": ac.TEDDY, "O": ac.OEDD, "I": ac.IEDD, "D3": OWN}


def traces(matrices):
    return np.sort(np.trace(matrices, axis1=1, axis2=2))


@pytest.mark.parametrize(("symbol", "sequence"), GROUPS.items())
def test_generators_give_the_point_group(symbol, sequence):
    expected = Rotation.create_group(symbol).as_matrix()
    assert_allclose(traces(sequence.elements), traces(expected), atol=1e-12)


@pytest.mark.parametrize("sequence", [*GROUPS.values(), ac.TEDD.rotated(0.4)])
def test_the_pulses_walk_each_edge_once_and_come_home(sequence):
    frame, edges = np.eye(3), set()
    for pulse, element in zip(sequence.pulses(), sequence.walk, strict=True):
        edges.add((tuple(frame.round(8).ravel()), pulse))
        frame = Rotation.from_rotvec(pulse.angle * np.array(pulse.axis)).as_matrix() @ frame
        assert_allclose(frame, sequence.elements[element], atol=1e-12)
    assert len(edges) == 2 * sequence.order
    assert_allclose(frame, np.eye(3), atol=1e-12)


def test_tedd_is_one_of_four_cycles_that_cover_the_group_in_their_first_half():
    words = list(ac.TEDD.eulerian_cycles())
    covering = [word for word in words if len({0, *ac.TEDD.with_word(word).walk[:11]}) == 12]
    assert (len(set(words)), len(covering)) == (768, 4)
    assert ac.TEDD.word in covering


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ac.DecouplingSequence((1.0, "x"), (np.pi, "y")), "do not close"),
        (lambda: ac.DecouplingSequence((0, "x"), (np.pi, "y")), "no rotation"),
        (lambda: ac.DecouplingSequence("x", "y"), "pair"),
        (lambda: ac.TEDDY.with_word("abababab"), "no Eulerian cycle"),
        (lambda: ac.TEDDY.with_word("abc"), "8 letters"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
