"""The best curve for each of many exponents and series, all found together.

Masses are divided by the largest and ages by the oldest, so units play no part. With
``b = 1 - a`` and ``k = q * b``, eq. 2 is a weighted mean of where the curve starts and ends:

    m ** b = start * exp(-k t) + limit * (1 - exp(-k t)),   start = m0 ** b,   limit = m_max ** b

The search moves ``start``, ``log(m_max)`` and ``log(k * limit)``. The last is anabolism, which
young fish fix even when they say nothing of m_max, so the ridge of good fits follows one axis.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core import display
from vbgtools.core.arrays import Array, Index
from vbgtools.core.checks import check_choice, finite
from vbgtools.core.notes import DataError
from vbgtools.engine import solver
from vbgtools.exponent.starts import local_minima, trial_curves

FEWEST_AGES = 6  # the paper's rule; with five, the last term of AICc divides by zero
EXACT = 1e-20  # an RSS below this share of the summed squared masses is rounding error
BOUND_FACTOR = 100.0  # the paper's bounds: m_max <= 100 m_obs and m0 >= m_min / 100
LOG_SCALE_M0_FACTOR = 1e9  # an egg can be far lighter than a hundredth of the first mass

_TRIAL_POWERS = np.linspace(0, 1, 16)
_BLOCK = 50_000  # curves times ages in one batch, so that memory stays flat
_COLUMNS = ("m0", "m_max", "q", "rss", "converged")


def best_curves(
    age: ArrayLike,
    mass: ArrayLike,
    a: ArrayLike,
    *,
    errors: str = "normal",
    free_asymptote: bool = False,
) -> pd.DataFrame:
    """Fit eq. 2 by least squares with the exponent held fixed: the paper's first step.

    The bounds are ``m_obs <= m_max <= 100 m_obs`` and ``m_min / 100 <= m0 <= m_obs``, where
    ``m_min`` and ``m_obs`` are the smallest and the largest of the masses. With lognormal errors
    the two lower bounds are ``m_min`` and ``m_min / 1e9``; `fit_exponent` says why.

    Parameters
    ----------
    age : array_like
        Six or more different ages.
    mass : array_like
        The mean mass at each age. A 2-D array holds many series, one to a row.
    a : float or array_like
        Any number of exponents for one series, or one for every series, or one for each.
    errors : {"normal", "lognormal"}
        With lognormal errors, the sum of squares is that of the logs of the masses.
    free_asymptote : bool
        Whether ``m_max`` may fall below ``m_obs``, as far as ``m_min``.

    Returns
    -------
    DataFrame
        A row for each fit: ``a``, ``m0``, ``m_max``, ``q``, ``rss`` and ``converged``.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.exponent import best_curves, mass_at_age
    >>> age = np.arange(10)
    >>> mass = mass_at_age(age, a=0.75, m0=2, m_max=500, q=2)
    >>> best_curves(age, mass, [2 / 3, 3 / 4])[["m_max", "rss"]].round(1)
       m_max   rss
    0  503.3  11.1
    1  500.0   0.0
    """
    t = finite("ages", age)
    m = np.atleast_2d(finite("masses", mass))
    exponents = np.atleast_1d(checked_exponents(a))
    if not (m.size and exponents.size):
        raise DataError("There is nothing to fit: give at least one series and one exponent.")
    one_series = len(m) == 1
    paired = m.ndim == 2 and m.shape[1:] == t.shape
    exponents_match = one_series or len(exponents) in (1, len(m))
    if not (paired and exponents_match and exponents.ndim == 1):
        raise DataError("Give each series one mass for each age, and many series one a each.")
    by_series = exponents[None] if one_series else exponents[:, None]
    columns = fit_batch(t, m, by_series, errors, free_asymptote)
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def checked_exponents(a: ArrayLike) -> Array:
    """Return the exponents as an array, refusing any for which growth has no limit."""
    try:
        exponents = np.asarray(a, dtype=float)
    except (TypeError, ValueError):
        exponents = np.array(np.nan)
    if not np.all((exponents >= 0) & (exponents < 1)):
        raise DataError("The exponent a must be at least 0 and below 1, such as 2 / 3.")
    return exponents


def lower_bounds(
    m_min: Array, m_obs: Array, errors: str, free_asymptote: bool = False
) -> tuple[Array, Array]:
    """The least m0 and the least m_max, given the smallest and the largest mass."""
    if errors == "lognormal":
        return m_min / LOG_SCALE_M0_FACTOR, m_min
    return m_min / BOUND_FACTOR, m_min if free_asymptote else m_obs


def fit_batch(
    age: Array, mass: Array, a: Array, errors: str, free_asymptote: bool = False
) -> dict[str, Array]:
    """Return each column of `best_curves` with a row for each series and a column for each a.

    `mass` has a row for each series. `age` and `a` have too, or one row that serves them all.
    """
    check_choice("errors", errors, ["normal", "lognormal"])
    age = np.broadcast_to(age, mass.shape)
    _check_series(age, mass)
    age_count = age.shape[1]
    exponent_count = a.shape[-1]
    a = np.broadcast_to(a, (len(mass), exponent_count))
    oldest = age.max(axis=1, keepdims=True)
    m_obs = mass.max(axis=1, keepdims=True)
    t = age / oldest
    m = mass / m_obs
    b = 1 - a

    found = np.empty((*a.shape, len(_COLUMNS)))
    blocks = list(_blocks(len(mass), exponent_count, age_count))
    for series, exponents in display.progress(blocks, "Fitting exponents"):
        powers = b[series, exponents]
        found[series, exponents] = _search(t[series], m[series], powers, errors, free_asymptote)

    start, log_m_max, log_anabolism, rss, converged = found.transpose(2, 0, 1)
    k = np.exp(log_anabolism - b * log_m_max) / oldest
    if errors == "lognormal":
        rss = np.maximum(rss, EXACT * age_count)
    else:
        squares = np.sum(m**2, axis=1, keepdims=True)
        rss = np.maximum(rss, EXACT * squares) * m_obs**2
    return {
        "a": a.copy(),
        "m0": start ** (1 / b) * m_obs,
        "m_max": np.exp(log_m_max) * m_obs,
        "q": k / b,
        "rss": rss,
        "converged": converged == 1,
    }


def _blocks(series: int, exponents: int, ages: int) -> Iterator[tuple[slice, slice]]:
    """Cut the table of series and exponents into pieces of about `_BLOCK` points."""
    width = max(_BLOCK // ages, 1)
    height = max(width // exponents, 1)
    tops = range(0, series, height)
    lefts = range(0, exponents, width)
    for top, left in product(tops, lefts):
        yield slice(top, top + height), slice(left, left + width)


def _search(t: Array, m: Array, b: Array, errors: str, free_asymptote: bool) -> Array:
    """Descend from each start. Return the best x, RSS and success for each series and exponent."""
    in_logs = errors == "lognormal"
    first_age = np.where(t > 1e-9, t, 1).min(axis=1)
    fastest = 50 / first_age  # growth is over before the first age above zero
    m_min = m.min(axis=1, keepdims=True)
    least_m0, least_m_max = lower_bounds(m_min, np.ones_like(m_min), errors, free_asymptote)
    least_start = least_m0**b
    rates = 0.2 * fastest[:, None] ** _TRIAL_POWERS  # from 0.2 to a fifth of the fastest
    start_range = (least_start, np.ones_like(b))
    limit_range = (least_m_max**b, BOUND_FACTOR**b)
    trials, trial_rss = trial_curves(t, m, b, rates, start_range, limit_range, in_logs)

    # Noisy data can have a slow optimum and a fast one, so each local minimum is a start.
    is_start = local_minima(trial_rss)
    series, exponent, _ = np.nonzero(is_start)
    lower = np.full((len(series), 3), np.log(1e-12))
    lower[:, 0] = least_start[series, exponent]
    lower[:, 1] = np.log(least_m_max[series, 0])
    upper = np.ones_like(lower)
    upper[:, 1] = np.log(BOUND_FACTOR)
    upper[:, 2] = np.log(fastest[series])
    powers = b[series, exponent, None]
    observed = np.log(m) if in_logs else m

    def residuals(x: Array, which: Index) -> tuple[Array, Array]:
        rows = series[which]
        curve, jacobian = _curve(x, t[rows], powers[which], in_logs)
        return curve - observed[rows], jacobian

    found = solver.least_squares(
        residuals, trials[is_start], lower, upper, atol=EXACT / 100, rtol=1e-10, max_steps=500
    )
    problem = series * b.shape[1] + exponent
    order = np.lexsort((found.value, problem))
    firsts = np.searchsorted(problem, np.arange(b.size))
    best = order[firsts]
    columns = np.column_stack([found.x, found.value, found.converged])
    return columns[best].reshape(*b.shape, -1)


def _curve(x: Array, t: Array, b: Array, in_logs: bool) -> tuple[Array, Array]:
    """Eq. 2 in the search's parameters, or its log, and the derivative with respect to each."""
    start, log_m_max, log_anabolism = x.T[:, :, None]
    limit = np.exp(b * log_m_max)
    kt = np.exp(log_anabolism) / limit * t
    grown = -np.expm1(-kt)
    decay = 1 - grown
    gap = limit - start
    powered = start + gap * grown
    curve = np.log(powered) / b
    chain = 1 / (b * powered)  # the derivative of the curve with respect to `powered`
    if not in_logs:
        curve = np.exp(curve)
        chain *= curve
    by_start = decay * chain
    by_anabolism = by_start * kt * gap
    by_m_max = b * (grown * limit * chain - by_anabolism)
    return curve, np.stack([by_start, by_m_max, by_anabolism], axis=1)


def _check_series(age: Array, mass: Array) -> None:
    steps = np.diff(np.sort(age))
    ages = 1 + np.count_nonzero(steps, axis=1).min()
    if ages < FEWEST_AGES:
        raise DataError(
            f"Fitting the exponent needs at least {FEWEST_AGES} different ages, but there are "
            f"{ages}. Add older or younger fish, or use fit_curve, which fixes the exponent."
        )
    in_range = (mass > 1e-100) & (mass < 1e100)
    if age.min() < 0 or not in_range.all():
        raise DataError("Ages must be zero or more, and masses positive (from 1e-100 to 1e100).")
