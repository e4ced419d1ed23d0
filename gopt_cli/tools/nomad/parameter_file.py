"""NOMAD's parameter files, as entries of the one table, in the named form."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_RESPONSES
from gopt_cli.common.notes import Once, Warn
from gopt_cli.settings.named import RESPONSE
from gopt_cli.settings.parameters import Entry
from gopt_cli.tools.entry_builder import ALL_CORES, EntryBuilder
from gopt_cli.tools.nomad.black_box import from_here, translate_black_box
from gopt_cli.tools.nomad.keywords import Keywords, Line
from gopt_cli.tools.nomad.records import INEQUALITIES, cached_types, is_cache_file
from gopt_cli.tools.nomad.settings import NOMAD
from gopt_cli.tools.nomad.stopping import has_several_runs, translate_stopping
from gopt_cli.tools.nomad.variables import Variables

_EPSILON = 1e-13  # NOMAD takes a smaller violation for none.
_EQUALITY_TOLERANCE = 1e-6
# Each output type's responses: what they are called, and what is asked of them.
_OBJECTIVE, _CONSTRAINT = ("f", "Goal", "Minimize"), ("c", "Upper", 0)
_OUTPUTS: dict[str, tuple[str, str, object]] = {
    "OBJ": _OBJECTIVE,
    **dict.fromkeys(INEQUALITIES, _CONSTRAINT),
    "EQPB": ("h", "Equal", 0),
    **dict.fromkeys(("CNT_EVAL", "NOTHING", "EXTRA_O", "-", "BBO_UNDEFINED"), ("extra", "", None)),
    **dict.fromkeys(("STAT_AVG", "STAT_SUM"), ("stat", "", None)),
}


class NomadFile:
    """A parameter file of NOMAD 3 or 4.

    As in NOMAD, its paths start from `folder`, and the black box runs in the current one. So the entries' paths are
    made to start from there.
    """

    def __init__(self, lines: Sequence[str], file_name: str, folder: Path, warn: Warn) -> None:
        self._out = EntryBuilder(lines, file_name, Once(warn))
        self._keywords, self._folder = Keywords(lines, self._out), folder

    def entries(self) -> list[Entry]:
        out = self._out
        out.set("Solver", "Method", "Auto")
        out.set("Evaluator", "Protocol", NOMAD)
        line = self._keywords.one("BB_OUTPUT_TYPE") or Line("BB_OUTPUT_TYPE", ["OBJ"], out.file_name)
        types = [word.upper().removesuffix("-R") for word in line.items if word not in "()[]"]
        Variables(self._keywords, self._folder, len(types), out).translate()
        self._responses(line, types)
        self._tolerance(types)
        translate_black_box(self._keywords, len(types), self._folder, out)
        translate_stopping(self._keywords, types.count("OBJ"), out)
        self._workers()
        self._noise()
        self._files(types)
        self._check_cached_types(types)
        out.note_passed_over("NOMAD")
        return out.entries

    def _responses(self, line: Line, types: list[str]) -> None:
        """Adds a response for each output of the black box."""
        if len(types) > MAX_RESPONSES:
            raise line.refuse(f"has more than the limit of {MAX_RESPONSES} outputs")
        if unknown := next((word for word in types if word not in _OUTPUTS), None):
            raise line.refuse(f"cannot be {quoted(unknown)}", f"Choose from {', '.join(_OUTPUTS)}.")
        if "OBJ" not in types:
            raise line.refuse("has no OBJ", "One output must be the objective.")
        seen: Counter[str] = Counter()
        for stem, wish, value in map(_OUTPUTS.__getitem__, types):
            seen[stem] += 1
            number = "" if stem == "f" and types.count("OBJ") == 1 else seen[stem]
            self._out.open(f"{RESPONSE} {stem}{number}", line.where)
            self._out.set(f"{RESPONSE} {stem}{number}", wish, value, line.where)
        if "CNT_EVAL" in types:
            self._out.warn(f"{line.where}: every simulation counts against the budget, whatever its CNT_EVAL.")

    def _tolerance(self, types: list[str]) -> None:
        constraints = sum(_OUTPUTS[word] is _CONSTRAINT or word == "EQPB" for word in types)
        tolerance = _EQUALITY_TOLERANCE if "EQPB" in types else _EPSILON
        line = self._keywords.one("H_MIN")
        if line and constraints and (allowed := line.real) > 0:
            # H_MIN bounds a norm of all violations, which NOMAD 4 squares. With each below this, both are met.
            tolerance = _EPSILON if "EB" in types else max(_EPSILON, min(allowed, math.sqrt(allowed)) / constraints)
            self._out.warn(f"{line.where}: for H_MIN, each constraint may be broken by {tolerance:.3g}.")
        self._out.set("Problem", "Constraint Tolerance", tolerance if constraints else None)

    def _workers(self) -> None:
        if line := self._keywords.one("NB_THREADS_PARALLEL_EVAL") or self._keywords.one("NB_THREADS_OPENMP"):
            self._out.set("Solver", "Workers", line.limit or ALL_CORES, line.where)

    def _noise(self) -> None:
        if self._keywords.truth("ROBUST_MADS") or not self._keywords.truth("EVAL_USE_CACHE", True):
            line = self._keywords.one("ROBUST_MADS") or self._keywords.needed("EVAL_USE_CACHE")
            self._out.warn(
                f"{line.where}: in spite of {line.keyword}, each point is tried once and its value taken as exact. "
                "If the black box is noisy, add --set Problem.Noisy=true."
            )

    def _files(self, types: list[str]) -> None:
        keywords, out = self._keywords, self._out
        line = keywords.one("SEED")
        seed = line.limit if line and line.text.upper() not in ("DIFF", "NONE") else None
        if line and seed is None:
            out.warn(
                f'{line.where}: the seed is 0, so that the run can be resumed. Vary it with --set "Solver.Seed=N".'
            )
        out.set("Solver", "Seed", seed, line.where if line else "")

        def with_seed(name: str) -> str:
            """Returns a file's name with the seed added as NOMAD adds it, unless the name ends in it already."""
            (stem, suffix), mark = os.path.splitext(from_here(name, self._folder)), str(seed or 0)
            is_wanted = keywords.truth("ADD_SEED_TO_FILE_NAMES", True) and not stem.endswith(mark)
            return f"{stem}.{mark}{suffix}" if is_wanted else stem + suffix

        if line := keywords.one("SOLUTION_FILE"):
            out.set("Solver", "Solution File", with_seed(line.text), line.where)
            plain = from_here(line.text, self._folder)
            if plain != with_seed(line.text) and not keywords.one("HISTORY_FILE"):  # NOMAD 4 then adds no seed.
                out.set(NOMAD, "Solution Copy", plain, line.where)
            out.set(
                NOMAD, "Infeasible Solution", not keywords.truth("SOLUTION_FILE_FEAS_ONLY", True) or None, line.where
            )
        if line := keywords.one("HISTORY_FILE"):
            out.set(NOMAD, "History File", with_seed(line.text), line.where)
        if line := keywords.one("STATS_FILE"):
            out.set(NOMAD, "Stats File", with_seed(line.values[0]), line.where)
            out.set(NOMAD, "Stats Columns", " ".join(line.values[1:]) or None, line.where)
            out.set(NOMAD, "Stats Of All", keywords.truth("DISPLAY_ALL_EVAL") or None, line.where)
            out.set(NOMAD, "Stats Of Front", has_several_runs(keywords, types.count("OBJ")) or None, line.where)
        if line := keywords.one("CACHE_FILE"):
            self._cache(line, types)

    def _cache(self, line: Line, types: list[str]) -> None:
        path = from_here(line.text, self._folder)
        if os.path.isfile(path) and os.path.getsize(path) and not is_cache_file(Path(path)):
            self._out.warn(
                f"{line.where}: {quoted(path)} is no cache file of NOMAD 4, and is neither read nor written."
            )
            return
        self._out.set("Solver", "Cache Input File", path, line.where)
        self._out.set("Solver", "Cache Output File", path, line.where)
        self._out.set(NOMAD, "Output Types", tuple(types), line.where)

    def _check_cached_types(self, types: list[str]) -> None:
        """Refuses a cache file with other output types, in which a constraint could be taken for the objective."""

        def meanings(words: list[str]) -> list[object]:
            return [_OUTPUTS.get(word.upper().removesuffix("-R")) for word in words]

        for entry in self._out.entries:
            old = cached_types(Path(str(entry.value))) if entry.name in ("Cache Input File", "Start From") else None
            if old and meanings(old) != meanings(types):
                cause = f"{quoted(entry.value)} has the outputs {' '.join(old)}, and BB_OUTPUT_TYPE others"
                raise InputError(cause, "Name another cache file.", entry.where)
