"""From "Prior" and "Prior Sigma" to the priors of a fit; and the notes on a fit that is posed in a doubtful way."""

from collections.abc import Iterator
from dataclasses import replace

from gopt_cli.common.errors import InputError, listed
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.losses import Prior
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.named import HUBER, VARIABLE
from gopt_cli.settings.values import Settings


def with_priors(formulas: Formulas, settings: Settings) -> Formulas:
    priors = []
    for name, own in settings.variables.items():
        if own.prior is None and own.prior_sigma is None:
            continue
        where = settings.where(f"{VARIABLE} {name}", "Prior", "Prior Sigma", "")
        if own.prior is None:
            raise InputError(
                f'the variable {name} has a "Prior Sigma", but no "Prior"', "Give its likeliest value.", where
            )
        if own.prior_sigma is None:
            remedy = "Give the standard deviation of what you know, in the variable's own unit."
            raise InputError(f'the variable {name} has a "Prior", but no "Prior Sigma"', remedy, where)
        if own.choices:
            raise InputError(f'the variable {name} has unordered choices, and so can have no "Prior"', "", where)
        if not (formulas.fitted or formulas.goal.is_fit or settings.sample_design):
            remedy = 'A prior is added to the misfit of "Observed" values. Remove it, or write it into the goal.'
            raise InputError(f'the variable {name} has a "Prior", but no misfit is minimised', remedy, where)
        priors.append(Prior(name, own.prior, own.prior_sigma))
    return replace(formulas, priors=tuple(priors)) if priors else formulas


def fit_notes(problem: Problem, settings: Settings) -> Iterator[str]:
    formulas = problem.formulas
    fitted = {one.stated_name or one.name: one for one in formulas.fitted}
    unscaled = [name for name, one in fitted.items() if not (one.settings.sigma or one.settings.weight)]
    if settings.problem.absolute_sigma and not problem.goal.is_fit:
        yield '"Absolute Sigma" does nothing, since only a fit with no other goal has standard errors.'
    elif unscaled and (formulas.priors or settings.problem.absolute_sigma):
        what = "The priors are weighed against" if formulas.priors else '"Absolute Sigma" rests on'
        yield f'{what} a sigma of 1 for {listed(unscaled)}. Give the usual size of an error there as "Sigma".'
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
