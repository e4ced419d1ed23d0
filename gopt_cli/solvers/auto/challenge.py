"""With unordered choices: a local search in another combination than the best point's.

This is the extended poll of Audet and Dennis's pattern search for mixed variables: a combination may look poor only
because the other variables do not suit it yet. The challenger is dropped when, at its present rate, it would not catch
up.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.archive import Archive, Combination
from gopt_cli.solvers.auto.branch import Branch, Branches
from gopt_cli.solvers.auto.members.global_model import GlobalModel
from gopt_cli.solvers.auto.members.one_trial import OneTrial
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import Challenging


class Challenge(Activity):
    """Runs one challenger at a time, from the point that the global model finds most promising."""

    def __init__(self, archive: Archive, branches: Branches, model: GlobalModel) -> None:
        self._archive, self._branches, self._model = archive, branches, model
        self._window = (
            Challenging.WINDOW_PER_VARIABLE * (len(archive.problem.free) - len(archive.problem.unordered))
            + Challenging.MORE_WINDOW
        )
        self._turns: Counter[Combination] = Counter()
        self._branch: Branch | None = None
        self._first: OneTrial | None = None
        self._ranks: deque[tuple[float, float]] = deque(maxlen=self._window + 1)  # Of its best, after each trial.

    def members(self) -> Iterator[Member]:
        if not (self._branch and self._is_catching_up(self._branch)):
            self._begin()
        assert self._branch
        if first := self._first:
            yield first
            if not first.record:
                return
            self._first = None
        yield from self._branch.searches.leaders()
        if not self._branch.searches.leader:
            self._branch = None
            yield from self._begun()

    def weight(self) -> float:
        assert self._archive.best
        leading = self._branches.at(self._archive.best.x).searches
        return (
            Challenging.WEIGHT_BESIDE_LEADER
            if leading.leader and not leading.is_leader_crawling()
            else Challenging.WEIGHT
        )

    def credit(self, gain: float) -> None:
        best = self._branch and self._branch.view.best
        self._ranks.append(best.record.outcome.rank if best else (math.inf, math.inf))

    def _begun(self) -> Iterator[Member]:
        self._begin()
        assert self._first
        yield self._first

    def _begin(self) -> None:
        """Takes the most promising of the combinations that have had the fewest turns, so that in time each has one."""
        archive = self._archive
        assert archive.best
        leading = archive.combination(archive.best.x)
        self._turns[leading] = max(1, self._turns[leading])

        def turns(x: Point) -> float:
            return math.inf if archive.combination(x) == leading else self._turns[archive.combination(x)]

        x = self._model.most_promising(turns)
        self._turns[archive.combination(x)] += 1
        self._branch, self._first = self._branches.at(x), OneTrial(self._model.name, x)
        self._ranks.clear()

    def _is_catching_up(self, branch: Branch) -> bool:
        best = self._archive.best
        assert best
        if branch.view.holds(best):
            return False
        if len(self._ranks) <= self._window:
            return True
        (violation_before, before), (violation, now) = self._ranks[0], self._ranks[-1]
        if violation:
            return violation < math.inf and violation_before - violation >= Challenging.CATCHING_UP * violation
        return bool(violation_before) or (
            before > now and before - now >= Challenging.CATCHING_UP * (now - best.outcome.f)
        )
