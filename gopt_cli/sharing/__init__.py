"""Several processes that each run the loop on one run: by `--join`, or as MPI peers."""
