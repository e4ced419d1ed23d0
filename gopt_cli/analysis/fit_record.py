"""What a run keeps of a fit, and works out once it has an answer."""

from gopt_cli.analysis.fit_verdict import verdict_on
from gopt_cli.estimates.fit_trials import FitTrials
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.trials.fits import FitVerdict, Uncertainty
from gopt_cli.trials.summary import Best
from gopt_cli.trials.trial import Evaluation


class FitRecord:
    """Any problem has one. Only a search for a fit has standard errors, and only observations give a verdict."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._has_absolute_sigma = problem, settings.problem.absolute_sigma
        self.trials = FitTrials(problem) if problem.goal.is_fit and not settings.sample_design else None

    def add(self, design: Evaluation) -> None:
        if self.trials:
            self.trials.add(design.x, design.outcome, design.responses)

    def uncertainty(self, best: Best) -> Uncertainty | None:
        if not self.trials:
            return None
        from gopt_cli.analysis.standard_errors import uncertainty_of  # Only now is scipy worth its start-up.

        return uncertainty_of(self.trials, best, self._has_absolute_sigma)

    def verdict(self, best: Best) -> FitVerdict | None:
        rival = self.trials.rival_of(best.outcome) if self.trials and self._problem.formulas.fitted else None
        return verdict_on(self._problem, best, self._has_absolute_sigma, rival.terms if rival else ())
