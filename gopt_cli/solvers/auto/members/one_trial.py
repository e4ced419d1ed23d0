"""A member with one point to try."""

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.archive import Record
from gopt_cli.solvers.auto.proposal import Proposal


class OneTrial:
    """Proposes x once, and keeps its `record`."""

    def __init__(self, name: str, x: Point) -> None:
        self.name, self._x = name, x
        self.record: Record | None = None
        self._is_asked = False

    def propose(self) -> Proposal | None:
        was_asked, self._is_asked = self._is_asked, True
        return None if was_asked else Proposal(self._x, self._learn)

    def _learn(self, record: Record) -> None:
        self.record = record
