"""A forked child with a pipe to its parent. Forking lets it call closures, which cannot be pickled."""

import multiprocessing
import sys
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from gopt_cli.model.errors import RunError


def fork(main: Callable[[Connection], None], siblings: Iterable[Connection] = ()) -> tuple[BaseProcess, Connection]:
    """Run `main` in a child. It closes the parent's pipes, so each child sees its own close when the parent dies."""

    def run() -> None:
        for connection in (ours, *siblings):
            connection.close()
        try:
            main(theirs)
        except (EOFError, ConnectionError):
            sys.exit(1)

    context = multiprocessing.get_context("fork")
    try:
        ours, theirs = context.Pipe()
        process = context.Process(target=run)
        process.start()
    except OSError as error:
        raise RunError(f"cannot start a worker: {error.strerror}", "Use fewer workers, or raise `ulimit`.") from None
    theirs.close()
    return process, ours
