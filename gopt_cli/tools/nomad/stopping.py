"""A NOMAD file's budget, time limit and target."""

import math

from gopt_cli.common.limits import NEARLY_INFINITE
from gopt_cli.tools.entry_builder import EntryBuilder
from gopt_cli.tools.nomad.keywords import Keywords


def translate_stopping(keywords: Keywords, objectives: int, out: EntryBuilder) -> None:
    if budgets := _budgets(keywords, objectives, out):
        least = min(budgets, key=budgets.__getitem__)
        out.set("Solver", "Maximum Evaluations", budgets[least], keywords.needed(least).where)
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
    budgets["LH_EVAL"] = keywords.limit("LH_EVAL") or None
    block_size = keywords.limit("BB_MAX_BLOCK_SIZE") or 1
    if (blocks := keywords.limit("MAX_BLOCK_EVAL")) is not None:
        budgets["MAX_BLOCK_EVAL"] = blocks * block_size
    if block_size > 1:
        out.pass_over("BB_MAX_BLOCK_SIZE")  # A block of one point is a block too.
    if objectives > 1 and (overall := keywords.limit("MULTI_OVERALL_BB_EVAL")):
        return {"MULTI_OVERALL_BB_EVAL": overall}  # The others then limit each of NOMAD 3's searches.
    return {name: count for name, count in budgets.items() if count is not None}
