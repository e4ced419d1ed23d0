"""The `gopt` command. Each subcommand imports what it needs, so that `--help` is instant."""

import sys
from typing import Any

import click

from gopt_cli.cli.request import Request, run_options
from gopt_cli.model.release import __version__
from gopt_cli.system.halt import Halt

HELP_OPTIONS = {"help_option_names": ["-h", "--help"]}


@click.group(context_settings=HELP_OPTIONS)
@click.version_option(__version__, prog_name="gopt")
def main() -> None:
    """Optimise an expensive simulation, with no derivatives, on one core or many."""


@main.command()
@run_options
def run(**options: Any) -> None:
    """Solve the problem in the file PROBLEM.

    Exit status: 0 a valid best point; 1 none, or the simulator cannot run; 2 bad input; 128 + signal if interrupted.
    """
    halt = Halt()
    halt.listen()
    from gopt_cli.cli import running

    sys.exit(running.run(Request(**options), halt))
