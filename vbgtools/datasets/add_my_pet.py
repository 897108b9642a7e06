"""The Akaike profile of every Add-my-Pet series, stored so that chapter 20 need not wait for it."""

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array
from vbgtools.datasets.shipped import load
from vbgtools.exponent.diagnosis import flag_of
from vbgtools.exponent.equations import EXPONENTS, mass_at_age
from vbgtools.exponent.fit import PARAMETERS, log_likelihood, profiles
from vbgtools.exponent.sampling import autocorrelation
from vbgtools.exponent.search import FEWEST_AGES


def mean_masses() -> pd.DataFrame:
    """The mean mass at each age of each series that can be fitted, and its number of ``ages``."""
    points = load("amp_mass_at_age")
    means = points.groupby(["id", "age"], as_index=False).mean()
    means["ages"] = means.groupby("id")["age"].transform("size")
    return means[means["ages"] >= FEWEST_AGES]


def exponents(means: pd.DataFrame, errors: str) -> pd.DataFrame:
    """A row for each series, as `fit_exponent` would give. Those of one length are one batch."""
    batches = []
    for _, rows in means.groupby("ages"):
        ids = rows["id"].unique()
        shape = (len(ids), -1)
        age = rows["age"].to_numpy().reshape(shape)
        mass = rows["mass"].to_numpy().reshape(shape)
        columns = {"id": ids} | _summary(age, mass, errors)
        batches.append(pd.DataFrame(columns))
    return pd.concat(batches).sort_values("id", ignore_index=True)


def make_table() -> pd.DataFrame:
    """Return ``amp_exponents``: every series under both kinds of error, to two decimals."""
    means = mean_masses()
    fits = {errors: exponents(means, errors) for errors in ("normal", "lognormal")}
    table = pd.concat(fits, names=["errors", None]).reset_index("errors")
    return table.round(2).reset_index(drop=True)


def _summary(age: Array, mass: Array, errors: str) -> dict[str, Array]:
    profile = profiles(age, mass, errors)
    best = profile["rss"].argmin(axis=1, keepdims=True)
    params = {name: np.take_along_axis(profile[name], best, axis=1) for name in PARAMETERS}
    fitted = mass_at_age(age, **params)
    residual = np.log(mass / fitted) if errors == "lognormal" else mass - fitted
    kept = np.where(profile["refuted"], np.nan, EXPONENTS)
    m_obs = mass.max(axis=1, keepdims=True)
    flags = np.vectorize(flag_of)(params["a"], params["m_max"], m_obs, errors)
    rss = profile["rss"].min(axis=1)
    return {
        "a": params["a"].ravel(),
        "low": np.nanmin(kept, axis=1),
        "high": np.nanmax(kept, axis=1),
        "flag": flags.ravel(),
        "delta_67": profile["delta_aic"][:, 67],
        "delta_75": profile["delta_aic"][:, 75],
        "loglik": log_likelihood(rss, mass, errors),
        "autocorrelation": autocorrelation(residual),
        "converged": profile["converged"].all(axis=1),
    }
