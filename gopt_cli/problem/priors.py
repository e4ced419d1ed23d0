"""From "Prior" and "Prior Sigma" to the priors of a fit."""

from dataclasses import replace

from gopt_cli.common.errors import InputError
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.losses import Prior
from gopt_cli.settings.named import VARIABLE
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
