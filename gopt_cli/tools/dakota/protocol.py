"""Dakota's way of calling analysis drivers, by its fork and system interfaces."""

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.command import as_shell_text, plain_path
from gopt_cli.evaluators.simulator_protocol import ExchangeProtocol
from gopt_cli.evaluators.staging import StagedFiles
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Numbers, Reading, Results
from gopt_cli.settings.values import Settings
from gopt_cli.system.halt import SIGNAL_STATUS_BASE
from gopt_cli.tools.dakota.configurations import ConfiguredEvaluator
from gopt_cli.tools.dakota.exchange import Labels, ParametersFile, read_results
from gopt_cli.tools.dakota.settings import DAKOTA, DEFAULT_PARAMETERS_FILE, DEFAULT_RESULTS_FILE, DakotaSettings
from gopt_cli.tools.dakota.work_directory import stage_listed_files
from gopt_cli.trials.protocols import Evaluator
from gopt_cli.trials.trial import Evaluation

_THEN = f"; s=$?; [ $s -le {SIGNAL_STATUS_BASE} ] || exit $s; "  # Between two commands: see `fails_by`.
# It looks often at first, and then once a second. As in Dakota, a driver that fails must say so in its results.
_AWAIT = "n=0; until [ -s {} ]; do n=$((n + 1)); if [ $n -lt 40 ]; then sleep 0.05; else sleep 1; fi; done"
_FROM_LAUNCH_FOLDER = re.compile(r"\s*(\.\.?/[\w./+-]+)(?=\s|$)")


