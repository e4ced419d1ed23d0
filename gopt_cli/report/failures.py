"""A run's failures in words: each kind with the simulator's own line, where it fails, and whose files are kept."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gopt_cli.problem.problem import Problem
from gopt_cli.report.situation import Situation
from gopt_cli.report.wording import OTHER_NUMBERS, and_listed, plural
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.failures import Failure
from gopt_cli.trials.trial import Evaluation

if TYPE_CHECKING:
    from gopt_cli.analysis.failure_region import Region

LISTED_KINDS = 10
_LEAST_ROW = 8  # So many failures in an unbroken row are worth a remark.


class Kind(NamedTuple):
    """One kind of failure, as it is shown."""

    failures: Sequence[Failure]
    example: Failure  # The first whose files are kept, or else the first.
    folder: str  # Of the example's files, if they are kept.
    where: str = ""  # A sentence.
    variables: Sequence[int] = ()  # Those that the sentence names.

    @property
    def title(self) -> str:
        return self.example.message + OTHER_NUMBERS * (len({one.message for one in self.failures}) > 1)

    @property
    def said(self) -> str:
        return self.example.said + OTHER_NUMBERS * (len({one.said for one in self.failures}) > 1)


def kinds_of(situation: Situation, simulations: Sequence[Evaluation] = ()) -> list[Kind]:
    """Returns the commonest kinds. With the run's `simulations`, each says where it occurs."""
    files, kinds = situation.files, []
    simulations = [one for one in simulations if one.outcome.message != ENDED_EARLY.failure]
    for failures in situation.failures[:LISTED_KINDS]:
        kept = next((one for one in failures if str(one.tag) in files.failed), None)
        kind = Kind(failures, kept or failures[0], f"{files.folder}/failed/{kept.tag}" if kept else "")
        kinds.append(_located(kind, situation.problem.simulated, simulations) if simulations else kind)
    return kinds


def left_out(situation: Situation) -> str:
    rest = situation.failures[LISTED_KINDS:]
    counts = plural(sum(map(len, rest)), "more failure"), plural(len(rest), "rarer kind")
    return "{} of {} are in history.csv.".format(*counts) if rest else ""


def failure_text(situation: Situation, simulations: Sequence[Evaluation] = ()) -> Iterator[str]:
    if situation.failures:
        yield "Failures:"
    for kind in kinds_of(situation, simulations):
        yield f"  {kind.title}: {len(kind.failures)}"
        said = kind.said and f"It said: {kind.said}"
        files = kind.folder and f"The files of tag {kind.example.tag} are in {kind.folder}"
        yield from (f"    {line}" for line in (said, kind.where, files) if line)
    if rest := left_out(situation):
        yield f"  {rest}"


def _located(kind: Kind, problem: Problem, simulations: Sequence[Evaluation]) -> Kind:
    from gopt_cli.analysis.failure_region import failure_region  # Only now is scipy worth its start-up.

    own, count = set(kind.failures), len(kind.failures)
    have_failed = [Failure.of(one) in own for one in simulations]
    if count == len(simulations):
        return kind
    region = failure_region(problem, [one.x for one in simulations], have_failed)
    where = _region_text(problem, region, count, len(simulations)) if region else ""
    where = where or "The trials do not single out a range of any variable for it." * (count > 1)
    first = have_failed.index(True)
    if count >= _LEAST_ROW and all(have_failed[first : first + count]):
        where += " All came in one unbroken row, so the cause may lie outside the design."
    return kind._replace(where=where, variables=[one.variable for one in region.conditions] if region else ())


def _region_text(problem: Problem, region: "Region", failures: int, trials: int) -> str:
    conditions = [
        f"{problem.names[i]} {relation} {problem.choices[i][int(value)] if i in problem.choices else f'{value:.15g}'}"
        for i, relation, value in region.conditions
    ]
    return (
        f"Where {and_listed(conditions)}, {region.failures} of {plural(region.trials, 'simulation')} failed so; "
        f"elsewhere, {failures - region.failures} of {trials - region.trials}."
    )
