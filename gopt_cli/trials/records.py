"""What a run's folder says beside its results: what is in flight, which files are kept, and how to go on."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from gopt_cli.problem.domains import Point


class InFlight(NamedTuple):
    """A simulation that a worker has been given, and that has no result."""

    tag: int
    x: Point
    seconds: float
    awaited: float  # For so many of those, gopt was ready to take its result.


class Activity(NamedTuple):
    """What a live run is doing now, or what a killed one was doing at its last sign of life."""

    in_flight: Sequence[InFlight]  # The oldest first.
    seconds: float  # How long the run has been going, in all its sessions.
    last_sign: float  # When one of its processes last wrote this down, in seconds since 1970.
    silence: float  # The seconds since then.


class RunFiles(NamedTuple):
    """A run's folder, with paths as they would be typed in the current one."""

    folder: str
    problem_file: str  # Empty if it cannot be found, or if the run is one of `minimize`.
    command: Sequence[str]  # The words that last started it. Earlier releases did not record them.
    overrides: Sequence[str]  # What those changed in the problem, as the texts of --set.
    start_from: str  # How that problem's "Start From" would name this run.
    best_tag: int | None  # Whose files are in best/.
    best_remark: str  # What those lack.
    failed: Collection[str]  # The folders in failed/.
    trials: Collection[str]  # Those in trials/.


class Before(NamedTuple):
    """The design that a rerun repeats, as its own run had it."""

    title: str
    values: Mapping[str, float | str]  # Its variables, and then its responses.
    broken: Sequence[str]  # The limits that it broke.
    failure: str
