"""Times the simulations that are in flight, for the progress line and for `gopt status`."""

import time
from collections.abc import Iterator, Sequence

from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.records import InFlight
from gopt_cli.trials.trial import Evaluation, Job, Trial


class FlightWatch(Observer):
    """While the solver thinks, no result is collected. That time shows nothing of how long a simulation takes."""

    def __init__(self) -> None:
        # By number, the oldest first: each job, when it began, and how long the solver had thought by then.
        self._flights: dict[int, tuple[Job, float, float]] = {}
        self._thought = 0.0
        self._thinks_since: float | None = None

    def dispatched(self, jobs: Sequence[Job]) -> None:
        now = time.monotonic()
        for job in jobs:
            self._flights[job.number] = job, now, self._thought

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            self._flights.pop(evaluation.number, None)

    def returned(self, trials: Sequence[Trial]) -> None:
        self._thinks_since = time.monotonic()

    def proposed(self, trials: Sequence[Trial], describe: Describe) -> None:
        self._thought, self._thinks_since = self._thought_until(time.monotonic()), None

    def in_flight(self, tag_offset: int = 0) -> Iterator[InFlight]:
        now = time.monotonic()
        for job, began, thought in self._flights.values():
            unheeded = self._thought_until(now) - thought
            yield InFlight(job.number + tag_offset, job.x, now - began, now - began - unheeded)

    def _thought_until(self, now: float) -> float:
        return self._thought + (0.0 if self._thinks_since is None else now - self._thinks_since)
