"""What a run says last, on standard error, and its exit status."""

import shlex
import sys

from gopt_cli.cli.request import RERUN, Request
from gopt_cli.cli.streams import complain, say
from gopt_cli.common.errors import RunError
from gopt_cli.problem.governing import breaches
from gopt_cli.problem.outcome import SUCCESS
from gopt_cli.report import commands
from gopt_cli.report.wording import counted
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.records import RunFiles
from gopt_cli.trials.summary import State, Summary

_LISTED_CASES = 10


def conclude(summary: Summary, folder: RunFolder, signal: int | None, resume_command: str, needs_feasible: bool) -> int:
    if summary.error:
        complain(summary.error)
    if summary.error or summary.state in (State.INTERRUPTED, State.TIME_EXHAUSTED):
        best = f"; the best so far is f = {summary.answer.f!r}" if summary.answer else ""
        say(f"gopt: stopped after {summary.evaluations} evaluations{best}. To go on:\n  {resume_command}")
    if summary.state is State.INTERRUPTED:
        return 128 + (signal or 0)
    if summary.error:
        return summary.error.exit_status
    if needs_feasible and summary.best and not summary.best.feasible:
        limit, size = next(iter(breaches(summary.problem, summary.best.outcome.worst).items()))
        cause = f"no feasible point was found; the least infeasible breaks {limit} by {size:.3g}"
        return complain(RunError(cause, "Check that limit and its sign, or allow more evaluations."))
    if needs_feasible and summary.best and not summary.best.is_acceptable:
        cause = 'no design was found that has the "Yield"'
        return complain(RunError(cause, "Allow more evaluations, or loosen a limit, a tolerance or the yield."))
    return 0 if summary.best else complain(_no_valid_point(summary, folder))


def command_line(request: Request, ranks: int | None) -> tuple[str, ...]:
    """The words that would start this command again."""
    if request.requeue:  # The templates pass their arguments on.
        return ("sbatch", "job.sh")
    return (*(("mpirun", "-np", str(ranks), "gopt-mpi") if ranks else ("gopt",)), *sys.argv[1:])


def resume_command(request: Request, files: RunFiles) -> str:
    """A rerun is only one design, and is started anew."""
    return shlex.join(files.command) if request.study == RERUN else commands.resume(files)


def _no_valid_point(summary: Summary, folder: RunFolder) -> RunError:
    if not summary.evaluations:
        return RunError("no valid point was found: no simulation has finished")
    failures = {message: count for message, count in summary.messages.items() if message != SUCCESS and count}
    if not failures:
        return RunError("no valid point was found: no design has had all of its cases", "Allow more evaluations.")
    commonest = max(failures, key=lambda message: (message != ENDED_EARLY.failure, failures[message]))
    which = (
        "no design succeeded in all cases, and its simulations"
        if summary.problem.cases
        else f"all {summary.evaluations} evaluations"
    )
    lines = summary.first_failure.summary.split("\n") if summary.first_failure else []
    if summary.failed_cases:
        lines.insert(0, f"The failures were in these cases: {'; '.join(counted(summary.failed_cases, _LISTED_CASES))}.")
    if folder.failed.is_dir():
        lines.append(f"The files of failed trials are in {folder.shown}/failed.")
    lines.append("Once the simulator is mended, --resume --retry-failed tries them again.")
    if summary.state is State.ONLY_FAILURES:
        lines.append('If most points are expected to fail, raise "Maximum Initial Failures" and add --resume.')
    return RunError(f"{which} failed, most with: {commonest}", "\n  ".join(lines))
