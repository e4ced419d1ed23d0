"""The lines of cache and solution files: APPSPACK's are written, HOPSPACK's are read too."""

import math
import re
from collections.abc import Iterator, Sequence

from gopt_cli.formats.numbers import read_number
from gopt_cli.problem.domains import Point
from gopt_cli.problem.results import Numbers, Results

CacheRecord = tuple[Point, Results]
CACHED_FAILURE = Results.failed("Failed In Cache File")

# No field may hold "=" or "[", so a torn record cannot borrow the end of the one that is glued to it.
_LIST = r"\s*=\s*\[([^\[\]=]*)\]"
_RECORD = re.compile(
    rf"x{_LIST}\s*f{_LIST}\s*c_e{_LIST}\s*c_i{_LIST}"
    # Where HOPSPACK's "f=[..] c_e=" follows, an "f=[..] x=[..]" is the seam between two records.
    rf"|f(?:{_LIST}|\s*=\s*([^\s\[\]=]+)\s)\s*x{_LIST}(?!\s*f\s*=\s*\[[^\[\]=]*\]\s*c_e)",
    re.I,
)


def write_line(x: Point, values: Sequence[float], decimals: int) -> str:
    padding = " " if values else ""
    return f"f=[ {listed(values, decimals)}{padding}] x=[ {listed(x, decimals)} ]\n"


def listed(numbers: Sequence[float], decimals: int) -> str:
    return "".join(f"{number:.{decimals}e} " for number in numbers)


def read_line(line: str) -> Iterator[CacheRecord | None]:
    """Each whole record on the line, and None for each piece of anything else."""
    if line.lstrip().startswith("#"):
        return
    end = 0
    for match in _RECORD.finditer(line):
        if line[end : match.start()].strip():
            yield None
        end = match.end()
        hopspack_x, objectives, equalities, inequalities, f_list, f_alone, appspack_x = match.groups()
        if hopspack_x is None:
            yield _record(appspack_x, f_alone or f_list)
        elif "(empty)" in objectives.lower():
            yield _record(hopspack_x, "")
        else:
            yield _record(hopspack_x, f"{objectives} {inequalities} {equalities}")
    if line[end:].strip():
        yield None


def _record(x_text: str, f_text: str) -> CacheRecord | None:
    try:
        x = [read_number(word) for word in x_text.split()]
        values = [read_number(word) for word in f_text.split() if word.lower() not in ("<null>", "(empty)")]
    except ValueError:
        return None
    point = tuple(value for value in x if value is not None and math.isfinite(value))
    if not point or len(point) < len(x):
        return None
    numbers = Numbers.of(values)
    return point, CACHED_FAILURE if numbers.fault else Results.of_row(numbers.values)
