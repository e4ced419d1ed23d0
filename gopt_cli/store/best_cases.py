"""Holds the files of a design's cases for best/, until it is known whether the design is the best."""

from gopt_cli.problem.domains import Point
from gopt_cli.problem.simulated import CaseProblem
from gopt_cli.trials.trial import Evaluation, TrialFiles

_MOST_BYTES = 1_000_000_000  # Past this, the files of the designs that have waited longest are let go.


def folder_of(case: str) -> str:
    """A case's name may hold a slash, or be two dots."""
    return case.replace("/", "%2F") if case.strip(".") else case.replace(".", "%2E")


class CaseFiles:
    """Joins the files of a design's simulations, with a folder for each case."""

    def __init__(self, cases: CaseProblem) -> None:
        self._cases = cases
        self._held: dict[Point, dict[str, TrialFiles]] = {}
        self._bytes = 0

    def add(self, simulation: Evaluation, files: TrialFiles | None) -> TrialFiles | None:
        """Returns the files of the design that the simulation has ended, as far as they are at hand."""
        x = self._cases.design_of(simulation.x)
        own = self._release(x)
        if files:
            own[folder_of(self._cases.case_at(simulation.x).name)] = files
        if simulation.design and simulation.design.case_tags:
            kept = {f"{folder}/{name}": file for folder, one in own.items() for name, file in one.kept.items()}
            left_out = [f"{folder}/{name}" for folder, one in own.items() for name in one.left_out]
            return TrialFiles(kept, left_out) if own else None
        self._held[x] = own
        self._bytes += _size(own)
        while self._bytes > _MOST_BYTES:
            self._release(next(iter(self._held)))
        return None

    def _release(self, x: Point) -> dict[str, TrialFiles]:
        own = self._held.pop(x, {})
        self._bytes -= _size(own)
        return own


def _size(by_case: dict[str, TrialFiles]) -> int:
    return sum(len(file.content) for files in by_case.values() for file in files.kept.values())
