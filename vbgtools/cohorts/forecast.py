"""Carrying a fitted model's cohorts on beyond the last survey."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.cohorts.equations import lasting_variance, step
from vbgtools.cohorts.search import Optimum
from vbgtools.cohorts.simulation import one_each
from vbgtools.core.arrays import Array, Index
from vbgtools.core.notes import DataError

_LONGEST_FORECAST = 200


def project(end: Optimum, age_cuts: Array, fitted: Array, limitation: Array) -> Array:
    """Return E, V, A and B, each by year to come and age.

    `fitted` holds E and V by past year and age, and `limitation` A and B by step and group.
    """
    model = end.model
    grid = model.grid
    rB = end.x[0]
    S = end.x[-1] * grid.unit**2 if model.lasting else 0
    years = limitation.shape[1]
    ages = len(grid.ages)
    lasting = lasting_variance(rB, S, np.arange(ages - 1))
    ahead = np.full((4, years, ages), np.nan)
    recruits = fitted[:, :, 0].mean(axis=1)  # every new cohort is an average one
    ahead[:2, :, 0] = recruits[:, None]
    E, V = fitted[:, -1, :-1]
    for year in range(years):
        if model.cuts is None:
            group = np.searchsorted(age_cuts, grid.ages[1:])
        else:
            group = np.searchsorted(model.cuts * grid.unit, E)
        A, B = limitation[:, year, group]
        grown, V = step(E, V, rB, A, B)
        E = grown if model.shrink else np.maximum(grown, E)
        ahead[:, year, 1:] = E, V + lasting, A, B
        E, V = ahead[:2, year, :-1]
    return ahead


def coming_values(last: "pd.Series[float]", given: ArrayLike | None, steps: int) -> Array:
    """A value for each step and group: the one given, or else the group's `last`."""
    if given is None:
        return np.tile(last, (steps, 1))
    values = one_each(str(last.name), given, steps, "step")
    return np.outer(values, np.ones(len(last)))


def future_years(years: int | Iterable[int], last: int) -> Index:
    """Turn a number of years ahead, or a list of years, into calendar years after `last`."""
    try:
        if isinstance(years, Iterable):
            ahead = np.array(list(years), dtype=float) - last
        else:
            ahead = np.arange(min(years, _LONGEST_FORECAST + 1), 0, -1.0)
    except (TypeError, ValueError):
        ahead = np.array([])
    allowed = np.isin(ahead, range(1, _LONGEST_FORECAST + 1))
    if ahead.ndim > 1 or not ahead.size or not allowed.all():
        raise DataError(
            f"years={years!r} must be a number of years ahead, from 1 to {_LONGEST_FORECAST}, "
            f"or a list of calendar years after {last}, such as [{last + 1}]."
        )
    return np.asarray(ahead.astype(int) + last)
