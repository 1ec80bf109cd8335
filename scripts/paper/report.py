"""The output folder: one Markdown page, with its figures and data beside it."""

from pathlib import Path

from matplotlib.figure import Figure

_OPENING = """\
# Denis, Read and Martin (arXiv:2505.06154), recomputed{mode}

All is computed by qiskit-ac, except what is marked as the paper's. Where the paper uses its
optimised protocols for spins 2 and 3, they are found again with `ac.design`; they have the totals
of its Table 1. The paper names neither its TEDD word nor its distribution of noise, so `ac.TEDD`
and `ac.Noise` stand in for them. All rates are 1 unless stated.
"""


class Report:
    def __init__(self, folder: Path, quick: bool, published: Path | None) -> None:
        self.folder, self.quick, self.published = folder, quick, published
        self.path = folder / "report.md"
        opening = _OPENING.format(mode=" (quick mode)" if quick else "")
        self.path.write_text(opening, encoding="utf-8")

    def size(self, *, quick, full):
        """Return the setting for this mode."""
        return quick if self.quick else full

    def heading(self, title: str) -> None:
        self.text(f"## {title}")

    def text(self, paragraph: str) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(f"\n{paragraph}\n")

    def table(self, header, rows) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.text("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))

    def figure(self, name: str, figure: Figure) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=self.size(quick=70, full=130))
        self.text(f"![{name}]({name}.png)")

    def data(self, name: str, dataset) -> None:
        dataset.to_netcdf(self.folder / f"{name}.nc", engine="scipy")


def panels(rows: int, columns: int, width: float = 3.8, height: float = 3.1, **options):
    """Return a figure and its two-dimensional array of axes."""
    figure = Figure((width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)
