"""The paper's two graphical methods, which estimate the curve from a straight line."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array
from vbgtools.core.checks import finite, is_number
from vbgtools.core.notes import DataError
from vbgtools.exponent.equations import Number, beverton_transform
from vbgtools.exponent.search import BOUND_FACTOR, checked_exponents


def walford_fit(age: ArrayLike, mass: ArrayLike, a: float = 2 / 3) -> "pd.Series[float]":
    """Estimate ``eta`` and ``q`` by regressing observed growth rates on eq. 1 (Fig. 1).

    Each rate is the slope of a parabola through three neighbouring ages.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.exponent import mass_at_age, walford_fit
    >>> age = np.linspace(0, 10, 101)
    >>> mass = mass_at_age(age, 2 / 3, m0=1, m_max=1000, q=0.9)
    >>> walford_fit(age, mass).round(2).to_dict()
    {'eta': 9.0, 'q': 0.9}
    """
    age, mass = _checked_series(age, mass, a)
    unit = mass.max()  # keeps the two columns alike in size
    m = mass / unit
    rate = np.gradient(m, age, edge_order=2)
    terms = np.column_stack([m**a, -m])
    eta, q = np.linalg.lstsq(terms, rate)[0]
    eta *= unit ** (1 - a)
    return pd.Series({"eta": eta, "q": q})


def beverton_fit(
    age: ArrayLike, mass: ArrayLike, a: float = 2 / 3, m_max: float | None = None
) -> "pd.Series[float]":
    """Fit the line ``t = A + B * f(m)`` of the Bertalanffy-Beverton plot (eq. 4, Figs 4-5).

    Parameters
    ----------
    age, mass : array_like
        One mean mass for each age.
    a : float
        The metabolic exponent.
    m_max : float, optional
        The asymptotic mass, above every observed one. By default it is the value, up to 100
        times the largest mass, that makes the plot straightest.

    Returns
    -------
    Series
        ``m_max``, ``q`` (which is ``-1 / B``), ``A``, ``B``, and the ``rss`` of the ages.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.exponent import beverton_fit, mass_at_age
    >>> age = np.arange(8.0)
    >>> line = beverton_fit(age, mass_at_age(age, 2 / 3, m0=1, m_max=1000, q=0.9))
    >>> line[["m_max", "q"]].round(1).tolist()
    [1000.0, 0.9]
    """
    t, m = _checked_series(age, mass, a)
    if m_max is None:
        m_max = _straightest_limit(t, m, a)
    elif not (is_number(m_max) and m.max() < m_max < np.inf):
        raise DataError(f"m_max={m_max} must exceed the largest mass, {m.max():g}.")
    A, B, rss = _age_line(t, beverton_transform(m, a, m_max))
    q = -1 / B if B else np.inf
    return pd.Series({"m_max": m_max, "q": q, "A": A, "B": B, "rss": rss})


def _straightest_limit(age: Array, mass: Array, a: float) -> float:
    from scipy.optimize import minimize_scalar

    def limit(log_excess: float) -> float:
        return float(mass.max() * (1 + np.exp(log_excess)))

    def rss(log_excess: float) -> float:
        transformed = beverton_transform(mass, a, limit(log_excess))
        return _age_line(age, transformed)[2]

    bounds = np.log([1e-9, BOUND_FACTOR - 1])
    found = minimize_scalar(rss, bounds=tuple(bounds), method="bounded")
    return limit(found.x)


def _age_line(age: Array, transformed: Number) -> tuple[float, float, float]:
    """Regress age on transformed mass: the intercept, the slope and the sum of squares."""
    t = age - age.mean()
    u = transformed - np.mean(transformed)
    slope = t @ u / (u @ u)
    intercept = age.mean() - slope * np.mean(transformed)
    return intercept, slope, np.sum((t - slope * u) ** 2)


def _checked_series(age: ArrayLike, mass: ArrayLike, a: float) -> tuple[Array, Array]:
    """Return the series in order of age, if a line can be fitted to it."""
    if checked_exponents(a).ndim:
        raise DataError("Give one exponent, such as a=2 / 3.")
    t = finite("ages", age)
    m = finite("masses", mass)
    paired = t.ndim == 1 and t.shape == m.shape
    distinct = len(np.unique(t))
    if not paired or distinct < max(t.size, 3):
        raise DataError("Give one mean mass for each age, at three or more different ages.")
    if m.min() <= 0 or np.ptp(m) == 0:
        raise DataError("The masses must be positive and not all equal.")
    order = np.argsort(t)
    return t[order], m[order]
