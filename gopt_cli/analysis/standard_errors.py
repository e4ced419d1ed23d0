"""The standard errors of a fit's parameters and responses, or the reason why there are none.

The slopes come from a stencil if the run has one. Otherwise they come from a regression, and are believed only as far
as other neighbourhoods give the same errors.
"""

import math
from collections.abc import Sequence

import numpy as np

from gopt_cli.analysis.linearised_fit import LinearisedFit
from gopt_cli.analysis.regressed_slopes import RegressedSlopes, regressed_slopes
from gopt_cli.estimates.face import Face
from gopt_cli.estimates.fit_trials import MOST_PARAMETERS, FitTrial, FitTrials
from gopt_cli.estimates.stencil import LOOSE, Stencil
from gopt_cli.numerics.arrays import TINY, Array, small_algebra
from gopt_cli.problem.governing import deciding_names
from gopt_cli.trials.fits import ResponseError, Uncertainty
from gopt_cli.trials.summary import Best

_TOO_FEW = "too few trials lie near the best point"
_TOO_ROUGH = "the simulator's values are too rough, or have too few digits, to show their slopes"
_NO_MINIMUM = "the fit has not reached its minimum"
_AT_FAILURES = "the misfit would fall further where the simulator fails, just beside the best point"
_NO_FREEDOM = "there are no more observations than parameters"

# The gain that may be left, as a multiple of that of a step of one standard error; and where rounding hides it.
_NEAR_MINIMUM, _NEAR_ROUGH_MINIMUM = 0.5, 4.0
_BESIDE = 0.01  # A share of each variable's size.
_LUCKY = 5.0  # In standard deviations.
_NEIGHBOURHOODS, _AGREEMENT = 3, 0.1  # The errors from so many must agree within this share.
# Two parameters are also hard to tell apart if they are so correlated, and their errors above this share of them.
_CORRELATED, _LARGE_ERROR = 0.99, 0.5


def uncertainty_of(trials: FitTrials, best: Best, has_absolute_sigma: bool) -> Uncertainty:
    problem, centre = trials.problem, FitTrial(tuple(map(float, best.x)), best.outcome, best.responses)
    none = Uncertainty([None] * problem.size)
    if sum(map(problem.is_continuous, problem.free)) > MOST_PARAMETERS:
        return none._replace(missing=f"there are more than {MOST_PARAMETERS} parameters")
    if not best.feasible:
        return none._replace(missing="the best point breaks a limit")
    with small_algebra():
        face = Face(problem, centre.x)
        if set(face.independent) <= set(face.on_bounds):
            return none._replace(missing="no parameter is continuous and inside its bounds")
        stencil = trials.stencil_near(centre) if best.error is None else None
        measured = stencil and _from_slopes(stencil, centre, has_absolute_sigma)
        if measured and measured.missing == _NO_MINIMUM and _borders_failures(face, trials):
            return measured._replace(missing=_AT_FAILURES)
        if measured and measured.missing not in (_TOO_FEW, _TOO_ROUGH):
            return measured
        successes = [one for one in trials.trials.values() if one.outcome.ok]
        models = regressed_slopes(face, centre, successes)[:_NEIGHBOURHOODS]
        regressed = [_from_slopes(slopes, centre, has_absolute_sigma) for slopes in models]
    if regressed[1:] and all(_agree(regressed[0], other) for other in regressed[1:]):
        return regressed[0]
    return measured or none._replace(missing=_TOO_FEW)


def _borders_failures(face: Face, trials: FitTrials) -> bool:
    failures = (one.x for one in trials.trials.values() if not one.outcome.ok)
    return any(np.all(np.abs(x - face.centre) <= _BESIDE * face.sizes) for x in map(np.array, failures))


def _agree(first: Uncertainty, second: Uncertainty) -> bool:
    pairs = zip(first.standard_errors, second.standard_errors)
    are_close = all(a == b or (a and b and math.isclose(a, b, rel_tol=_AGREEMENT)) for a, b in pairs)
    return are_close and first.missing == second.missing


