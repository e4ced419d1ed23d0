"""The `gopt` command. Each subcommand imports what it needs, so that `--help` is instant."""

import sys
from pathlib import Path
from typing import Any

import click

from gopt_cli.cli.request import (
    PATH,
    RERUN,
    SAMPLING,
    TOLERANCE,
    Request,
    problem_options,
    rerun_options,
    run_options,
    sample_options,
    tolerance_options,
)
from gopt_cli.cli.streams import complain
from gopt_cli.common.errors import GoptError
from gopt_cli.common.release import __version__
from gopt_cli.system.halt import Halt, Halted
from gopt_cli.system.start_method import spawn_where_forking_is_unsafe
from gopt_cli.system.streams import harden_outputs

HELP_OPTIONS = {"help_option_names": ["-h", "--help"]}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # In the order of use.

    def invoke(self, ctx: click.Context) -> Any:
        harden_outputs()
        spawn_where_forking_is_unsafe()
        try:
            return super().invoke(ctx)
        except GoptError as error:
            sys.exit(complain(error))
        except KeyboardInterrupt:
            sys.exit(130)


@click.group(cls=_Commands, context_settings=HELP_OPTIONS)
@click.version_option(__version__, prog_name="gopt")
def main() -> None:
    """Optimise an expensive simulation, with no derivatives, on one core or many."""


@main.command()
@click.argument("template", default="shell")
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
def init(template: str, folder: Path) -> None:
    """Write a problem file and a working simulator.

    TEMPLATE is shell (the default), design, calibration, deck, python, c or fortran; or, for a cluster, slurm,
    slurm-steps or slurm-jobs.
    """
    from gopt_cli.cli import scaffolding

    scaffolding.init(template, folder)


@main.command()
@problem_options
def check(**options: Any) -> None:
    """Validate PROBLEM and show one real trial."""
    halt = Halt()
    halt.listen()
    from gopt_cli.cli import checking

    try:
        checking.check(Request(**options), halt)
    except Halted:
        sys.exit(128 + (halt.signal or 0))


@main.command()
@problem_options
@click.option("-o", "--output", type=PATH, metavar="FILE", help="A new file, in place of standard output.")
def convert(output: Path | None, **options: Any) -> None:
    """Write PROBLEM, of any tool that gopt reads, as a commented problem file with named variables."""
    from gopt_cli.cli import converting

    converting.convert(Request(**options), output)


def _simulate(request: Request) -> int:
    """Under gopt-mpi, the context has the ranks and the flag for signals. Else the command ends the process."""
    of_mpi = click.get_current_context().obj
    halt, ranks = of_mpi or (Halt(), None)
    if not of_mpi:
        halt.listen()
    from gopt_cli.cli import running

    status = running.run(request, halt, ranks)
    return status if of_mpi else sys.exit(status)


@main.command()
@sample_options
def sample(**options: Any) -> int:
    """Simulate designs that are spread over PROBLEM's bounds, and show which variables matter."""
    return _simulate(Request(study=SAMPLING, **options))


@main.command()
@run_options
def run(**options: Any) -> int:
    """Solve the problem in the file PROBLEM.

    Exit status: 0 a valid best point; 1 none, or the simulator cannot run; 2 bad input; 128 + signal if interrupted.
    """
    return _simulate(Request(**options))


@main.command()
@rerun_options
def rerun(**options: Any) -> int:
    """Simulate a run's answer again, keep its files, and compare the values; by default the latest run's."""
    return _simulate(Request(Path(), study=RERUN, **options))


@main.command()
@tolerance_options
def tolerance(**options: Any) -> int:
    """Simulate built copies of a run's answer, and give the share that meets all limits."""
    return _simulate(Request(Path(), study=TOLERANCE, **options))


@main.command()
@click.argument("folder", metavar="[RUN]", type=PATH, required=False)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(folder: Path | None, as_json: bool) -> None:
    """Show how a run stands; by default the latest."""
    from gopt_cli.cli import inspecting

    inspecting.status(folder, as_json)


@main.command()
@click.argument("folder", metavar="[RUN]", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="In place of report.html in the run's folder.")
def report(folder: Path | None, output: Path | None) -> None:
    """Write a run's report: one HTML file that works offline."""
    from gopt_cli.cli import inspecting

    inspecting.report(folder, output)
