"""A fit as a linear model at its best point: its covariance, what the data cannot tell, and whether it is a minimum.

Parameters are measured in units that each change the terms by 1. A direction v in which ‖J·v‖ is not clearly above
its error is either *flat*, if both are small, and then the data cannot tell its parameters apart; or else unknown.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from gopt_cli.analysis.regressed_slopes import RegressedSlopes
from gopt_cli.analysis.term_noise import TermNoise, term_noise
from gopt_cli.common.huge import HUGE
from gopt_cli.estimates.fit_graphs import huber, knees_of
from gopt_cli.estimates.fit_trials import FitTrial
from gopt_cli.estimates.stencil import LOST, Stencil
from gopt_cli.numerics.arrays import TINY, Array, null_space
from gopt_cli.problem.responses import ACTIVE_SLACK, Limit

_KNOWN_WITHIN = 0.3  # A slope's error, as a share of it. This raises ‖J·v‖ by 4 %.
_FLAT, _ROUNDING = 0.05, 1e-7  # Slopes along a unit direction.
_TAKES_PART = 0.2  # A parameter's share in a flat direction, beside the largest.
_FOLLOWS_FLAT = 0.05  # A quantity with such a share of its gradient along a flat direction is not determined.
_ROUGH_QUANTITY = 0.3  # Nor is its error known, if its slopes' errors would make this share of it.

_REACH = 0.5  # The step to the linear model's minimum is at most this share of each parameter's size.
_NEGLIGIBLE_STEP = 1e-5  # A shorter one gains nothing, even in a fit with no noise.
_DAMPING, _STIFF = 3.0, 1e6  # The weights of the slopes' errors and of active limits in that step.
_REWEIGHTINGS, _LEAST_TERM = 30, 1e-4


class Gradient(NamedTuple):
    """Of some quantities, by the parameters in their units."""

    slopes: Array  # A row for each parameter.
    errors: Array  # Their covariance, summed over the quantities.


class _Directions(NamedTuple):
    """Orthonormal columns."""

    known: Array
    flat: Array


class LinearisedFit:
    """Its arrays have a row for each of `slopes.parameters`."""

    def __init__(self, slopes: Stencil | RegressedSlopes, best: FitTrial, has_absolute_sigma: bool) -> None:
        self._slopes, self._best, self._has_absolute_sigma = slopes, best, has_absolute_sigma
        self._problem, self.parameters = slopes.face.problem, np.array(slopes.parameters, dtype=int)
        self._terms, self._units = np.array(best.outcome.terms), np.ones(len(self.parameters))
        raw = self.gradient(lambda trial: trial.outcome.terms)
        sizes = np.linalg.norm(raw.slopes, axis=1)
        self._lengths = slopes.face.sizes[self.parameters]
        effects = sizes * self._lengths
        self.is_idle = (np.sqrt(np.diag(raw.errors)) >= LOST * sizes) | (effects <= _ROUNDING**2 * effects.max())
        # How far each parameter can at most move the terms, within its own size.
        self.effects = effects + np.sqrt(np.diag(raw.errors)) * self._lengths
        self._units = np.where(self.is_idle, self._lengths, 1 / (sizes + TINY))
        self._jacobian = self.gradient(lambda trial: trial.outcome.terms)
        self.is_on_bound = np.array([bool(self._problem.bound_at(best.x, i)) for i in self.parameters])

    def gradient(self, values: Callable[[FitTrial], Sequence[float]]) -> Gradient:
        slopes = self._slopes
        changes = np.clip(
            np.array([values(one) for one in slopes.trials]) - np.array(values(slopes.centre)), -HUGE, HUGE
        )
        units = self._units
        return Gradient(slopes.gradients(changes) * units[:, None], slopes.errors(changes) * np.outer(units, units))

    @cached_property
    def active_limits(self) -> dict[Limit, Gradient]:
        """Those that need the simulator. The others are kept by the face."""
        formulas, least = self._problem.formulas, max(ACTIVE_SLACK, self._problem.goal.tolerance)
        known = formulas.known.limits if formulas.known else ()
        return {
            limit: self._gradient_of_slack(k)
            for k, (limit, slack) in enumerate(zip(formulas.limits, self._best.outcome.slacks))
            if limit not in known and (slack <= least or limit.relation == "=")
        }

    @property
    def rough_limit(self) -> Limit | None:
        """An active limit whose direction is not known, as at a kink."""
        is_free = ~(self.is_idle | self.is_on_bound)
        sizes = (
            (limit, own.slopes[is_free], np.diag(own.errors)[is_free]) for limit, own in self.active_limits.items()
        )
        return next((limit for limit, slopes, errors in sizes if errors.sum() > _FLAT**2 * np.sum(slopes**2)), None)

    @cached_property
    def directions(self) -> _Directions | None:
        """Those in which the fit is free. None if the slope along one of them is unknown."""
        return self._directions(~(self.is_idle | self.is_on_bound))

    @cached_property
    def noise(self) -> TermNoise | None:
        assert self.directions
        jacobian = self._jacobian.slopes.T @ self.directions.known
        return term_noise(self._problem.formulas, self._terms, jacobian, self._has_absolute_sigma)

    @cached_property
    def root(self) -> Array:
        """The covariance is root @ rootᵀ."""
        assert self.directions
        assert self.noise
        known, noise = self.directions.known, self.noise
        weights = np.sqrt(noise.curvatures)
        by_term = (
            np.linalg.pinv(weights[:, None] * (self._jacobian.slopes.T @ known), 0) * np.sqrt(noise.variances) / weights
        )
        return np.asarray(known @ np.asarray(np.linalg.qr(by_term.T, mode="r")).T)

    @cached_property
    def flat(self) -> Array:
        """A search along a flat direction often ends on a bound, which must not hide it."""
        assert self.directions
        with_bounded = self._directions(~self.is_idle)
        return with_bounded.flat if with_bounded and with_bounded.flat.size else self.directions.flat

    @property
    def is_in_flat_direction(self) -> Array:
        shares = np.linalg.norm(self.flat, axis=1)
        return np.asarray(shares > _TAKES_PART * shares.max(initial=0))

    def loadings(self, gradient: Gradient) -> Array:
        """Returns a row for each quantity, whose length is its standard error. It is NaN if it has none."""
        loadings, slopes = gradient.slopes.T @ self.root, gradient.slopes
        along_flat = np.linalg.norm(self.flat.T @ slopes, axis=0) > _FOLLOWS_FLAT * np.linalg.norm(slopes, axis=0)
        # An idle parameter's unit is its whole size, and its error is larger still.
        is_idle = self.is_idle & ~self.is_on_bound
        unseen = np.linalg.norm(slopes[is_idle], axis=0) - np.sqrt(np.diag(gradient.errors)[is_idle].sum())
        follows_idle = unseen > _ROUGH_QUANTITY * np.linalg.norm(loadings, axis=1)
        allowed = _ROUGH_QUANTITY**2 * np.sum(loadings**2) + _ROUNDING * np.sum(slopes**2) * np.sum(self.root**2)
        is_rough = np.trace(self.root.T @ gradient.errors @ self.root) > allowed
        return np.where((along_flat | follows_idle | is_rough)[:, None], np.nan, loadings)

    def of_variables(self) -> Gradient:
        """The gradient of all variables. Those that an active constraint ties follow the parameters."""
        slopes, dependent = np.zeros((len(self.parameters), self._problem.size)), self._slopes.face.dependent
        slopes[np.arange(len(self.parameters)), self.parameters] = self._units
        if dependent:
            slopes[:, dependent] = self.gradient(lambda trial: [trial.x[i] for i in dependent]).slopes
        return Gradient(slopes, np.zeros((len(slopes),) * 2))

    @property
    def gain_left(self) -> float:
        """What the linear model would still gain, by iteratively reweighted least squares within the bounds."""
        if not (scale := np.linalg.norm(self._terms)):
            return 0.0
        moves, problem = ~self.is_idle, self._problem
        jacobian, units, x = self._jacobian.slopes[moves].T, self._units[moves], np.array(self._best.x)
        own, reach = self.parameters[moves], _REACH * self._lengths[moves]
        sides = (np.array(side)[own] - x[own] for side in (problem.lower, problem.upper))
        lower, upper = (np.clip(side, -reach, reach) / units for side in sides)
        variances, axes = np.linalg.eigh(self._jacobian.errors[np.ix_(moves, moves)])
        fixed = np.vstack([_DAMPING * (axes * np.sqrt(np.abs(variances))).T, _STIFF * self._normals(moves)])
        knees, is_linear = knees_of(problem.formulas, len(self._terms))
        step = np.zeros(len(own))
        least = _LEAST_TERM * np.median(np.abs(self._terms)) + _ROUNDING**2 * scale
        for _ in range(_REWEIGHTINGS if np.isfinite(knees).any() else 1):
            sizes = np.maximum(np.abs(self._terms + jacobian @ step), least)
            weights = np.sqrt(np.where(is_linear, knees / sizes / 2, np.minimum(1, knees / sizes)))
            rows = np.vstack([weights[:, None] * jacobian, np.median(weights) * fixed])
            wanted = np.append(-weights * self._terms / scale, np.zeros(len(fixed)))
            step = scale * lsq_linear(rows, wanted, (lower / scale, upper / scale), "bvls").x

        def loss(terms: Array) -> float:
            return float(np.sum(np.where(is_linear, knees * np.abs(terms), huber(terms, knees))))

        is_negligible = np.all(np.abs(step * units) <= _NEGLIGIBLE_STEP * self._lengths[moves])
        return 0.0 if is_negligible else loss(self._terms) - loss(self._terms + jacobian @ step)

    def _gradient_of_slack(self, index: int) -> Gradient:
        return self.gradient(lambda trial: [trial.outcome.slacks[index]])

    def _normals(self, moves: Array) -> Array:
        normals = np.array([own.slopes[moves, 0] for own in self.active_limits.values()]).reshape(-1, moves.sum())
        lengths = np.linalg.norm(normals, axis=1)
        return np.asarray(normals[lengths > 0] / lengths[lengths > 0, None])

    def _directions(self, moves: Array) -> _Directions | None:
        basis = np.eye(len(moves))[:, moves]
        if moves.any() and (normals := self._normals(moves)).size:
            basis = basis @ null_space(normals)
        slopes = basis.T @ self._jacobian.slopes
        padding = np.zeros((len(slopes), max(0, len(slopes) - slopes.shape[1])))  # For fewer terms than parameters.
        axes, lengths, _ = np.linalg.svd(np.hstack([slopes, padding]), full_matrices=False)
        directions = basis @ axes
        doubts = np.sqrt(np.maximum(np.einsum("ik,ij,jk->k", directions, self._jacobian.errors, directions), 0))
        is_known = (doubts < _KNOWN_WITHIN * lengths) & (lengths > _ROUNDING)
        if np.any(~is_known & (lengths + doubts > _FLAT)):
            return None
        return _Directions(directions[:, is_known], directions[:, ~is_known])
