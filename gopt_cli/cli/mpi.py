"""The `gopt-mpi` command. Rank 0 alone reads the command line and prints; the other ranks only work."""

import os
import sys
from typing import Any

from gopt_cli.cli.streams import complain
from gopt_cli.common.errors import GoptError
from gopt_cli.executors.mpi import MpiExecutor, enter_world, manage, work
from gopt_cli.system.halt import Halt
from gopt_cli.system.launcher import this_launch
from gopt_cli.system.start_method import spawn_where_forking_is_unsafe
from gopt_cli.system.streams import harden_outputs


def main() -> None:
    harden_outputs()
    spawn_where_forking_is_unsafe()
    halt = Halt()
    halt.listen()
    if {"-h", "--help", "--version"} & set(sys.argv[1:]):  # These need no MPI.
        sys.exit(0 if this_launch().rank else _command(halt, None))
    try:
        world = enter_world()
    except GoptError as error:
        # A rank that failed in silence would make the launcher kill the one that explains.
        sys.exit(0 if this_launch().rank else complain(error))
    if world.rank:
        os.dup2(2, 1)  # Standard output is rank 0's, which may promise that it is JSON.
        work(world, halt)
    else:
        with manage(world, halt) as ranks:
            status = _command(halt, ranks)
        sys.exit(status)


def _command(halt: Halt, ranks: MpiExecutor | None) -> int:
    import click

    from gopt_cli.cli.main import HELP_OPTIONS
    from gopt_cli.cli.request import Request, run_options
    from gopt_cli.common.release import __version__

    @click.command(context_settings=HELP_OPTIONS)
    @click.version_option(__version__, prog_name="gopt-mpi")
    @run_options
    def command(**options: Any) -> int:
        """Solve the problem in the file PROBLEM on MPI ranks: mpirun -np 64 gopt-mpi PROBLEM

        Rank 0 manages and the others simulate, so -j has no effect.
        """
        from gopt_cli.cli import running

        return running.run(Request(**options), halt, ranks)

    try:
        return int(command.main(prog_name="gopt-mpi", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        return error.exit_code
