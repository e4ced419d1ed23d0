"""Faults and doubts in how a fit is posed, which show only once the whole problem is known."""

from collections.abc import Iterator

from gopt_cli.common.errors import InputError, Unreadable, listed
from gopt_cli.problem.expression import Expression, Value, key_of
from gopt_cli.problem.expression_trees import OBSERVED, PAIRED
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.observations import origins_of
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Response
from gopt_cli.settings.named import HUBER, RESPONSE
from gopt_cli.settings.values import Settings

_NEAR = 0.01  # A share of the largest observation.


def require_defined_scores(formulas: Formulas, settings: Settings) -> None:
    """Refuses a score that the observations alone leave without a value, since it would fail every trial."""
    for response in formulas.responses:
        formula = response.formula
        if not (isinstance(formula, Expression) and len(formula.paired) == 1 and not formula.whole_names):
            continue
        used = formulas.named[next(iter(formula.paired))]
        values, own = used.compared.values, used.settings
        least = min(range(len(values)), key=values.__getitem__)
        if values[least] <= 0 or values[least] == max(values):
            faults = [_fault_near_observations(formula, used, side) for side in (1, -1)]
            if all(faults):
                origin = origins_of(own.observed_lines, len(own.observed or ()))[used.compared.indices[least]]
                name, is_constant = response.stated_name or response.name, values[least] == max(values)
                cause = "are all equal" if is_constant else f"include {values[least]:g} ({origin})"
                raise InputError(
                    f"the response {name} would fail every trial ({faults[0]}): its observations {cause}",
                    'Change its "Expression", or leave those observations out.',
                    settings.where(f"{RESPONSE} {name}", "Expression"),
                )


def _fault_near_observations(formula: Expression, used: Response, side: int) -> str:
    observed = used.compared.values
    shift = side * _NEAR * (max(map(abs, observed)) or 1.0)
    simulated = [value + shift * (1 + k / len(observed)) for k, value in enumerate(observed)]
    given: dict[str, Value] = {
        key_of(function, used.name): values if used.has_observed_series else values[0]
        for function, values in ((OBSERVED, observed), (PAIRED, simulated))
    }
    try:
        formula.value(given)
    except Unreadable as fault:
        return fault.message
    return ""


def fit_notes(problem: Problem, settings: Settings) -> Iterator[str]:
    formulas = problem.formulas
    fitted = {one.stated_name or one.name: one for one in formulas.fitted}
    unscaled = [name for name, one in fitted.items() if not (one.settings.sigma or one.settings.weight)]
    if settings.problem.absolute_sigma and not problem.goal.is_fit:
        yield '"Absolute Sigma" does nothing, since only a fit with no other goal has standard errors.'
    elif unscaled and (formulas.priors or settings.problem.absolute_sigma):
        what = "The priors are weighed against" if formulas.priors else '"Absolute Sigma" rests on'
        yield f'{what} a sigma of 1 for {listed(unscaled)}. Give the usual size of an error there as "Sigma".'
    rests_on_sigmas = formulas.priors or settings.problem.absolute_sigma
    if rests_on_sigmas and problem.cases and any(case.weight not in (0, 1) for case in problem.cases.all):
        yield "A case's weight w divides its sigmas by √w, and so changes the standard errors. Weights of 1 keep them."
    for prior in formulas.priors:
        i = problem.names.index(prior.variable)
        if not problem.lower[i] <= prior.value <= problem.upper[i]:
            yield f'The "Prior" of {prior.variable}, {prior.value:g}, lies outside its bounds.'
    for name, one in fitted.items():
        if one.settings.loss == HUBER and not (one.settings.sigma or one.settings.huber_threshold):
            yield (
                f'{name} has no "Sigma", so by the scatter of its observations, Huber\'s loss takes a misfit above '
                f"{one.threshold:.3g} for an outlier."
            )
    count = sum(len(one.misfit.observations.values) for one in formulas.fitted) + len(formulas.priors)
    free = problem.polytope.basis.shape[1] if problem.polytope else len(problem.free)
    if fitted and not formulas.objectives and count < (free := free - problem.goal.equalities):
        yield (
            f"There are fewer observations than parameters ({count} and {free}), so many points may fit equally well. "
            'Fix some parameters, or give them a "Prior".'
        )
