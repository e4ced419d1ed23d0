"""What a problem file leaves to the run: what its tool would have assumed, and what depends on the workers."""

from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.formats.problem_files import ProblemFile
from gopt_cli.problem.goal import AS_CONSTRAINTS
from gopt_cli.problem.named_responses import VALUES_AS_COUNTS
from gopt_cli.problem.renaming import response_sections, why_values_stay_unnamed, without
from gopt_cli.settings.configure import configure
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.protocol_settings import DAKOTA, NOMAD
from gopt_cli.settings.values import Settings
from gopt_cli.system.launcher import usable_cores
from gopt_cli.tools.entry_builder import ALL_CORES


def with_cores_counted(entries: list[Entry]) -> list[Entry]:
    def is_open(entry: Entry) -> bool:
        return entry.implied and entry.name == "Workers" and entry.value == ALL_CORES

    return [entry._replace(value=usable_cores()) if is_open(entry) else entry for entry in entries]


def appspacks_constraints(entries: list[Entry], command_line: list[Entry]) -> list[Entry]:
    """In APPSPACK 5, a program's values after the first are constraints. The file means that, whatever -m says."""
    written_for, settings = _quietly(entries).methods, _quietly([*entries, *command_line])
    if written_for == {"APPS"} and _protocol(settings) == "APPSPACK" and not settings.responses:
        return [Entry("Problem", "Extra Values", AS_CONSTRAINTS, "APPSPACK", implied=True)]
    return []


def with_drivers_signs(entries: list[Entry], warn: Warn) -> list[Entry]:
    """gopt's counted inequalities are met at 0 or more, and those of NOMAD's and Dakota's drivers at 0 or less."""
    settings = _quietly(entries)
    protocol, where = _protocol(settings), settings.where("Problem", "Number Inequalities")
    if protocol not in (NOMAD, DAKOTA) or settings.responses or not settings.problem.number_inequalities:
        return entries
    if why_values_stay_unnamed(settings):
        remedy = 'Give each value a section "Response NAME", and each constraint its "Upper" or "Lower".'
        raise InputError(f"the sign of the inequalities is unclear under {protocol}'s protocol", remedy, where)
    warn(f"{where}: as in {protocol}, the inequalities are met at 0 or less.")
    taken = (*settings.variables, *" ".join(settings.problem.variable_names or ()).replace(",", " ").split())
    return [*without(entries, VALUES_AS_COUNTS), *response_sections(settings, taken)]


def for_several_workers(read: ProblemFile, entries: list[Entry], has_outside_workers: bool, warn: Warn) -> list[Entry]:
    """The entries to add, if simulations will run side by side in one folder."""
    settings = _quietly(entries)
    if not (has_outside_workers or settings.solver.workers > 1) or settings.evaluator.work_directory:
        return []
    if read.tool and all(entry.name != "Workers" for entry in read.entries):
        warn(
            "The file is written for one simulation at a time, and these share a folder. If the simulator has scratch "
            'files of its own, add --set "Evaluator.Work Directory=true".'
        )
    own = settings.dakota
    if _protocol(settings) != DAKOTA or own.file_tag or not (own.parameters_file or own.results_file):
        return []
    warn("With several workers, the names of the parameters and results files end in the trial's tag, as in Dakota.")
    return [Entry(DAKOTA, "File Tag", True, settings.where(DAKOTA, "Parameters File", "Results File"), implied=True)]


def _quietly(entries: list[Entry]) -> Settings:
    return configure(entries, lambda _: None)


def _protocol(settings: Settings) -> str | None:
    """None for a deck or a function."""
    return None if settings.deck.command or settings.evaluator.python_function else settings.evaluator.protocol
