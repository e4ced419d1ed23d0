"""A derivative-free trust-region search on quadratic models, after Powell's BOBYQA and Ragonneau and Zhang's COBYQA.

The search keeps a centre, and an ellipsoid around it (ellipsoid.py). Steps are written z, in coordinates that make the
ellipsoid the unit ball: the point is centre + frame @ z, and a length of 1 is one radius. The models of the objective
and of each constraint are fitted to nearby samples (local_model.py).

It first tries a *stencil* along the axes, unless enough samples are near. Then each iteration proposes one point:

1. After a poor step, a *geometry* point in the direction in which the gradient is least known. If none is needed, or
   extra points are already on their way, the radius shrinks instead.
2. After several steps from infeasible centres, a *restoring* step: the shortest to a feasible point. If that keeps
   failing, the search goes back to its best feasible point, or ends if it has none (restoration.py).
3. Else the *step* that minimises the model in the ball, within the modelled constraints, and on the working side of
   any edge beyond which the simulator fails (edge_steps.py). Its ratio ρ = actual / predicted decrease of the merit
   (merit.py) sets the next radius (radius_rule.py). It keeps inside the limits at which the simulator gives up
   (guards.py).

With limits, and while its steps keep missing, it also tests whether the values are rough (roughness.py), and tries long
steps along single axes (axis_steps.py).

While that point is being evaluated, free workers get *extra* points (extras.py). Any of the search's own points with a
lower merit becomes the centre.

It usually ends when the decrease that it predicts is too small for the simulator's values to show. `_can_go_on` has the
other reasons, and local_searches.py may end it sooner. If it ends just outside a limit, a last step goes inside.
"""

import math
from collections import Counter, deque
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.failure_edge import trials_used
from gopt_cli.solvers.auto.members.trust_region import radius_rule
from gopt_cli.solvers.auto.members.trust_region.axis_steps import AxisStep, AxisSteps
from gopt_cli.solvers.auto.members.trust_region.edge_steps import EdgeSteps, Risk
from gopt_cli.solvers.auto.members.trust_region.ellipsoid import SMALLEST_RADIUS, Ellipsoid
from gopt_cli.solvers.auto.members.trust_region.extras import Round, most_extras
from gopt_cli.solvers.auto.members.trust_region.geometry import geometry_step
from gopt_cli.solvers.auto.members.trust_region.guards import Guards
from gopt_cli.solvers.auto.members.trust_region.local_model import LocalModel
from gopt_cli.solvers.auto.members.trust_region.merit import Merit, for_restoring
from gopt_cli.solvers.auto.members.trust_region.restoration import Advice, Restoration
from gopt_cli.solvers.auto.members.trust_region.roughness import RoughnessTest
from gopt_cli.solvers.auto.members.trust_region.stencil import axis_stencil
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Stencil, Stepping
from gopt_cli.solvers.auto.view import View


class _Kind(Enum):
    STENCIL = auto()
    GEOMETRY = auto()
    RESTORING = auto()
    STEP = auto()
    EXTRA = auto()
    PROBE = auto()
    AXIS = auto()


class _Step(NamedTuple):
    """How a point was chosen, kept until its result comes. The centre and the radius may have changed by then."""

    origin: Sample  # The centre at the time.
    length: float  # In radii of the time.
    radius: float
    predicted_decrease: float = 0.0
    sacrifice: float = 0.0  # How much of that decrease the point gives up, in order to learn about an edge.
    risk: Risk = Risk.NONE


