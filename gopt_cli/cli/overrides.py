"""The command's options, as entries of the table of parameters."""

from gopt_cli.assembly.loading import Overrides
from gopt_cli.cli.request import Request
from gopt_cli.formats.values import number_from, read_override
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.table import SAMPLE
from gopt_cli.system.launcher import usable_cores


def overrides_of(request: Request, has_ranks: bool = False) -> Overrides:
    """Later entries override earlier ones. A study's own settings thus replace those of the run that it is about."""
    entries = [*map(read_override, request.inherited), *request.implied, *map(read_override, request.overrides)]
    method = SAMPLE if request.study else request.method

    def add(flag: str, section: str, name: str, value: object) -> None:
        entries.append(Entry(section, name, value, flag, from_file=False))

    if request.simulator is not None:
        add("--simulator", "Evaluator", "Executable Name", request.simulator)
        add("--simulator", "Evaluator", "Python Function", None)
    if method is not None:
        add("--method", "Solver", "Method", method)
    if request.size is not None:
        add("-n", SAMPLE, "Size", request.size)
    if request.max_evaluations is not None:
        add("--max-evaluations", "Solver", "Maximum Evaluations", request.max_evaluations)
    if request.retry_failed:
        add("--retry-failed", "Evaluator", "Retry Failed", True)
    if request.workers is not None:
        workers = usable_cores() if request.workers.lower() == "auto" else number_from(request.workers, "--workers")
        add("--workers", "Solver", "Workers", workers)
    return Overrides(entries, method is not None, request.max_evaluations is not None, has_ranks or request.join)


def overrides_to_record(request: Request) -> tuple[str, ...]:
    """What the command line has changed in the problem, as --set would, for `gopt rerun` to change it alike."""
    simulator = (f"Evaluator.Executable Name={request.simulator}", "Evaluator.Python Function=")
    return (*request.inherited, *request.overrides, *(simulator if request.simulator is not None else ()))
