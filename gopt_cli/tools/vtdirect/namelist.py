"""VTDIRECT95's namelist files, as entries of the one table."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_NAMELIST_CHARACTERS, MAX_VARIABLES, NEARLY_INFINITE
from gopt_cli.common.notes import Warn
from gopt_cli.settings.parameters import Entry

# Names whose 0 means "not set", and the parameters that they set.
_LIMITS = {
    "iter_lim": ("Solver", "Maximum Iterations"),
    "diam_lim": ("DIRECT", "Minimum Diameter"),
    "objf_conv": ("DIRECT", "Objective Convergence"),
    "eps_fmin": ("DIRECT", "Epsilon"),
    "min_sep": ("DIRECT", "Minimum Separation"),
    "n_optbox": ("DIRECT", "Best Boxes"),
    "n_subdomains": ("DIRECT", "Subdomains"),
    "n_masters": ("DIRECT", "Masters"),
    "bin": ("Evaluator", "Bin Size"),
}
_NAMES = (*_LIMITS, "n", "lb", "ub", "weight", "eval_lim", "c_switch", "chkpt_start")
_SIZES = re.compile(r"\(([^()]*)\)|(?<![0-9])([0-9]+)\s*\*")  # Subscripts and repeat counts.
_ARRAY_START = re.compile(r"\b(lb|ub|weight)\s*(?:\(\s*([0-9]+)\s*\)\s*)?=", re.I)
_RECOVER = 2  # The value of chkpt_start that resumes from a checkpoint.
_MOST_REPEATED_VALUES = 10 * MAX_VARIABLES
_READ_DIGITS = 12  # So many digits of a size are read: enough to show that it is past every limit.


def is_namelist(lines: Sequence[str]) -> bool:
    """Does a namelist's group (& or $) begin before any section or parameter of APPSPACK's (@ or a quote)?"""
    for line in lines:
        first = line.lstrip()[:1]
        if first in ("&", "$", "@", '"'):
            return first in ("&", "$")
    return False


class Namelist:
    """A problem file of VTDIRECT95, which is a Fortran namelist, and its translation into gopt's parameters."""

    def __init__(self, lines: Sequence[str], file_name: str, warn: Warn) -> None:
        self._lines = [re.split("[!#]", line)[0].replace("−", "-").replace("\u00a0", " ") for line in lines]
        self._file_name, self._warn = file_name, warn
        self._values: dict[str, Any] = {}
        self._refuse_huge()
        for group in self._parse().values():
            for name, value in group.items():
                if name not in _NAMES:
                    warn(f"{self._where(name)}: unknown name {quoted(name)} is ignored. Known: {', '.join(_NAMES)}.")
                start = (group.start_index.get(name) or [1])[0] or 1
                if value is not None:  # A null value, as in `eps_fmin=,`, leaves the default.
                    self._values[name] = [None] * (start - 1) + value if isinstance(value, list) else value

    @property
    def asks_to_resume(self) -> bool:
        return self._choice("chkpt_start", (0, 1, _RECOVER), 0) == _RECOVER

    def entries(self) -> Iterator[Entry]:
        size = self._number("n")
        if size != int(size) or not 1 <= size <= MAX_VARIABLES:
            raise InputError(f"N must be given in &PROBLEM, from 1 to {MAX_VARIABLES}", where=self._where("n"))
        yield Entry("Solver", "Method", "DIRECT", self._file_name)
        yield Entry("Bounds", "Lower", self._array("lb", int(size)), self._where("lb"))
        yield Entry("Bounds", "Upper", self._array("ub", int(size)), self._where("ub"))
        if not self._choice("c_switch", (0, 1), 1):
            yield Entry("DIRECT", "Aggressive", True, self._where("c_switch"))
        # These files spell out every name, so a 1 or a 0 is no wish that gopt should comment on.
        for name, (section, parameter) in _LIMITS.items():
            if self._number(name) > 0:
                yield Entry(section, parameter, self._values[name], self._where(name), implied=self._values[name] == 1)
        if self._number("eval_lim") > 0:  # VTDIRECT95 allows it to each subdomain, and tests it between iterations.
            budget = self._number("eval_lim") * max(1, self._number("n_subdomains"))
            yield Entry("Solver", "Maximum Evaluations", budget, self._where("eval_lim"))
            yield Entry("DIRECT", "Finish Iteration", True, self._where("eval_lim"), implied=True)
        if "weight" in self._values:
            weights = [weight if weight > 0 else 1 for weight in self._array("weight", int(size), default=1)]
            yield Entry("DIRECT", "Weights", weights, self._where("weight"), implied=set(weights) == {1})

    def _refuse_huge(self) -> None:
        """Refuses a huge text, subscript or repeat count, since f90nml would make every element that they name."""
        text = "\n".join(self._lines)
        if len(text) > MAX_NAMELIST_CHARACTERS:
            cause = f"the namelist is longer than the limit of {MAX_NAMELIST_CHARACTERS} characters"
            raise InputError(cause, where=self._file_name)
        total = 0
        for match in _SIZES.finditer(text):
            inside = match[1] or match[2] or ""
            sizes = [int(digits[:_READ_DIGITS]) for digits in re.findall("[0-9]+", inside)]
            if repeat_count := match[2]:
                total += int(repeat_count[:_READ_DIGITS])
            if "," in inside or max(sizes, default=0) > MAX_VARIABLES or total > _MOST_REPEATED_VALUES:
                line = text.count("\n", 0, match.start()) + 1
                cause = f"{quoted(match[0])} is past the limit of one subscript and {MAX_VARIABLES} variables"
                raise InputError(cause, where=f"{self._file_name}:{line}")

    def _parse(self) -> Any:
        import f90nml

        text = _with_open_ranges("\n".join(self._lines))
        try:
            # It warns where it drops values, and prints its tables where a file ends too soon.
            with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
                warnings.simplefilter("error", UserWarning)
                return f90nml.reads(text + "\n")
        except Exception as error:  # It has no exception of its own.
            remedy = "Each group reads &NAME name=value ... / and each array has as many values as its subscript says."
            raise InputError(f"cannot read the namelist. {error}".strip(), remedy, self._file_name) from None

    def _where(self, name: str) -> str:
        pattern = re.compile(rf"\b{re.escape(name)}\s*[=(]", re.I)
        found = (f"{self._file_name}:{i}" for i, line in enumerate(self._lines, 1) if pattern.search(line))
        return next(found, self._file_name)

    def _checked(self, name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < NEARLY_INFINITE:
            remedy = "Write a decimal point, not a decimal comma." if isinstance(value, list) else ""
            raise InputError(f"{name} takes finite numbers, not {quoted(value)}", remedy, self._where(name))
        return value

    def _number(self, name: str) -> float:
        return self._checked(name, self._values.get(name, 0))

    def _choice(self, name: str, allowed: tuple[int, ...], default: int) -> float:
        value = self._checked(name, self._values.get(name, default))
        if value not in allowed:
            raise InputError(f"{name} must be one of {allowed}, not {value}", where=self._where(name))
        return value

    def _array(self, name: str, size: int, default: float | None = None) -> list[float]:
        given = self._values.get(name)
        listed = given if isinstance(given, list) else [given]
        values = [*listed, *[None] * size][:size]
        # A file that serves several N fills the whole array with one value. Other leftovers hint at a mistake.
        if any(value not in (None, values[-1]) for value in listed[size:]):
            self._warn(
                f"{self._where(name)}: {name} has {len(listed)} values, and N is {size}, so the first {size} are used. "
                "A comma separates values: write decimals with a point."
            )
        values = [default if value is None else value for value in values]
        if None in values:
            raise InputError(f"{name} has no value for variable {values.index(None) + 1}", where=self._where(name))
        return [self._checked(name, value) for value in values]


def _with_open_ranges(text: str) -> str:
    """Rewrites `LB(2)=` as `LB(2:)=`, so that f90nml fills an array onwards from that element, as gfortran does.

    Not where the next element is named too: in `LB(1)=0,5 LB(2)=1`, the second value can only be a decimal.
    """
    named = {(name.lower(), int(index)) for name, index in _ARRAY_START.findall(text) if index}

    def opened(match: re.Match[str]) -> str:
        is_lone = match[2] and (match[1].lower(), int(match[2]) + 1) in named
        return match[0] if is_lone else f"{match[1]}({match[2] or 1}:)="

    return _ARRAY_START.sub(opened, text)
