"""What a run says of a fit: how well the data determine it, and how well it matches them."""

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from gopt_cli.problem.observations import FITTED
from gopt_cli.problem.responses import Response

# How an outlier shows: in the misfit; in the trial that best fits all other observations; or in the data alone.
DOMINATES, BENDS, APART = "dominates", "bends", "apart"
ResponseError = float | list[float | None] | None  # A series has one for each value.


class Uncertainty(NamedTuple):
    """How well a fit's data determine its parameters. The lists of parameters are of indices in x."""

    standard_errors: list[float | None]  # None where a parameter has none.
    confused: Sequence[int] = ()  # The data cannot tell these apart.
    without_effect: Sequence[int] = ()
    loose: Sequence[int] = ()  # Their errors are larger than their values, and not known more closely.
    missing: str = ""  # Why no parameter has a standard error.
    covariance: list[list[float | None]] | None = None
    response_errors: Mapping[str, ResponseError] | None = None
    is_by_series: bool = False  # The series scatter so unequally that each has a deviation of its own.
    is_constrained: bool = False  # The errors are those along active limits or equalities.

    @property
    def undetermined(self) -> list[int]:
        return [*self.confused, *self.without_effect, *self.loose]

    def correlations(self) -> dict[tuple[int, int], float]:
        """Of each pair of parameters that have errors."""
        errors = self.standard_errors
        return {
            (i, j): max(-1.0, min(1.0, value / first / second))
            for i, row in enumerate(self.covariance or ())
            for j, value in enumerate(row)
            if i < j and value is not None and (first := errors[i]) and (second := errors[j])
        }


class Residual(NamedTuple):
    """One observation, beside the best point's value there."""

    response: Response  # As it is written out for the observation's case.
    place: float
    period: str
    observed: float
    simulated: float  # NaN if the simulation has none.
    origin: str  # Its file and line, or its number.
    term: float  # Its weighted misfit; 0 unless it `is_in_misfit`.
    loss: float

    @property
    def is_in_misfit(self) -> bool:
        return self.period == FITTED and not self.response.is_scored_by_goal

    @property
    def name(self) -> str:
        return self.response.stated_name or self.response.name


class Score(NamedTuple):
    """How well one series matches in one period, with no weight or transform. Bias is simulated less observed."""

    observations: int
    unscored: int  # The simulation has no value for so many of them.
    rmse: float | None = None
    bias: float | None = None
    efficiency: float | None = None  # Nash and Sutcliffe's. Equal observations have none.


class Match(Enum):
    """The verdict on a fitted response, from the worst to the best. The values are those of result.json."""

    BEYOND_SIGMAS = "beyond sigmas"
    PATTERN = "pattern"
    WEAK = "weak"  # The residuals look like scatter, but make most of the observations' variance.
    UNTESTED = "untested"  # The observations are too few.
    SCATTER = "scatter"
    CLOSE = "close"

    @property
    def is_mismatch(self) -> bool:
        return self in (Match.BEYOND_SIGMAS, Match.PATTERN)


class SeriesVerdict(NamedTuple):
    """Of one observed response, in all cases together."""

    scores: dict[str, Score]  # By period.
    share: float | None  # Of the misfit, if it is in that.
    autocorrelation: float | None  # Of neighbouring residuals, if it is so high that the errors are too small.
    fault: str  # Why it cannot be scored.
    match: Match | None = None  # If it has a fitted period.


class ChiSquared(NamedTuple):
    reduced: float
    freedom: int
    is_plausible: bool  # Errors of the sigmas' size could well give it.


class Outlier(NamedTuple):
    residual: Residual
    share: float  # Of the sum of all squared terms.
    kind: str = DOMINATES


class FitVerdict(NamedTuple):
    """How well the best point matches the observations."""

    residuals: list[Residual]
    series: dict[str, SeriesVerdict]
    share_of_priors: float | None
    chi_squared: ChiSquared | None  # If every fitted series has sigmas.
    outliers: list[Outlier]  # The observations that dominate the misfit.
