"""A NOMAD file's variables and starts, from its vectors: `( 1 2 - )`, `* 5`, `0-2 5`, or the name of a file."""

import math
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_PROBLEM_BYTES, MAX_VARIABLES, MAX_VECTOR_LENGTH
from gopt_cli.formats.numbers import is_number
from gopt_cli.formats.text import read_lines
from gopt_cli.formats.values import number_from
from gopt_cli.problem.domains import Steps
from gopt_cli.settings.named import VARIABLE
from gopt_cli.tools.entry_builder import EntryBuilder, unsupported
from gopt_cli.tools.nomad.keywords import Keywords, Line
from gopt_cli.tools.nomad.records import best_cached, is_cache_file

_T = TypeVar("_T")
_Column = dict[int, tuple[_T, str]]  # By the variable's index: its value, and where that is given.

_INDICES = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?|\*")
_BRACKETS = ("(", ")", "[", "]")
_FORMS = "Write ( 1 2 3 ) for all variables, * 1 for one value, or 0-2 1 for some, counted from 0."
_TYPES = {"R": "R", "REAL": "R", "I": "I", "INT": "I", "B": "B", "BIN": "B"}
_SMALLEST_GRANULARITY = 1e-13  # NOMAD's epsilon, below which a number is 0.


class Variables:
    """The variables x1, x2, ... of one file. Other files that it names are in `folder`."""

    def __init__(self, keywords: Keywords, folder: Path, outputs: int, out: EntryBuilder) -> None:
        self._keywords, self._folder, self._outputs, self._out = keywords, folder, outputs, out
        self._dimension = keywords.needed("DIMENSION")
        self._size = self._dimension.limit or 0
        if not 0 < self._size <= MAX_VARIABLES:
            raise self._dimension.refuse(f"must be from 1 to the limit of {MAX_VARIABLES}")
        self._values_read = 0

    def translate(self) -> None:
        starts = self._starts()
        start = starts[0] if starts else {}
        fixed, types = self._fixed(start), self._column("BB_INPUT_TYPE", _input_type)
        lower, upper, steps = (self._column(name, _number) for name in ("LOWER_BOUND", "UPPER_BOUND", "GRANULARITY"))
        for i in range(self._size):
            kind, where = types.get(i, ("R", ""))
            own: dict[str, tuple[float, str]] = {"Lower": (0, where), "Upper": (1, where)} if kind == "B" else {}
            for name, column in (("Lower", lower), ("Upper", upper), ("Step", steps), ("Start", start)):
                if i in column:
                    own.setdefault(name, column[i])
            if i in fixed:
                own = dict.fromkeys(("Lower", "Upper", "Start"), _within(fixed[i], own))
            section = f"{VARIABLE} x{i + 1}"
            self._out.open(section, self._dimension.where)
            self._out.set(section, "Type", None if kind == "R" else "Integer", where)
            for name, (value, place) in _on_grid(own).items():
                self._out.set(section, name, value, place)
        if len(starts) > 1:
            rows = [tuple((one | fixed).get(i, (None,))[0] for i in range(self._size)) for one in starts]
            self._out.set("Solver", "More Starts", tuple(rows), self._keywords.every("X0")[-1].where)

    def _column(self, keyword: str, read: Callable[[str, Line], _T | None]) -> _Column[_T]:
        """Gathers a keyword's values from all its lines. Where they disagree the later one counts, as in NOMAD 4."""
        column: _Column[_T] = {}
        for line in self._keywords.every(keyword):
            for i, value in self._pairs(line, line.items, read):
                if i in column and keyword.endswith("_BOUND") and _loosens(keyword, value, column[i][0]):
                    self._out.warn(f"{line.where}: this loosens an earlier {keyword}, which NOMAD 3 would have kept.")
                column[i] = value, line.where
        return column

    def _starts(self) -> list[_Column[float]]:
        whole: list[_Column[float]] = []
        by_parts: dict[int, _Column[float]] = {}  # By the number that the file gives each.
        for line in self._keywords.every("X0"):
            items = line.items
            if len(line.values) == 1 and items[0] not in _BRACKETS and is_cache_file(self._folder / line.text):
                self._out.set("Solver", "Start From", os.path.relpath(self._folder / line.text), line.where)
            elif len(line.values) == 1 and items[0] not in _BRACKETS:
                words = self._words_in_file(line, several_points=True)
                for first in range(0, len(words), self._size):
                    whole.append(self._point(line, ["(", *words[first : first + self._size], ")"]))
            elif items and items[0] in _BRACKETS:
                whole.append(self._point(line, items))
            else:
                is_numbered = len(items) > 2 and items[0].isdecimal()
                number = int(items[0][:9]) if is_numbered else 0
                if number not in by_parts:
                    whole.append(by_parts.setdefault(number, {}))
                by_parts[number] |= self._point(line, items[is_numbered:])
        return whole

    def _point(self, line: Line, items: list[str]) -> _Column[float]:
        return {i: (value, line.where) for i, value in self._pairs(line, items, _number)}

    def _fixed(self, start: _Column[float]) -> _Column[float]:
        fixed: _Column[float] = {}
        for line in self._keywords.every("FIXED_VARIABLE"):
            if len(line.values) == 1 and _INDICES.fullmatch(line.text):
                indices, start = self._indices(line, line.text), start or self._best_of_cache(line)
                if not all(i in start for i in indices):
                    raise line.refuse("holds a variable at X0, which gives it no value", "Add one after the index.")
                fixed |= {i: start[i] for i in indices}
            else:
                fixed |= self._point(line, line.items)
        return fixed

    def _best_of_cache(self, asking: Line) -> _Column[float]:
        """With no point as X0, NOMAD starts at the best one of its cache file."""
        lines = [*self._keywords.every("X0"), *self._keywords.every("CACHE_FILE")]
        paths = (self._folder / line.text for line in lines if len(line.values) == 1)
        best = next((best_cached(path) for path in paths if is_cache_file(path)), None)
        return {i: (value, asking.where) for i, value in enumerate((best or ())[: self._size])}

    def _pairs(self, line: Line, items: list[str], read: Callable[[str, Line], _T | None]) -> Iterator[tuple[int, _T]]:
        """The indices that the items give a value, with that value."""
        if len(items) == 1 and items[0][0] == "*" and items[0][1:]:
            items = ["*", items[0][1:]]
        if len(items) > 1 and items[0] in _BRACKETS and items[-1] in _BRACKETS:
            words = items[1:-1]
            if len(words) != self._size:
                raise line.refuse(f"has {len(words)} values, and DIMENSION is {self._size}", "Write - for no value.")
            indices = self._indices(line, "*")
        elif len(items) == 2:
            indices = self._indices(line, items[0])
            words = items[1:] * len(indices)
        elif len(line.values) == 1 and not is_number(line.text):
            indices, words = self._indices(line, "*"), self._words_in_file(line, several_points=False)
        else:
            raise line.refuse("is not a vector", _FORMS)
        for i, word in zip(indices, words):
            if (value := read(word, line)) is not None:
                yield i, value

    def _indices(self, line: Line, text: str) -> range:
        match = _INDICES.fullmatch(text)
        if not match:
            raise line.refuse(f"begins with {quoted(text)}, which is no index", _FORMS)
        first, last = (0, self._size - 1) if text == "*" else (int(match[1]), int(match[2] or match[1]))
        if not first <= last < self._size:
            raise line.refuse(f"has the index {text}, but those of the variables are 0 to {self._size - 1}", _FORMS)
        self._values_read += last - first + 1
        if self._values_read > MAX_VECTOR_LENGTH:
            raise line.refuse(f"brings the file's vectors past the limit of {MAX_VECTOR_LENGTH} values")
        return range(first, last + 1)

    def _words_in_file(self, line: Line, several_points: bool) -> list[str]:
        path = self._folder / line.text
        if not os.path.isfile(path):
            raise line.refuse(f"names the file {quoted(line.text)}, which is not in {self._folder.absolute()}", _FORMS)
        texts = (text.partition("#")[0] for text in read_lines(path, MAX_PROBLEM_BYTES))
        rows = [row for text in texts if (row := re.findall(r"[^][()\s]+", text))]
        is_solution = several_points and all(len(row) == self._size + self._outputs for row in rows)  # With outputs.
        words = [word for row in rows for word in (row[: self._size] if is_solution else row)]
        if not words or (len(words) % self._size if several_points else len(words) != self._size):
            fault = f"names {quoted(line.text)}, which has {len(words)} values, and DIMENSION is {self._size}"
            raise line.refuse(fault, "Part its numbers by spaces or line ends.")
        return words


