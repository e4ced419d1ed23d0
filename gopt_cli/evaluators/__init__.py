"""From a point to an outcome. Executors are handed a recipe, and each worker makes its own evaluator from it."""
