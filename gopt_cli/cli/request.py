"""The options that the commands share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:  # `--help` needs neither.
    from gopt_cli.report.comparison import Baseline
    from gopt_cli.settings.parameters import Entry

SAMPLING, RERUN, TOLERANCE = STUDIES = ("sample", "rerun", "tolerance")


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
    size: int | None = None  # Of a sample.
    study: str = ""  # The command, if it is one of the STUDIES.
    run: Path | None = None  # With `tag`, the design that is rerun or copied.
    tag: int | None = None
    # cli/studies.py fills these in.
    inherited: tuple[str, ...] = ()  # The overrides of the run whose design it is about.
    implied: "tuple[Entry, ...]" = ()
    baseline: "Baseline | None" = None


PATH = click.Path(path_type=Path, readable=False)
_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_PROBLEM = click.argument("problem", type=PATH)
_METHOD = click.option(
    "-m", "--method", metavar="METHOD", help="Auto, APPS, DIRECT, MAGS or Sample; overrides the file."
)
_CHANGES = (
    click.option("--simulator", metavar="COMMAND", help="The simulator to run, in place of Executable Name."),
    click.option("-j", "--workers", metavar="N|auto", help="Simulations at a time; auto is one a core."),
    click.option("--max-evaluations", type=int, metavar="N", help="The budget of simulator calls."),
    click.option("--set", "overrides", multiple=True, metavar='"Section.Name=VALUE"', help="Override a parameter."),
)
_GOING_ON = (
    click.option("--resume", is_flag=True, help="Go on with this problem's latest run of this command."),
    click.option("--join", is_flag=True, help="Work on that run together with other processes."),
    click.option("--accept-changes", is_flag=True, help="Keep earlier results although a template or command differs."),
    click.option("--retry-failed", is_flag=True, help="Try again what failed in the resumed run, or the cache file."),
    click.option("--requeue", is_flag=True, help="In a Slurm job: stop before its time limit, requeue it and go on."),
)
_OUTPUT = (
    click.option("--run-dir", type=PATH, metavar="DIR", help="The run's folder, in place of one in gopt-runs."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
    click.option("-q", "--quiet", is_flag=True, help="Print only notes and errors."),
)
_DESIGN = (
    click.argument("run", metavar="[RUN]", type=PATH, required=False),
    click.option("--tag", type=int, metavar="TAG", help="This trial of the run, in place of its answer."),
)


def _together(*options: _Decorator) -> _Decorator:
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


def _size(meaning: str) -> _Decorator:
    return click.option("-n", "size", type=int, metavar="N", help=meaning)


problem_options = _together(_PROBLEM, _METHOD, *_CHANGES)
run_options = _together(_PROBLEM, _METHOD, *_CHANGES, *_GOING_ON, *_OUTPUT)
sample_options = _together(
    _PROBLEM, _size("How many designs; raise it with --resume."), *_CHANGES, *_GOING_ON, *_OUTPUT
)
rerun_options = _together(*_DESIGN, *_CHANGES, *_OUTPUT)
tolerance_options = _together(*_DESIGN, _size("How many copies; else 100."), *_CHANGES, *_GOING_ON, *_OUTPUT)
