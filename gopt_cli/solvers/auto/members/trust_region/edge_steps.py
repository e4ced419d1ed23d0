"""Steps beside the edge of a region in which the simulator fails. numerics/failure_edge.py learns that edge.

The best step within the edge's mean plane is not enough. It would settle where that plane touches a contour of f, and
all trials would then lie so close together that they could never correct the plane's tilt. So the search also draws
one plausible plane, as in Thompson sampling. If that promises much more, it tries the place that the drawn plane
favours, but on the mean plane, where the result says most.

Nor can trials on an edge refute it: failures by chance would look the same. So some steps *challenge* the edge, by
ignoring it. Each challenge that fails doubles the steps until the next. One that succeeds ends the trust in the edge.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.failure_edge import Edge, EdgeLearner, trials_used
from gopt_cli.numerics.models import Models
from gopt_cli.numerics.quadratics import Quadratic
from gopt_cli.solvers.auto.members.trust_region.ellipsoid import Ellipsoid
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Edges
from gopt_cli.solvers.auto.view import View


class Risk(Enum):
    """How a step stands to the edge."""

    NONE = auto()
    ON_EDGE = auto()
    CHALLENGE = auto()


class Plan(NamedTuple):
    """A step. Away from any edge, `z` is `aim`."""

    z: Array  # The step to try.
    aim: Array  # The step whose decrease is hoped for.
    risk: Risk


class EdgeSteps:
    """Chooses one search's steps, with regard to the edge if there is one."""

    def __init__(self, view: View, centre: Array, region: Ellipsoid, rng: np.random.Generator) -> None:
        self._view, self._learner, self._most = view, EdgeLearner(), trials_used(len(centre))
        self._unexplained: list[Sample] = []  # The learner's failures that no guard accounts for yet.
        self.add(view.nearest(centre, self._most, with_failures=True))
        self._region, self._rng = region, rng
        self._suspected: Edge | None = None
        self._failed_challenges = 0  # In a row.
        self._steps_until_challenge = 0

    def add(self, samples: list[Sample]) -> None:
        """A failure that breaks a guard (guards.py) says nothing of any other edge, and is left out."""
        for sample in samples:
            self._learner.add(sample)
        if failures := [sample for sample in samples if not sample.ok]:
            self._unexplained = [*self._unexplained[-self._most :], *failures]
            for sample in filter(self.is_explained, self._unexplained):
                self._learner.forget(sample)
            self._unexplained = [sample for sample in self._unexplained if not self.is_explained(sample)]

    def is_explained(self, failure: Sample) -> bool:
        return self._view.archive.ranges.explains(failure.constraints)

    def refit(self, centre: Array) -> None:
        self._suspected = self._learner.edge(centre, self._region.frame, self._region.radius)

    def main_step(self, models: Models, centre: Array) -> Plan:
        if self._suspected and self._steps_until_challenge <= 0:
            z = self._region.best_step(models, centre)
            return Plan(z, z, Risk.CHALLENGE if self._suspected.safety(z) < 0 else Risk.NONE)
        plan = self.step(models, centre, radii=1.0)
        if plan.risk is Risk.ON_EDGE:
            self._steps_until_challenge -= 1
        return plan

    def step(self, models: Models, centre: Array, radii: float) -> Plan:
        region, edge = self._region, self._edge
        free = region.best_step(models, centre, radii)
        if not edge or edge.safety(free) >= Edges.STEP_SAFETY:
            return Plan(free, free, Risk.NONE)
        planes = edge.mean, edge.draw(self._rng)
        likely, hopeful = (region.best_step(models, centre, radii, edge.face(plane)) for plane in planes)
        aim = hopeful if -models.change(hopeful) > Edges.MUCH_MORE * -models.change(likely) else likely
        return Plan(edge.with_safety(aim, Edges.STEP_SAFETY), aim, Risk.ON_EDGE)

    def take_challenge(self, sample: Sample) -> None:
        self._failed_challenges = 0 if sample.ok else self._failed_challenges + 1
        self._steps_until_challenge = 2**self._failed_challenges - 1

    def kept_safe(self, z: Array) -> Array:
        """z, moved away from the edge if it is likely to fail."""
        edge = self._edge
        return edge.with_safety(z, Edges.MODEL_SAFETY) if edge and edge.safety(z) < Edges.MODEL_SAFETY else z

    def along_edge(self, objective: Quadratic) -> Quadratic:
        """The objective without its slope across an edge that is within reach: no step can follow that."""
        if not (edge := self._edge):
            return objective
        normal, gradient = edge.mean[1:] / (np.linalg.norm(edge.mean[1:]) + TINY), objective.gradient
        if edge.safety(normal) > 0 or gradient @ normal > 0:
            return objective
        return objective._replace(gradient=gradient - (gradient @ normal) * normal)

    @property
    def _edge(self) -> Edge | None:
        """It is trusted only once a challenge has failed."""
        return self._suspected if self._failed_challenges else None
