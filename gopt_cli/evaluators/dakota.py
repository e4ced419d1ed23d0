"""Dakota's way of calling analysis drivers, by its fork and system interfaces."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from gopt_cli.evaluators.command import as_shell_text
from gopt_cli.evaluators.simulator_protocol import ExchangeProtocol
from gopt_cli.evaluators.staging import StagedFiles
from gopt_cli.formats.dakota.exchange import Labels, ParametersFile, read_results
from gopt_cli.formats.responses.sources import Returned
from gopt_cli.model.errors import InputError, quoted
from gopt_cli.model.notes import Warn
from gopt_cli.model.problem import Problem
from gopt_cli.model.protocol_settings import DAKOTA
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Outcome, Point
from gopt_cli.system.files import is_run_folder

_FATAL_STATUS = 255  # Dakota ignores every other exit status.
# Between commands: go on, unless this one could not start, was killed, or gave that status.
_THEN = "; s=$?; [ $s -lt 126 ] || exit $s; "
_FROM_LAUNCH_FOLDER = re.compile(r"\s*(\.\.?/[\w./+-]+)(?=\s|$)")


class DakotaProtocol(ExchangeProtocol):
    """The call is `DRIVER PARAMETERS RESULTS`, after any input filter and before any output filter.

    Each of several drivers writes `RESULTS.<its number>`. Those are summed, unless an output filter joins them.
    """

    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        self._own = own = settings.dakota
        self._home, self._where = home.absolute(), settings.where
        self._drivers = [settings.evaluator.executable_name, *(own.more_drivers or ())]
        given = filter(None, (own.input_filter, *self._drivers, own.output_filter))
        self._texts = [as_shell_text(text, home) for text in given]
        self.exchange_names = tuple(filter(None, (own.parameters_file, own.results_file)))
        super().__init__(problem, settings, home, warn)
        self._labels = Labels.of(problem, settings)
        self._file = ParametersFile(problem, settings, self._labels)
        self.configurations = [tuple(value or 0.0 for value in row) for row in own.configurations or ()]
        self.search_path = ("." if ":" in str(self._home) else str(self._home),)
        if not (own.file_tag or self.staged):
            self.fixed_names = self.exchange_names
        self._check(problem)

    @property
    def commands(self) -> list[str]:
        return self._texts

    @property
    def takes_arguments(self) -> bool:
        return False  # They differ from command to command, so `command_at` adds them.

    def fails_by(self, exit_status: int) -> bool:
        return exit_status == _FATAL_STATUS

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Outcome:
        words, name = self._own.analysis_components or (), self._parameters_name(tag)
        each = len(words) // len(self._drivers)
        components = [(word, self._drivers[place // each]) for place, word in enumerate(words)]
        files = {name: self._file.content(x, tag, components)}
        for i, own_name in enumerate(self._parts(name) if words else ()):
            files[own_name] = self._file.content(x, tag, components[i * each : (i + 1) * each])
        return files

    def output_name(self, tag: int) -> str:
        return self._named(self._own.results_file, "dakota_results", tag)

    def output_names(self, tag: int) -> list[str | None]:
        usual, summed = self.output_name(tag), self._summed(tag)
        names = super().output_names(tag)
        return [*summed, *(name for name in names if name != usual)] if summed else names

    def other_files(self, tag: int) -> list[str]:
        read = self.output_names(tag)
        return [name for name in (self.output_name(tag), *self._parts(self.output_name(tag))) if name not in read]

    def arguments(self, x: Point, tag: int) -> list[str]:
        return []

    def environment(self, tag: int) -> dict[str, str]:
        return {"DAKOTA_PARAMETERS_FILE": self._parameters_name(tag), "DAKOTA_RESULTS_FILE": self.output_name(tag)}

    def command_at(self, x: Point, tag: int) -> str:
        own, parameters, results = self._own, self._parameters_name(tag), self.output_name(tag)
        inputs = (self._parts(parameters) if own.analysis_components else []) or [parameters] * len(self._drivers)
        files = [*zip(inputs, self._parts(results) or [results])]
        files = [*[(parameters, results)] * bool(own.input_filter), *files, (parameters, results)]
        calls = [self._call(text, *names) for text, names in zip(self._texts, files)]
        return _THEN.join(f"({call})" for call in calls) if len(calls) > 1 else calls[0]

    def trial_folder(self, trials_folder: str, tag: int) -> str:
        """A named one lies beside the driver, which may well reach its files by `../`."""
        name = self._own.directory_name
        return str(self._home / f"{name}.{tag}") if name else super().trial_folder(trials_folder, tag)

    def will_have(self, name: str) -> bool:
        from_folder = self._own.directory_name and os.path.normpath(os.path.join(self.trial_folder("", 0), name))
        return super().will_have(name) or bool(from_folder and os.path.exists(from_folder))

    def read_values(self, output: bytes) -> Outcome:
        return read_results(output, self._labels.responses, len(self._own.metadata or ()), self._own.labeled)

    def read(self, contents: Mapping[str | None, bytes], x: Point, tag: int, explain: bool) -> Outcome:
        """With configurations, the outcome has the bare results, for `joined`."""
        usual, summed = self.output_name(tag), self._summed(tag)
        if summed:
            outcomes = [self.read_values(contents[name]) for name in summed]
            if failed := next((outcome for outcome in outcomes if not outcome.ok), None):
                return failed
            totals = map(sum, zip(*(outcome.values for outcome in outcomes)))
            text = "".join(f"{total!r} {label}\n" for total, label in zip(totals, self._labels.responses))
            contents = {name: content for name, content in contents.items() if name not in summed} | {
                usual: text.encode()
            }
        return self.read_values(contents[usual]) if self.configurations else super().read(contents, x, tag, explain)

    def joined(self, results: Sequence[Outcome], x: Point, explain: bool) -> Outcome:
        """From the results of each configuration: every response is a series over them."""
        assert self._reader
        series = dict(zip((one.name for one in self._reader.responses), zip(*(outcome.values for outcome in results))))
        outcome = self._reader.read(Returned(series, Outcome.of), x, explain)  # type: ignore[arg-type]
        return outcome._replace(origins=tuple("the results of each configuration" for _ in outcome.origins))

    def _call(self, text: str, parameters: str, results: str) -> str:
        if self.staged and (match := _FROM_LAUNCH_FOLDER.match(text)) and os.path.isfile(self._home / match[1]):
            text = shlex.quote(os.path.normpath(self._home / match[1])) + text[match.end() :]
        text = text.replace("{PARAMETERS}", parameters).replace("{RESULTS}", results)
        return text if self._own.verbatim else f"{text} {shlex.join([parameters, results])}"

    def _parameters_name(self, tag: int) -> str:
        return self._named(self._own.parameters_file, "dakota_params", tag)

    def _named(self, given: str | None, default: str, tag: int) -> str:
        return given if given and not self._own.file_tag else f"{given or default}.{tag}"

    def _parts(self, name: str) -> list[str]:
        """Its name for each of several drivers."""
        return [f"{name}.{i + 1}" for i in range(len(self._drivers))] if self._own.more_drivers else []

    def _summed(self, tag: int) -> list[str]:
        return [] if self._own.output_filter else self._parts(self.output_name(tag))

    def _choose_staged(self, staged: StagedFiles, home: Path, warn: Warn) -> None:
        staged.copy(dict(self._matches(self._own.copy_files, "Copy Files", warn)))
        links = self._matches(self._own.link_files, "Link Files", warn)
        staged.link({name: path for name, path in links if not staged.has(name)}, code_too=True)
        if not self._own.directory_name:
            super()._choose_staged(staged, home, warn)

    def _matches(self, patterns: Sequence[str] | None, parameter: str, warn: Warn) -> Iterator[tuple[str, Path]]:
        """By their last names. What a run writes is left out: an old results file would be read as a new one."""
        own = self._own
        written = filter(
            None, (*self.exchange_names, own.directory_name, own.tabular_file, "dakota_params", "dakota_results")
        )
        is_written = re.compile(
            rf"(?:{'|'.join(re.escape(os.path.basename(name)) for name in written)})(?:[.0-9]*|\.bak)"
        )
        for pattern in patterns or ():
            whole = self._home / pattern
            is_wild = not os.path.lexists(whole) and any(mark in whole.name for mark in "*?[")
            if not os.path.exists(whole.parent if is_wild else whole):
                warn(f"{self._where(DAKOTA, parameter)}: there is no {quoted(pattern)} in {self._home}. It is skipped.")
            for path in sorted(whole.parent.glob(re.sub(r"\*+", "*", whole.name))) if is_wild else [whole]:
                if self._home.resolve().is_relative_to(path.resolve()):
                    cause = f"{quoted(pattern)} holds the runs themselves"
                    raise InputError(cause, "Name the files in it.", self._where(DAKOTA, parameter))
                if os.path.exists(path) and not (is_written.fullmatch(path.name) or is_run_folder(path)):
                    yield path.name, path.resolve()

    def _check(self, problem: Problem) -> None:
        own = self._own

        def refuse(cause: str, *parameters: str) -> InputError:
            return InputError(cause, where=self._where(DAKOTA, *parameters))

        if len(self.exchange_names) > len(set(self.exchange_names)):
            raise refuse("the parameters file and the results file have the same name", "Results File")
        if self.staged and any(os.path.isabs(name) or ".." in Path(name).parts for name in self.exchange_names):
            raise refuse(
                "the parameters and results files must lie in the work directory", "Parameters File", "Results File"
            )
        if (own.directory_name or own.copy_files or own.link_files) and not self.staged:
            raise refuse(
                'this needs "Work Directory" in the section "Evaluator"', "Directory Name", "Copy Files", "Link Files"
            )
        if len(own.analysis_components or ()) % len(self._drivers):
            raise refuse("each driver needs as many analysis components as the others", "Analysis Components")
        if self.configurations:
            fixed = range(problem.size - len(self.configurations[0]), problem.size)
            if fixed.start < 0 or set(fixed) & {*problem.free, *problem.choices}:
                raise refuse('the last variables, which "Configurations" sets, must be fixed numbers', "Configurations")
            if not self._reader or any(
                one.expression or one.is_located or not one.is_series for one in self._reader.responses
            ):
                raise refuse(
                    'with "Configurations", each response is a result that is "Observed" in each', "Configurations"
                )
