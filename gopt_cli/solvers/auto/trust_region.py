"""A local search on quadratic models: of the objective or its residuals, and of the constraints."""

import math
from collections import Counter, deque
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from gopt_cli.solvers.auto.local_model import LocalModel
from gopt_cli.solvers.auto.member import Proposal, Sample
from gopt_cli.solvers.auto.region import Region
from gopt_cli.solvers.auto.space import Array, Space

_SMALLEST_RADIUS = 1e-12
_SHORTEST_STEP = 1e-3  # Radii.
_YOUTH = 12  # Trials a variable, in which it is hasty: most easy problems are over by then.
_BOTH_WAYS_UP_TO = 20  # Variables.
_SIDE_REACHES = (2.5, 0.4, 6.0)
_SIDE_SCATTER = 0.7


class _Kind(Enum):
    STENCIL = auto()
    STEP = auto()
    REPAIR = auto()
    SIDE = auto()  # For workers that would otherwise wait.


class _Note(NamedTuple):
    kind: _Kind
    origin: Sample
    promise: float = 0.0  # The decrease that the model predicts.
    length: float = 0.0  # In radii.
    radius: float = 0.0


class TrustRegion:
    def __init__(
        self, space: Space, start: Sample, steps: Array, model: LocalModel, chance: np.random.Generator
    ) -> None:
        self.name = "Gauss-Newton" if len(start.residuals) else "trust region"
        self.centre = start
        self.region = Region(space, steps)
        self.finished = False
        self.accuracy = 0.5  # How often, lately, a step gave about what the model promised.
        self.outlook = math.inf  # How much more it expects to gain, once its steps stay inside the region.
        self._space, self._model, self._chance = space, model, chance
        self._weights = np.zeros(len(start.slacks))  # Of the constraints, in the merit.
        self._in_flight: Counter[_Kind] = Counter()
        self._stencil = self._first_points()
        self._stale = self._doubtful = True
        self._missed = self._failed = False
        self._spent = self._repairs = self._sides = self._foreseen = 0

    @property
    def smooth(self) -> bool:
        """It has closed in on a minimum whose values the models foresaw."""
        return self._foreseen > 2

    def propose(self) -> Proposal | None:
        flying = self._in_flight
        if self.finished:
            return None
        if self._stencil:
            return self._send(self._stencil.popleft(), _Note(_Kind.STENCIL, self.centre))
        if flying[_Kind.STENCIL] and (len(self._model.samples) <= self._space.size or flying[_Kind.STENCIL] > 2):
            return None
        return self._side_point() if flying[_Kind.STEP] or flying[_Kind.REPAIR] else self._main_point()

    def learn(self, sample: Sample, note: _Note) -> None:
        self._in_flight[note.kind] -= 1
        self._failed = not sample.ok
        better = sample.ok and self._merit(sample) < self._merit(self.centre)
        if note.kind is _Kind.STEP:
            self._judge(sample, note)
        elif better and note.length:
            self._resize(note.length * note.radius / self.region.radius)
        self.overhear(sample)
        if better:
            self.centre = sample

    def overhear(self, sample: Sample) -> None:
        if sample.ok:
            self._model.add(sample)
            self._stale = True

    @property
    def _hasty(self) -> bool:
        return bool(len(self.centre.residuals)) or self._spent < _YOUTH * (self._space.size + 1)

    @property
    def _patience(self) -> float:
        """What the radius keeps after a step. A model needs some n new points to change, so it shrinks that slowly."""
        rate = 2.0 if len(self.centre.residuals) else 1.0 if self._hasty else 0.5
        return math.exp(-rate * (1 + self._in_flight[_Kind.SIDE] / 2) / self._space.size)

    def _first_points(self) -> deque[Array]:
        """Along each axis; both ways where that tells the curvature of a plain objective. None if points are near."""
        size, start, reach = self._space.size, self.centre, np.diag(self.region.frame)
        if sum(np.linalg.norm((sample.y - start.y) / reach) < 3 for sample in self._model.samples) > size:
            return deque()
        pairs = []
        for axis in np.diag(reach):
            tries = [self._space.snap(start.y + share * axis) for share in (1, -1, 0.5, -0.5)]
            pairs.append(sorted(tries, key=lambda y: -round(float(np.linalg.norm((y - start.y) / reach)), 6))[:2])
        both = size <= _BOTH_WAYS_UP_TO and not (len(start.residuals) or len(start.slacks))
        return deque(pair[way] for way in range(1 + both) for pair in pairs)

    def _send(self, y: Array, note: _Note) -> Proposal:
        self._in_flight[note.kind] += 1
        self._spent += 1
        return Proposal(y, note)

    def _main_point(self) -> Proposal | None:
        """After a miss, a poorly known gradient is repaired first. Only a good model's miss shrinks the region."""
        region, centre = self.region, self.centre
        while region.radius > _SMALLEST_RADIUS and region.movable.any():
            self._refit()
            if self._doubtful and not self._in_flight[_Kind.SIDE] and (y := self._repair()) is not None:
                self._doubtful = len(self._model.samples) <= self._space.size
                return self._send(y, _Note(_Kind.REPAIR, centre))
            if self._doubtful and self._missed:
                self._resize(self._patience**2)
                self._refit()
            self._doubtful = self._missed = False
            self._repairs = 0
            z = region.step(self._model, centre.y, 1.0)
            promise, length = self._promise(z), float(np.linalg.norm(z))
            negligible = not promise > 1e-15 * abs(centre.f)
            if length > _SHORTEST_STEP and not negligible:
                proposal = self._send(
                    centre.y + region.frame @ z, _Note(_Kind.STEP, centre, promise, length, region.radius)
                )
                self._reshape()
                return proposal
            self._resize(0.1 if length else 0.25)
            self._doubtful, self.outlook = True, promise
            if negligible and region.radius < 1e-7:
                break
        self.finished = True
        return None

    def _side_point(self) -> Proposal | None:
        """In turns, a step of another length, and a point near the next centre for the next model."""
        if self._in_flight[_Kind.SIDE] >= 1.5 * self._space.size + 9:
            return None
        self._refit()
        self._sides += 1
        turn, scattered = divmod(self._sides, 2)
        reach = 1.0 if scattered else _SIDE_REACHES[turn % len(_SIDE_REACHES)] * self._chance.uniform(0.7, 1.3)
        z, frame = self.region.step(self._model, self.centre.y, reach), self.region.frame
        length = float(np.linalg.norm(z))
        if not scattered and length > min(1, 0.9 * reach):
            return self._send(self.centre.y + frame @ z, _Note(_Kind.SIDE, self.centre, 0, length, self.region.radius))
        direction = self._chance.normal(size=len(z))
        z += _SIDE_SCATTER * max(0.1, length) * direction / np.linalg.norm(direction)
        self._reshape()
        return self._send(self.centre.y + frame @ z, _Note(_Kind.SIDE, self.centre))

    def _repair(self) -> Array | None:
        """A point along the model's blind spot: on the side where there is room, or else where the model falls."""
        self._repairs += 1
        direction = self._model.blind_spot(self.region.movable, self._hasty)
        if direction is None or self._repairs > self._space.size + 1:
            return None
        frame, centre = self.region.frame, self.centre.y
        move = frame @ direction * self._chance.uniform(0.85, 1)
        options = [self._space.snap(centre + sign * move) for sign in (1, -1)]
        moves = [np.linalg.solve(frame, y - centre) for y in options]
        gains = [abs(float(z @ direction)) for z in moves]
        if max(gains) < 0.02:
            return None
        if min(gains) > 0.7 * max(gains):
            gains = [self._chance.random() if self._failed else -self._model.objective.at(z) for z in moves]
        return options[int(np.argmax(gains))]

    def _merit(self, sample: Sample) -> float:
        if not self._weights.any():
            return sample.merit
        return sample.f + float(self._weights @ np.abs(self._model.constraints.shortfalls(sample.slacks)))

    def _promise(self, z: Array) -> float:
        """The merit is f plus weighted violations. The weight is twice what the multipliers, or this step, need."""
        objective, constraints = self._model.objective, self._model.constraints
        if not len(constraints.values):
            return -objective.at(z)
        after = constraints.at(z)
        relief = float(
            np.sum(np.abs(constraints.shortfalls(constraints.values)) - np.abs(constraints.shortfalls(after)))
        )
        active = (after < 1e-6) | (np.arange(len(after)) >= constraints.inequalities)
        multipliers = np.linalg.lstsq(constraints.slopes(z)[active].T, objective.slope(z), rcond=1e-4)[0]
        price = max(np.abs(multipliers).max(initial=0), 0.1 * np.linalg.norm(objective.gradient), 1e-100)
        weight = 2 * max(float(price), objective.at(z) / relief if relief > 1e-12 else 0.0)
        self._weights = weight / self._model.units
        return weight * relief - objective.at(z)

    def _judge(self, sample: Sample, step: _Note) -> None:
        if not sample.ok:  # It may be chance, or the edge of a region: so a little shorter, and from another model.
            self._resize(0.8 * min(1, 1.2 * step.length))
            self._doubtful = True
            return
        ratio = (self._merit(step.origin) - self._merit(sample)) / step.promise
        self._foreseen += step.length < 0.5 and abs(ratio - 1) < 0.1
        self.accuracy += ((0.5 < ratio < 1.5) - self.accuracy) / 6
        self.outlook = step.promise if step.length < 0.9 and 0.5 < ratio < 1.5 else math.inf
        length = step.length * step.radius / self.region.radius
        if ratio > 0.7:
            self._resize(max(self._patience ** (6 if ratio < 1.5 else 1), 2 * length, min(1, 3 * length)))
        elif ratio > 0.1:
            self._resize(max(self._patience, length))
        else:
            self._doubtful = self._missed = True
            self._resize(max(self._patience, min(1, 2 * length)) * (0.6 if ratio < -3 else 1))

    def _refit(self) -> None:
        if self._stale:
            self._model.refit(self.centre, self.region.frame)
            self._stale = False

    def _resize(self, factor: float) -> None:
        widest = max(self._space.extent, float(np.abs(self.centre.y).max()))
        self.region.radius = min(max(self.region.radius * factor, _SMALLEST_RADIUS), widest)
        self._stale = True

    def _reshape(self) -> None:
        """With constraints the objective's Hessian misleads, and integers must keep their axes."""
        if not (len(self.centre.slacks) or self._space.lattice.any()):
            self.region.reshape(self._model.objective, self.accuracy)
            self._stale = True
