"""The coordinates of Bayesian optimisation: Space's y for the ordered variables, and then the index of each choice."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import NO_FORMULAS
from gopt_cli.problem.problem import Problem
from gopt_cli.solvers.auto.space import Scales, Space
from gopt_cli.solvers.auto.tuning import Breeding


class MixedSpace:
    """Makes candidates, a row each. Nothing here takes one choice to be nearer to a second than to a third."""

    def __init__(self, problem: Problem, scales: Scales, rng: np.random.Generator) -> None:
        self._problem, self._unordered, self._rng = problem, problem.unordered, rng
        self._counts = np.array([len(problem.choices[i]) for i in self._unordered], dtype=int)
        # The known limits are left to `to_x`, which knows the candidate's own choices.
        ordered = problem.with_fixed({i: problem.start[i] for i in self._unordered})
        self._ordered = Space(replace(ordered, formulas=NO_FORMULAS), scales)
        self.size = self._ordered.size + len(self._counts)
        self.choice_count = int(self._counts.sum())
        # For each column of `features`, the variable that it belongs to.
        self.variables = np.repeat(np.arange(self.size), [*[1] * self._ordered.size, *self._counts])

    def to_x(self, candidate: Array) -> Point:
        y, choices = self._parts(candidate[None])
        x = list(self._ordered.to_x(y[0]))
        for i, choice in zip(self._unordered, choices[0]):
            x[i] = float(choice)
        return self._problem.admit(tuple(x)) if self._problem.formulas.known else tuple(x)

    def with_choices_of(self, candidate: Array) -> Point:
        """Returns the start with the candidate's choices, which is much quicker than `to_x`."""
        choices = dict(zip(self._unordered, candidate[self._ordered.size :].tolist()))
        return tuple(choices.get(i, value) for i, value in enumerate(self._problem.start))

    def variables_of(self, candidates: Array) -> Array:
        """The variables in the user's units, with each choice as its index."""
        ys, choices = self._parts(candidates)
        variables = self._ordered.stated(ys)
        variables[:, self._unordered] = choices
        return variables

    def candidates_at(self, points: Sequence[Point]) -> Array:
        choices = np.array([[x[i] for i in self._unordered] for x in points]).reshape(len(points), len(self._counts))
        return np.hstack([self._ordered.to_ys(points), choices])

    def features(self, candidates: Array) -> Array:
        """What the models see. Each choice has a column of its own, so that any two lie a distance of 1 apart."""
        y, choices = self._parts(candidates)
        flags = [
            np.equal.outer(column, np.arange(count)) / math.sqrt(2) for column, count in zip(choices.T, self._counts)
        ]
        return np.hstack([y, *flags])

    def sample(self, count: int) -> Array:
        y = self._ordered.sample(self._rng, count)
        return np.hstack([y, self._random_choices(count)])

    def latin_hypercube(self, count: int) -> Array:
        """Each choice occurs as often as any other, to within one."""
        strata = np.sort(self._ordered.sample(self._rng, count * count), axis=0)[count // 2 :: count]
        choices = [np.resize(self._rng.permutation(choices), count)[:, None] for choices in self._counts]
        return np.asarray(self._rng.permuted(np.hstack([strata, *choices]), axis=0))

    def snapped(self, candidates: Array) -> Array:
        y, choices = self._parts(candidates)
        return np.hstack([self._ordered.snap_all(y) if y.size else y, choices])

    def bred(self, parents: Array, count: int) -> Array:
        """Half lie between two parents. Each then has some of its variables moved, by a step of a random size."""
        rng, size = self._rng, self._ordered.size
        (first, choices), (second, others) = map(self._parts, parents[rng.integers(len(parents), size=(2, count))])
        shares = np.where(rng.random((count, 1)) < 0.5, rng.random((count, 1)), 0)
        steps = np.exp(rng.uniform(np.log(Breeding.STEPS[0]), np.log(Breeding.STEPS[1]), (count, 1)))
        is_moved = rng.random((count, size)) < np.maximum(Breeding.MUTATED / max(1, size), rng.random((count, 1)) ** 2)
        moves = np.maximum(steps, self._ordered.lattice / 2) * rng.normal(size=(count, size))
        if choices.size:
            choices = np.where(rng.random(choices.shape) < shares, others, choices)
            is_changed = rng.random(choices.shape) < Breeding.CHANGED_CHOICES / (1 + len(self._counts))
            choices = np.where(is_changed, self._random_choices(count), choices)
        return np.hstack([first + shares * (second - first) + np.where(is_moved, moves, 0), choices])

    def _random_choices(self, count: int) -> Array:
        return np.asarray(np.floor(self._rng.random((count, len(self._counts))) * self._counts))

    def _parts(self, candidates: Array) -> tuple[Array, Array]:
        return candidates[:, : self._ordered.size], candidates[:, self._ordered.size :]
