"""What `run` and `sweep` compare, and the check that they can."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import qiskit_ac as ac
from qiskit_ac.cli._common import read_protocol

if TYPE_CHECKING:
    from qiskit_ac import Noise, Protocol, QuditNoise, Rates, Schedule

STRATEGIES = ("none", "per-cycle", "per-pulse")


def read_simulable(given: dict[str, Any], noise: Noise | QuditNoise) -> tuple[Protocol, int | None]:
    """As `read_protocol`, but refuse too large a spin before the search for its protocol."""
    from qiskit_ac._checks import as_spin
    from qiskit_ac.noise._evolve import check_size

    if given["spin"] is not None:
        num_qubits = round(2 * as_spin(given["spin"]))
        check_size(noise.sample(num_qubits), num_qubits)
    return read_protocol(given)


def tuned(
    protocol: Protocol, rates: Rates, static: Noise | QuditNoise, seed: int
) -> dict[str, Schedule]:
    """Return both protections, with their sequences tuned for the static part of the noise."""
    return {
        f"{name} tuned": ac.tune(ac.protect(protocol, name, rates=rates), static, seed=seed)
        for name in STRATEGIES[1:]
    }


def robust(protocol: Protocol, order: int) -> Protocol | None:
    """Return the catalog's robust protocol for this spin and order, if it has another one."""
    if (protocol.spin, order, "robust") not in ac.catalog_entries("robust"):
        return None
    found = ac.from_catalog(protocol.spin, order, "robust")
    return None if found == protocol else found
