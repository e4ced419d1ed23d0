"""How often "No longer improving" is wrong: runs are cut off at many points, and each verdict is held to the rest."""

import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product

from threadpoolctl import threadpool_limits

from benchmarks.kinds import from_bbob
from benchmarks.kinds.case import Case
from benchmarks.kinds.contenders import search
from benchmarks.page import table
from benchmarks.real import KINDS
from gopt_cli.trials.course import Course, telling_pause

_CUTS = 50  # Evenly through each run.
_LARGE_GAIN = 0.1  # A share of the whole run's gain, from its first feasible value.
_VERDICTS = _ENDED, _UNDECIDED, _IMPROVING = "No longer improving", "Too early to tell", "Still improving"
_REAL = ("designs", "plateaus", "cliff", "decades", "global", "global, disguised", "integers", "sizing", "maximum")


def _bbob(size: int, workers: int, number: int, instance: int) -> Case:
    return replace(from_bbob.plain(number, instance, size, 100 * size * (1 + (workers > 1))), workers=workers)


_GROUPS = {
    "BBOB, n = 2 and 5": [partial(_bbob, size, 1, number) for size in (2, 5) for number in range(1, 25)],
    "BBOB, n = 2, 16 workers": [partial(_bbob, 2, 16, number) for number in range(1, 25)],
    "nine kinds of real problem": [partial(KINDS[kind].make, one) for kind in _REAL for one in KINDS[kind].numbers],
}


def _judged(method: str, group: str, job: tuple[int, int]) -> Counter[tuple[str, bool, bool]]:
    """Counts one run's verdicts: by kind, whether the cut is in its first half, and whether a large gain follows."""
    case = _GROUPS[group][job[0]](job[1])
    shown = case.shown or (lambda _, values: values)
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        summary = search(method, case, lambda x: shown(x, case.function(x)), case.start, job[1])
    records, counts = summary.course.improvements, Counter[tuple[str, bool, bool]]()
    telling = telling_pause(summary.problem, {method}, case.workers)
    for cut in {round(summary.evaluations * k / _CUTS) for k in range(1, _CUTS)}:
        so_far = Course(case.start, improvements=[record for record in records if record[0] <= cut])
        if trend := so_far.trend(cut, telling):
            verdict = _ENDED if trend.has_ended else _UNDECIDED if trend.gain is None else _IMPROVING
            further, whole = (values[1] - records[-1][1] for values in (so_far.improvements[-1], records[0]))
            counts[verdict, 2 * cut <= summary.evaluations, further >= _LARGE_GAIN * whole > 0] += 1
    return counts


def _cell(counts: Counter[tuple[str, bool, bool]], verdict: str, halves: tuple[bool, ...] = (True, False)) -> str:
    followed, rest = (sum(counts[verdict, half, is_followed] for half in halves) for is_followed in (True, False))
    return f"{followed / (followed + rest):.1%} of {followed + rest}" if followed + rest else "never said"


def measure(quick: bool) -> Iterator[str]:
    rows: dict[str, Counter[tuple[str, bool, bool]]] = {}
    with ProcessPoolExecutor() as pool:
        for method, (group, makers) in product(("Auto", "APPS", "DIRECT", "MAGS"), _GROUPS.items()):
            jobs = list(product(range(len(makers)), (1, 2)))[: 2 if quick else None]
            counts = sum(pool.map(partial(_judged, method, group), jobs), Counter[tuple[str, bool, bool]]())
            for name in [f"Auto: {group}"] * (method == "Auto") + [f"{method}: all"]:
                rows[name] = rows.get(name, Counter()) + counts
    cells = ([name, _cell(own, _ENDED, (True,)), *(_cell(own, one) for one in _VERDICTS)] for name, own in rows.items())
    head = ["A large gain follows", f"{_ENDED}, in a run's first half", *_VERDICTS]
    yield table(head, sorted(cells, key=lambda row: (not row[0].startswith("Auto"), row[0].endswith("all"))))
