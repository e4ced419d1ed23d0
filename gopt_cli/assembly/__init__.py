"""The one place that builds a run, for the command, for MPI peers and for Python alike. Begin with build.py."""