class TrustRegion:
    """One local search. Its first ellipsoid has `half_axes`, and its first models are of the view's trials."""

    def __init__(self, view: View, start: Sample, half_axes: Array, rng: np.random.Generator) -> None:
        space, ranges = view.space, view.archive.ranges
        self.name = view.local_search_name
        self.centre = start
        self.region = Ellipsoid(space, half_axes)
        self.record = radius_rule.StepRecord()
        self.finished = False
        self.is_lost = False  # Noise or roughness hides what the functions do within the radius.
        self.iterations = 0  # Results so far, those of extra points aside.
        self.view, self._space, self._rng = view, space, rng
        self.model = LocalModel(view, start)
        self.roughness = RoughnessTest()
        self._steps = EdgeSteps(view, start.y, self.region, rng)
        self._guards = Guards(view)
        self._axis_steps = AxisSteps(space, np.diag(self.region.frame))
        self._merit = Merit(start, self.model, ranges)
        self._restoration = Restoration(space.size)
        self._stencil = deque(axis_stencil(view, start.y, np.diag(self.region.frame)))
        self._round = Round(rng)
        self._in_flight: Counter[_Kind] = Counter()
        self.trials = 0  # Proposed so far.
        self._results_since_reshaping = 0
        self._must_reshape = False  # A step has returned since the ellipsoid was last reshaped.
        self._must_refit = True  # A sample or the ellipsoid has changed since the models were fitted.
        self._must_check_geometry = True  # Before the next step.
        self._last_step_was_poor = False
        self._is_ending = self._has_stepped_inside = False  # See `_end`.
        self._geometry_checks = 0  # Since the last step.
        self._idle_steps = self._failures = 0  # In a row.
        self._enlargements = 0
        self._ties = 0  # Steps that were too fine to change the printed value, since the last gain.

    def propose(self) -> Proposal | None:
        in_flight = self._in_flight
        if self.finished or self._is_ending:
            return self._end() if self.centre.ok else None
        if self._stencil:
            return self._proposal(_Kind.STENCIL, self._stencil.popleft())
        if proposal := self._probe():
            return proposal
        if in_flight[_Kind.STENCIL] > (Stencil.STRAGGLERS if self._has_linear_model else 0):
            return None
        if in_flight[_Kind.GEOMETRY] or in_flight[_Kind.RESTORING] or in_flight[_Kind.STEP]:
            return self._extra_point()
        return self._axis_step() or self._iterate()

    def add_to_models(self, sample: Sample) -> None:
        """Other members' results come this way too, but never become the centre."""
        self._steps.add([sample])
        self.model.add(sample)
        self._must_refit = True

    def revise(self) -> None:
        """Takes note that the archive has changed its records. A search whose centre proves a failure ends."""
        self.finished |= not self.centre.ok
        near = self.view.nearest(self.centre.y, trials_used(self._space.size), with_failures=True)
        self._steps.add(near)
        self.model.revise([sample for sample in near if not sample.ok])
        self._merit = Merit(self.centre, self.model, self.view.archive.ranges)
        self._must_refit, self._must_reshape = True, False

    def _kept_safe(self, z: Array) -> Array:
        return self._steps.kept_safe(self._guards.kept_inside(self.model.models, z))

    def _iterate(self) -> Proposal | None:
        if radius := self._round.best_radius():  # A whole round says more than its step's ratio.
            self._scale_radius(radius / self.region.radius)
            self._must_check_geometry = self._last_step_was_poor = False
        self._round = Round(self._rng)
        if self.view.archive.has_rounds:
            self._must_check_geometry = False
            if not self.iterations:
                self._scale_radius(Stepping.BOLD_START)
        while self._can_go_on():  # It repeats only while the radius changes with no trial.
            if proposal := self._geometry_point() or self._restoring_point() or self._step():
                return proposal
        return self._end()

    def _end(self) -> Proposal | None:
        """Finish; but first, if the centre misses a limit by a hair, try for a feasible point beside it."""
        self._is_ending = True
        is_waiting = self._in_flight[_Kind.RESTORING] > 0
        proposal = None if is_waiting or self._has_stepped_inside else self._point_inside()
        self.finished = not (is_waiting or proposal)
        return proposal

    def _point_inside(self) -> Proposal | None:
        if not self.centre.violation or self.is_lost:
            return None
        self._refit()
        models = self.model.models
        if (clearance := self._restoration.next_clearance(models)) is None:
            return None
        z = self.region.best_step(for_restoring(models, clearance), self.centre.y)
        return self._proposal(_Kind.RESTORING, self._point(self._kept_safe(z)))

    def _can_go_on(self) -> bool:
        """Not if no variable can move, a broken constraint shows no slope, or noise hides the changes of f."""
        if self.finished or self.region.radius <= SMALLEST_RADIUS or not self.region.movable.size:
            return False
        self._refit()
        self.is_lost = self.roughness.is_rough or self.record.has_met_noise or self._is_lost_in_noise()
        return not (self.model.is_blind or self.is_lost)

    def _is_lost_in_noise(self) -> bool:
        if not self.view.is_noisy:
            return False
        models, noise = self.model.models, self.view.noise
        is_hidden = models.functions.typical_changes() < Stepping.LEAST_CHANGE * noise
        is_near = self.centre.constraints < np.maximum(models.units, Stepping.LEAST_CHANGE * noise[1:])
        return bool((is_hidden[0] and not self.centre.violation) or np.any(is_hidden[1:] & is_near))

    def _axis_step(self) -> Proposal | None:
        origin, steps = self._merit.best_feasible, self._axis_steps
        if not (origin and self.view.has_constraints) or self.view.is_noisy or self._in_flight[_Kind.AXIS]:
            return None
        if steps.slopes is None and self._has_linear_model:
            self._refit()
            steps.slopes = np.linalg.solve(self.region.frame.T, self.model.models.functions.gradients[0])
        if self.record.hit_rate >= Stepping.POOR_HIT_RATE:
            return None
        self._refit()
        half_axes = np.linalg.norm(self.region.frame, axis=1)
        if not (step := steps.next_step(origin, self.view.least_gain(origin), half_axes, self.model.may_meet_limits)):
            return None
        self._in_flight[_Kind.AXIS] += 1
        self.trials += 1
        return self.view.proposal(step.y, partial(self._learn_axis_step, step))

    def _learn_axis_step(self, step: AxisStep, sample: Sample) -> None:
        self._in_flight[_Kind.AXIS] -= 1
        self._axis_steps.take_result(step, sample)
        self._merit.add(sample)
        self.add_to_models(sample)
        if sample is self._merit.best_feasible and self._merit.decrease(self.centre, sample) > 0:
            self.centre = sample

    def _probe(self) -> Proposal | None:
        if self.view.is_noisy or not (self.view.has_constraints and self.roughness.is_due):
            return None
        self._refit()
        return self._proposal(_Kind.PROBE, self.roughness.probe(self.centre, self.model.models, self.region.frame))

    def _geometry_point(self) -> Proposal | None:
        if not self._must_check_geometry:
            return None
        self._geometry_checks += 1
        if not self._in_flight[_Kind.EXTRA] and self._geometry_checks <= self._space.size + 1:
            direction = self.model.least_known_direction(self.region.movable, is_lenient=self._favours_speed)
            if direction is not None and (y := self._point_along(direction)) is not None:
                self._must_check_geometry = not self._has_linear_model  # Else one point is enough for now.
                return self._proposal(_Kind.GEOMETRY, y)
        if self._last_step_was_poor:
            self._scale_radius(self._gentle_shrink**2)
            self._refit()
        self._must_check_geometry = False
        return None

    def _point_along(self, direction: Array) -> Array | None:
        objective = None if self._failures else self.model.models.change  # Its lower side may be the failing one.
        z = geometry_step(
            self._space, self.centre.y, self.region.frame, direction, objective, self._kept_safe, self._rng
        )
        return None if z is None else self._point(z)

    def _restoring_point(self) -> Proposal | None:
        advice, models = self._restoration.advice(self.centre), self.model.models
        if advice is Advice.RESTORE:
            z = self.region.best_step(for_restoring(models), self.centre.y)
            if self._restoration.is_worth_trying(models, z):
                return self._proposal(_Kind.RESTORING, self._point(self._kept_safe(z)))
        elif advice is Advice.GIVE_UP and self._merit.best_feasible:
            self.centre = self._merit.best_feasible
            self._merit.tighten_barrier()
            self._scale_radius(Stepping.SHRINK_ON_GOING_BACK)
            self._refit()
        elif advice is Advice.GIVE_UP:
            self.finished = True
        return None

    def _step(self) -> Proposal | None:
        if self.finished:
            return None
        self._last_step_was_poor, self._geometry_checks = False, 0
        centre, radius, models = self.centre, self.region.radius, self.model.models
        z, aim, risk = self._steps.main_step(self._guards.aimed(models), centre.y)
        decrease, length = self._merit.predicted_decrease(aim), float(np.linalg.norm(aim))
        is_worth_it = decrease > self.view.least_gain(centre)
        if is_worth_it and length > Stepping.SHORTEST_STEP:
            self._idle_steps = 0
            self._restoration.count_step(centre)
            self._round.step, self._round.distance = z, length * radius
            sacrifice = models.change(z) - models.change(aim)
            return self._proposal(_Kind.STEP, self._point(z), _Step(centre, length, radius, decrease, sacrifice, risk))
        if self._guards.relax(models, aim):
            return None
        self._take_idle_step(length, is_worth_it)
        self.record.expected_gain = decrease if length < Stepping.REACHES_RADIUS else math.inf
        return None

    def _take_idle_step(self, length: float, is_worth_it: bool) -> None:
        """The step is not tried. What follows depends on why not:

        it promises too little, and ends at the radius   the radius grows, a few times
        it promises too little, and ends inside          the search ends, or shrinks and checks its models first
        it promises enough, but is very short            the radius shrinks
        """
        self._must_check_geometry = True
        is_held_back = length > Stepping.REACHES_RADIUS and self._enlargements < Stepping.MOST_ENLARGEMENTS
        if not is_worth_it and is_held_back:
            self._enlargements += 1
            self._scale_radius(Stepping.ENLARGEMENT)
            return
        if not is_worth_it:
            self._idle_steps += 1
            self.record.has_converged = self.record.last_was_hit or self._ties > 0
            is_trusted = self.record.last_was_hit or self.view.noise[0] > 0
            self.finished = is_trusted or self._idle_steps >= Stepping.IDLE_STEPS
        if not self.finished:
            self._scale_radius(Stepping.SHRINK_AFTER_SHORT_STEP if length else Stepping.SHRINK_AFTER_NO_STEP)

    def _extra_point(self) -> Proposal | None:
        if self._in_flight[_Kind.EXTRA] >= most_extras(self._space.size):
            return None
        self._refit()
        centre, models, plan = self.centre, self._guards.aimed(self.model.models), self._round
        if plan.step is None:
            plan.step = self._steps.step(models, centre.y, radii=1.0).z
        if radii := plan.next_rung():
            if self.view.archive.has_rounds:
                models = self._guards.cautious(models, Stepping.MOST_MARGIN * self._rng.random() * min(1, radii))
            z = self._steps.step(models, centre.y, radii).z
            length = float(np.linalg.norm(z))
            if length > min(1, Stepping.REACHES_RADIUS * radii):  # Else it is the step itself once more.
                return self._proposal(_Kind.EXTRA, self._point(z), _Step(centre, length, self.region.radius))
        return self._proposal(_Kind.EXTRA, self._point(self._kept_safe(plan.scattered(self.view.archive.has_rounds))))

    def _point(self, z: Array) -> Array:
        return np.asarray(self.centre.y + self.region.frame @ z)

    def _proposal(self, kind: _Kind, y: Array, step: _Step | None = None) -> Proposal:
        self._in_flight[kind] += 1
        self.trials += 1
        return self.view.proposal(y, partial(self._learn, kind, step))

    def _learn(self, kind: _Kind, step: _Step | None, sample: Sample) -> None:
        self._in_flight[kind] -= 1
        self._results_since_reshaping += 1
        self._failures = 0 if sample.ok else self._failures + 1
        if kind is not _Kind.EXTRA:
            self.iterations += 1
        if kind is _Kind.RESTORING:
            self._restoration.take_result(self.centre, sample)
            self._has_stepped_inside = self._is_ending and not sample.violation
        if kind is _Kind.PROBE:
            self.roughness.take_result(sample)
        is_better = self._merit.decrease(self.centre, sample) > 0
        if step:
            decrease, distance = self._merit.decrease(step.origin, sample), step.length * step.radius
            self._round.add_result(distance, decrease)
            if self.model.is_fitted:
                self._study_errors(step, sample, decrease if kind is _Kind.STEP else None)
            if kind is _Kind.STEP:
                self._judge_step(step, sample, decrease)
            elif is_better:  # A step for another radius has won, so its length becomes the radius.
                self._scale_radius(distance / self.region.radius)
        if best := self._merit.best_feasible:
            self._axis_steps.add_models_gain(max(0.0, best.f - sample.f) if not sample.violation else 0.0)
        self._merit.add(sample)
        self.add_to_models(sample)
        if is_better:
            self.centre = sample

    def _study_errors(self, step: _Step, sample: Sample, decrease: float | None) -> None:
        """Lets the guards learn from the models' errors; and the test of roughness too, if `decrease` is given."""
        errors, units = self.model.errors(sample), self.model.models.units
        self._guards.add_errors(errors[1:] / units, float(np.linalg.norm(self.model.to_z(sample))))
        if decrease is not None and sample.ok:
            near_limits = np.where(step.origin.constraints < units, step.length * units, np.inf)
            changes, fell_short = (
                np.append(step.predicted_decrease, near_limits),
                decrease < step.predicted_decrease / 2,
            )
            self.roughness.add_step(sample.y - step.origin.y, errors, changes, fell_short)

    def _judge_step(self, step: _Step, sample: Sample, decrease: float) -> None:
        self._must_reshape = True
        length = step.length * step.radius / self.region.radius  # In present radii.
        if step.risk is Risk.CHALLENGE:
            self._steps.take_challenge(sample)
        if decrease == 0 and step.predicted_decrease < self.view.archive.accuracy.last_digit(sample.f):
            self._ties += 1
            if self._ties >= Stepping.MOST_TIES:
                self.finished = self.record.has_converged = True
        elif decrease > 0:
            self._ties = 0
        if sample.ok:
            ratio = (decrease + step.sacrifice) / step.predicted_decrease
            self.record.add(ratio, step.length, step.radius, step.predicted_decrease)
            self._must_check_geometry = self._last_step_was_poor = radius_rule.is_poor(ratio)
            self._scale_radius(radius_rule.radius_factor(ratio, length, self._gentle_shrink))
            if self.record.poor_in_a_row >= Stepping.POOR_IF_COMPOSED and self.model.is_composite:
                self._scale_radius(Stepping.SHRINK_IF_COMPOSED)
        elif (
            step.risk is Risk.NONE and not self._steps.is_explained(sample)
        ) or self._failures > Stepping.EXPECTED_FAILURES:
            self._scale_radius(radius_rule.factor_after_failure(length))
            self._must_check_geometry = True

    @property
    def _has_linear_model(self) -> bool:
        return len(self.model.samples) > self._space.size

    @property
    def _favours_speed(self) -> bool:
        """A composed model of the objective is good from few points, so a search with one always does."""
        return self._is_composed or self.trials < Stepping.EARLY_TRIALS * (self._space.size + 1)

    @property
    def _gentle_shrink(self) -> float:
        extras = self._in_flight[_Kind.EXTRA]
        return radius_rule.gentle_shrink(self._space.size, extras, self._is_composed, self._favours_speed)

    @property
    def _is_composed(self) -> bool:
        return 0 in self.model.composed_rows and 0 not in self.view.exact

    @property
    def _may_reshape(self) -> bool:
        archive = self.view.archive
        entries = 0 if self.view.is_least_squares else archive.composition.count * self._space.size
        is_due = entries <= Stepping.COSTLY_ENTRIES or self._results_since_reshaping >= Stepping.RESULTS_IF_COSTLY
        return is_due and self.model.is_fitted and self.region.can_reshape and not archive.has_rounds

    def _refit(self) -> None:
        if not self._must_refit:
            return
        if self._must_reshape and self._may_reshape:
            if self._results_since_reshaping > self._space.size:  # After a round, the last models are out of date.
                self.model.refit(self.centre, self.region.frame)
            curvature = self._steps.along_edge(self.model.models.curvature())
            self.region.reshape(curvature, self.record.hit_rate, self._results_since_reshaping)
            self._must_reshape, self._results_since_reshaping = False, 0
        self.model.refit(self.centre, self.region.frame)
        self._steps.refit(self.centre.y)
        self._must_refit, self._round.step = False, None

    def _scale_radius(self, factor: float) -> None:
        self.region.scale(factor, self.centre.y)
        self._must_refit = True
