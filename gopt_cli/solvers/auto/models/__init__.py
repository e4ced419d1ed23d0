"""The models that Auto's members fit to trials, and the steps that minimise them."""
