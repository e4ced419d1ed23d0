"""Bayesian optimisation, for what trust regions cannot do alone: several objectives, and unordered choices."""
