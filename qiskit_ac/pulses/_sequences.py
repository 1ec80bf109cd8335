"""The named sequences, with generators from Quantum 9, 1661 and arXiv:2506.15382."""

from math import pi, sqrt

from qiskit_ac.pulses._groups import DecouplingSequence

_GOLDEN = (1 + sqrt(5)) / 2

# One of the four Eulerian cycles that visit the whole group in their first half.
TEDD = DecouplingSequence(
    (2 * pi / 3, "z"),
    (2 * pi / 3, (sqrt(2) / 3, sqrt(2 / 3), 1 / 3)),
    "bbaabbabbabaaabbaabaabab",
    name="TEDD",
)
TEDDY = DecouplingSequence(
    (pi, (sqrt(2 / 3), 0, 1 / sqrt(3))),
    (pi, (1 / sqrt(6), -1 / sqrt(2), -1 / sqrt(3))),
    "ababbaba",
    name="TEDDY",
)
OEDD = DecouplingSequence((pi / 2, "z"), (2 * pi / 3, (1, 1, 1)), name="OEDD")
IEDD = DecouplingSequence(
    (2 * pi / 5, (0, -1, _GOLDEN)), (2 * pi / 3, (1 - _GOLDEN, 0, _GOLDEN)), name="IEDD"
)
