"""Runs a solver in this process, on workers whose results arrive in a seeded random order."""

import random

from gopt_cli.engine.loop import Run
from gopt_cli.engine.session import EarlierSession
from gopt_cli.evaluators.python_function import numbers_of
from gopt_cli.formats.responses.reader import ResultReader
from gopt_cli.formats.responses.sources import Returned
from gopt_cli.problem.posing import pose
from gopt_cli.settings.configure import configure
from gopt_cli.settings.parameters import Entry
from gopt_cli.solvers import make_solver
from gopt_cli.system.halt import Halt, Halted
from gopt_cli.trials.events import Observer
from gopt_cli.trials.trial import Evaluation


class Shuffler:
    def __init__(self, function, workers, seed, stop_after):
        self.workers, self.calls = workers, []
        self._function, self._random, self._tasks, self._left = function, random.Random(seed), [], stop_after

    def submit(self, task):
        assert len(self._tasks) < self.workers
        self._tasks.append(task)
        self.calls += [job.x for job in task]

    def collect(self, wait=True):
        if self._left <= 0:
            raise Halted
        self._random.shuffle(self._tasks)
        count = self._random.randint(1, min(3, len(self._tasks)))
        jobs = [job for _ in range(count) for job in self._tasks.pop()]
        self._left -= len(jobs)
        return [Evaluation(job.number, job.number, job.x, self._function(job.x), worker=1) for job in jobs]

    def abandon(self):
        return []

    def now(self):
        return 0.0


class Rounds(Observer):
    def __init__(self):
        self.rounds = []

    def evaluated(self, evaluations):
        self.rounds.append(list(evaluations))


def budget_for(method, usual, auto):
    """Auto needs far fewer trials than the other methods, and spends all that it gets."""
    return auto if method == "Auto" else usual


def solver_for(bounds, method, **sections):
    if bounds:
        sections["Bounds"] = {**dict(zip(("Lower", "Upper"), zip(*bounds))), **sections.get("Bounds", {})}
    entries = [Entry(section, *item, "test", False) for section, values in sections.items() for item in values.items()]
    settings = configure([Entry("Solver", "Method", method, "test"), *entries], print)
    return make_solver(pose(settings, print), settings)


class Solved:
    """`after` holds the earlier sessions to resume."""

    def __init__(self, function, bounds, method, budget=None, workers=1, seed=0, stop_after=1e18, after=(), **sections):
        sections["Solver"] = {"Maximum Evaluations": budget, **sections.get("Solver", {})}
        first, self.notes = solver_for(bounds, method, **sections), []
        run = Run(lambda problem: make_solver(problem, first.settings), first.problem, self.notes.append)
        reader, may_have_keys = ResultReader(first.problem), not first.problem.formulas.is_positional

        def simulate(x):
            return reader.read(Returned(function(x), numbers_of, may_have_keys), x)

        executor, journal = Shuffler(simulate, workers, seed, stop_after), Rounds()
        run.replay((start.as_session() for start in after), Halt())
        self.summary = run.solve(executor, [journal], Halt())
        self.solver = run.solver
        self.calls, self.rounds, self.best = executor.calls, journal.rounds, self.summary.best
        self.pareto = [(first.problem.goal.stated(one.outcome.costs), one.x) for one in self.summary.pareto or ()]
        self.recorded = [evaluation.x for arrived in self.rounds for evaluation in arrived]

    def as_session(self):
        evaluator = self.solver.settings.evaluator
        speculative = self.solver.settings.direct.speculative
        return EarlierSession(
            self.summary.workers, evaluator.bin_size, evaluator.retries, speculative, iter(self.rounds)
        )
