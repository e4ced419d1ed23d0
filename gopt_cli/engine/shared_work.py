"""Keeps the conveyor's queues in step with partner processes, so that none starts a point known to be taken.

MPI peers do not wait for each other, so two of them may still begin one point at the same moment.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from gopt_cli.engine.partners import Claim, News, Partners, Release
from gopt_cli.engine.queues import Flight, Known, TrialQueues
from gopt_cli.engine.tally import Tally
from gopt_cli.problem.domains import Point
from gopt_cli.trials.cache import Cell
from gopt_cli.trials.events import Observer
from gopt_cli.trials.trial import Evaluation, Trial


class SharedWork:
    """Turns the partners' news into flights and results.

    A point that a partner has claimed is a Flight that no worker here has. Trials of that point follow it as they
    would any other, and it lands when the partner's result is heard.
    """

    def __init__(
        self, partners: Partners, queues: TrialQueues, tally: Tally, on_claim: Callable[[Point], None]
    ) -> None:
        """`on_claim` is told of each new point that a partner begins."""
        self.partners = partners
        self._queues, self._tally, self._on_claim = queues, tally, on_claim
        self._claimed: set[Cell[Known]] = set()  # The points that partners are evaluating now.

    @property
    def must_await_claims(self) -> bool:
        """Must this process wait for the partners' claims? If one dies, its points have to be evaluated here."""
        return self.partners.independent and bool(self._claimed)

    def claimed_flights(self) -> list[Flight]:
        return [cell.value for cell in self._claimed if isinstance(cell.value, Flight)]

    def allowance(self, left: float, unclaimed: int) -> float:
        """How many more simulations may start here. `left` is the answer that leaves the partners out of account."""
        return self.partners.allowance(left - len(self._claimed), unclaimed)

    @contextlib.contextmanager
    def turn(self, observer: Observer) -> Iterator[bool]:
        """Take in the news, and give whether there was any. Points are started and claimed inside the block."""
        with self.partners.turn() as news:
            self._hear(news, observer)
            yield bool(news)

    def listen(self, observer: Observer) -> bool:
        """Take in the news. True if there was any."""
        with self.turn(observer) as had_news:
            return had_news

    def _hear(self, news: Sequence[News], observer: Observer) -> None:
        if results := [item for item in news if isinstance(item, Evaluation)]:
            self._tally.gather(results)  # The observer needs them judged. Doing so again later changes nothing.
            observer.heard(results)
            if not self.partners.independent:
                observer.settled(results)
        for item in news:
            cell = self._queues.cell_of(item.x)
            if isinstance(item, Claim):
                self._hear_claim(item.x, cell)
            elif isinstance(item, Release):
                self._hear_release(cell)
            else:
                self._claimed.discard(cell)
                self._queues.returned += self._queues.take_in(item)

    def _hear_claim(self, x: Point, cell: Cell[Known]) -> None:
        if cell.value is None:
            cell.value = Flight(Trial(x), cell)
            self._on_claim(x)
        elif isinstance(cell.value, Flight):
            if cell.value not in self._queues.due:
                return  # A worker here has it too, or the claim is known.
            self._queues.due.remove(cell.value)
        self._claimed.add(cell)  # Also if the cell holds a failure: the partner's retry spends the budget.

    def _hear_release(self, cell: Cell[Known]) -> None:
        if cell in self._claimed:
            self._claimed.remove(cell)
            if isinstance(cell.value, Flight):
                self._queues.make_due(cell.value)
