"""The error of a search that found nothing exact."""

from qiskit_ac.pulses._protocol import Protocol


class DesignError(RuntimeError):
    """A search ended without an exact protocol.

    Attributes:
        best: The closest protocol that it found.
    """

    def __init__(self, message: str, best: Protocol) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[type["DesignError"], tuple[str, Protocol]]:
        return type(self), (str(self), self.best)
