"""What a problem file leaves to the run: what its tool would have assumed, and what depends on the workers."""

from gopt_cli.assembly.renaming import response_sections, why_values_stay_unnamed, without
from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.problem.named_responses import VALUES_AS_COUNTS
from gopt_cli.settings.configure import configure
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.values import Settings
from gopt_cli.system.launcher import usable_cores
from gopt_cli.tools import tool_called
from gopt_cli.tools.base import ProblemFile, Tool
from gopt_cli.tools.entry_builder import ALL_CORES


def adapted(
    read: ProblemFile, written: list[Entry], command_line: list[Entry], has_outside_workers: bool, warn: Warn
) -> list[Entry]:
    """All the run's entries. `written` are those of the file that the command line leaves in force."""
    entries = [*map(with_cores_counted, written), *command_line]
    settings = configure(entries, lambda _: None)
    is_side_by_side = has_outside_workers or settings.solver.workers > 1
    shares_folder = is_side_by_side and not settings.evaluator.work_directory
    if shares_folder and read.tool.is_serial_by_default and all(entry.name != "Workers" for entry in read.entries):
        warn(
            "The file is written for one simulation at a time, and these share a folder. If the simulator has scratch "
            'files of its own, add --set "Evaluator.Work Directory=true".'
        )
    if settings.deck.command or settings.evaluator.python_function:
        return entries
    tool = tool_called(settings.evaluator.protocol)
    entries = _with_signs_of(tool, [*tool.assumed(read.entries, settings), *entries], settings, warn)
    return entries + (tool.for_several_workers(settings, warn) if is_side_by_side else [])


def with_cores_counted(entry: Entry) -> Entry:
    is_open = entry.implied and entry.name == "Workers" and entry.value == ALL_CORES
    return entry._replace(value=usable_cores()) if is_open else entry


def _with_signs_of(tool: Tool, entries: list[Entry], settings: Settings, warn: Warn) -> list[Entry]:
    """Restates counted inequalities as responses, if the tool's simulators meet them at 0 or less, unlike gopt's."""
    if tool.inequality_side == "Lower" or settings.responses or not settings.problem.number_inequalities:
        return entries
    where = settings.where("Problem", "Number Inequalities")
    if why_values_stay_unnamed(settings):
        remedy = 'Give each value a section "Response NAME", and each constraint its "Upper" or "Lower".'
        raise InputError(f"the sign of the inequalities is unclear under {tool.name}'s protocol", remedy, where)
    warn(f"{where}: as in {tool.name}, the inequalities are met at 0 or less.")
    taken = (*settings.variables, *" ".join(settings.problem.variable_names or ()).replace(",", " ").split())
    return [*without(entries, VALUES_AS_COUNTS), *response_sections(settings, taken)]
