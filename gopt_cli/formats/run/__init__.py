"""The files of a run's folder, and users' tables of the same shape."""
