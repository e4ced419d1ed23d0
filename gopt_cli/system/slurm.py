"""What gopt knows of Slurm: the job that it runs in, and what Slurm says when it ends or refuses a simulation."""

import contextlib
import os
import re
from typing import NamedTuple

from gopt_cli.common.errors import RunError

_TIME_LEFT = re.compile(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)")  # squeue(1), %L: days-hours:minutes:seconds.
_SECONDS_IN = (86400, 3600, 60, 1)
_REFUSAL = re.compile(
    rb"(?:srun|sbatch): error: (?:Unable to (?:create step|confirm allocation|allocate)|Batch job submission failed).*"
)
_CANCELLATION = re.compile(rb"error: \*\*\* STEP \S+ ON \S+ CANCELLED AT ")
_ANSWER_SECONDS = 120  # Slurm's commands give up on a busy controller sooner than this.


class SlurmJob(NamedTuple):
    """A job. Its name stays the same when it is requeued."""

    name: str

    @staticmethod
    def current() -> "SlurmJob | None":
        own, array, task = (os.environ.get(f"SLURM_{name}") for name in ("JOB_ID", "ARRAY_JOB_ID", "ARRAY_TASK_ID"))
        if not (array and task):
            return SlurmJob(own) if own else None
        # One task of an array has the array's own id, which would name all the tasks. And a job that a task has
        # submitted inherits the array's variables, so Slurm must say whether they are this job's.
        as_task = f"{array}_{task}"
        if own and own != array:
            with contextlib.suppress(RunError):
                if _ask("squeue", "--noheader", f"--jobs={own}", "--format=%i") not in ("", as_task):
                    return SlurmJob(own)
        return SlurmJob(as_task)

    def seconds_left(self) -> float | None:
        """None if it has no time limit. Raises RunError if Slurm does not say."""
        answer = _ask("squeue", "--noheader", f"--jobs={self.name}", "--format=%L")
        if answer == "UNLIMITED":
            return None
        if not (match := _TIME_LEFT.match(answer)):
            raise RunError(f"squeue gives {answer or 'nothing'} as the time that job {self.name} has left")
        return sum(int(count or 0) * unit for count, unit in zip(match.groups(), _SECONDS_IN))

    def requeue(self) -> None:
        """Slurm ends the job at once, and starts its script again later. Raises RunError if it refuses."""
        _ask("scontrol", "requeue", self.name)


def _ask(*command: str) -> str:
    import subprocess  # Workers need none of it.

    # These variables filter squeue's list, and could hide the job.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        done = subprocess.run(
            command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=_ANSWER_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"cannot run {command[0]}: {getattr(error, 'strerror', 'it does not answer')}") from None
    if done.returncode > 0:
        raise RunError(f"{' '.join(command)} has failed: {done.stderr.strip()}")
    return done.stdout.strip()


def refusal_in(printed: bytes) -> str:
    """The line in which srun or sbatch says that it could not start a simulation at all. No point is to blame."""
    match = _REFUSAL.search(printed) if b"error: " in printed else None
    return match[0].decode(errors="replace") if match else ""


def was_cancelled(printed: bytes) -> bool:
    """Has Slurm ended a step? Its tasks may still exit with 0, and leave a value that is not final."""
    return b" CANCELLED AT " in printed and bool(_CANCELLATION.search(printed))
