"""The parameters that act under Dakota's "Protocol"."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from gopt_cli.settings.parameters import Matrix, Strings, Vector, parameter

if TYPE_CHECKING:
    from gopt_cli.settings.values import Settings

DAKOTA = "Dakota"
DEFAULT_PARAMETERS_FILE, DEFAULT_RESULTS_FILE = "dakota_params", "dakota_results"
TABULAR_PARTS = ("header", "eval_id", "interface_id")


@dataclass(frozen=True)
class DakotaSettings:
    """The section "Dakota": how an analysis driver is called, and Dakota's table of a run."""

    # These are parameters of other sections.
    UNUSED: ClassVar = dict.fromkeys(("Input Prefix", "Output Prefix"), "for Dakota's drivers")

    parameters_file: str | None = parameter(None, "The driver's input; else `dakota_params.<tag>`.")
    results_file: str | None = parameter(None, "The driver's output; else `dakota_results.<tag>`.")
    file_tag: bool = parameter(False, "Both names end in `.<tag>`. Several workers in one folder imply it.")
    aprepro: bool = parameter(False, "The parameters file has lines like `{ gap = 0.25 }`.")
    labeled: bool = parameter(False, "Each result must be followed by its response's label.")
    verbatim: bool = parameter(False, "The two names are not added to the commands.")
    await_results: bool = parameter(False, "The driver may return first, and the trial lasts until its results appear.")
    input_filter: str | None = parameter(None, "A command that runs before the drivers.", sampling=True)
    more_drivers: Strings | None = parameter(None, "Run after the Executable Name. Results are summed.", sampling=True)
    output_filter: str | None = parameter(None, "Runs after the drivers, and writes the results.", sampling=True)
    analysis_components: Strings | None = parameter(None, "Words for the drivers, as many for each.", sampling=True)
    metadata: Strings | None = parameter(None, "Labels of further results, which are passed over.")
    variable_labels: Strings | None = parameter(None, "What the driver calls the variables; else their names.")
    response_labels: Strings | None = parameter(None, "What it calls its results; else the responses' names.")
    directory_name: str | None = parameter(None, "Work directories are `<name>.<tag>`, beside the driver.")
    copy_files: Strings | None = parameter(None, "Copied into each work directory, under their last names.")
    link_files: Strings | None = parameter(None, "Linked into it, for reading only.")
    configurations: Matrix | None = parameter(
        None, "A trial runs the driver for each row, which sets the last variables.", sampling=True
    )
    tabular_file: str | None = parameter(None, "Gets a row for each trial: the variables, then the results.")
    tabular_format: str = parameter(" ".join(TABULAR_PARTS), "Which of these three parts it has.")
    interface_id: str = parameter("NO_ID", "Its second column.")
    recover: Vector | None = parameter(None, "Its results for a failed trial; else nan.")

    @staticmethod
    def of(settings: "Settings") -> "DakotaSettings":
        own: DakotaSettings = settings.tools[DAKOTA]
        return own


SECTION = DakotaSettings
