"""Random and quasi-random points: over the whole space, or around one design as its built copies."""

import itertools
from collections.abc import Iterator, Sequence, Set

import numpy as np
from scipy.stats import qmc

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.variations import Variation
from gopt_cli.settings.table import LATIN_HYPERCUBE, RANDOM
from gopt_cli.settings.values import Settings

_BATCH = 64  # A power of 2, as scipy asks of Sobol's points.
_MOST_MISSES = 2000  # After so many forbidden or repeated draws in a row, drawing again is given up.


class SpaceFilling:
    """Points that are uniform in the variables' coordinates, so that a logarithmic one is sampled by decades.

    A forbidden point is drawn again, which keeps the others uniform. Where next to none is allowed, as under an
    equality, each is moved to the nearest that is.
    """

    def __init__(self, problem: Problem, design: str, size: int, seed: int) -> None:
        self._problem, self._design, self._size, self._seed = problem, design, size, seed
        self.doubts: list[str] = []

    def points(self) -> Iterator[Point]:
        problem, seen, misses, is_projected = self._problem, set[Point](), 0, False
        for unit in self._units():
            x = problem.admit(self._point(unit)) if is_projected else self._point(unit)
            misses = misses + 1 if x in seen or (not is_projected and problem.fault_of(x)) else 0
            if not misses:
                seen.add(x)
                yield x
            if len(seen) >= problem.point_count or (misses > _MOST_MISSES and (is_projected or x in seen)):
                self.doubts += [f"The problem allows only {len(seen)} different points."] * (len(seen) < self._size)
                return
            if misses > _MOST_MISSES:
                misses, is_projected = 0, True
                self.doubts.append("The points were moved onto the limits on the variables, and so are not uniform.")

    def notes(self, taken: Set[Point]) -> list[str]:
        """For a Latin hypercube."""
        own = {self._point(unit) for unit in itertools.islice(self._units(), self._size)}
        if others := len(taken - own):
            reason = "They replace forbidden or repeated ones; or the sample was extended, and not by doubling."
            return [*self.doubts, f"{others} of the points are not those of one Latin hypercube. {reason}"]
        return self.doubts

    def _units(self) -> Iterator[Array]:
        size = max(1, len(self._problem.free))
        if self._design == LATIN_HYPERCUBE:
            yield from latin_hypercube(self._size, size, self._seed)
        if self._design == RANDOM:
            rng = np.random.default_rng(self._seed)
            yield from (rng.random(size) for _ in itertools.count())
        yield from sobol_points(size, self._seed)

    def _point(self, unit: Array) -> Point:
        problem, x = self._problem, list(self._problem.lower)
        for i, share in zip(problem.free, unit.tolist()):
            domain = problem.domains[i]
            low, high = domain.encode(problem.lower[i]), domain.encode(problem.upper[i])
            half_step = 0.5 * domain.is_discrete  # The first and the last value are then as likely as any.
            x[i] = domain.decode(low - half_step + share * (high - low + 2 * half_step))
        return problem.clip(tuple(x))


def sobol_points(size: int, seed: int) -> Iterator[Array]:
    engine = qmc.Sobol(size, seed=seed)
    while True:
        yield from engine.random(_BATCH)


def latin_hypercube(count: int, size: int, seed: int) -> Array:
    """One of an even count begins with that of half the count, so that doubling a sample keeps its points.

    The new points take the halves of the old strata that are still empty (Sallaberry, Helton and Hora, 2008).
    """
    if count % 2:
        return np.asarray(qmc.LatinHypercube(size, seed=seed).random(count))
    half, rng = latin_hypercube(count // 2, size, seed), np.random.default_rng([seed, count])
    empty = np.floor(half * count).astype(int) ^ 1
    return np.vstack([half, (rng.permuted(empty, axis=0) + rng.random(half.shape)) / count])


def copies_of(design: Point, variations: Sequence[Variation], settings: Settings) -> Iterator[Point]:
    """Yields built copies. Sobol's points spread them more evenly than chance would, which sharpens a yield."""
    varied = [one for one in variations if one.deviation(design)]
    for unit in sobol_points(len(varied), settings.solver.seed) if varied else [np.empty(0)]:
        x = list(design)
        for one, probability in zip(varied, unit.tolist()):
            x[one.variable] += one.deviation(design) * one.quantile(probability)
        yield tuple(x)
