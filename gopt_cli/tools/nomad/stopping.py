"""A NOMAD file's budget, time limit and target; or the sample that it asks for in place of a search."""

import math

from gopt_cli.common.limits import NEARLY_INFINITE
from gopt_cli.settings.table import LATIN_HYPERCUBE, SAMPLE
from gopt_cli.tools.entry_builder import EntryBuilder
from gopt_cli.tools.nomad.keywords import Keywords


def translate_stopping(keywords: Keywords, objectives: int, out: EntryBuilder) -> None:
    if size := keywords.limit("LH_EVAL"):
        where = keywords.needed("LH_EVAL").where
        out.set("Solver", "Method", SAMPLE, where)
        out.set(SAMPLE, "Design", LATIN_HYPERCUBE, where)
        out.set(SAMPLE, "Size", size, where)
    if (budgets := _budgets(keywords, objectives, out)) and keywords.limit("MAX_ITERATIONS") != 0:
        least = min(budgets, key=budgets.__getitem__)
        out.set("Solver", "Maximum Evaluations", budgets[least], keywords.needed(least).where)
    if keywords.limit("MAX_ITERATIONS") == 0:  # NOMAD then tries only its starts.
        more = next((one.value for one in out.entries if one.name == "More Starts"), None)
        starts = len(more) if isinstance(more, tuple) else 1
        out.set("Solver", "Maximum Evaluations", starts, keywords.needed("MAX_ITERATIONS").where)
    elif keywords.limit("MAX_ITERATIONS"):
        out.pass_over_end("MAX_ITERATIONS")
    if keywords.truth("STOP_IF_PHASE_ONE_SOLUTION"):
        out.pass_over_end("STOP_IF_PHASE_ONE_SOLUTION")
    goes_on = keywords.truth("USE_CACHE_FILE_FOR_RERUN") or keywords.truth("HOT_RESTART_READ_FILES")
    if goes_on and (cache := keywords.one("CACHE_FILE")):
        out.set("Solver", "Count Known Points", True, cache.where)
    if (time := keywords.one("MAX_TIME")) and 0 < time.real < math.inf:
        out.set("Solver", "Maximum Time", time.real, time.where)
    target = keywords.one("STOP_IF_FEASIBLE") if keywords.truth("STOP_IF_FEASIBLE") else keywords.one("F_TARGET")
    if target and objectives == 1:
        value = target.real if target.keyword == "F_TARGET" else NEARLY_INFINITE  # Any feasible point reaches that.
        out.set("Solver", "Function Tolerance", value if math.isfinite(value) else None, target.where)
    for line in filter(None, (keywords.one("STAT_SUM_TARGET"), target if objectives > 1 else None)):
        out.warn(f"{line.where}: {line.keyword} does not stop this run. Its budget does.")


def _budgets(keywords: Keywords, objectives: int, out: EntryBuilder) -> dict[str, int]:
    """Returns each budget that the file sets, counted in simulations, by its keyword."""
    budgets = {name: keywords.limit(name) for name in ("MAX_BB_EVAL", "MAX_EVAL", "MAX_SIM_BB_EVAL")}
    block_size = keywords.limit("BB_MAX_BLOCK_SIZE") or 1
    if (blocks := keywords.limit("MAX_BLOCK_EVAL")) is not None:
        budgets["MAX_BLOCK_EVAL"] = blocks * block_size
    if block_size > 1:
        out.pass_over("BB_MAX_BLOCK_SIZE")  # A block of one point is a block too.
    given = {name: count for name, count in budgets.items() if count is not None}
    if not has_several_runs(keywords, objectives):
        return given
    # These budgets then limit each of NOMAD 3's runs.
    runs, overall = keywords.limit("MULTI_NB_MADS_RUNS"), keywords.limit("MULTI_OVERALL_BB_EVAL")
    if runs or overall:
        totals = {name: count * runs for name, count in given.items()} if runs else {}
        return totals | ({"MULTI_OVERALL_BB_EVAL": overall} if overall else {})
    for name in list(given)[:1]:
        out.warn(
            f"{keywords.needed(name).where}: {name} limits the whole search, as in NOMAD 4. In NOMAD 3 it limits each "
            "of many runs; for that, add MULTI_NB_MADS_RUNS or MULTI_OVERALL_BB_EVAL."
        )
    return given


def has_several_runs(keywords: Keywords, objectives: int) -> bool:
    """NOMAD 3 seeks a Pareto set by many runs with one objective each. NOMAD 4 has to be told to use DMultiMads."""
    return objectives > 1 and not keywords.truth("DMULTIMADS_OPTIMIZATION")
