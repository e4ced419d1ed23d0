"""MAGS as ask and tell: each free worker gets the best interval with no trial in flight."""

from collections.abc import Sequence

from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Peers
from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Trial
from gopt_cli.solvers.base import Solver
from gopt_cli.solvers.cube import Cube, tame
from gopt_cli.solvers.mags.evolvent import Evolvent
from gopt_cli.solvers.mags.line import Line


class Mags(Solver):
    def __init__(self, problem: Problem, settings: Settings, peers: Peers) -> None:
        super().__init__(problem, settings, peers)
        self._cube = Cube.of(problem, settings)
        self._evolvent = Evolvent(self._cube.size, settings.mags.density)
        self._line = Line(self._evolvent, settings.mags.reliability)

    @property
    def stops_by_itself(self) -> bool:
        return bool(self.settings.mags.accuracy)

    def ask(self, free: int) -> list[Trial]:
        trials = []
        for _ in range(free):
            position, rho = self._line.choose()
            if rho < self.settings.mags.accuracy:
                self.state = State.ACCURACY_REACHED
            elif position is None:
                self.state = State.ROUND_OFF
            else:
                trials.append(Trial(self._cube.point(self._evolvent.point(position)), position))
                continue
            return []
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            position = self._evolvent.position(self._cube.unit(trial.x)) if trial.key is None else trial.key
            self._line.record(position, tame(trial.outcome.f))
        self._count_iteration()
        return False
