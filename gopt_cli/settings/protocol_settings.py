"""The parameters of the sections "NOMAD" and "Dakota", which act under the "Protocol" of the same name."""

from dataclasses import dataclass

from gopt_cli.settings.parameters import COUNT, Matrix, Strings, Vector, parameter

NOMAD, DAKOTA = "NOMAD", "Dakota"
DEFAULT_PARAMETERS_FILE, DEFAULT_RESULTS_FILE = "dakota_params", "dakota_results"
TABULAR_PARTS = ("header", "eval_id", "interface_id")


@dataclass(frozen=True)
class NomadSettings:
    """The section "NOMAD": how a black box is called, and NOMAD's own records of a run."""

    redirection: bool = parameter(True, "The values are printed; else they are in a file.", sampling=True)
    include_seed: bool = parameter(False, "The input file begins with the Seed.", sampling=True)
    include_tag: bool = parameter(False, "The input file has the trial's tag before the point.", sampling=True)
    more_executables: Strings | None = parameter(None, "Run in turn after the Executable Name.", sampling=True)
    output_counts: Vector | None = parameter(None, "How many values each of them all gives.", COUNT, sampling=True)
    output_types: Strings | None = parameter(None, "If given, the Cache Output File is NOMAD 4's, headed by these.")
    history_file: str | None = parameter(None, "Gets a line for each simulation: x, then its values.")
    stats_file: str | None = parameter(None, "Gets a line for each new feasible minimum.")
    stats_columns: str = parameter("BBE OBJ", "Of BBE, EVAL, OBJ, SOL, BBO, CONS_H and TIME, with any other words.")
    stats_of_all: bool = parameter(False, "The Stats File gets a line for each simulation that succeeds.")


@dataclass(frozen=True)
class DakotaSettings:
    """The section "Dakota": how an analysis driver is called, and Dakota's table of a run."""

    parameters_file: str | None = parameter(None, "The driver's input; else `dakota_params.<tag>`.")
    results_file: str | None = parameter(None, "The driver's output; else `dakota_results.<tag>`.")
    file_tag: bool = parameter(False, "Both names end in `.<tag>`. Several workers in one folder imply it.")
    aprepro: bool = parameter(False, "The parameters file has lines like `{ gap = 0.25 }`.")
    labeled: bool = parameter(False, "Each result must be followed by its response's label.")
    verbatim: bool = parameter(False, "The two names are not added to the commands.")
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
