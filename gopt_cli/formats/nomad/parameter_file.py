"""NOMAD's parameter files, as entries of the one table, in the named form."""

import itertools
import math
import os
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.formats.entry_builder import ALL_CORES, EntryBuilder
from gopt_cli.formats.nomad.keywords import Keywords, Line
from gopt_cli.formats.nomad.records import is_cache_file
from gopt_cli.formats.nomad.variables import Variables
from gopt_cli.formats.values import number_from
from gopt_cli.model.errors import quoted
from gopt_cli.model.limits import MAX_RESPONSES, NEARLY_INFINITE
from gopt_cli.model.named_settings import RESPONSE
from gopt_cli.model.notes import Once, Warn
from gopt_cli.model.parameters import Entry
from gopt_cli.model.protocol_settings import NOMAD

_EPSILON = 1e-13  # NOMAD takes a smaller violation for none.
_EQUALITY_TOLERANCE = 1e-6
# Each output type's responses: what they are called, and what is asked of them.
_OBJECTIVE, _CONSTRAINT = ("f", "Goal", "Minimize"), ("c", "Upper", 0)
_OUTPUTS: dict[str, tuple[str, str, object]] = {
    "OBJ": _OBJECTIVE,
    **dict.fromkeys(("PB", "CSTR", "EB", "PEB", "F"), _CONSTRAINT),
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
        Variables(self._keywords, self._folder, out).translate()
        types = self._responses()
        self._tolerance(types)
        self._black_box(len(types))
        self._stopping(types.count("OBJ"))
        self._workers()
        self._files(types)
        out.note_tuning("NOMAD")
        return out.entries

    def _responses(self) -> list[str]:
        """Returns the outputs' types."""
        line = self._keywords.needed("BB_OUTPUT_TYPE")
        types = [word.upper().removesuffix("-R") for word in line.items if word not in "()[]"]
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
        return types

    def _tolerance(self, types: list[str]) -> None:
        constraints = sum(_OUTPUTS[word] is _CONSTRAINT or word == "EQPB" for word in types)
        tolerance = _EQUALITY_TOLERANCE if "EQPB" in types else _EPSILON
        line = self._keywords.one("H_MIN")
        if line and constraints and (allowed := self._real(line, line.text)) > 0:
            # H_MIN bounds a norm of all violations, which NOMAD 4 squares. With each below this, both are met.
            tolerance = _EPSILON if "EB" in types else max(_EPSILON, min(allowed, math.sqrt(allowed)) / constraints)
            self._out.warn(f"{line.where}: for H_MIN, each constraint may be broken by {tolerance:.3g}.")
        self._out.set("Problem", "Constraint Tolerance", tolerance if constraints else None)

    def _black_box(self, outputs: int) -> None:
        keywords, out = self._keywords, self._out
        if line := keywords.one("BB_EXE"):
            is_interpreter = line.values[0].startswith("$") and not any(c in line.values[0] for c in " /")
            is_one_command = len(line.values) != outputs or (is_interpreter and line.values[0] != line.values[-1])
            texts = [" ".join(line.values)] * outputs if is_one_command else line.values
            counts = [(self._command(line, text), len(list(run))) for text, run in itertools.groupby(texts)]
            out.set("Evaluator", "Executable Name", counts[0][0], line.where)
            if len(counts) > 1:
                out.set(NOMAD, "More Executables", tuple(command for command, _ in counts[1:]), line.where)
                out.set(NOMAD, "Output Counts", tuple(count for _, count in counts), line.where)
        for keyword, name in (
            ("BB_REDIRECTION", "Redirection"),
            ("BB_INPUT_INCLUDE_SEED", "Include Seed"),
            ("BB_INPUT_INCLUDE_TAG", "Include Tag"),
        ):
            if line := keywords.one(keyword):
                out.set(NOMAD, name, line.truth, line.where)
        line = keywords.one("TMP_DIR")
        if line and not os.path.isdir(self._folder / line.text):
            out.warn(f"{line.where}: TMP_DIR {quoted(line.text)} is no folder here, so the current one is used.")
            line = None
        out.set("Evaluator", "Input Prefix", self._path(os.path.join(line.text, "nomad")) if line else "nomad")

    def _command(self, line: Line, text: str) -> str:
        """Each word is a path from the file's folder, unless it begins with $, which is dropped."""
        words = [text] if os.path.isfile(self._folder / text) else text.split()
        if not words:
            raise line.refuse("is empty")

        def shell_text(word: str, is_program: bool) -> str:
            if word.startswith("$"):
                return word[1:]
            if not os.path.exists(self._folder / word) and not (is_program and "/" in word):
                return shlex.quote(word)  # NOMAD would fail on a program of PATH, or a flag, that lacks its $.
            path = self._path(word)
            return shlex.quote(f"./{path}" if is_program and "/" not in path else path)

        return " ".join(shell_text(word, index == 0) for index, word in enumerate(words))

    def _stopping(self, objectives: int) -> None:
        keywords, out = self._keywords, self._out
        budgets = {name: keywords.limit(name) for name in ("MAX_BB_EVAL", "MAX_EVAL", "MAX_SIM_BB_EVAL")}
        budgets["LH_EVAL"] = keywords.limit("LH_EVAL") or None
        block_size = keywords.limit("BB_MAX_BLOCK_SIZE") or 1
        if (blocks := keywords.limit("MAX_BLOCK_EVAL")) is not None:
            budgets["MAX_BLOCK_EVAL"] = blocks * block_size
        if block_size > 1:
            out.pass_over("BB_MAX_BLOCK_SIZE")  # A block of one point is a block too.
        if objectives > 1 and (overall := keywords.limit("MULTI_OVERALL_BB_EVAL")):
            budgets = {"MULTI_OVERALL_BB_EVAL": overall}  # The others then limit each of NOMAD 3's searches.
        if limits := [(count, name) for name, count in budgets.items() if count is not None]:
            out.set("Solver", "Maximum Evaluations", min(limits)[0], keywords.needed(min(limits)[1]).where)
        if (line := keywords.one("MAX_TIME")) and 0 < (seconds := self._real(line, line.text)) < math.inf:
            out.set("Solver", "Maximum Time", seconds, line.where)
        targets = [line] if (line := keywords.one("F_TARGET")) else []
        targets += keywords.every("STOP_IF_FEASIBLE")[:1] if keywords.truth("STOP_IF_FEASIBLE") else []
        for line in targets if objectives == 1 else ():
            number = " ".join(item for item in line.items if item not in "()[]")
            target = self._real(line, number) if line.keyword == "F_TARGET" else NEARLY_INFINITE
            out.entries = [entry for entry in out.entries if entry.name != "Function Tolerance"]
            out.set("Solver", "Function Tolerance", target if math.isfinite(target) else None, line.where)
        for line in (*keywords.every("STAT_SUM_TARGET"), *(targets if objectives > 1 else ())):
            out.warn(f"{line.where}: {line.keyword} does not stop this run. Its budget does.")

    def _workers(self) -> None:
        if line := self._keywords.one("NB_THREADS_PARALLEL_EVAL") or self._keywords.one("NB_THREADS_OPENMP"):
            self._out.set("Solver", "Workers", line.limit or ALL_CORES, line.where)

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
            (stem, suffix), mark = os.path.splitext(self._path(name)), str(seed or 0)
            is_wanted = keywords.truth("ADD_SEED_TO_FILE_NAMES", True) and not stem.endswith(mark)
            return f"{stem}.{mark}{suffix}" if is_wanted else stem + suffix

        if line := keywords.one("SOLUTION_FILE"):
            out.set("Solver", "Solution File", with_seed(line.text), line.where)
        if line := keywords.one("HISTORY_FILE"):
            out.set(NOMAD, "History File", with_seed(line.text), line.where)
        if line := keywords.one("STATS_FILE"):
            out.set(NOMAD, "Stats File", with_seed(line.values[0]), line.where)
            out.set(NOMAD, "Stats Columns", " ".join(line.values[1:]) or None, line.where)
            out.set(NOMAD, "Stats Of All", keywords.truth("DISPLAY_ALL_EVAL") or None, line.where)
        if line := keywords.one("CACHE_FILE"):
            self._cache(line, types)

    def _cache(self, line: Line, types: list[str]) -> None:
        path = self._path(line.text)
        if os.path.isfile(path) and os.path.getsize(path) and not is_cache_file(Path(path)):
            self._out.warn(
                f"{line.where}: {quoted(path)} is no cache file of NOMAD 4, and is neither read nor written."
            )
            return
        self._out.set("Solver", "Cache Input File", path, line.where)
        self._out.set("Solver", "Cache Output File", path, line.where)
        self._out.set(NOMAD, "Output Types", tuple(types), line.where)

    def _path(self, name: str) -> str:
        return name if os.path.isabs(name) else os.path.relpath(self._folder / name)

    def _real(self, line: Line, word: str) -> float:
        number = number_from(word, line.where)
        if number is None or math.isnan(number):
            raise line.refuse(f"takes a number, not {quoted(word)}")
        return number
