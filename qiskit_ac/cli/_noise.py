"""The noise options that `run` and `sweep` share, beside their own two strengths."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import qiskit_ac as ac
from qiskit_ac.cli._common import angular, options

if TYPE_CHECKING:
    from qiskit_ac import Noise, QuditNoise

_ROLES = {
    "decoupling": "decoupling pulses",
    "pulse": "plain and forward pulses",
    "stretched": "stretched pulses",
    "reverse": "reversed pulses",
}
_QUBITS_ONLY = ("memory_time", "t1", "t2", "positions")

noise_options = options(
    click.option(
        "--model",
        type=click.Choice(["rwa", "nv", "general", "qudit"]),
        default="rwa",
        show_default=True,
        help="Form of the noise. For one qudit, --disorder and --dipolar are the standard "
        "deviations of the Jz and Jz^2 shifts.",
    ),
    *(
        click.option(f"--flip-{role}", default=0.0, help=f"Relative angle error of {pulses}.")
        for role, pulses in _ROLES.items()
    ),
    click.option("--axis-error", default=0.0, help="Tilt of the decoupling axes, in radians."),
    click.option("--memory-time", type=float, help="Let the disorder drift with this time."),
    click.option("--t1", type=float, help="Relaxation time of each qubit."),
    click.option("--t2", type=float, help="Coherence time of each qubit, or of a qudit."),
    click.option(
        "--positions",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Text file with x y z of each spin on a line; fixes the pattern of the couplings.",
    ),
)


def read_noise(
    given: dict[str, Any], disorder: float, dipolar: float, *, static: bool = False
) -> Noise | QuditNoise:
    """Return the model of `noise_options`, with strengths in `--unit`; or its static part."""
    from qiskit_ac._checks import as_positive

    if static:
        given = given | dict.fromkeys(("t1", "t2", "memory_time"))
    flip = ac.FlipErrors(**{role: given[f"flip_{role}"] for role in _ROLES})
    disorder, dipolar = (angular(given["unit"]) * value for value in (disorder, dipolar))
    extras = {name: given[name] for name in _QUBITS_ONLY}
    if given["model"] == "qudit":
        t2 = extras.pop("t2")
        for name in (name for name, value in extras.items() if value is not None):
            raise click.UsageError(f"--{name.replace('_', '-')} is for qubits, not for a qudit.")
        dephasing = 0.0 if t2 is None else 2 / as_positive(t2, "t2")
        return ac.QuditNoise(
            disorder, dipolar, flip, dephasing=dephasing, axis_error=given["axis_error"]
        )
    if extras["positions"] is not None:
        extras["positions"] = _read_positions(extras["positions"])
    return ac.Noise(
        disorder, dipolar, flip, form=given["model"], axis_error=given["axis_error"], **extras
    )


def _read_positions(path: Path) -> Any:
    import numpy as np

    try:
        return np.loadtxt(path, ndmin=2, encoding="utf-8-sig")
    except ValueError as error:
        raise ValueError(f"{path} must hold x y z on each line, with spaces: {error}") from None
