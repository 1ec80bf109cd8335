"""What `run` and `sweep` compare, and the check that they can."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import qiskit_ac as ac
from qiskit_ac.cli._common import reaches, read_protocol

if TYPE_CHECKING:
    from qiskit_ac import Noise, Protocol, QuditNoise, Rates, Schedule

STRATEGIES = ("none", "per-cycle", "per-pulse")


def read_simulable(given: dict[str, Any], noise: Noise | QuditNoise) -> tuple[Protocol, int | None]:
    """As `read_protocol`, but refuse too large a spin before any work on it."""
    from qiskit_ac.noise._evolve import check_size

    def check(spin: float) -> None:
        check_size(noise.sample(round(2 * spin)), round(2 * spin))

    return read_protocol(given, check)


def tuned(
    protocol: Protocol, rates: Rates, static: Noise | QuditNoise, seed: int
) -> dict[str, Schedule]:
    """Return both protections, with their sequences tuned for the static part of the noise."""
    return {
        f"{name} tuned": ac.tune(ac.protect(protocol, name, rates=rates), static, seed=seed)
        for name in STRATEGIES[1:]
    }


def robust(protocol: Protocol, order: int) -> Protocol | None:
    """Return the catalog's robust protocol for this spin and order, if it is a fair rival."""
    if (protocol.spin, order, "robust") not in ac.catalog_entries("robust"):
        return None
    found = ac.from_catalog(protocol.spin, order, "robust")
    return found if found != protocol and reaches(protocol, order) else None
