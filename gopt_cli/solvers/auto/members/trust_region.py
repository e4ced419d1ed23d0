"""A derivative-free trust-region search on quadratic models, after Powell's BOBYQA and Ragonneau and Zhang's COBYQA.

The search keeps a centre, which is its best point, and an ellipsoid around it (ellipsoid.py). Steps are written z, in
coordinates that make the ellipsoid the unit ball: the point is centre + frame @ z, and a length of 1 is one radius.
The models m(z) of the objective and of each constraint are fitted to nearby samples (models/local_model.py). The model
of the objective is of its change from the centre, so m(0) = 0.

One iteration:

1. If the last step was poor, check whether the samples fix the model's gradient. If they do not, try a *geometry* point
   in the direction that is least known, and begin again. If they do, the radius was to blame, and shrinks.
2. Try the *step* z that minimises the model in the ball, within the modelled constraints.
3. Compare the decrease with the predicted one, ρ = (merit(centre) − merit(z)) / predicted. Lengthen the radius if ρ is
   high, and shorten it if ρ is low. Any of its own points with a lower merit than the centre becomes the centre.

The merit is f + Σ wᵢ·(violation of constraint i), an exact penalty whose weights are chosen anew for each step.

Before the first iteration it tries a *stencil* of points along the axes. While a step or a geometry point is being
evaluated, other free workers get *extra* points. It ends when the radius or the predicted decrease reaches round-off;
local_searches.py may end it sooner.
"""

from collections import Counter, deque
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from gopt_cli.solvers.auto.members.base import Proposal
from gopt_cli.solvers.auto.members.ellipsoid import Ellipsoid
from gopt_cli.solvers.auto.members.radius_rule import StepRecord, gentle_shrink, is_miss, radius_factor
from gopt_cli.solvers.auto.models.local_model import LocalModel
from gopt_cli.solvers.auto.models.merit import penalty_weight_and_decrease
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array, Space

# When it ends.
_SMALLEST_RADIUS = 1e-12
_NEGLIGIBLE_DECREASE = 1e-15  # A share of |f|.
_CONVERGED_RADIUS = 1e-7  # Below this, a negligible predicted decrease ends the search.

# A step that is not worth a trial shrinks the radius at no cost.
_SHORTEST_STEP = 1e-3  # Radii.
_SHRINK_AFTER_SHORT_STEP, _SHRINK_AFTER_NO_STEP = 0.1, 0.25

# After a step on which the simulator failed, the radius becomes SHRINK × min(radius, MARGIN × the step's length).
_SHRINK_AFTER_FAILURE, _FAILED_STEP_MARGIN = 0.8, 1.2

# For so many trials a variable it favours speed over the quality of its models: most easy problems are over by then.
_EARLY_TRIALS = 12

# The stencil.
_NEAR = 3  # Radii. With more than n samples this near, no stencil is needed.
_STENCIL_STEPS = (1, -1, 0.5, -0.5)  # Radii. The two that the bounds shorten least are used.
_BOTH_WAYS_UP_TO = 20  # Variables.
_STENCIL_STRAGGLERS = 2  # The first step does not wait for the last so many.
_LENGTH_DIGITS = 6  # Steps whose lengths agree to so many decimals are equally long.

# Geometry points.
_GEOMETRY_LENGTHS = (0.85, 1)  # Radii. The length is random, so that no point is proposed twice.
_LEAST_GEOMETRY_MOVE = 0.02  # Radii. If the bounds leave less on both sides, the point is of no use.
_EQUAL_ROOM = 0.7  # The sides are equally good if the shorter move is this share of the longer.

# Extra points.
_EXTRAS_PER_VARIABLE, _MORE_EXTRAS = 1.5, 9  # The most that may be in flight.
_EXTRA_RADII = (2.5, 0.4, 6.0)  # Extra steps take turns at these multiples of the radius,
_EXTRA_RADIUS_JITTER = (0.7, 1.3)  # times a random factor.
_REACHES_EDGE = 0.9  # A step that uses this share of its radius differs from the main step.
_SCATTER = 0.7  # A scattered point lies this share of the step's length from its end,
_LEAST_SCATTER_BASE = 0.1  # as if the step had at least this length.


class _Kind(Enum):
    STENCIL = auto()
    STEP = auto()
    GEOMETRY = auto()
    EXTRA = auto()


class _Step(NamedTuple):
    """How a point was chosen, kept until its result comes. The centre and the radius may have changed by then."""

    origin: Sample  # The centre at the time.
    length: float  # In radii of the time.
    radius: float
    predicted_decrease: float = 0.0


