"""A trial of a calibration to several experiments, each of which needs a simulation of its own."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gopt_cli.tools.dakota.protocol import DakotaProtocol
from gopt_cli.trials.protocols import Evaluator
from gopt_cli.trials.trial import Evaluation, Job


class ConfiguredEvaluator:
    """Runs Dakota's driver once for each row of "Configurations". The first that fails ends the trial.

    Each of these simulations has a tag of its own, counted through the run. The trial goes by that of its first.
    """

    def __init__(self, simulations: Evaluator, protocol: DakotaProtocol, explain: bool) -> None:
        self._simulations, self._protocol, self._explain = simulations, protocol, explain

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        return map(self._evaluate, jobs)

    def close(self) -> None:
        self._simulations.close()

    def _evaluate(self, job: Job) -> Evaluation:
        rows = self._protocol.configurations
        made: list[Evaluation] = []
        simulations_before = (job.number - 1) * len(rows)
        for number, row in enumerate(rows, simulations_before + 1):
            if made and made[-1].evidence and made[-1].evidence.folder:  # Only the last one's is shown.
                shutil.rmtree(made[-1].evidence.folder, ignore_errors=True)
            made += self._simulations.evaluate([Job(number, job.x[: -len(row)] + row)])
            if not made[-1].outcome.ok:
                break
        outcomes = [one.outcome for one in made]
        outcome = self._protocol.joined(outcomes, job.x, self._explain) if outcomes[-1].ok else outcomes[-1]
        last = replace(made[-1], outcome=outcome.noted(*outcomes[0].notes), files=None)
        return replace(last, number=job.number, tag=made[0].tag, x=job.x, seconds=sum(one.seconds for one in made))
