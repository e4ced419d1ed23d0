"""Solvers that are made of other solvers: teams, constraints by stages, and several objectives."""
