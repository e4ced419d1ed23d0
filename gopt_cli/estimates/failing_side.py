"""The plane near a design beyond which the simulator fails, for judging the design's built copies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.failure_edge import Edge, EdgeLearner
from gopt_cli.problem.domains import Point

_FITS = 8  # Each one adapts the allowance for a bent edge.


class _Tried:
    def __init__(self, y: Array, ok: bool) -> None:
        self.y, self.ok = y, ok


class HalfSpace(NamedTuple):
    """The points with normal @ x ≤ offset. The normal's length makes one standard deviation of the copies 1."""

    normal: Array
    offset: float

    def room(self, x: Point) -> float:
        return self.offset - float(self.normal @ x)


def edge_near(offsets: Array, have_failed: Sequence[bool], shares: Array) -> Edge | None:
    """The trials' offsets from the design, and the edge, are in standard deviations of the copies.

    `shares` are those as shares of the variables' ranges, in which every direction of the edge is equally likely.
    """
    learner, edge = EdgeLearner(), None
    for y, has_failed in zip(offsets * shares, have_failed):
        learner.add(_Tried(y, not has_failed))
    for _ in range(_FITS):
        edge = learner.edge(0 * shares, np.diag(shares), float(np.linalg.norm(shares)))
    return edge


def verdicts(edge: Edge, offsets: Array) -> tuple[Array, Array]:
    """Which of these points fail by the likeliest plane; and by a plausible one, drawn anew for each."""
    features = np.column_stack([np.ones(len(offsets)), offsets])
    errors = np.linalg.norm(features @ edge.root, axis=1) * np.random.default_rng(1).normal(size=len(offsets))
    return features @ edge.mean > 0, features @ edge.mean + errors > 0


def safe_side(edge: Edge, design: Point, units: Array, copies: Array, share: float) -> HalfSpace | None:
    """The designs of which at most this share of copies fail. None if the copies do not move across the edge."""
    reaches = copies @ edge.mean[1:]
    if (spread := float(reaches.std())) <= TINY:
        return None
    normal = edge.mean[1:] / units / spread
    return HalfSpace(normal, float(normal @ design - (edge.mean[0] + np.quantile(reaches, 1 - share)) / spread))
