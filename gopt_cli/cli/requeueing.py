"""`--requeue`: one run that goes on through as many starts of a Slurm job as it needs."""

import dataclasses
import time

from gopt_cli.cli.request import Request
from gopt_cli.cli.streams import complain, say, warn
from gopt_cli.common.errors import InputError, RunError
from gopt_cli.store.run_folder import RUNS
from gopt_cli.system.halt import WARNING_SIGNALS, Halt
from gopt_cli.system.slurm import SlurmJob
from gopt_cli.trials.summary import State, Summary

# gopt stops this long before the time limit, to end its simulations and requeue: a share of the time, within limits.
_MARGIN_SHARE, _LEAST_MARGIN, _MOST_MARGIN = 0.05, 5.0, 60.0


class Requeueing:
    """Made before the run, it sets `halt`'s deadline. `request` is the user's, with the run's folder filled in."""

    def __init__(self, request: Request, halt: Halt) -> None:
        if not (job := SlurmJob.current()):
            raise InputError("--requeue works only in a Slurm job", "Submit the job script with sbatch.")
        if request.resume and not request.run_dir:
            remedy = f"Add --run-dir and the run's folder, such as {RUNS}/slurm-1234."
            raise InputError("with --requeue, --resume needs to be told which run", remedy)
        folder = request.run_dir or RUNS / f"slurm-{job.name}"
        has_begun = (folder / "journal.jsonl").exists() or (folder / "run.lock").exists()
        self.request = dataclasses.replace(request, run_dir=folder, resume=request.resume or has_begun)
        self._job, self._halt = job, halt
        self._deadline = halt.deadline = _deadline_of(job)

    def wants_another_start(self, summary: Summary) -> bool:
        """Only if the job's limit, or a warning of it, has stopped the run; and only if this start has added to it."""
        is_by_job = summary.state is State.TIME_EXHAUSTED and self._halt.deadline == self._deadline
        is_warned = summary.state is State.INTERRUPTED and self._halt.signal in WARNING_SIGNALS
        return (is_by_job or is_warned) and summary.new_evaluations > 0

    def requeue(self, resume_command: str) -> int:
        """Returns the exit status. Call it last: Slurm ends the job at once."""
        say(f"gopt: job {self._job.name} is near its time limit. It goes back into the queue, and the run will go on.")
        try:
            self._job.requeue()
        except RunError as error:
            return complain(RunError(error.cause, f"To go on: {resume_command}"))
        return 0


def _deadline_of(job: SlurmJob) -> float | None:
    asked = time.monotonic()
    try:
        left = job.seconds_left()
    except RunError as error:
        warn(f"{error}. So the run goes on until Slurm ends it, and does not requeue.")
        return None
    return None if left is None else asked + left - min(max(_MARGIN_SHARE * left, _LEAST_MARGIN), _MOST_MARGIN)