class DakotaProtocol(ExchangeProtocol):
    """The call is `DRIVER PARAMETERS RESULTS`, after any input filter and before any output filter.

    With several drivers, each writes its *part* of the results, `RESULTS.<its number>`. The parts are summed, unless
    an output filter joins them. If there are analysis components, each driver reads such a part of the parameters too.
    """

    names_variables = is_told_case = True

    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        self._own = own = DakotaSettings.of(settings)
        self._home = home.absolute()
        self._drivers = [settings.evaluator.executable_name, *(own.more_drivers or ())]
        self._are_summed = bool(own.more_drivers and not own.output_filter)
        self.exchange_names = tuple(filter(None, (own.parameters_file, own.results_file)))
        super().__init__(problem, settings, home, warn)
        self._labels = Labels.of(problem, settings)
        self._file = ParametersFile(problem, settings, self._labels)
        self.configurations = [tuple(value or 0.0 for value in row) for row in own.configurations or ()]
        self.search_path = ("." if ":" in str(self._home) else str(self._home),)  # PATH cannot hold a colon.
        if not own.file_tag:
            self.fixed_names = tuple(name for name in self.exchange_names if not self.staged or os.path.isabs(name))
        self._check_files(settings)
        if self.configurations:
            self._check_configurations(settings.where(DAKOTA, "Configurations"))

    @property
    def commands(self) -> list[str]:
        given = (self._own.input_filter, *self._drivers, self._own.output_filter)
        return [as_shell_text(text, self._home) for text in given if text]

    @property
    def takes_arguments(self) -> bool:
        return False  # They differ from command to command, so `command_at` adds them.

    def fails_by(self, exit_status: int) -> bool:
        """Dakota heeds only a signal, and 255. A shell gives a signal as a status above 128."""
        return not 0 <= exit_status <= SIGNAL_STATUS_BASE

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Results:
        words, name = self._own.analysis_components or (), self._parameters_name(tag)
        each = len(words) // len(self._drivers)
        components = [(word, self._drivers[place // each]) for place, word in enumerate(words)]
        files = {name: self._file.content(x, tag, components)}
        for i, part in enumerate(self._parts(name) if words else ()):
            files[part] = self._file.content(x, tag, components[i * each : (i + 1) * each])
        return files

    def output_name(self, tag: int) -> str:
        return self._tagged(self._own.results_file, DEFAULT_RESULTS_FILE, tag)

    def output_names(self, tag: int) -> list[str | None]:
        results, names = self.output_name(tag), super().output_names(tag)
        return [*self._parts(results), *(name for name in names if name != results)] if self._are_summed else names

    def other_files(self, tag: int) -> list[str]:
        results, read = self.output_name(tag), self.output_names(tag)
        return [name for name in (results, *self._parts(results)) if name not in read]

    def arguments(self, x: Point, tag: int) -> list[str]:
        return []

    def environment(self, tag: int) -> dict[str, str]:
        return dict(zip(("DAKOTA_PARAMETERS_FILE", "DAKOTA_RESULTS_FILE"), self._names_for_driver(tag)))

    def command_at(self, x: Point, tag: int) -> str:
        own, (parameters, results) = self._own, self._names_for_driver(tag)
        steps = [(own.input_filter, parameters, results)]
        for i, driver in enumerate(self._drivers):
            part = f".{i + 1}" if own.more_drivers else ""
            steps.append((driver, parameters + (part if own.analysis_components else ""), results + part))
        steps.append((own.output_filter, parameters, results))
        calls = [self._call(command, *names) for command, *names in steps if command]
        text = _THEN.join(f"({call})" for call in calls) if len(calls) > 1 else calls[0]
        awaited = self._parts(results) if self._are_summed else [results]
        waits = (f"{{ {_AWAIT.format(shlex.quote(name))}; }}" for name in awaited)
        return " && ".join([f"({text})", *waits]) if own.await_results else text

    def trial_folder(self, trials_folder: str, tag: int) -> str:
        """Returns a trial's work directory. A named one lies beside the driver, which may reach its files by `../`."""
        name = self._own.directory_name
        return str(self._home / f"{name}.{tag}") if name else super().trial_folder(trials_folder, tag)

    def will_have(self, name: str) -> bool:
        from_folder = self._own.directory_name and os.path.normpath(os.path.join(self.trial_folder("", 0), name))
        return super().will_have(name) or bool(from_folder and os.path.exists(from_folder))

    def around(self, evaluator: Evaluator) -> Evaluator:
        return ConfiguredEvaluator(evaluator, self.problem, self.configurations) if self.configurations else evaluator

    def read_values(self, output: bytes) -> Numbers:
        return read_results(output, self._labels.responses, len(self._own.metadata or ()), self._own.labeled)

    def read(self, contents: Mapping[str | None, bytes], x: Point, tag: int, explain: bool) -> Results:
        """With configurations, each response has one value, and ConfiguredEvaluator makes series of them."""
        results, parts = self.output_name(tag), self._parts(self.output_name(tag))
        if self._are_summed and all(name in contents for name in parts):  # Make one results file, as a filter would.
            contents = dict(contents)
            summands = [self.read_values(contents.pop(name)) for name in parts]
            if fault := next(filter(None, (numbers.fault for numbers in summands)), None):
                return Results.failed(fault)
            totals = zip(map(sum, zip(*(numbers.values for numbers in summands))), self._labels.responses)
            contents[results] = "".join(f"{total!r} {label}\n" for total, label in totals).encode()
        if not (self.configurations and results in contents):
            return super().read(contents, x, tag, explain)
        numbers = self.read_values(contents[results])
        readings = {name: Reading((value,)) for name, value in zip(self.problem.formulas.named, numbers.values)}
        return Results(readings, numbers.fault, numbers.notes)

    def appraise(self, evaluation: Evaluation) -> None:
        if self.configurations and not evaluation.results.failure:
            evaluation.outcome = Outcome.of(0.0)  # One configuration has no objective: it has only not failed.
        else:
            super().appraise(evaluation)

    def _call(self, command: str, parameters: str, results: str) -> str:
        text = as_shell_text(command, self._home)
        if self.staged and (match := _FROM_LAUNCH_FOLDER.match(text)) and os.path.isfile(self._home / match[1]):
            text = shlex.quote(os.path.normpath(self._home / match[1])) + text[match.end() :]
        text = text.replace("{PARAMETERS}", parameters).replace("{RESULTS}", results)
        return text if self._own.verbatim else f"{text} {shlex.join([parameters, results])}"

    def _names_for_driver(self, tag: int) -> tuple[str, str]:
        """Dakota gives the full paths of files that it has named itself, so a driver may change its folder."""
        own, folder = self._own, "" if self.staged else plain_path(self._home)
        return (
            os.path.join("" if own.parameters_file else folder, self._parameters_name(tag)),
            os.path.join("" if own.results_file else folder, self.output_name(tag)),
        )

    def _parameters_name(self, tag: int) -> str:
        return self._tagged(self._own.parameters_file, DEFAULT_PARAMETERS_FILE, tag)

    def _tagged(self, given: str | None, default: str, tag: int) -> str:
        return given if given and not self._own.file_tag else f"{given or default}.{tag}"

    def _parts(self, name: str) -> list[str]:
        """Returns the name of each driver's part of this file, or none if there is only one driver."""
        return [f"{name}.{i + 1}" for i in range(len(self._drivers))] if self._own.more_drivers else []

    def _choose_staged(self, staged: StagedFiles, settings: Settings, home: Path, warn: Warn) -> None:
        stage_listed_files(staged, settings, self._home, warn)
        if not self._own.directory_name:  # From a named one, `../run.sh` is the user's file itself.
            super()._choose_staged(staged, settings, home, warn)

    def _check_files(self, settings: Settings) -> None:
        own, names = self._own, self.exchange_names
        where = settings.where(DAKOTA, "Parameters File", "Results File")
        if len(names) > len(set(names)):
            raise InputError("the parameters file and the results file have the same name", where=where)
        if self.staged and any(not os.path.isabs(name) and ".." in Path(name).parts for name in names):
            cause = "the parameters and results files cannot be named from above the work directory"
            raise InputError(cause, "Give them plain names, or full paths.", where)
        if (own.directory_name or own.copy_files or own.link_files) and not self.staged:
            where = settings.where(DAKOTA, "Directory Name", "Copy Files", "Link Files")
            raise InputError('this needs "Work Directory" in the section "Evaluator"', where=where)
        if len(own.analysis_components or ()) % len(self._drivers):
            where = settings.where(DAKOTA, "Analysis Components")
            raise InputError("each driver needs as many analysis components as the others", where=where)

    def _check_configurations(self, where: str) -> None:
        problem, responses = self.problem, self.problem.formulas.responses
        configured = range(problem.size - len(self.configurations[0]), problem.size)
        if configured.start < 0 or set(configured) & {*problem.free, *problem.choices}:
            raise InputError('the last variables, which "Configurations" sets, must be fixed numbers', where=where)
        if any(one.formula or one.is_located or not one.is_series for one in responses):
            raise InputError('with "Configurations", each response is a result that is "Observed" in each', where=where)
