"""Several objectives: trials that a model of each objective expects to add most to the Pareto front."""