class TrustRegion:
    """One local search. `half_axes` are those of its first ellipsoid, and `model` holds the samples known so far."""

    def __init__(
        self, space: Space, start: Sample, half_axes: Array, model: LocalModel, rng: np.random.Generator
    ) -> None:
        self.name = "Gauss-Newton" if len(start.residuals) else "trust region"
        self.centre = start
        self.region = Ellipsoid(space, half_axes)
        self.record = StepRecord()
        self.finished = False
        self._space, self._model, self._rng = space, model, rng
        self._penalty_weights = np.zeros(len(start.constraints))
        self._stencil = self._make_stencil()
        self._in_flight: Counter[_Kind] = Counter()
        self._trials = self._extras = 0  # Proposed so far: in all, and as extra points.
        self._geometry_checks = 0  # Since the last step.
        self._model_is_stale = True  # A sample or the ellipsoid has changed since it was fitted.
        self._must_check_geometry = True  # Before the next step.
        self._last_step_missed = False  # It gave too little of the predicted decrease.
        self._last_trial_failed = False

    def propose(self) -> Proposal | None:
        if self.finished:
            return None
        if self._stencil:
            return self._proposal(_Kind.STENCIL, self._stencil.popleft())
        if self._awaits_stencil:
            return None
        if self._in_flight[_Kind.STEP] or self._in_flight[_Kind.GEOMETRY]:
            return self._extra_point()
        return self._iterate()

    def add_to_model(self, sample: Sample) -> None:
        """Use a result in the models. Other members' results come this way too, but never become the centre."""
        if sample.ok:
            self._model.add(sample)
            self._model_is_stale = True

    def _proposal(self, kind: _Kind, y: Array, step: _Step | None = None) -> Proposal:
        self._in_flight[kind] += 1
        self._trials += 1
        return Proposal(y, partial(self._learn, kind, step))

    def _learn(self, kind: _Kind, step: _Step | None, sample: Sample) -> None:
        self._in_flight[kind] -= 1
        self._last_trial_failed = not sample.ok
        is_better = sample.ok and self._merit(sample) < self._merit(self.centre)
        if step and kind is _Kind.STEP:
            self._judge_step(step, sample)
        elif step and is_better:  # An extra step of another length has won, so that length becomes the radius.
            self._scale_radius(self._in_present_radii(step))
        self.add_to_model(sample)
        if is_better:
            self.centre = sample

    # The iteration.

    def _iterate(self) -> Proposal | None:
        """The next geometry point or step. The loop repeats only while the radius shrinks with no trial."""
        region, centre = self.region, self.centre
        while region.radius > _SMALLEST_RADIUS and region.movable.any():
            self._refit()
            # Extra points that are in flight will improve the geometry anyway.
            wants_geometry = self._must_check_geometry and not self._in_flight[_Kind.EXTRA]
            if wants_geometry and (y := self._geometry_point()) is not None:
                self._must_check_geometry = not self._has_linear_model
                return self._proposal(_Kind.GEOMETRY, y)
            if self._must_check_geometry and self._last_step_missed:  # The geometry was not to blame.
                self._scale_radius(self._gentle_shrink**2)
                self._refit()
            self._must_check_geometry = self._last_step_missed = False
            self._geometry_checks = 0

            z = region.best_step(self._model, centre.y, radii=1.0)
            decrease, length = self._prepare_merit_for(z), float(np.linalg.norm(z))
            is_worth_it = decrease > _NEGLIGIBLE_DECREASE * abs(centre.f)
            if is_worth_it and length > _SHORTEST_STEP:
                y, step = centre.y + region.frame @ z, _Step(centre, length, region.radius, decrease)
                self._reshape()
                return self._proposal(_Kind.STEP, y, step)
            self._scale_radius(_SHRINK_AFTER_SHORT_STEP if length else _SHRINK_AFTER_NO_STEP)
            self._must_check_geometry, self.record.expected_gain = True, decrease
            if not is_worth_it and region.radius < _CONVERGED_RADIUS:
                break
        self.finished = True
        return None

    def _judge_step(self, step: _Step, sample: Sample) -> None:
        if not sample.ok:  # It may be chance, or the edge of a region: so a little shorter, and from another model.
            self._scale_radius(_SHRINK_AFTER_FAILURE * min(1, _FAILED_STEP_MARGIN * step.length))
            self._must_check_geometry = True
            return
        ratio = (self._merit(step.origin) - self._merit(sample)) / step.predicted_decrease
        self.record.add(ratio, step.length, step.predicted_decrease)
        if is_miss(ratio):
            self._must_check_geometry = self._last_step_missed = True
        self._scale_radius(radius_factor(ratio, self._in_present_radii(step), self._gentle_shrink))

    def _merit(self, sample: Sample) -> float:
        if not self._penalty_weights.any():  # There are no constraints, or no step has weighed them yet.
            return sample.rank
        violations = np.abs(self._model.constraints.shortfalls(sample.constraints))
        return sample.f + float(self._penalty_weights @ violations)

    def _prepare_merit_for(self, z: Array) -> float:
        """Set the penalty weights to suit this step. Returns the decrease of the merit that the models predict."""
        model = self._model
        if not len(self._penalty_weights):
            return -model.objective.at(z)
        weight, decrease = penalty_weight_and_decrease(model.objective, model.constraints, z)
        self._penalty_weights = weight / model.constraint_units
        return decrease

    # The points other than the step.

    def _make_stencil(self) -> deque[Array]:
        """A point along each axis. For a plain objective in few variables a second one, which gives the curvature."""
        size, start, half_axes = self._space.size, self.centre, np.diag(self.region.frame)

        def radii_to(y: Array) -> float:
            return float(np.linalg.norm((y - start.y) / half_axes))

        if sum(radii_to(sample.y) < _NEAR for sample in self._model.samples) > size:
            return deque()
        choices = []
        for axis in np.diag(half_axes):
            points = [self._space.snap(start.y + radii * axis) for radii in _STENCIL_STEPS]
            choices.append(sorted(points, key=lambda y: -round(radii_to(y), _LENGTH_DIGITS)))
        is_plain = not (len(start.residuals) or len(start.constraints))
        per_axis = 2 if is_plain and size <= _BOTH_WAYS_UP_TO else 1
        return deque(points[choice] for choice in range(per_axis) for points in choices)

    def _geometry_point(self) -> Array | None:
        """A point in the direction in which the gradient is least known; None if none is needed or possible.

        Of the two sides, it takes the one that the bounds leave more room on, or else the one where the model is lower.
        """
        self._geometry_checks += 1
        direction = self._model.least_known_direction(self.region.movable, is_lenient=self._favours_speed)
        if direction is None or self._geometry_checks > self._space.size + 1:
            return None
        frame, centre = self.region.frame, self.centre.y
        move = frame @ direction * self._rng.uniform(*_GEOMETRY_LENGTHS)
        sides = [self._space.snap(centre + sign * move) for sign in (1, -1)]
        steps = [np.linalg.solve(frame, y - centre) for y in sides]
        room = [abs(float(z @ direction)) for z in steps]
        if max(room) < _LEAST_GEOMETRY_MOVE:
            return None
        if min(room) <= _EQUAL_ROOM * max(room):
            return sides[int(np.argmax(room))]
        if self._last_trial_failed:  # The model's lower side may be the one that fails.
            return sides[int(np.argmax(self._rng.random(len(sides))))]
        return sides[int(np.argmin([self._model.objective.at(z) for z in steps]))]

    def _extra_point(self) -> Proposal | None:
        """By turns a step for another radius, and a point scattered about the likely next centre for the next model."""
        if self._in_flight[_Kind.EXTRA] >= _EXTRAS_PER_VARIABLE * self._space.size + _MORE_EXTRAS:
            return None
        self._refit()
        self._extras += 1
        turn, is_scattered = divmod(self._extras, 2)
        radii = 1.0
        if not is_scattered:
            radii = _EXTRA_RADII[turn % len(_EXTRA_RADII)] * self._rng.uniform(*_EXTRA_RADIUS_JITTER)
        z, frame = self.region.best_step(self._model, self.centre.y, radii), self.region.frame
        length = float(np.linalg.norm(z))
        if not is_scattered and length > min(1, _REACHES_EDGE * radii):
            return self._proposal(
                _Kind.EXTRA, self.centre.y + frame @ z, _Step(self.centre, length, self.region.radius)
            )
        direction = self._rng.normal(size=len(z))
        z += _SCATTER * max(_LEAST_SCATTER_BASE, length) * direction / np.linalg.norm(direction)
        self._reshape()
        return self._proposal(_Kind.EXTRA, self.centre.y + frame @ z)

    # Its state.

    @property
    def _has_linear_model(self) -> bool:
        return len(self._model.samples) > self._space.size

    @property
    def _awaits_stencil(self) -> bool:
        missing = self._in_flight[_Kind.STENCIL]
        return missing > (_STENCIL_STRAGGLERS if self._has_linear_model else 0)

    @property
    def _favours_speed(self) -> bool:
        """Models of residuals are good from few points, so a fit always does."""
        return bool(len(self.centre.residuals)) or self._trials < _EARLY_TRIALS * (self._space.size + 1)

    @property
    def _gentle_shrink(self) -> float:
        is_fit = bool(len(self.centre.residuals))
        return gentle_shrink(self._space.size, self._in_flight[_Kind.EXTRA], is_fit, self._favours_speed)

    def _in_present_radii(self, step: _Step) -> float:
        return step.length * step.radius / self.region.radius

    def _refit(self) -> None:
        if self._model_is_stale:
            self._model.refit(self.centre, self.region.frame)
            self._model_is_stale = False

    def _scale_radius(self, factor: float) -> None:
        """Where bounds are missing, the radius may grow with the distance from the start, which is y = 0."""
        widest = max(self._space.extent, float(np.abs(self.centre.y).max()))
        self.region.radius = min(max(self.region.radius * factor, _SMALLEST_RADIUS), widest)
        self._model_is_stale = True

    def _reshape(self) -> None:
        """Not with constraints, where the objective's Hessian misleads, nor with integers, which need their axes."""
        if not (len(self.centre.constraints) or self._space.lattice.any()):
            self.region.reshape(self._model.objective, self.record.hit_rate)
            self._model_is_stale = True
