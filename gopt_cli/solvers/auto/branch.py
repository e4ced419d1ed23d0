"""The searches for one objective within one combination of choices. A problem with no choices has one branch."""

from collections.abc import Callable, Iterator

import numpy as np

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.activities.axes import Axes
from gopt_cli.solvers.auto.activities.descent import Descent
from gopt_cli.solvers.auto.activities.evolution import Evolution
from gopt_cli.solvers.auto.activities.exploration import Exploration
from gopt_cli.solvers.auto.archive import Archive, Combination
from gopt_cli.solvers.auto.local_searches import LocalSearches
from gopt_cli.solvers.auto.members.trust_region.search import TrustRegion
from gopt_cli.solvers.auto.tuning import Branching
from gopt_cli.solvers.auto.view import View


class Branch:
    """A view, with its trust regions and the activities that work in it."""

    def __init__(self, archive: Archive, origin: Point, rng: np.random.Generator) -> None:
        self.view = View(archive, origin)
        self.searches = searches = LocalSearches(self.view, rng)
        axes, self.exploration = Axes(searches, rng), Exploration(searches, rng)
        self.descent = Descent(searches, axes, rng)
        self.others = (axes, Evolution(searches, rng), self.exploration)
        searches.on_end.append(lambda search: self.exploration.sampler.add_to_map(search.centre))


class Branches:
    """Makes branches when they are needed, and keeps those that were used last."""

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self.on_end: list[Callable[[TrustRegion], None]] = []  # These are told of each trust region that has ended.
        self._archive, self._rng = archive, rng
        self._branches: dict[Combination, Branch] = {}

    def __iter__(self) -> Iterator[Branch]:
        return iter(self._branches.values())

    def at(self, x: Point) -> Branch:
        combination = self._archive.combination(x)
        if not (branch := self._branches.pop(combination, None)):
            branch = Branch(self._archive, x, self._rng)
            branch.searches.on_end += self.on_end
        self._branches[combination] = branch
        if len(self._branches) > Branching.REMEMBERED_BRANCHES:
            del self._branches[next(iter(self._branches))]
        return branch
