"""The lines of NOMAD's history, statistics and solution files, and of NOMAD 4's cache file."""

import contextlib
import math
import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_CACHE_BYTES
from gopt_cli.formats.appspack.cache_lines import CACHED_FAILURE, CacheRecord
from gopt_cli.formats.text import read_lines
from gopt_cli.problem.bare_numbers import labels_of
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import ROW, Results
from gopt_cli.tools.nomad.exchange import read_output, written
from gopt_cli.trials.summary import Best

INEQUALITIES = ("PB", "CSTR", "EB", "PEB", "F")  # These are types of outputs.

_LIMITED = (*INEQUALITIES, "EQPB")
_HEADINGS = ("CACHE_HITS", "BB_OUTPUT_TYPE")
_HEADING_LINES = 5
_CACHED = re.compile(r"\(([^()]*)\)\s*(?:BB_)?EVAL_([A-Z_]+)\s*\(([^()]*)\)")
# NOMAD 3 allows a format before a column, as in %.2fOBJ.
_COLUMN = re.compile(r"(?:%[-0-9.]*[a-z])?(BBE|EVAL|OBJ|SOL|BBO|CONS_H|TIME)(?![A-Z_])", re.I)
_OTHER_COLUMN = re.compile(r"[A-Z]+(?:_[A-Z]+)+|\b(?:ITER|LAP|SGTE|VAR[0-9]+)\b")  # Such as MESH_SIZE.


def history_line(problem: Problem, x: Point, values: Sequence[float]) -> str:
    """Returns a line of the history or of the solution file: the point, and then the black box's outputs."""
    values = values or [math.inf] * len(labels_of(problem.formulas.bare) or ["f"])
    return f"{written(problem.shown(x))} {' '.join(map(repr, values))}\n"


def outputs_at(problem: Problem, point: Best) -> list[float]:
    values = (point.responses.get(one.name, ()) for one in problem.formulas.bare)
    return [number for value in values for number in ([value] if isinstance(value, float | int) else value[:])]


def stats_line(problem: Problem, columns: str, point: Best, count: int, seconds: float) -> str:
    """Returns a point's line of the statistics file, written after so many simulations and seconds."""
    goal, outcome = problem.goal, point.outcome
    cells = {
        "BBE": str(count),
        "EVAL": str(count),
        "OBJ": " ".join(map(repr, goal.stated(outcome.costs))),
        "SOL": written(point.x),
        "BBO": " ".join(map(repr, outputs_at(problem, point))),
        "CONS_H": repr(math.fsum(breach * breach for breach in goal.breaches(outcome.slacks))),
        "TIME": str(int(seconds)),
    }
    known = _OTHER_COLUMN.sub(lambda match: match[0] if match[0] in cells else "-", columns)
    return _COLUMN.sub(lambda match: cells[match[1].upper()], known) + "\n"


def is_cache_file(path: Path) -> bool:
    """Is this a cache file of NOMAD 4? Those of NOMAD 3 are binary, and do not count."""
    with contextlib.suppress(InputError):
        first = islice(filter(str.strip, read_lines(path, MAX_CACHE_BYTES)), 1) if os.path.isfile(path) else ()
        return any(map(is_cache_line, first))
    return False


def cached_types(path: Path) -> list[str]:
    """Returns the output types at the head of a cache file, or none if it has no such line."""
    top = islice(read_lines(path, MAX_CACHE_BYTES), _HEADING_LINES) if is_cache_file(path) else ()
    return next((words[1:] for words in map(str.split, top) if words[:1] == ["BB_OUTPUT_TYPE"]), [])


def best_cached(path: Path) -> Point | None:
    """Returns a cache file's feasible point with the least objective, or else its least infeasible one."""
    types = [word.upper().removesuffix("-R") for word in cached_types(path)] or ["OBJ"]
    records = (record for line in read_lines(path, MAX_CACHE_BYTES) for record in read_cache_line(line) if record)
    ranked = []
    for x, results in records:
        if not results.failure:
            outputs = list(zip(types, results.readings[ROW].values))
            breaches = (abs(value) if kind == "EQPB" else max(0, value) for kind, value in outputs if kind in _LIMITED)
            ranked.append((sum(one * one for one in breaches), [value for kind, value in outputs if kind == "OBJ"], x))
    return min(ranked)[-1] if ranked else None


def is_cache_line(line: str) -> bool:
    return line.lstrip().startswith(_HEADINGS) or bool(_CACHED.match(line.lstrip()))


def cache_heading(output_types: Sequence[str]) -> str:
    return f"CACHE_HITS 0\nBB_OUTPUT_TYPE {' '.join(output_types)}\n"


def write_cache_line(x: Point, values: Sequence[float], decimals: int) -> str:
    point, outputs = (" ".join(f"{number:.{decimals}e}" for number in numbers) for numbers in (x, values))
    return f"( {point} ) BB_EVAL_{'OK' if values else 'FAILED'} ( {outputs} ) SURROGATE_EVAL_NOT_STARTED ( )\n"


def read_cache_line(line: str) -> Iterator[CacheRecord | None]:
    """Yields the line's record if the black box was run for it, or None if its point is damaged."""
    match = _CACHED.match(line.lstrip())
    if not match or match[2] not in ("OK", "FAILED", "ERROR"):
        return
    point, outputs = (read_output(text.encode(), None) for text in (match[1], match[3]))
    results = CACHED_FAILURE if outputs.fault or match[2] != "OK" else Results.of_row(outputs.values)
    yield None if point.fault else (tuple(point.values), results)
