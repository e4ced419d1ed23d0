"""The loop turned inside out, for `Optimizer`: the caller takes points away, and brings results when it likes."""

import contextlib
import time
from collections import deque
from collections.abc import Iterable, Sequence

from gopt_cli.engine.loop import Run
from gopt_cli.engine.session import EarlierSession, SessionSetup
from gopt_cli.problem.domains import Point
from gopt_cli.system.halt import Halt
from gopt_cli.trials.events import Observer
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import KNOWN, Evaluation, Job

TOLD = "told"  # The member of a point that was not asked for.


class _CallersTurn(Exception):
    """The exception that leaves the loop where another executor would wait for results."""


class CallersDesk:
    """An executor with as many workers as the caller has points, and wants more of."""

    def __init__(self) -> None:
        self.wanted = 0
        self.out: dict[Job, float] = {}  # The points that the caller has, and since when.
        self.brought: list[Evaluation] = []

    @property
    def workers(self) -> int:
        return len(self.out) + len(self.brought) + self.wanted

    def submit(self, task: Sequence[Job]) -> None:
        self.out |= dict.fromkeys(task, self.now())
        self.wanted -= len(task)

    def collect(self, wait: bool = True) -> list[Evaluation]:
        if wait and not self.brought:
            raise _CallersTurn
        return self.abandon()

    def cancel(self, numbers: Sequence[int]) -> None:
        """The caller has them, and may still tell their results."""

    def abandon(self) -> list[Evaluation]:
        brought, self.brought = self.brought, []
        return brought

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        pass


class CallerDrivenRun(Run):
    """`begin` it with a CallersDesk, `ask` and `tell` in any order, and `end` it.

    The journal gets each ask too, so that a later session can retrace the path, and knows which points are out even if
    it cannot.
    """

    needs_an_end = False

    @property
    def state(self) -> State:
        state, is_spent = self._state(), self.budget_left <= 0 or self._conveyor.is_spent
        return State.EVALUATIONS_EXHAUSTED if state is State.RUNNING and is_spent else state

    @property
    def awaited(self) -> list[Point]:
        """The points that have been asked for, in this session or the last, and have no result yet."""
        return [*(job.x for job in self._desk.out), *(flight.leader.x for flight in self._queues.due)]

    def ask(self, count: int) -> list[Point]:
        self._conveyor.session.observer.asked(count)
        had = len(self._desk.out)
        self._step(count)
        if points := [job.x for job in list(self._desk.out)[had:]]:
            self._conveyor.session.observer.asked(0, points)
        return points

    def has_result(self, x: Point) -> bool:
        return self._queues.has(x) and x not in self.awaited

    def tell(self, evaluation: Evaluation) -> None:
        """Takes in a result that the caller brings, and fills in its number and times."""
        desk, x = self._desk, evaluation.asked or evaluation.x
        evaluation.worker, evaluation.ended = 1, desk.now()
        if job := next((job for job in desk.out if job.x == x), None):
            evaluation.number, evaluation.seconds = job.number, desk.now() - desk.out[job]
        else:
            leader = next((flight.leader for flight in self._queues.due if flight.leader.x == x), None)
            evaluation.number, evaluation.member = (
                (leader.number, leader.member) if leader else (self._queues.next_number, TOLD)
            )
        evaluation.tag = evaluation.number
        self._take(evaluation)

    @property
    def _desk(self) -> CallersDesk:
        desk = self._conveyor.session.executor
        assert isinstance(desk, CallersDesk)
        return desk

    def _take(self, evaluation: Evaluation) -> None:
        session = self._conveyor.session
        if self._desk.out.pop(Job(evaluation.number, evaluation.asked or evaluation.x), None) is not None:
            self._desk.brought.append(evaluation)
            self._conveyor.take_arrivals()
        else:
            evaluation.ended -= session.clock_offset
            self._tally.gather([evaluation])
            session.observer.evaluated([evaluation])
            self._tell_known([evaluation])
            session.observer.settled([evaluation])
        self._step(0)

    def _step(self, wanted: int) -> None:
        """Run the loop until it has handed out so many more points, or can do nothing more."""
        desk = self._desk
        desk.wanted = wanted
        try:
            with contextlib.suppress(_CallersTurn):
                has_converged = self._search() not in (State.ONLY_FAILURES, State.EVALUATIONS_EXHAUSTED)
                if has_converged and self._conveyor.busy_workers < desk.workers:
                    self._conveyor.finish_what_matters()
        finally:
            desk.wanted = 0

    def replay(self, sessions: Iterable[EarlierSession], halt: Halt) -> None:
        given: list[Point] = []

        def noting_points(earlier: EarlierSession) -> EarlierSession:
            given.extend(x for ask in earlier.asks for x in ask.points)
            return earlier

        super().replay(map(noting_points, sessions), halt)
        for x in given:
            self._queues.await_point(x)

    def _retrace(self, earlier: EarlierSession, halt: Halt) -> tuple[list[Evaluation], float]:
        if not (earlier.asks and earlier.is_retraced):
            return super()._retrace(earlier, halt)
        self._conveyor.begin(SessionSetup(CallersDesk(), Observer(), halt, 1, earlier.retries, speculative=False))
        results, asks = (
            deque(one for arrived in earlier.rounds for one in arrived),
            deque(ask for ask in earlier.asks if not ask.points),
        )
        seconds, total = max((one.ended for one in results), default=0.0), len(results)
        self._tell_known([results.popleft() for _ in range(sum(one.member == KNOWN for one in results))])
        self._queue_earlier_best(earlier.earlier_best)
        while True:
            while asks and asks[0].after <= total - len(results):
                self._step(asks.popleft().wanted)
            if not (results and (results[0].member == TOLD or (results[0].asked or results[0].x) in self.awaited)):
                return list(results), seconds
            self._take(results.popleft())
