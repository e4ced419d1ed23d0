"""The conveyor of a process that has company: it hears the others' claims and results, and makes its own claims."""

from collections.abc import Callable, Sequence
from typing import Any

from gopt_cli.engine.company import Claim, Company, News, Release
from gopt_cli.engine.conveyor import Conveyor, Flight
from gopt_cli.engine.tally import Tally
from gopt_cli.model.cache import Cache
from gopt_cli.model.gate import Gate
from gopt_cli.model.settings import SolverSettings
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Evaluation, Job, Point, Trial

_FIRST_NAP, _LONGEST_NAP = 0.002, 0.2


class SharedConveyor(Conveyor):
    def __init__(
        self, options: SolverSettings, cache: Cache[Any], gate: Gate, tally: Tally, improved: Callable[[], None]
    ) -> None:
        super().__init__(options, cache, gate, tally, improved)
        self._company: Company | None = None
        self._elsewhere: dict[int, Flight] = {}  # By id: what the others have in flight.

    def accompany(self, company: Company, notice: Callable[[Point], None]) -> None:
        self._company, self._notice = company, notice

    @property
    def verdict(self) -> State | None:
        return self._company.verdict if self._company else None

    def part(self, state: State) -> None:
        """Tell the company that this process has finished, and hear what it still has to."""
        while self._company and not self._company.leave(state):
            self._listen()
            self.shift.halt.sleep(10 * _FIRST_NAP)
        self._listen()

    def _affordable(self, starting: int) -> float:
        left = super()._affordable(starting) - len(self._elsewhere)
        return self._company.allowance(left, starting) if self._company else left

    @property
    def _expecting(self) -> bool:
        return super()._expecting or bool(self._company and self._company.independent and self._elsewhere)

    def _dispatch(self) -> list[Job]:
        if not self._company:
            return super()._dispatch()
        with self._company.turn() as news:
            self._hear(news)
            jobs = super()._dispatch()
            self._company.claim([job.x for job in jobs])
        return jobs

    def _await_results(self) -> list[Evaluation]:
        """Idle workers may be waiting for the others' results, so the news is read between looks."""
        if not self._company or self.busy == self.shift.executor.workers:
            return super()._await_results()
        nap = _FIRST_NAP
        while True:
            self.shift.halt.check()
            arrived = self.shift.executor.collect() if self._pending else []
            if arrived or self._listen():
                return arrived
            if not self._pending:
                self.shift.halt.sleep(nap)
                nap = min(1.3 * nap, _LONGEST_NAP)

    def _listen(self) -> bool:
        if not self._company:
            return False
        with self._company.turn() as news:
            self._hear(news)
        return bool(news)

    def _hear(self, news: Sequence[News]) -> None:
        if results := [item for item in news if isinstance(item, Evaluation)]:
            for evaluation in results:
                self._judge(evaluation)
            self.shift.observer.heard(results)
            if self._company and not self._company.independent:
                self.shift.observer.settled(results)
        for item in news:
            cell = self._cache.cell(item.x, exact=item.x == self.owed)
            flight = cell[0] if isinstance(cell[0], Flight) else None
            if isinstance(item, Claim):
                if cell[0] is None:
                    cell[0] = flight = Flight(Trial(item.x), cell)
                    self._notice(item.x)
                elif flight and flight in self._again:
                    self._again.remove(flight)
                elif flight:
                    continue
                # A retry has no flight here, yet spends the budget.
                self._elsewhere[id(cell)] = flight or Flight(Trial(item.x), [None])
            elif isinstance(item, Release):
                if self._elsewhere.pop(id(cell), None) and flight:
                    self.number(flight.lead)
                    self._again.append(flight)
            else:
                self._elsewhere.pop(id(cell), None)
                self._returned += self._take_in(item)
