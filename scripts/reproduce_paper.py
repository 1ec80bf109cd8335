"""Recompute the numerical tables and figures of Denis, Read and Martin, arXiv:2505.06154."""

import time
from pathlib import Path

import click
from paper import control_errors, design, errata, protection
from paper.report import Report

STEPS = (
    design.multipole_figures,
    design.highest_measures,
    design.least_twisting,
    design.closed_forms,
    design.power_laws,
    protection.corrected_gates,
    protection.surfaces,
    protection.crossovers,
    protection.faster_decoupling,
    control_errors.maps,
    control_errors.regimes,
    errata.recompute,
)


@click.command(help=__doc__)
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for report.md, the figures and the sweeps.",
)
@click.option("--quick", is_flag=True, help="Use coarse grids and small spins.")
@click.option(
    "--published",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The authors' data folder (GitHub: Adanhuil/ACStatesGeneration), to check it too.",
)
@click.option("--force", is_flag=True, help="Overwrite files in a folder that is not empty.")
def main(out: Path, quick: bool, published: Path | None, force: bool) -> None:
    if out.is_dir() and any(out.iterdir()) and not force:
        raise click.UsageError(f"{out} is not empty. Choose another folder, or pass --force.")
    if published and not any(published.glob(errata.PUBLISHED_FILES)):
        raise click.UsageError(f"{published} holds no file named {errata.PUBLISHED_FILES}.")
    out.mkdir(parents=True, exist_ok=True)
    report = Report(out, quick, published)
    for step in STEPS:
        began = time.process_time()
        step(report)
        click.echo(f"{time.process_time() - began:6.1f} s  {step.__doc__.splitlines()[0]}")
    click.echo(f"Wrote {report.path}.")


if __name__ == "__main__":
    main()
