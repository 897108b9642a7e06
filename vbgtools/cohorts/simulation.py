"""Simulated fish and surveys, for which the true answer is known."""

import warnings
from collections.abc import Iterable
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.cohorts.equations import lasting_variance, step
from vbgtools.core.arrays import Array, Seed
from vbgtools.core.checks import check_positive, finite, is_number
from vbgtools.core.notes import DataError, DataWarning


def simulate_fish(
    n: int,
    years: int,
    *,
    rB: float,
    mean: ArrayLike,
    variance: ArrayLike,
    start: ArrayLike = 0.0,
    sd_lasting: float = 0.0,
    steps_per_year: int = 100,
    seed: Seed = None,
) -> pd.DataFrame:
    """Grow single fish by Euler-Maruyama steps of the paper's eq. 3.

    The equation is ``dL = rB * (mean - L) dt + rB * sqrt(variance) dW``.

    Parameters
    ----------
    n, years : int
        How many fish, and for how long.
    rB : float
        The growth coefficient, per year.
    mean, variance : float, or one for each year
        The limitation in units of length, `A` and `B` of `step`.
    start : float, or one for each fish
        The length at the start.
    sd_lasting : float
        The standard deviation of an offset that each fish adds to `mean` for life.
    steps_per_year : int
        More steps follow the equation more closely.
    seed : int or Generator, optional
        Makes the simulation repeatable.

    Returns
    -------
    DataFrame
        A column of lengths for each fish, indexed by ``age``, the time since the start.

    Examples
    --------
    >>> from vbgtools.cohorts import simulate_fish
    >>> fish = simulate_fish(2000, 5, rB=0.3, mean=380, variance=20_000,
    ...                      start=120, seed=1)
    >>> print(round(fish.loc[1.0].mean(), -1))
    190.0
    """
    _check_counts(n=n, years=years, steps_per_year=steps_per_year)
    check_positive(rB=rB)
    check_positive(sd_lasting=sd_lasting, or_zero=True)
    A = one_each("mean", mean, years, "year").repeat(steps_per_year)
    B = one_each("variance", variance, years, "year").repeat(steps_per_year)
    rng = _generator(seed)
    offset = rng.normal(0, sd_lasting, n) if sd_lasting else 0
    dt = 1 / steps_per_year
    L = np.empty((len(A) + 1, n))
    L[0] = one_each("start", start, n, "fish")
    for i in range(len(A)):
        drift = rB * (A[i] + offset - L[i])
        dW = rng.normal(0, np.sqrt(dt), n)
        noise = rB * np.sqrt(B[i]) * dW
        L[i + 1] = L[i] + drift * dt + noise
    age = np.arange(len(L)) / steps_per_year
    return pd.DataFrame(L, index=pd.Index(age, name="age"))


def population(
    years: Iterable[int],
    ages: Iterable[int],
    *,
    rB: float,
    mean: ArrayLike,
    variance: ArrayLike,
    first_mean: ArrayLike,
    first_variance: ArrayLike,
    sd_lasting: float = 0.0,
) -> pd.DataFrame:
    """The true length distribution at each year and age of a stock that follows the model.

    Cohorts older than the first year grew up as if every earlier year had been like it.

    Parameters
    ----------
    years, ages : range
        Consecutive whole numbers.
    rB : float
        The growth coefficient, per year.
    mean, variance : float, or one for each step from a year to the next
        The limitation in units of length, `A` and `B` of `step`.
    first_mean, first_variance : float, or one for each year
        The mean and variance of length at the youngest age.
    sd_lasting : float
        The standard deviation of an offset that each fish adds to `mean` for life.

    Returns
    -------
    DataFrame
        ``year``, ``age``, ``cohort``, ``mean_length`` and ``sd_length``.

    Examples
    --------
    >>> from vbgtools.cohorts import population
    >>> stock = population(range(2000, 2010), range(3), rB=0.3, mean=380,
    ...                    variance=20_000, first_mean=120, first_variance=800)
    >>> stock.head(2).round(1)
       year  age  cohort  mean_length  sd_length
    0  2000    0    2000        120.0       28.3
    1  2000    1    1999        187.4       42.3
    """
    check_positive(rB=rB)
    check_positive(sd_lasting=sd_lasting, or_zero=True)
    year = _consecutive("years", years)
    age = _consecutive("ages", ages)
    steps = len(year) - 1
    before = np.r_[0, np.arange(steps)]
    A = one_each("mean", mean, steps, "step between years")[before]
    B = one_each("variance", variance, steps, "step between years")[before]
    E, V = np.empty((2, len(year), len(age)))
    E[:, 0] = one_each("first_mean", first_mean, len(year), "year")
    V[:, 0] = one_each("first_variance", first_variance, len(year), "year")
    for t in range(len(age) - 1):
        E_next, V_next = step(E[before, t], V[before, t], rB, A, B)
        E[:, t + 1] = E_next
        V[:, t + 1] = V_next + lasting_variance(rB, sd_lasting**2, t)
    return grid_table(year, age, E, V)


