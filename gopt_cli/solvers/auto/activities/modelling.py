"""The global model's share of the trials."""

import math
from collections.abc import Iterator

from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.archive import Archive
from gopt_cli.solvers.auto.members.global_model import GlobalModel
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import ModelShare


class Modelling(Activity):
    """Runs the global model. That would never hit an equality, so with one it serves only to compare choices."""

    def __init__(self, archive: Archive, model: GlobalModel) -> None:
        problem = archive.problem
        self._archive, self._model = archive, model
        self._has_choices, self._is_front = bool(problem.unordered), problem.goal.objectives > 1
        if self._is_front:
            is_cheap = len(problem.free) <= ModelShare.MOST_FOR_FRONT
        else:  # Projecting hundreds of candidates onto a polytope would take too long.
            is_cheap = len(problem.free) <= ModelShare.MOST_VARIABLES and not problem.polytope
        self._is_used = self._has_choices or (is_cheap and not problem.goal.equalities)

    @property
    def goes_alone(self) -> bool:
        first = ModelShare.FIRST_FOR_CHOICES * self._model.first_sample_size if self._has_choices else 0
        if self._is_front and not self._archive.goal.equalities:
            first = ModelShare.FIRST_FOR_FRONT
        return self._is_used and max(self.trials, self._archive.count) < first

    @property
    def is_awake(self) -> bool:
        return self._is_used

    def members(self) -> Iterator[Member]:
        if self._is_used:
            yield self._model

    def weight(self) -> float:
        if self.goes_alone:
            return math.inf
        if self._is_front:
            return ModelShare.WEIGHT_FOR_FRONT
        if self._has_choices:
            return ModelShare.WEIGHT_FOR_CHOICES * min(1, ModelShare.FADES_AFTER / max(1, self.trials))
        weight = (ModelShare.WEIGHT_WITH_NOISE if self._archive.is_noisy else ModelShare.WEIGHT) * min(
            1, (ModelShare.FEW_VARIABLES / len(self._archive.problem.free)) ** 2
        )
        weight *= ModelShare.DISCOUNT_IF_CONSTRAINED if self._archive.goal.constraints else 1
        return weight / (1 + (self.trials / ModelShare.HALF_LIFE) ** 4)
