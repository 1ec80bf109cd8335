"""The parts of reproduce_paper.py. Each step takes a `Report` and adds to it."""