def _from_slopes(slopes: Stencil | RegressedSlopes, best: FitTrial, has_absolute_sigma: bool) -> Uncertainty:
    face, fit = slopes.face, LinearisedFit(slopes, best, has_absolute_sigma)
    problem, unknown = face.problem, _TOO_ROUGH if isinstance(slopes, Stencil) and not slopes.wanted() else _TOO_FEW
    none = Uncertainty([None] * problem.size)
    free = [i for i in face.varied if not problem.bound_at(best.x, i)]
    is_lost = fit.is_idle & ~fit.is_on_bound
    if not fit.directions or np.any(fit.effects[is_lost] ** 2 > best.mean_loss):
        return none._replace(missing=unknown)
    if (is_lost.any() or fit.flat.size) and unknown == _TOO_FEW and isinstance(slopes, Stencil):
        return none._replace(missing=unknown)
    if limit := fit.rough_limit:
        return none._replace(missing=f"the direction of the active limit {limit} is not known")
    idle = sorted({*fit.parameters[is_lost].tolist(), *({*face.independent} - {*slopes.parameters}) & {*free}})
    if not fit.directions.known.size:
        return none._replace(without_effect=idle, missing="" if idle else "the active limits leave no parameter free")
    confused = fit.parameters[fit.is_in_flat_direction].tolist()
    if not fit.noise:
        return none._replace(missing=_NO_FREEDOM, confused=confused, without_effect=idle)
    if (gain := fit.gain_left) > _NEAR_MINIMUM * fit.noise.unit_loss:
        # Rounding moves a misfit by about 2‖terms‖ × roughness, and the best point is the one that it has favoured.
        luck = 2 * _LUCKY * math.sqrt(best.outcome.f) * slopes.roughness if isinstance(slopes, Stencil) else 0.0
        if gain > min(luck, _NEAR_ROUGH_MINIMUM * fit.noise.unit_loss):
            return none._replace(missing=_NO_MINIMUM if gain > luck else _TOO_ROUGH)

    loadings = fit.loadings(fit.of_variables())
    errors, drifted = np.linalg.norm(loadings, axis=1), slopes.drifted(best.x)
    determined = [i for i in free if i not in (*idle, *confused)]
    if any(errors[i] < face.sizes[i] for i in drifted if i in determined):
        return none._replace(missing=_TOO_FEW)
    # No linear model holds over many times the value of a parameter that keeps its sign.
    is_vague = (errors > LOOSE * face.sizes) & face.keeps_sign
    loose = [i for i in determined if i in drifted or is_vague[i]]
    loadings[[i for i in range(problem.size) if i not in free or i in (*idle, *confused, *loose)]] = np.nan
    covariance = loadings @ loadings.T
    return Uncertainty(
        standard_errors=_optional(np.sqrt(np.diag(covariance))),
        confused=sorted({*confused, *_tied(covariance, np.array(best.x))}),
        without_effect=idle,
        loose=loose,
        covariance=list(map(_optional, covariance)),
        response_errors=_response_errors(fit, slopes, best),
        is_by_series=fit.noise.is_by_series,
        is_constrained=bool(face.dependent or fit.active_limits),
    )


def _optional(values: Array) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _tied(covariance: Array, x: Array) -> Sequence[int]:
    """Returns the parameters that are loose, and correlated with another that is."""
    errors = np.sqrt(np.diag(covariance)) + TINY
    is_loose = errors > _LARGE_ERROR * np.abs(x)
    are_correlated = (np.abs(covariance / np.outer(errors, errors)) > _CORRELATED) & ~np.eye(len(x), dtype=bool)
    return list(map(int, np.flatnonzero((are_correlated & np.outer(is_loose, is_loose)).any(axis=1))))


def _response_errors(fit: LinearisedFit, slopes: Stencil | RegressedSlopes, best: FitTrial) -> dict[str, ResponseError]:
    """With cases, a response's plain name has the error of the case whose value it has."""
    problem = slopes.face.problem
    if problem.formulas.is_positional:
        return {}
    trials = [slopes.centre, *slopes.trials]
    errors = {name: _error_of(name, fit, trials, best) for name in best.responses}
    names = deciding_names(problem, best.responses) if problem.cases else {}
    return {**{name: errors[own] for name, own in names.items()}, **errors}


def _error_of(name: str, fit: LinearisedFit, trials: Sequence[FitTrial], best: FitTrial) -> ResponseError:
    def values(trial: FitTrial) -> Sequence[float]:
        own = trial.responses.get(name, ())
        return (own,) if isinstance(own, float | int) else own[:]

    if any(len(values(trial)) != len(values(best)) for trial in trials):
        return None
    has_values = np.isfinite([values(trial) for trial in trials]).all(axis=0)
    errors = np.full(len(values(best)), np.nan)
    gradient = fit.gradient(lambda trial: np.array(values(trial))[has_values].tolist())
    errors[has_values] = np.linalg.norm(fit.loadings(gradient), axis=1)
    return _optional(errors)[0] if isinstance(best.responses[name], float | int) else _optional(errors)
