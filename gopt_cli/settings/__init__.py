"""The table of parameters, and the checked values that a run has for them."""
