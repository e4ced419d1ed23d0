"""The journal in the place of an executor."""

import itertools
from collections.abc import Iterator, Sequence

from gopt_cli.problem.domains import Point
from gopt_cli.trials.trial import KNOWN, Evaluation, Job


class ReplayOver(Exception):
    """The records have run out, or the solver has asked for other points than it did then."""


class Replay:
    """Answers with one earlier session's results, in their order and in their groups."""

    def __init__(self, workers: int, rounds: Iterator[list[Evaluation]]) -> None:
        self.workers = workers
        self._rounds = rounds
        self._asked: dict[int, Point] = {}
        self._unmatched: list[Evaluation] = []
        self._now = 0.0

    def known_points(self) -> list[Evaluation]:
        """Returns the known points that the session began with. They are its first round, if it has any."""
        first = next(self._rounds, [])
        if first and first[0].member == KNOWN:
            return first
        self._rounds = itertools.chain([first], self._rounds)
        return []

    def submit(self, task: Sequence[Job]) -> None:
        self._asked.update(task)

    def collect(self, wait: bool = True) -> list[Evaluation]:
        arrived = self._next_round()
        # A value from a cache file is recorded under the file's point, which may be only near the one asked for.
        if not arrived or not all(
            (x := self._asked.pop(one.number, None)) and (one.stored or x == one.x) for one in arrived
        ):
            self._unmatched = arrived
            raise ReplayOver
        return arrived

    def cancel(self, numbers: Sequence[int]) -> None:
        """The journal has their results, however they ended."""

    def abandon(self) -> list[Evaluation]:
        """Returns all the remaining results, which the solver has not asked for."""
        rest, self._unmatched = self._unmatched, []
        while arrived := self._next_round():
            rest += arrived
        return rest

    def now(self) -> float:
        return self._now

    def close(self) -> None:
        pass

    def _next_round(self) -> list[Evaluation]:
        arrived = next(self._rounds, [])
        if arrived:
            self._now = max(self._now, *(one.ended for one in arrived))
        return arrived
