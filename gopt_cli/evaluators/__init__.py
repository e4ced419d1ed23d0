"""Evaluators run the user's simulator at a point, and return its values or its failure.

An executor is handed a recipe (a factory that can be pickled), and each worker makes its own evaluator from it.
"""
