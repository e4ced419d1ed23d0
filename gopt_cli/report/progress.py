"""How a run is getting on: a live line on a terminal, a plain one now and then in a log."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TextIO, cast

from gopt_cli.problem.outcome import SUCCESS
from gopt_cli.report.wording import duration
from gopt_cli.system.flights import FlightWatch
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.summary import Summary

if TYPE_CHECKING:
    from rich.live import Live

_FIRST_LINE_SECONDS, _LONGEST_SILENCE_SECONDS = 10.0, 600.0
_BAR_WIDTH = 20


class Progress(FlightWatch):
    """The observer that shows the best value so far, the evaluations spent and the time left while a run goes on."""

    def __init__(self, stream: TextIO, time_limit: float | None) -> None:
        super().__init__()
        self._stream = stream
        self._time_limit = time_limit or math.inf
        self._next_line = _FIRST_LINE_SECONDS
        self._live: Live | None = None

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
        oldest = next((one.awaited for one in self.in_flight()), 0.0)
        best, standing = summary.best, "no valid point yet"
        if best:
            standing = f"best {best.f:.6g}{'' if best.feasible else ', but it breaks a limit'}"
        return [
            standing if summary.has_answer else "sampling",
            f"{summary.evaluations}{of_budget} evaluations",
            f"{summary.evaluations - summary.messages[SUCCESS] - summary.messages.get(ENDED_EARLY.failure, 0)} failed",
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
