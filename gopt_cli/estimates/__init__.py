"""What the results so far say: the best point, the Pareto set and the answer."""
