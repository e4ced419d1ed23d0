"""Workers on a simulated clock: each evaluation is real, but takes the time that a distribution says."""

import heapq
from collections.abc import Callable, Sequence

from gopt_cli.trials.protocols import Evaluator
from gopt_cli.trials.trial import Evaluation, Job


class SimulatedExecutor:
    """An executor for benchmarks, which imitates parallel workers on a simulated clock.

    Messages and the manager's own work take no simulated time.
    """

    def __init__(self, evaluator: Evaluator, workers: int, duration: Callable[[], float]) -> None:
        self.workers = workers
        self._evaluator = evaluator
        self._duration = duration
        self._clock = 0.0
        self._idle = list(range(workers, 0, -1))
        self._running: list[tuple[float, int, list[Evaluation]]] = []

    def submit(self, task: Sequence[Job]) -> None:
        worker, time = self._idle.pop(), self._clock
        evaluations = list(self._evaluator.evaluate(task))
        for evaluation in evaluations:
            evaluation.seconds = self._duration()
            time += evaluation.seconds
            evaluation.worker, evaluation.ended = worker, time
        heapq.heappush(self._running, (time, worker, evaluations))

    def collect(self, wait: bool = True) -> list[Evaluation]:
        if wait and self._running:
            self._clock = self._running[0][0]
        finished = []
        while self._running and self._running[0][0] <= self._clock:
            _, worker, evaluations = heapq.heappop(self._running)
            self._idle.append(worker)
            finished += evaluations
        return finished

    def cancel(self, numbers: Sequence[int]) -> None:
        """Each job has been evaluated already."""

    def abandon(self) -> list[Evaluation]:
        return self.collect(wait=False)

    def now(self) -> float:
        return self._clock

    def close(self) -> None:
        self._evaluator.close()
