"""The `gopt-mpi` command. Rank 0 alone reads the command line and prints; the other ranks only work."""

import os
import sys

from gopt_cli.cli.streams import complain
from gopt_cli.common.errors import GoptError
from gopt_cli.executors.mpi import MpiExecutor, enter_world, manage, work
from gopt_cli.system.halt import Halt
from gopt_cli.system.launcher import this_launch
from gopt_cli.system.start_method import spawn_where_forking_is_unsafe
from gopt_cli.system.streams import harden_outputs

_HELP = """Solve the problem in the file PROBLEM on MPI ranks: mpirun -np 64 gopt-mpi PROBLEM

`gopt-mpi sample`, `gopt-mpi rerun` and `gopt-mpi tolerance` are gopt's commands of those names."""
_RANKS = "Rank 0 manages and the others simulate, so -j has no effect."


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

    from gopt_cli.cli.main import HELP_OPTIONS, main
    from gopt_cli.cli.request import STUDIES
    from gopt_cli.common.release import __version__

    words = sys.argv[1:]
    is_study = bool(words) and words[0] in STUDIES and not os.path.isfile(words[0])
    same = main.commands[words[0] if is_study else "run"]
    command = click.Command(
        None, HELP_OPTIONS, same.callback, [*same.params], f"{same.help if is_study else _HELP}\n\n{_RANKS}"
    )
    click.version_option(__version__, prog_name="gopt-mpi")(command)
    try:
        name = " ".join(["gopt-mpi", *words[:is_study]])
        return int(command.main(words[is_study:], name, standalone_mode=False, obj=(halt, ranks)))
    except click.ClickException as error:
        error.show()
        return error.exit_code