def simulate_survey(
    stock: pd.DataFrame,
    n: ArrayLike = 50,
    *,
    hauls: int = 1,
    haul_correlation: float = 0.0,
    sd_survey: float = 0.0,
    otoliths_per_class: int | None = None,
    class_width: float | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Catch fish from a stock, and age all of them or a few from each length class.

    Parameters
    ----------
    stock : DataFrame
        From `population`, or a fit's ``predict()``. Leave out rows to leave them unsampled.
    n : int, or one for each row of `stock`
        How many fish are caught at each year and age; rounded to whole fish.
    hauls : int
        The number of hauls a year. Each fish is caught in one of them, at random.
    haul_correlation : float
        The correlation in length between fish of one haul, from 0 to 1. It leaves the
        distribution of any one fish as it was.
    sd_survey : float
        The standard deviation of an offset that each year's survey adds to all its lengths.
    otoliths_per_class, class_width : optional
        Age at most so many fish a year from each length class of this width.
    seed : int or Generator, optional
        Makes the simulation repeatable.

    Returns
    -------
    DataFrame
        The aged fish: ``year``, ``age``, ``length`` and ``haul``. Sampling by length class adds
        ``catch_weight`` (caught / aged in the fish's class) and ``inverse_cpue_weight``
        (hauls / caught). Copy either to ``sample_weight`` to fit with it.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.cohorts import population, simulate_survey
    >>> stock = population(range(2000, 2010), range(6), rB=0.3, mean=380,
    ...                    variance=20_000, first_mean=120, first_variance=400)
    >>> caught = 2000 * np.exp(-0.5 * stock["age"])
    >>> aged = simulate_survey(stock, caught, otoliths_per_class=5,
    ...                        class_width=10, seed=1)
    >>> print(round(aged["catch_weight"].sum()), round(caught.round().sum()))
    48300 48300
    """
    _check_counts(hauls=hauls)
    check_positive(sd_survey=sd_survey, or_zero=True)
    if not (is_number(haul_correlation) and 0 <= haul_correlation <= 1):
        raise DataError(f"haul_correlation={haul_correlation!r} must lie between 0 and 1.")
    needed = {"year", "age", "mean_length", "sd_length"}
    if not isinstance(stock, pd.DataFrame) or not needed <= set(stock):
        raise DataError("The stock needs the columns year, age, mean_length and sd_length.")
    rng = _generator(seed)
    caught = one_each("n", n, len(stock), "row").round()
    row = np.arange(len(stock)).repeat(caught.astype(int))
    year, years = pd.factorize(stock["year"])
    haul = rng.integers(hauls, size=len(row))
    of_hauls = rng.normal(size=(len(years), hauls))
    shared = haul_correlation**0.5 * of_hauls[year[row], haul]
    own = (1 - haul_correlation) ** 0.5 * rng.normal(size=len(row))
    mean, sd = stock[["mean_length", "sd_length"]].to_numpy(float).T
    length = mean[row] + sd[row] * (shared + own)
    if sd_survey:
        offset = rng.normal(0, sd_survey, len(years))
        length += offset[year[row]]
    fish = pd.DataFrame(stock[["year", "age"]].iloc[row])
    fish = fish.assign(length=length, haul=haul)
    possible = length > 0
    if lost := np.sum(~possible):
        message = f"Left out {lost:,} simulated fish whose length was missing or not positive."
        warnings.warn(message, DataWarning, stacklevel=2)
    fish = fish.take(np.flatnonzero(possible)).reset_index(drop=True)
    if otoliths_per_class is None and class_width is None:
        return fish
    if otoliths_per_class is None or class_width is None:
        raise DataError("To sample by length class, give otoliths_per_class and class_width.")
    return _age_a_quota(fish, otoliths_per_class, class_width, hauls, rng)


def _age_a_quota(
    fish: pd.DataFrame, quota: int, class_width: float, hauls: int, rng: np.random.Generator
) -> pd.DataFrame:
    check_positive(otoliths_per_class=quota, class_width=class_width)
    shuffled = fish.sample(frac=1, random_state=rng)
    classes = shuffled.groupby(["year", shuffled["length"] // class_width])
    caught = classes["age"].transform("size")
    fish["catch_weight"] = caught / caught.clip(upper=quota)
    fish["inverse_cpue_weight"] = hauls / caught
    aged = classes.cumcount().sort_index() < quota
    return fish[aged].reset_index(drop=True)


def grid_table(
    years: ArrayLike, ages: ArrayLike, E: Array, V: Array, size: str = "length"
) -> pd.DataFrame:
    """Lay year-by-age arrays of means and variances out as a table."""
    year, age = np.reshape(np.meshgrid(years, ages, indexing="ij"), (2, -1))
    table = {"year": year, "age": age, "cohort": year - age}
    table[f"mean_{size}"] = E.ravel()
    table[f"sd_{size}"] = np.sqrt(V).ravel()
    return pd.DataFrame(table)


def one_each(name: str, value: ArrayLike, count: int, unit: str) -> Array:
    """Spread an argument over `count` places, unless it has a value for each already."""
    values = finite(f"values of {name}", value)
    if values.shape not in ((), (count,)) or np.any(values < 0):
        raise DataError(
            f"{name} must be one number, or one for each {unit} ({count}), "
            "and none may be negative."
        )
    return np.broadcast_to(values, count)


def _consecutive(name: str, values: Iterable[int]) -> Array:
    array = np.array(list(values) if isinstance(values, Iterable) else [])
    numbers = array.ndim == 1 and array.dtype.kind in "iuf"
    if not numbers or len(array) < 2 or np.any(np.diff(array) != 1):
        raise DataError(f"{name} must be two or more consecutive whole numbers, such as a range.")
    return array


def _check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < 1:
            raise DataError(f"{name}={count!r} must be a positive whole number.")


def _generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(f"seed={seed!r} must be a whole number, zero or more.") from None
