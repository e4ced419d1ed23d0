"""Every rank of a group calls the function with the same point, and the group's own communicator."""

import numpy as np
from mpi4py import MPI

NODES = 3000


def misfit(x: np.ndarray, group: MPI.Comm) -> float:
    slope, intercept = x
    t = (np.arange(group.rank, NODES, group.size) + 0.5) / NODES
    return float(group.allreduce(np.sum((slope * t + intercept - np.exp(t)) ** 2)) / NODES)
