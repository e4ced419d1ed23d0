"""Learns the edge of a region in which the simulator fails, from nothing but which trials failed.

Near a centre the edge is taken as a plane: a trial at a distance Δ from the centre fails if

    g = w·(reach, Δ) + e > 0,   or else by chance, with the probability `chance`.

The weights w have a standard normal prior. The error e has the deviation bend·|Δ|², so a curved edge makes far trials
count less. That is probit regression with label noise. Its posterior is approximated by a normal distribution, with
expectation propagation (Minka; Rasmussen and Williams, "Gaussian Processes for Machine Learning", section 3.6).

A trial on the posterior's mean plane is as likely to fail as not, so each halves the planes that remain possible.

The method also gives, for each trial, the probability that the other trials assign to its result. Those choose the
bend, and tell an edge from failures that all come by chance.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.subproblem import Faces

_TRIALS_PER_VARIABLE, _MOST_TRIALS = 25, 300  # The nearest so many are used.
_REACH = 3  # Radii: the prior's deviation of the edge's distance.
_LEAST_FAILURES = 2
_EVIDENCE = 1.0  # By how much the log probability of the results must exceed that under chance alone.

_FIRST_BEND, _BENDS, _BEND_FACTOR = 0.3, (1e-7, 1e3), 4  # In the space's units.
_LEAST_ERROR = 1e-9  # Radii.
_CHANCES = (1e-3, 0.5)

_SWEEPS, _DAMPING, _SETTLED = 30, 0.7, 0.05
_LEAST_SHARE = 1e-6  # Of a variance, that an update may leave.


class Tried(Protocol):
    """A trial: where it was, and whether it worked."""

    @property
    def y(self) -> Array: ...

    @property
    def ok(self) -> bool: ...


class Edge(NamedTuple):
    """The posterior, in the coordinates z of a trust region: g(z) = w·(1, z), with w = mean + root @ N(0, I)."""

    mean: Array
    root: Array

    def face(self, weights: Array) -> Faces:
        """The side of one plane on which the simulator works. The centre is known to."""
        length = float(np.linalg.norm(weights[1:])) + TINY
        return Faces(weights[None, 1:] / length, np.array([max(0.0, -weights[0] / length)]))

    def draw(self, rng: np.random.Generator) -> Array:
        """The weights of one plausible plane."""
        return np.asarray(self.mean + self.root @ rng.normal(size=len(self.mean)))

    def safety(self, z: Array) -> float:
        """By how many standard deviations z lies on the working side."""
        features = np.append(1.0, z)
        return -float(self.mean @ features) / (float(np.linalg.norm(features @ self.root)) + TINY)

    def with_safety(self, z: Array, safety: float) -> Array:
        """z, moved along the normal until it has about this safety."""
        features, normal = np.append(1.0, z), self.mean[1:]
        excess = self.mean @ features + safety * np.linalg.norm(features @ self.root)
        return np.asarray(z - excess * normal / (normal @ normal + TINY))


class _Posterior(NamedTuple):
    mean: Array
    root: Array
    sites: Array  # A row for each trial: the precision and the precision × mean that it contributes to its own g.
    log_probability: float  # Of all results, each given the others.
    chance: float  # A new estimate.


class EdgeLearner:
    """Holds the trials near one search, the failed ones too."""

    def __init__(self) -> None:
        self._sites: dict[Tried, Array] = {}  # From the last fit.
        self._bend, self._chance = _FIRST_BEND, _CHANCES[0]
        self._fits = 0

    def add(self, sample: Tried) -> None:
        self._sites.setdefault(sample, np.zeros(2))

    def forget(self, sample: Tried) -> None:
        self._sites.pop(sample, None)

    def edge(self, centre: Array, frame: Array, radius: float) -> Edge | None:
        """None if there are too few failures nearby, or chance explains them as well."""
        most = trials_used(len(centre))
        samples = list(self._sites)
        if len(samples) <= 2 * most and all(sample.ok for sample in samples):
            return None
        offsets = np.array([sample.y for sample in samples]) - centre
        squares = (offsets**2).sum(axis=1)
        order = np.argsort(squares, kind="stable")[:most]
        self._sites = {samples[i]: self._sites[samples[i]] for i in order}
        failed = np.array([not sample.ok for sample in self._sites])
        if failed.sum() < _LEAST_FAILURES:
            return None
        features = np.column_stack([np.full(len(order), _REACH * radius), offsets[order]])

        def fit(bend: float, sites: Array) -> _Posterior:
            return _propagate(features, failed, bend * squares[order] + _LEAST_ERROR * radius, self._chance, sites)

        posterior = fit(self._bend, np.array(list(self._sites.values())))
        self._fits += 1
        bend = float(np.clip(self._bend * _BEND_FACTOR ** (-1) ** self._fits, *_BENDS))
        if (rival := fit(bend, posterior.sites)).log_probability > posterior.log_probability:
            posterior, self._bend = rival, bend
        self._sites, self._chance = dict(zip(self._sites, posterior.sites)), posterior.chance
        if not posterior.log_probability > _log_probability_by_chance(failed) + _EVIDENCE:
            return None
        to_z = np.zeros((len(centre) + 1,) * 2)
        to_z[0, 0], to_z[1:, 1:] = _REACH * radius, frame.T
        return Edge(to_z @ posterior.mean, to_z @ posterior.root)


def trials_used(size: int) -> int:
    return min(_TRIALS_PER_VARIABLE * (size + 1), max(_MOST_TRIALS, 2 * size))


def _log_probability_by_chance(failed: Array) -> float:
    """Of each result given the others, if all trials are equally likely to fail."""
    alike = np.where(failed, failed.sum(), len(failed) - failed.sum())
    return float(np.sum(np.log(alike / (len(failed) + 1))))


def _propagate(features: Array, failed: Array, errors: Array, chance: float, sites: Array) -> _Posterior:
    """Expectation propagation, with all sites updated at once."""
    signs, floors = np.where(failed, 1.0, -1.0), np.where(failed, chance, 0.0)
    precisions, shifts = sites.T.copy()
    size = features.shape[1]
    for _ in range(_SWEEPS):
        # The posterior, by QR: near the optimum it is so thin that the normal equations would lose it.
        root = np.linalg.inv(np.linalg.qr(np.vstack([features * np.sqrt(precisions)[:, None], np.eye(size)]), "r"))
        whitened = features @ root
        mean = root @ (shifts @ whitened)
        means, variances = features @ mean, (whitened**2).sum(axis=1)
        # Each trial's cavity: the posterior of its g without its own site.
        cavity_variances = variances / np.maximum(1 - precisions * variances, _LEAST_SHARE)
        cavity_means = cavity_variances * (means / variances - shifts)
        # The moments of the cavity times the true likelihood.
        spreads = np.sqrt(cavity_variances + errors**2)
        scores = signs * cavity_means / spreads
        likelihoods = np.maximum(floors + (1 - chance) * ndtr(scores), TINY)
        slopes = (1 - chance) * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) / likelihoods
        slopes = np.where(likelihoods > TINY, slopes, -scores)  # Its limit far in the tail.
        shrinkage = np.clip(slopes * (slopes + scores) * cavity_variances / spreads**2, 0, 1 - _LEAST_SHARE)
        new_means = cavity_means + signs * slopes * cavity_variances / spreads
        new_precisions = shrinkage / (1 - shrinkage) / cavity_variances
        new_shifts = new_means * new_precisions + (new_means - cavity_means) / cavity_variances
        precisions += _DAMPING * (np.nan_to_num(new_precisions) - precisions)
        shifts += _DAMPING * (np.nan_to_num(new_shifts) - shifts)
        if np.max((new_means - means) ** 2 / variances) < _SETTLED**2:
            break
    on_working_side = ndtr(-cavity_means / spreads)
    by_chance = floors * on_working_side / likelihoods
    estimate = float(np.clip(by_chance.sum() / (np.sum(~failed) + by_chance.sum() + 1), *_CHANCES))
    return _Posterior(mean, root, np.column_stack([precisions, shifts]), float(np.log(likelihoods).sum()), estimate)
