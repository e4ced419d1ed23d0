"""Where evaluations run. Executors know no solver."""

from gopt_cli.system.halt import Halt, Recipe
from gopt_cli.trials.protocols import Executor


def local_executor(recipe: Recipe, halt: Halt, workers: int) -> Executor:
    """The executor for this machine alone. Each is imported only when needed, to keep MPI workers light."""
    if workers == 1:
        from gopt_cli.executors.serial import SerialExecutor

        return SerialExecutor(recipe, halt)
    from gopt_cli.executors.local import LocalExecutor

    return LocalExecutor(recipe, halt, workers)
