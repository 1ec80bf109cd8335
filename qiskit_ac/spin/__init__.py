"""One spin j: operators, states, multipoles, measures, stars and phase space."""
