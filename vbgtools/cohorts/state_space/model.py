"""The state-space likelihood, for the engine.

The filter gives each cell a normal distribution, given all the cells before it. The product of
those densities is the likelihood, so to the engine this is a `NormalModel` like any other.
"""

from typing import Any

import numpy as np
import pandas as pd

from vbgtools.cohorts.layout import RB_RANGE
from vbgtools.cohorts.search import plain_curve
from vbgtools.cohorts.state_space.kalman import Survey, System, kalman_filter, simulate_means
from vbgtools.cohorts.uncertainty import effective_number
from vbgtools.core.arrays import Array, Index, Values
from vbgtools.core.notes import DataError
from vbgtools.engine import Data, NormalModel, Parameter

_FEWEST_SURVEYS = 4
_SOURCES = ("step", "start", "survey", "cell")  # of variation, each with a variance and an SD
OWN_NAMES = ["rB", "level", "start", *(f"sd_{source}" for source in _SOURCES)]


class StateSpaceModel(NormalModel):
    """The likelihood of the means of some cells, given covariates that are indexed by year.

    The search moves variances and not SDs, because the likelihood has no slope at an SD of zero.
    """

    tolerance = 1e-5
    most_starts = 1

    def __init__(
        self, cells: pd.DataFrame, covariates: pd.DataFrame | None = None, walk: bool = True
    ) -> None:
        self.cells = cells.astype({"year": int, "age": int})
        self.covariates = pd.DataFrame() if covariates is None else covariates
        self.walk = walk
        year = self.cells["year"].to_numpy()
        age = self.cells["age"].to_numpy()
        self.ages = np.arange(age.min(), age.max() + 1)
        self.age = age - age.min()
        first = np.min(year - self.age)  # the walk sets out with the oldest cohort
        self.years = np.arange(first, year.max() + 1)
        self.year = year - first
        self.mean = cells["mean"].to_numpy()
        self.variance = sampling_variance(cells)
        self.surveys = [self._survey(year) for year in self.years - first]
        self.centre = self.covariates.reindex(self.years[:-1]).mean()
        self.centred = self.centred_covariates(self.years)
        spare = len(set(year)) - 2 - len(self.centre)
        self.degrees = max(spare, 1)  # of freedom, in whatever varies by year
        super().__init__(self._parameters(), {"mean": self.mean})

    def moments(self, data: Data, /, **params: Any) -> tuple[Values, Values]:
        """Each cell's mean and variance, given all the cells before it."""
        system = self.system(self.centred, **params)
        try:
            updates = list(kalman_filter(system, self.surveys))
        except np.linalg.LinAlgError:  # a wild trial step, which the solver will then reject
            return np.nan, np.nan
        z = np.hstack([update.z[..., 0] for update in updates])
        sd = np.hstack([np.linalg.diagonal(update.root) for update in updates])
        return self.mean - sd * z, sd**2

    def report(self, /, **params: Any) -> dict[str, Values]:
        """The same parameters, with SDs for variances and the covariates' own names."""
        means = {name: params[name] for name in ("rB", "level", "start")}
        spreads = {f"sd_{source}": np.sqrt(params[f"var_{source}"]) for source in _SOURCES}
        names = self.covariates.columns
        effects = {name: params[f"effect{number}"] for number, name in enumerate(names)}
        return means | spreads | effects

    def draw(self, data: Data, rng: np.random.Generator, /, **params: Any) -> Array:
        """A new mean for each cell, with a new walk and new offsets."""
        system = self.system(self.centred, **params)
        return np.concatenate(list(simulate_means(system, self.surveys, rng)))

    def system(self, centred: Array, /, level: Array, **params: Array) -> System:
        """The equations for a batch of parameters, over the years of some `centred_covariates`."""
        trend = level + np.zeros(len(centred))
        for number, covariate in enumerate(centred.T):
            trend = trend + params.pop(f"effect{number}") * covariate
        return System(len(self.ages), trend=trend, **params)

    def centred_covariates(self, years: Values) -> Array:
        """The covariates less their means. Beyond its ends, each keeps its nearest value."""
        if self.centre.empty:
            return np.empty((np.size(years), 0))
        known = self.covariates.reindex(years).ffill().bfill()
        return (known - self.centre).to_numpy(float)

    def _survey(self, year: int) -> Survey:
        rows = slice(*np.searchsorted(self.year, [year, year + 1]))
        return Survey(self.age[rows], self.mean[rows], self.variance[rows])

    def _parameters(self) -> dict[str, Parameter]:
        """Start from a plain curve, and share out the scatter about it in a few ways."""
        alike = np.ones_like(self.mean)
        rB, A, curve = plain_curve(self.age, alike, self.mean)
        least = (1e-4 * self.mean.mean()) ** 2  # keeps the likelihood of exact data finite
        residual = self.mean - curve[self.age]
        scatter = max(residual.var(), 100 * least)
        sd = np.sqrt(scatter)
        shares = scatter * np.array([0.05, 0.4])
        variance = Parameter(shares, scatter, bounds=(0, np.inf))
        parameters = {
            "rB": Parameter(rB, rB, positive=True, search_range=RB_RANGE),
            "level": Parameter(A, 10 * sd),
            "start": Parameter(curve[0], 10 * sd),
            "var_step": variance if self.walk else Parameter(0, allowed=(0, 0)),
            "var_start": variance,
            "var_survey": variance,
            "var_cell": Parameter(shares, scatter, bounds=(least, np.inf)),
        }
        for number, covariate in enumerate(self.centred.T):
            unit = covariate.std() or 1
            parameters[f"effect{number}"] = Parameter(0, 10 * sd / unit)
        return parameters


def sampling_variance(cells: pd.DataFrame) -> Array:
    """The variance of each cell's mean, from the spread at its age, pooled over the years."""
    n = effective_number(cells)
    spare = cells["n"].to_numpy() * (1 - 1 / n)  # n - 1, if there are no weights
    ss = cells["ss"].to_numpy()
    _, age = np.unique(cells["age"], return_inverse=True)
    degrees = np.bincount(age, spare)
    # An age that never had two fish in a year borrows the spread of the rest.
    overall = ss.sum() / max(spare.sum(), 1)
    spread = np.full(len(degrees), overall)
    np.divide(np.bincount(age, ss), degrees, out=spread, where=degrees > 1e-6)
    return np.asarray(spread[age] / _usual_effective_number(cells, age))


def _usual_effective_number(cells: pd.DataFrame, age: Index) -> Array:
    """Each cell's sum of weights, counted in fish at the rate that is usual for its year and age.

    A cell's own `effective_number` would bias the fit. It drops whenever a heavily weighted fish
    turns up, and under a quota those are the short fish of the old ages.
    """
    n = cells["n"].to_numpy(float)
    if "power0" not in cells:
        return n
    squares = cells["power0"].to_numpy(float)
    _, year = np.unique(cells["year"], return_inverse=True)
    for key in (year, age):
        usual_weight = (np.bincount(key, squares) / np.bincount(key, n))[key]
        n = n / usual_weight
        squares = squares / usual_weight**2
    return np.asarray(n)


def check_surveys(cells: pd.DataFrame) -> None:
    """Refuse a series that is too short for the model."""
    if (surveys := cells["year"].nunique()) < _FEWEST_SURVEYS:
        raise DataError(
            f"It takes at least {_FEWEST_SURVEYS} surveys to tell their offsets from growth, but "
            f"there are {surveys}. Use fit_cohorts, and its default intervals."
        )
