"""What the state-space model says of the years that it saw, and of those to come."""

import numpy as np
import pandas as pd

from vbgtools.cohorts.forecast import future_years
from vbgtools.cohorts.state_space.averaging import Refits
from vbgtools.cohorts.state_space.kalman import Survey, smooth
from vbgtools.cohorts.state_space.model import StateSpaceModel
from vbgtools.cohorts.state_space.rivals import rival_forecasts
from vbgtools.cohorts.state_space.scale import as_measured, table_as_measured
from vbgtools.core import display
from vbgtools.core.arrays import Array
from vbgtools.core.notes import DataError
from vbgtools.core.results import symmetric_limits
from vbgtools.engine import Estimate, maximise

_NO_SURVEY = Survey(np.arange(0), np.zeros(0), np.zeros(0))


def limitation(refits: Refits, estimate: Estimate) -> pd.DataFrame:
    """The asymptote of each step from the first survey to the last, with 95% limits."""
    model = refits.model
    steps = slice(model.year[0], -1)

    def asymptotes(x: Array) -> tuple[Array, Array]:
        mean, variance = _states(model, 0, x)
        return mean[:, steps, -1], variance[:, steps, -1]

    # The smoother takes the parameters as known. The delta method adds what their errors do.
    mean, variance = refits.delta_method(lambda x: asymptotes(x)[0])
    variance += asymptotes(refits.x)[1]
    best, _ = asymptotes(estimate.x[None])
    table = {"year": model.years[steps], "mean": best[0]}
    table["lower"] = refits.quantile(mean, variance, 0.025)
    table["upper"] = refits.quantile(mean, variance, 0.975)
    return pd.DataFrame(table)


def forecast(model: StateSpaceModel, estimate: Estimate, ahead: int, level: float) -> pd.DataFrame:
    """The mean at each age that surveys would find, in each of the years `ahead`."""

    def coming(x: Array) -> Array:
        both = np.array(_states(model, ahead, x))
        return both[:, :, -ahead:, :-1].reshape(2, len(x), -1)

    mean, variance = coming(estimate.x[None])[:, 0]
    gradients = estimate.gradients(lambda x: coming(x)[0])
    from_parameters = np.sum((gradients @ estimate.root) ** 2, axis=1)

    recent = model.cells.assign(variance=model.variance).groupby("age").tail(5)
    sampling = recent.groupby("age")["variance"].mean()
    by_age = np.interp(model.ages, sampling.index, sampling)
    variance += np.tile(by_age, ahead)
    variance += estimate.named["var_survey"] + estimate.named["var_cell"]
    sd = np.sqrt(variance + from_parameters)

    years = model.years[-1] + np.arange(1, ahead + 1)
    keys = pd.MultiIndex.from_product([years, model.ages], names=["year", "age"])
    column = pd.Series(mean, keys, name="mean")
    limits = symmetric_limits(column, sd, level, model.degrees)
    return pd.concat([column, limits], axis=1).reset_index()


def hindcast(
    model: StateSpaceModel, years: int, level: float, by: list[str], size: str
) -> pd.DataFrame:
    """Refit in each of the later years, and score the forecasts beside their rivals."""
    cells = model.cells
    surveys = cells["year"].unique()
    reach = future_years(years, 0).max()
    first = np.clip(len(surveys) // 2, 5, 15)
    origins = surveys[first - 1 : -1][-20:]
    trials = []
    for origin in display.progress(origins, "Hindcast"):
        past = cells[cells["year"] <= origin]
        then = StateSpaceModel(past, model.covariates.loc[:origin], model.walk)
        ahead = forecast(then, maximise(then), reach, level)
        ahead = table_as_measured(ahead, size)
        rivals = rival_forecasts(table_as_measured(past, size), reach)
        ahead = ahead.merge(rivals, on=["year", "age"])
        trials.append(ahead.assign(horizon=ahead["year"] - origin))
    if not trials:
        raise DataError(f"A hindcast needs at least six surveys, but there are {len(surveys)}.")
    observed = cells[["year", "age"]].assign(observed=as_measured(cells["mean"], size))
    scored = pd.concat(trials).merge(observed).dropna()
    return _scores(scored, by)


def _scores(trials: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Compare each method's forecasts with what was ``observed``, in groups of cells."""
    groups = [trials[key] for key in by]
    observed = trials["observed"]

    def rmse(forecasts: pd.Series) -> pd.Series:
        squares = (forecasts - observed) ** 2
        return squares.groupby(groups).mean() ** 0.5

    covered = observed.between(trials["lower"], trials["upper"])
    combined = (trials["mean"] + trials["increment"]) / 2
    table = {
        "cells": observed.groupby(groups).size(),
        "rmse": rmse(trials["mean"]),
        "rmse_recent_mean": rmse(trials["recent_mean"]),
        "coverage": covered.groupby(groups).mean(),
        "rmse_increment": rmse(trials["increment"]),
        "rmse_combined": rmse(combined),
    }
    return pd.DataFrame(table).reset_index()


def _states(model: StateSpaceModel, ahead: int, x: Array) -> tuple[Array, Array]:
    """The mean and variance of E at each age, and then of A, in each year up to those `ahead`."""
    years = model.years[0] + np.arange(len(model.years) + ahead)
    params = model.space.by_name(model.space.to_params(x))
    system = model.system(model.centred_covariates(years), **params)
    mean, variance = smooth(system, model.surveys + [_NO_SURVEY] * ahead)
    mean[:, :, -1] += system.trend
    return mean, variance
