"""A trial of a calibration to several experiments, each of which needs a simulation of its own."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading, Results, compact
from gopt_cli.trials.protocols import Evaluator
from gopt_cli.trials.trial import Evaluation, Job


class ConfiguredEvaluator:
    """Runs Dakota's driver once for each row of "Configurations". The first that fails ends the trial.

    Each of these simulations has a tag of its own, counted through the run. The trial goes by that of its first.
    """

    def __init__(self, simulations: Evaluator, problem: Problem, configurations: Sequence[Point]) -> None:
        self._simulations, self._problem, self._rows = simulations, problem, configurations

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        return map(self._evaluate, jobs)

    def close(self) -> None:
        self._simulations.close()

    def _evaluate(self, job: Job) -> Evaluation:
        rows = self._rows
        made: list[Evaluation] = []
        simulations_before = (job.number - 1) * len(rows)
        for number, row in enumerate(rows, simulations_before + 1):
            if made and made[-1].evidence and made[-1].evidence.folder:  # Only the last one's is shown.
                shutil.rmtree(made[-1].evidence.folder, ignore_errors=True)
            made += self._simulations.evaluate([Job(number, job.x[: -len(row)] + row)])
            if not made[-1].outcome.ok:
                break
        given = [one.results for one in made if not one.results.failure]
        readings = {
            name: Reading(compact([one.readings[name].values[0] for one in given]))
            for name in (given[0].readings if given else ())
        }
        origins = dict.fromkeys(readings, "the results of each configuration")
        results = Results(readings, made[-1].results.failure, made[0].results.notes, origins)
        joined = replace(made[-1], number=job.number, tag=made[0].tag, x=job.x, results=results, files=None)
        joined.seconds = sum(one.seconds for one in made)
        joined.appraise(self._problem)
        return joined