def _number(word: str, line: Line) -> float | None:
    """Reads a number of a vector. A dash or an infinity means no value, and gives None."""
    number = None if word in ("-", "–") else number_from(word, line.where)
    return float(number) if number is not None and math.isfinite(number) else None


def _input_type(word: str, line: Line) -> str:
    if word.upper() in ("C", "CAT"):
        remedy = 'In a gopt problem file, give such a variable "Choices", and set "Protocol" to NOMAD.'
        raise unsupported(f"BB_INPUT_TYPE {word}", "reader for NOMAD's categorical variables", line.where, remedy)
    if word.upper() not in _TYPES:
        raise line.refuse(f"cannot be {quoted(word)}", "Write R for real, I for integer or B for binary.")
    return _TYPES[word.upper()]


def _loosens(keyword: str, new: object, old: object) -> bool:
    assert isinstance(new, float) and isinstance(old, float)
    return new < old if keyword == "LOWER_BOUND" else new > old


def _within(fixed: tuple[float, str], own: dict[str, tuple[float, str]]) -> tuple[float, str]:
    value, where = fixed
    if not own.get("Lower", fixed)[0] <= value <= own.get("Upper", fixed)[0]:
        raise InputError(f"a variable is fixed at {value:g}, outside its bounds", "Move it, or a bound.", where)
    return fixed


def _on_grid(own: dict[str, tuple[float, str]]) -> dict[str, tuple[float, str]]:
    """Moves the lower bound onto the grid: NOMAD counts a granularity's multiples from 0, and gopt from that bound."""
    step, where = own.pop("Step", (0.0, ""))
    if step < 0:
        raise InputError(f"GRANULARITY must be 0 or more, not {step:g}", where=where)
    if step < _SMALLEST_GRANULARITY:
        return own
    if "Lower" in own and math.isfinite(own["Lower"][0] / step):
        own["Lower"] = Steps(0.0, step).within(own["Lower"][0], math.inf)[0], own["Lower"][1]
    return own | {"Step": (step, where)}
