"""The first trials, around the user's start. They need no result, so all workers are busy from the first moment."""

from collections import deque
from functools import partial

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.members.additivity_test import AdditivityTest
from gopt_cli.solvers.auto.members.trust_region.ellipsoid import Ellipsoid
from gopt_cli.solvers.auto.members.trust_region.extras import most_extras
from gopt_cli.solvers.auto.members.trust_region.stencil import axis_stencil
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Openings, Stencil
from gopt_cli.solvers.auto.view import View

_UNMOVED = 1e-9  # Half-axes.


class Opening:
    """Proposes the first trust region's stencil. Further free workers get random points of its first ellipsoid."""

    def __init__(
        self,
        view: View,
        start: Array,
        steps: Array | float,
        rng: np.random.Generator,
    ) -> None:
        space = view.space
        self.name = view.local_search_name
        self.half_axes = np.diag(Ellipsoid(space, np.broadcast_to(steps, space.size)).frame)
        self._view, self._space, self._start, self._rng = view, space, start, rng
        stencil = axis_stencil(view, start, self.half_axes)
        if view.is_noisy:
            stencil += [start] * Openings.REPEATS
        self._stencil = deque(stencil)
        self._missing = 1 + len(stencil)  # Results: of the start, and of the stencil.
        self._successes: list[Sample] = []
        self._extras_left = most_extras(space.size) - len(stencil)

    @property
    def is_complete(self) -> bool:
        stragglers = Stencil.STRAGGLERS if len(self._successes) > self._space.size else 0
        return not self._stencil and self._missing <= stragglers

    @property
    def best(self) -> Sample | None:
        return min((sample for sample in self._successes if sample.ok), key=lambda sample: sample.rank, default=None)

    def additivity_test(self) -> AdditivityTest | None:
        """None unless the start and a move along each axis have succeeded."""
        moves: list[list[Sample]] = [[] for _ in self._start]
        centre = None
        for sample in (sample for sample in self._successes if sample.ok):
            axes = np.flatnonzero(np.abs(sample.y - self._start) > _UNMOVED * self.half_axes)
            if len(axes) == 1:
                moves[axes[0]].append(sample)
            elif not len(axes):
                centre = sample
        return AdditivityTest(self._view, centre, moves) if centre and all(moves) and len(moves) > 1 else None

    def propose(self) -> Proposal | None:
        if self._stencil:
            return self._view.proposal(self._stencil.popleft(), self.learn)
        if self._extras_left <= 0:
            return None
        self._extras_left -= 1
        direction = self._rng.normal(size=self._space.size)
        y = self._start + self.half_axes * direction / np.linalg.norm(direction)
        return self._view.proposal(y, partial(self.learn, is_awaited=False))

    def learn(self, sample: Sample, is_awaited: bool = True) -> None:
        if is_awaited:
            self._missing -= 1
        if sample.ok:
            self._successes.append(sample)
