"""Tells a simulation that has ended from one that a cancelled job has cut short.

A scheduler signals all of a job's processes, in no fixed order. A simulator that is first may exit with an error, or
write what it has and exit with 0. So at any sign of that, its result waits to see if our own signal follows.
"""

import os
import signal

from gopt_cli.system.halt import STOP_SIGNALS, Halt, Halted
from gopt_cli.system.process_group import ProcessGroup

OUTSIDE_SIGNALS = (*STOP_SIGNALS, signal.SIGKILL)

_SIGNAL_LAG = 0.5  # Seconds by which our signal may follow the simulator's.
_LAUNCHER_LAG = 2.0  # A launcher may hold it back for longer: Open MPI's does for a second.
# With no sign of a signal, the wait is a multiple of the time that the trial took, up to _SIGNAL_LAG.
_AFTER_BAD_ENDING, _AFTER_GOOD_ENDING = 5.0, 0.002
# In a batch job such an end is routine, so each result waits at least this share of the longest trial, up to a limit.
_IN_JOB_SHARE, _IN_JOB_LAG = 0.05, 0.1
_JOB_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID")
_SHORTEST_WAIT = 0.002
QUICK_SECONDS = 0.01  # For quicker trials that end well, precautions would be a large part of their cost.


class CancellationWatch:
    """A worker's check that a simulation ended by itself, and not because the whole job is being cancelled.

    `group` holds the worker's simulators, if they are processes.
    """

    def __init__(self, halt: Halt, group: ProcessGroup | None = None) -> None:
        self._halt, self._group = halt, group
        self._signals_itself = False  # As a script with `trap 'kill 0' EXIT` does, every time.
        self._is_in_job = any(name in os.environ for name in _JOB_VARIABLES)
        self._least_wait = 0.0
        self._last_was_quick = False  # Else a quick trial may be a long one that was cut short as it began.

    def rule_out(self, seconds: float, ended_well: bool, killer: signal.Signals | None = None) -> bool:
        """Raises Halted if the run is being cancelled. Else says whether the simulator signalled its own group."""
        if self._halt.signal:
            raise Halted
        if self._is_in_job:
            self._least_wait = max(self._least_wait, min(_IN_JOB_SHARE * seconds, _IN_JOB_LAG))
        is_as_quick_as_usual = seconds < QUICK_SECONDS and self._last_was_quick
        self._last_was_quick = seconds < QUICK_SECONDS
        if ended_well and is_as_quick_as_usual and self._least_wait < _SHORTEST_WAIT:
            return False
        group_signalled = bool(self._group and self._group.was_signalled())
        if group_signalled and not self._signals_itself:
            wait = _LAUNCHER_LAG
        elif killer in OUTSIDE_SIGNALS and not group_signalled:
            wait = _SIGNAL_LAG
        else:
            factor = _AFTER_GOOD_ENDING if ended_well or group_signalled else _AFTER_BAD_ENDING
            wait = max(min(_SIGNAL_LAG, factor * seconds), self._least_wait)
        if self._halt.is_listening and wait >= _SHORTEST_WAIT:
            try:
                self._halt.sleep(wait)
            except Halted:  # A time limit or the manager's order ends nothing that has ended well by itself.
                if self._halt.signal or group_signalled or not ended_well:
                    raise
        self._signals_itself |= group_signalled
        return group_signalled
