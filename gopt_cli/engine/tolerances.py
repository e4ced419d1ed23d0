"""Notes on tolerances that do not follow the problem's own scale, where the result shows that it matters."""

from collections.abc import Iterator, Sequence

from gopt_cli.common.errors import listed
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.trials.summary import Best

# Shares of a constraint's largest value: a breach that matters, one that rounding explains, and a tolerance between.
_REAL_BREACH, _ROUNDING_BREACH, _FITTING_TOLERANCE = 1e-3, 1e-9, 1e-6


def constraint_notes(problem: Problem, best: Best, largest_slacks: Sequence[float]) -> Iterator[str]:
    """Yields a note for each limit whose tolerance is too coarse or too fine for how far its response varies."""
    tolerance, breaches = problem.goal.tolerance, problem.goal.breaches(best.outcome.slacks)
    for limit, breach, largest in zip(problem.formulas.limits, breaches, largest_slacks):
        if problem.formulas.known and limit in problem.formulas.known.limits:  # No trial shows how far it could vary.
            continue
        is_swallowed = _REAL_BREACH * largest < breach <= tolerance
        if is_swallowed or tolerance < breach < _ROUNDING_BREACH * largest:
            yield (
                f"The best point breaks {limit} by {breach * limit.unit:.2g}, and other trials are up to "
                f"{largest * limit.unit:.2g} from that limit. That counts as {'met' if is_swallowed else 'broken'}, "
                f'since "Constraint Tolerance" allows {tolerance * limit.unit:.2g}. '
                f"Set it to about {_FITTING_TOLERANCE * largest:.0e}."
            )


def noise_notes(best: Best) -> Iterator[str]:
    """Yields a note if a noisy run has too few trials to be sure of its answer."""
    if best.error is None:
        yield "The trials are too few to tell the noise, so the result is the best single draw, and may be lucky."
    if best.unsure and best.feasible:
        limits = listed(list(map(str, best.unsure)))
        yield f"By its estimates the best point meets {limits}, but the noise leaves that in doubt."


def step_notes(problem: Problem, settings: Settings, best: Best) -> Iterator[str]:
    """Yields a note if APPS's last steps exceed a variable's size, as where a bound only means "no limit"."""
    tolerance = min(own.solver.step_tolerance for own in settings.citizens.values() or [settings])
    for i in (i for i in problem.free if problem.is_continuous(i) and not problem.is_logarithmic(i)):
        guess = abs(problem.start[i]) if settings.has_start else 0.0
        size, finest = max(guess, abs(best.x[i])), tolerance * problem.scaling[i]
        has_a_size = guess > 0 or (size > 0 and problem.lower[i] >= 0)  # Else it may rightly be about 0.
        if has_a_size and finest > size:
            yield (
                f"APPS stopped at steps of {finest:.3g} in {problem.called(i)}, whose size is {size:.3g}. "
                'Steps are shares of the range: set "Scaling", or lower "Step Tolerance".'
            )
            return
