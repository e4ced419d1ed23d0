"""The global model's share of the trials."""

import math
from collections.abc import Iterator

from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.archive import Archive
from gopt_cli.solvers.auto.members.global_model import GlobalModel
from gopt_cli.solvers.auto.proposal import Member

_MOST_VARIABLES, _MOST_FOR_FRONT = 12, 100
_FIRST_FOR_FRONT, _WEIGHT_FOR_FRONT = 200, 0.4  # With several objectives it has so many trials to itself.
_FIRST_FOR_CHOICES = 2.0  # With choices, so many times its first sample.
# With one objective it is by far the slowest member, and has told most of what it can after so many trials.
_WEIGHT_FOR_CHOICES, _FADES_AFTER = 1.0, 150
_WEIGHT, _HALF_LIFE = 30.0, 70
_WEIGHT_WITH_NOISE = 5.0
_DISCOUNT_IF_CONSTRAINED = 0.25  # Each limit needs a process of its own.
_FEW_VARIABLES = 3  # With more, so few trials say less of the whole space, and the weight falls with their square.


class Modelling(Activity):
    """Runs the global model. That would never hit an equality, so with one it serves only to compare choices."""

    def __init__(self, archive: Archive, model: GlobalModel) -> None:
        problem = archive.problem
        self._archive, self._model = archive, model
        self._has_choices, self._is_front = bool(problem.unordered), problem.goal.objectives > 1
        is_able = not problem.goal.equalities and len(problem.free) <= (
            _MOST_FOR_FRONT if self._is_front else _MOST_VARIABLES
        )
        self._is_used = self._has_choices or (is_able)

    @property
    def goes_alone(self) -> bool:
        first = _FIRST_FOR_CHOICES * self._model.first_sample_size if self._has_choices else 0
        if self._is_front and not self._archive.goal.equalities:
            first = _FIRST_FOR_FRONT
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
            return _WEIGHT_FOR_FRONT
        if self._has_choices:
            return _WEIGHT_FOR_CHOICES * min(1, _FADES_AFTER / max(1, self.trials))
        weight = (_WEIGHT_WITH_NOISE if self._archive.is_noisy else _WEIGHT) * min(
            1, (_FEW_VARIABLES / len(self._archive.problem.free)) ** 2
        )
        weight *= _DISCOUNT_IF_CONSTRAINED if self._archive.goal.constraints else 1
        return weight / (1 + (self.trials / _HALF_LIFE) ** 4)
