"""Error models, exact evolution, metrics, first-order analysis, bounds and sweeps."""
