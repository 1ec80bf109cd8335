"""Draw docs/images/states.png."""

from pathlib import Path

from matplotlib.figure import Figure

import qiskit_ac as ac

figure = Figure((9.6, 2.7), layout="constrained")
for column, (spin, order) in enumerate([(2, 2), (3, 3), (6, 5), (12, 7)], start=1):
    ax = figure.add_subplot(1, 4, column, projection="3d")
    ac.plot.stars(ac.from_catalog(spin, order).state(), ax).set_title(f"spin {spin}, order {order}")
figure.savefig(Path(__file__).parents[1] / "docs/images/states.png", dpi=110)
