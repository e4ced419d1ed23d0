"""HOPSPACK's parameter files, as entries of the one table. Their lines have APPSPACK's syntax."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_VARIABLES, NEARLY_INFINITE
from gopt_cli.common.notes import Warn
from gopt_cli.formats.appspack.parameter_file import read_entries
from gopt_cli.settings.parameters import Entry, folded

_MARK = re.compile(r"\s*@\W*(problem\s*definition|mediator)\b", re.I)
_NUMBER_AND_JUNK = re.compile(r"(\sdouble\s+[-+]?[0-9.]+(?:[eEdD][-+]?[0-9]+)?)[;fL]+\s*(?=#|$)")
_DEBUG_OF_DISPLAY = (0, 1, 3, 4, 6, 7)  # gopt's "Debug" for each "Display" of HOPSPACK's.
_MOST_CITIZENS = 1000
_NO_LIMIT = 10**9

# Defaults that need more than a row of _DEFAULTS.
_DISPLAY = 2
_INITIAL_FAILURES, _FEWEST_INITIAL_FAILURES = 5, 2
_STARTS_PER_VARIABLE, _MOST_STARTS = 5, 100

# For each of HOPSPACK's sections, its names and the parameters that they set. A name alone keeps its spelling.
_RENAMED: dict[str, dict[str, tuple[str, ...]]] = {
    "Problem Definition": {
        "Bounds": ("Lower Bounds=Lower", "Upper Bounds=Upper", "Scaling"),
        "Solver": ("Initial X", "Objective Target=Function Tolerance", "Objective Percent Error"),
        "Problem": (
            *("Variable Types", "Number Objectives", "Objective Type", "Number Nonlinear Eqs=Number Equalities"),
            *("Number Nonlinear Ineqs=Number Inequalities", "Nonlinear Active Tolerance=Constraint Tolerance"),
        ),
    },
    "Linear Constraints": {
        "Bounds": (
            *("Inequality Matrix", "Inequality Lower", "Inequality Upper", "Equality Matrix"),
            *("Equality Bounds=Equality Bound", "Active Tolerance=Machine Epsilon"),
        )
    },
    "Evaluator": {
        "Evaluator": ("Executable Name", "Input Prefix", "Output Prefix", "File Precision", "Save IO Files=Keep Files")
    },
    "Mediator": {
        "Solver": (
            *("Maximum Evaluations", "Cache Comparison Tolerance", "Cache Input File", "Cache Output File"),
            *("Cache Output Precision=Cache File Precision", "Solution File", "Solution File Precision", "Precision"),
            *("Synchronous Evaluations=Synchronous", "Minimum Exchange Return", "Maximum Exchange Return"),
        )
    },
}
_OF_CITIZENS = (
    *("Citizen Priority=Priority", "Initial Step", "Minimum Step", "Contraction Factor", "Epsilon Max"),
    *("Sufficient Improvement Factor=Sufficient Decrease Factor", "Snap To Boundary", "Add Projected Normals"),
    *("Add Projected Compass", "Use Random Order", "Ignore Other Points", "Maximum Queue Size=Max Queue Size"),
    *("Maximum Evaluations", "Concurrent Subproblems=Concurrent Searches"),
)
_DEFAULTS = {
    ("Evaluator", "Protocol"): "HOPSPACK",
    ("Problem", "Constraint Tolerance"): 1e-7,
    ("Solver", "Cache Comparison Tolerance"): 1e-13,  # Its own is too fine to find its own cache lines again.
    ("Solver", "Cache File Precision"): 14,
    ("Solver", "Evaluate Start"): True,
    ("Solver", "Snap To Boundary"): False,
    ("Solver", "Use Random Order"): True,
}
_HARMLESS = ("display", "debugevalworker", "pointgenerator", "initialsteptol", "steptolerancedecr", "maxsubproblem")
_PENALTIES = ("penalty", "smoothing")


def is_hopspack(lines: Sequence[str]) -> bool:
    return any(map(_MARK.match, lines))


class HopspackFile:
    """A problem file of HOPSPACK, and its translation into gopt's parameters with HOPSPACK's defaults."""

    def __init__(self, lines: Sequence[str], file_name: str, warn: Warn) -> None:
        self._file_name, self._warn = file_name, warn
        self._sections: defaultdict[str, dict[str, Entry]] = defaultdict(dict)
        for entry in read_entries([_NUMBER_AND_JUNK.sub(r"\1 ", line) for line in lines], file_name, self._skip):
            if entry.name == "Cache enabled":  # A slip that is copied from file to file, and does nothing there.
                warn(f'{entry.where}: "Cache enabled" is ignored, as HOPSPACK ignores it. Write "Cache Enabled".')
            elif entry.value is not None:
                self._sections[folded(entry.section)].setdefault(folded(entry.name), entry)  # The first one wins.

    def entries(self) -> list[Entry]:
        """Returns the file as gopt's entries. gopt's own sections and parameters may be mixed in, and pass through."""
        size = self._count("Problem Definition", "Number Unknowns", None, 1, MAX_VARIABLES)
        given = {key: self._implied(*key, value) for key, value in _DEFAULTS.items()}
        for section, targets in _RENAMED.items():
            for target, names in targets.items():
                given |= {(target, entry.name): entry for entry in self._renamed(section, target, names)}
        given |= {(entry.section, entry.name): entry for entry in (*self._space(size, given), *self._mediator())}
        enabled = self._take("Mediator", "Cache Enabled")
        if enabled and not enabled.value:
            given = {
                key: entry for key, entry in given.items() if key[1] not in ("Cache Input File", "Cache Output File")
            }
        count = self._count("Mediator", "Citizen Count", None, 1, _MOST_CITIZENS)
        citizens = [entry for number in range(1, count + 1) for entry in self._citizen(number, size)]
        if not citizens:
            raise InputError("no citizen can be set up", 'Add @ "Citizen 1" with "Type" string "GSS".', self._file_name)
        return [*given.values(), *citizens, *self._leftovers()]

    def _skip(self, section: str, error: InputError) -> None:
        """Skips a bad line with a note, as HOPSPACK does, but refuses one that would change the problem itself."""
        if folded(section) in ("problemdefinition", "linearconstraints"):
            raise error
        self._warn(f"{error.where}: {error.cause}; the line is skipped.")

    def _implied(self, section: str, name: str, value: object) -> Entry:
        return Entry(section, name, value, self._file_name, implied=True)

    def _take(self, section: str, name: str) -> Entry | None:
        return self._sections[folded(section)].pop(folded(name), None)

    def _count(self, section: str, name: str, default: int | None, least: int, most: int) -> int:
        entry = self._take(section, name)
        value: Any = entry.value if entry else default
        if not isinstance(value, int | float) or not least <= value <= most or value != int(value):
            cause = f'"{name}" in section "{section}" must be given as a whole number from {least} to {most}'
            raise InputError(cause, where=entry.where if entry else self._file_name)
        return int(value)

    def _renamed(self, section: str, target: str, names: Sequence[str]) -> Iterator[Entry]:
        for old, _, new in (name.partition("=") for name in names):
            if entry := self._take(section, old):
                yield Entry(target, new or old, entry.value, entry.where)

    def _space(self, size: int, given: dict[tuple[str, str], Entry]) -> Iterator[Entry]:
        def value(section: str, name: str, default: object) -> Any:
            return given[section, name].value if (section, name) in given else default

        for key in (("Bounds", "Lower"), ("Bounds", "Upper"), ("Bounds", "Scaling"), ("Solver", "Initial X")):
            vector = value(*key, (None,) * size)
            if not isinstance(vector, tuple) or len(vector) != size:
                raise InputError(f'this must be a vector of "Number Unknowns" = {size} values', where=given[key].where)
        if ("Bounds", "Scaling") not in given:
            yield self._implied("Bounds", "Scaling", (1,) * size)
            sides = zip(value("Bounds", "Lower", ()), value("Bounds", "Upper", ()))
            widths = [
                high - low for low, high in sides if isinstance(low, int | float) and isinstance(high, int | float)
            ]
            if 0 < max(widths, default=0) < NEARLY_INFINITE:
                yield self._implied("Solver", "Initial Step", max(widths) / 2)
        names = ("Initial F", "Initial Nonlinear Ineqs", "Initial Nonlinear Eqs")
        known = [entry for name in names if (entry := self._take("Problem Definition", name))]
        if known and known[0].name.casefold() == "initial f" and ("Solver", "Initial X") in given:
            values = [v for entry in known for v in (entry.value if isinstance(entry.value, tuple) else [entry.value])]
            yield Entry("Solver", "Initial F", tuple(values), known[0].where)
        elif known:
            self._warn(f'{known[0].where}: {quoted(known[0].name)} does nothing without "Initial X" and "Initial F".')

    def _mediator(self) -> Iterator[Entry]:
        kind = self._take("Evaluator", "Evaluator Type")
        if kind and folded(str(kind.value)) != "systemcall":
            raise InputError(f'"Evaluator Type" cannot be {quoted(kind.value)}', 'Use "System Call".', kind.where)
        names = ("Threads", "Number Threads", "Processors", "Number Processors")
        counts = [self._count("Mediator", name, 0, -_NO_LIMIT, _NO_LIMIT) for name in names]
        processes = next(filter(None, counts), 0)
        reserved = self._count("Mediator", "Reserved Citizen Workers", 0, 0, _NO_LIMIT)
        failures = self._count("Mediator", "Max Initial Eval Failures", _INITIAL_FAILURES, -1, _NO_LIMIT)
        display = self._count("Mediator", "Display", _DISPLAY, 0, _NO_LIMIT)
        values = {
            "Workers": max(1, processes - 1 - reserved),  # One is HOPSPACK's mediator.
            "Maximum Initial Failures": max(_FEWEST_INITIAL_FAILURES, failures),
            "Debug": _DEBUG_OF_DISPLAY[min(display, len(_DEBUG_OF_DISPLAY) - 1)],
        }
        return (self._implied("Solver", name, value) for name, value in values.items())

    def _citizen(self, number: int, size: int) -> Iterator[Entry]:
        section = f"Citizen {number}"
        kind = self._take(section, "Type")
        name, where = (folded(str(kind.value)), kind.where) if kind else ("", self._file_name)
        if name not in ("gss", "gssnlc", "gssms"):
            self._warn(f'{where}: {section} is dropped: its "Type" must be GSS, GSS-NLC or GSS-MS.')
            return
        own = {"Method": Entry(section, "Method", "APPS", where)}
        names = [*_OF_CITIZENS, "Step Tolerance", "Snap Distance=Bounds Tolerance"]
        defaults: dict[str, object] = {}
        if name == "gssnlc":
            self._take(section, "Step Tolerance")
            defaults = {"Step Tolerance": 0.001, "Ignore Other Points": True}
        elif name == "gssms":
            names += ["Total Start Points=Start Points", "Max Subproblem Evaluations=Search Evaluations"]
            defaults = {"Start Points": min(_MOST_STARTS, _STARTS_PER_VARIABLE * size), "Concurrent Searches": 1}
        own |= {key: Entry(section, key, value, where, implied=True) for key, value in defaults.items()}
        own |= {e.name: e for e in self._renamed(section, section, [*names, "Final Step Tolerance=Step Tolerance"])}
        if "Snap To Boundary" not in own or not own["Snap To Boundary"].value:
            own["Bounds Tolerance"] = Entry(section, "Bounds Tolerance", 0, where, implied=True)
        yield from own.values()
        rest = [entry for key, entry in self._sections.pop(folded(section)).items() if not key.startswith(_HARMLESS)]
        for entry in rest:
            is_penalty = folded(entry.name).startswith(_PENALTIES)
            why = ": gopt chooses its own penalties" if is_penalty else ", as in HOPSPACK"
            self._warn(f"{entry.where}: {quoted(entry.name)} is ignored{why}.")

    def _leftovers(self) -> Iterator[Entry]:
        for section, entries in self._sections.items():
            if not section.startswith("citizen"):  # Those beyond the count are ignored.
                yield from (entry for key, entry in entries.items() if not key.startswith(_HARMLESS))
