"""Equal peers that exchange their trials by messages. None waits for another while there is work to do."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import GoptError
from gopt_cli.engine.partners import Claim, News
from gopt_cli.problem.domains import Point
from gopt_cli.system.halt import Halt, Halted
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.protocols import Peers
from gopt_cli.trials.summary import State, Summary
from gopt_cli.trials.trial import Evaluation


class _Leaving(NamedTuple):
    """A peer's last message."""

    state: State
    error: GoptError | None = None
    signal: int | None = None


def split_budget(budget: float, workers: Sequence[int]) -> list[float]:
    """The budget is split beforehand, by workers: so it holds without anyone having to be asked."""
    if math.isinf(budget):
        return [budget] * len(workers)
    ends = [int(max(0, budget)) * sum(workers[:i]) // sum(workers) for i in range(len(workers) + 1)]
    return [ends[i + 1] - ends[i] for i in range(len(workers))]


class PeerLink(Observer):
    """One peer's end of the exchange: it sends that peer's results to the others, and is the loop's `Partners`."""

    independent = False

    def __init__(self, peers: Peers, index: int, workers: Sequence[int], share: float, halt: Halt) -> None:
        """`workers` has each peer's count, and `share` is this one's part of the budget."""
        self.verdict: State | None = None
        self._peers, self._share, self._halt = peers, share, halt
        self._other_workers = sum(workers) - workers[index]
        self._others = set(range(len(workers))) - {index}
        self._present = set(self._others)
        self._news: list[News] = []
        self._left = False
        self._since = 0.0

    @contextlib.contextmanager
    def turn(self) -> Iterator[Sequence[News]]:
        trouble = None
        while received := self._peers.receive(0):
            sender, message = received
            if isinstance(message, _Leaving):
                self._present.discard(sender)
                trouble = trouble or self._hear_leaving(message)
            else:
                self._news += message
        news, self._news = self._news, []
        yield news
        if trouble:
            raise trouble

    def claim(self, points: Sequence[Point]) -> None:
        self._share -= len(points)
        if points:
            self._tell_all([Claim(x) for x in points])

    def allowance(self, left_in_all: float, unclaimed: int) -> float:
        return self._share - unclaimed

    def leave(self, state: State) -> bool:
        self.withdraw(state)
        return not self._present

    def withdraw(self, state: State, error: GoptError | None = None) -> None:
        if not self._left:
            self._left = True
            self._tell_all(_Leaving(state, error, self._halt.signal))

    def workers(self, now: float) -> tuple[int, float]:
        return self._other_workers, self._other_workers * (now - self._since)

    def started(self, summary: Summary) -> None:
        self._since = summary.seconds

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        self._tell_all(list(evaluations))

    def finished(self, summary: Summary, describe: Describe) -> None:
        self.withdraw(summary.state, summary.error)

    def _tell_all(self, message: object) -> None:
        for peer in self._others:
            self._peers.send(peer, message)

    def _hear_leaving(self, leaving: _Leaving) -> BaseException | None:
        if leaving.state is State.INTERRUPTED:
            self._halt.signal = self._halt.signal or leaving.signal
            return Halted() if self._halt.signal else None
        if leaving.state is not State.EVALUATIONS_EXHAUSTED:  # That is only its share.
            self.verdict = self.verdict or leaving.state
        return leaving.error
