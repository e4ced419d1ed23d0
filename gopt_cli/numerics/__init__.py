"""Regressions, Gaussian processes and subproblems, on plain arrays. Nothing here knows a problem or a solver."""
