"""Lets ``python -m qiskit_ac`` stand for the command."""

from qiskit_ac.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
