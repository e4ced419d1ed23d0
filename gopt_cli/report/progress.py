"""How a run is getting on: a live line on a terminal, a plain one now and then in a log."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TextIO, cast

from gopt_cli.problem.outcome import SUCCESS
from gopt_cli.report.wording import duration
from gopt_cli.trials.events import Observer
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation, Job

if TYPE_CHECKING:
    from rich.live import Live

_FIRST_LINE_SECONDS, _LONGEST_SILENCE_SECONDS = 10.0, 600.0
_BAR_WIDTH = 20


class Progress(Observer):
    """The observer that shows the best value so far, the evaluations spent and the time left while a run goes on."""

    def __init__(self, stream: TextIO, time_limit: float | None) -> None:
        self._stream = stream
        self._time_limit = time_limit or math.inf
        self._next_line = _FIRST_LINE_SECONDS
        self._live: Live | None = None
        self._in_flight: dict[int, float] = {}  # Since when, by number, the oldest first.

    @contextlib.contextmanager
    def live(self) -> Iterator[TextIO]:
        """Yields a stream whose lines appear above the live one."""
        from rich.console import Console
        from rich.live import Live

        console = Console(file=self._stream)
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as live:
            self._live = live
            yield cast(TextIO, _StreamAboveLiveLine(live))

    def started(self, summary: Summary) -> None:
        self._first = summary

    def dispatched(self, jobs: Sequence[Job]) -> None:
        self._in_flight.update(dict.fromkeys((job.number for job in jobs), time.monotonic()))

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            self._in_flight.pop(evaluation.number, None)

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        summary = summarise()
        elapsed = summary.seconds - self._first.seconds
        with contextlib.suppress(OSError):
            if self._live:
                self._draw(self._live, summary, elapsed)
            elif elapsed >= self._next_line:  # Ever more rarely, so that a log of days stays short.
                self._next_line = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
                print(f"\nProgress: {', '.join(self._facts(summary, elapsed))}", file=self._stream, flush=True)

    def _draw(self, live: "Live", summary: Summary, elapsed: float) -> None:
        from rich.text import Text

        best, *rest = self._facts(summary, elapsed)
        line = Text("\n")
        if math.isfinite(summary.budget):
            done = min(_BAR_WIDTH, round(_BAR_WIDTH * summary.evaluations / max(1, summary.budget)))
            line.append("━" * done, "green").append("━" * (_BAR_WIDTH - done) + " ", "bright_black")
        live.update(line.append(best, "bold").append("\n" + " · ".join(rest)), refresh=True)

    def _facts(self, summary: Summary, elapsed: float) -> list[str]:
        done = summary.evaluations - self._first.evaluations
        left = self._time_limit - elapsed
        if done:
            left = min(left, (summary.budget - summary.evaluations) * elapsed / done)
        of_budget = f"/{summary.budget:.0f}" if math.isfinite(summary.budget) else ""
        oldest = time.monotonic() - next(iter(self._in_flight.values()), math.inf)
        best = summary.best
        return [
            f"best {best.f:.6g}{'' if best.feasible else ', but it breaks a limit'}" if best else "no valid point yet",
            f"{summary.evaluations}{of_budget} evaluations",
            f"{summary.evaluations - summary.messages[SUCCESS]} failed",
            f"{summary.busy_workers}/{summary.workers} workers busy"
            + (f", one for {duration(oldest)}" if oldest >= _FIRST_LINE_SECONDS else ""),
            f"up to {duration(max(0.0, left))} left at this pace"
            if math.isfinite(left)
            else f"{duration(elapsed)} so far",
        ]


class _StreamAboveLiveLine:
    def __init__(self, live: "Live") -> None:
        self._console = live.console

    def write(self, text: str) -> None:
        self._console.print(text, end="", markup=False, highlight=False, emoji=False, soft_wrap=True)

    def flush(self) -> None:
        pass
