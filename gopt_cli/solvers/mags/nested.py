"""The nested block scheme. The variables are split into blocks u₁ … u_k, and

    min f = min over u₁ of (min over u₂ of (… min over u_k of f(u₁, …, u_k))).

Each of those minimisations is a search on a curve of its own, through its block's variables alone.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.table import MagsSettings
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.mags.curve_search import CurveSearch
from gopt_cli.solvers.mags.evolvent import Evolvent
from gopt_cli.solvers.mags.index_method import NO_VALUE, Value, value_of
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Trial

# An inner search that has seen no two different values would otherwise have to fill its whole block.
_BLIND_TRIALS_PER_VARIABLE = 20


class _Place(NamedTuple):
    """A trial's key: the innermost search that wants it, and where on that search's curve."""

    search: "_BlockSearch"
    position: int


class _BlockSearch:
    """The search of one block, with the blocks before it fixed. A trial of it is a whole search of the next block."""

    def __init__(self, curves: Sequence[Evolvent], options: MagsSettings, fixed: list[float]) -> None:
        """`curves` are of this block and those after it. `fixed` are the unit coordinates of those before it."""
        self._on_curve = CurveSearch(curves[0], options.reliability, options.accuracy)
        self.lowest = NO_VALUE
        self.state = State.RUNNING
        self.inner: dict[int, _BlockSearch | None] = {}  # What is under way, by position: None is a simulation.
        self._trials = 0
        self._curves, self._options, self._fixed = curves, options, fixed
        self._is_outermost = not fixed

    @property
    def finished(self) -> bool:
        return self.state is not State.RUNNING and not self.inner

    def record(self, position: int, value: Value) -> None:
        del self.inner[position]
        self._on_curve.record(position, value)
        self.lowest = min(self.lowest, value)
        self._trials += 1
        is_flat = not self._on_curve.holder_estimate
        if is_flat and not self._is_outermost and self._trials >= _BLIND_TRIALS_PER_VARIABLE * self._curves[0].size:
            self.state = State.ACCURACY_REACHED

    def next_trial(self) -> tuple[_Place, list[float]] | None:
        """Inner searches have one trial at a time, which wastes none. The outermost runs many of them side by side."""
        for position, search in list(self.inner.items()):
            if search and (trial := search.next_trial()):
                return trial
            if search and search.finished:
                self.record(position, search.lowest)
        if self.state is not State.RUNNING or (self.inner and not self._is_outermost):
            return None
        choice = self._on_curve.choose()
        if isinstance(choice, State):
            self.state = choice
            return None
        unit = self._fixed + self._on_curve.curve.point(choice)
        later_curves = self._curves[1:]
        if not later_curves:
            self.inner[choice] = None
            return _Place(self, choice), unit
        inner = self.inner[choice] = _BlockSearch(later_curves, self._options, unit)
        return inner.next_trial()


class NestedMags(Solver):
    """MAGS with "Blocks": the variables are split into blocks, whose searches are nested in each other."""

    traits = Traits(stops_by_itself=True, cannot_join='an inner search of "Blocks" cannot use other searches\' trials')

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._cube = Cube.of(problem, settings)
        curves = [Evolvent(size, settings.mags.density) for size in self._block_sizes()]
        self._outermost = _BlockSearch(curves, settings.mags, [])

    def ask(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        while len(trials) < free and (found := self._outermost.next_trial()):
            place, unit = found
            trials.append(Trial(self._cube.point(unit), place))
        if self._outermost.finished:
            self.state = self._outermost.state
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            if isinstance(trial.key, _Place):
                search, position = trial.key
                search.record(position, value_of(trial.outcome, self.problem.goal))
        self._count_iteration()
        return False

    def _block_sizes(self) -> list[int]:
        """Counted in free variables."""
        options, size = self.settings.mags, self.problem.size
        where = self.settings.where("MAGS", "Blocks")
        if options.curves > 1:
            raise InputError('"Blocks" and "Curves" cannot be combined', "Remove one of them.", where)
        if not 0 < options.accuracy < 1:
            raise InputError('"Blocks" needs an "Accuracy" between 0 and 1, at which inner searches end', where=where)
        blocks = [int(block) for block in options.blocks or ()]
        if len(blocks) == 1 and blocks[0] <= size:
            count = blocks[0]  # A number of blocks. The first ones take what does not divide evenly.
            each, extra = divmod(size, count)
            blocks = [each + 1 if i < extra else each for i in range(count)]
        if sum(blocks) != size:
            raise InputError(f'"Blocks" must be a number of blocks, or sizes that add up to {size}', where=where)
        edges = pairwise(accumulate(blocks, initial=0))
        free_by_block = ([i for i in self._cube.free if start <= i < end] for start, end in edges)
        return [len(free) for free in free_by_block if free]
