"""The options that `gopt check`, `gopt run` and `gopt-mpi` share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import click


@dataclass(frozen=True)
class Request:
    problem: Path
    simulator: str | None = None
    method: str | None = None
    workers: str | None = None
    max_evaluations: int | None = None
    overrides: tuple[str, ...] = ()
    resume: bool = False
    join: bool = False
    accept_changes: bool = False
    retry_failed: bool = False
    run_dir: Path | None = None
    requeue: bool = False
    as_json: bool = False
    quiet: bool = False


PATH = click.Path(path_type=Path, readable=False)
_PROBLEM_OPTIONS = (
    click.argument("problem", type=PATH),
    click.option("--simulator", metavar="COMMAND", help="The simulator to run, in place of Executable Name."),
    click.option("-m", "--method", metavar="METHOD", help="Auto, APPS, DIRECT or MAGS; overrides the file."),
    click.option("-j", "--workers", metavar="N|auto", help="Simulations at a time; auto is one a core."),
    click.option("--max-evaluations", type=int, metavar="N", help="The budget of simulator calls."),
    click.option("--set", "overrides", multiple=True, metavar='"Section.Name=VALUE"', help="Override a parameter."),
)
_RUN_OPTIONS = (
    click.option("--resume", is_flag=True, help="Go on with this problem's latest run."),
    click.option("--join", is_flag=True, help="Work on this problem's latest run together with other processes."),
    click.option("--accept-changes", is_flag=True, help="Keep earlier results although a template or command differs."),
    click.option("--retry-failed", is_flag=True, help="Try again what failed in the resumed run, or the cache file."),
    click.option("--run-dir", type=PATH, metavar="DIR", help="The run's folder, in place of gopt-runs/NAME-NUMBER."),
    click.option("--requeue", is_flag=True, help="In a Slurm job: stop before its time limit, requeue it and go on."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
    click.option("-q", "--quiet", is_flag=True, help="Print only notes and errors."),
)


def problem_options(command: Callable[..., Any]) -> Callable[..., Any]:
    return reduce(lambda decorated, option: option(decorated), reversed(_PROBLEM_OPTIONS), command)


def run_options(command: Callable[..., Any]) -> Callable[..., Any]:
    return problem_options(reduce(lambda decorated, option: option(decorated), reversed(_RUN_OPTIONS), command))
