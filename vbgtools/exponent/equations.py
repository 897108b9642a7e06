"""Growth in mass with a free metabolic exponent: Renner-Martin et al. (2018), eqs 1-3, 5 and 6.

The paper's coefficient of anabolism, p, is ``eta`` here. Chapter 13 derives every formula.
"""

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.core.arrays import Array

Number = float | Array

EXPONENTS = np.arange(100) / 100
REFUTED_BELOW = 0.025  # an Akaike weight


def growth_rate(mass: Number, a: Number, eta: Number, q: Number) -> Number:
    """Anabolism less catabolism, ``dm/dt = eta * m**a - q * m`` (eq. 1).

    Examples
    --------
    >>> from vbgtools.exponent import growth_rate
    >>> growth_rate(16.0, a=0.5, eta=3.0, q=0.5)
    4.0
    """
    return eta * mass**a - q * mass


def mass_at_age(age: Number, a: Number, m0: Number, m_max: Number, q: Number) -> Number:
    """The solution of eq. 1 that starts from `m0` at age zero (eq. 2).

    Parameters
    ----------
    age : float or array
        Zero or more. All the arguments broadcast against each other.
    a : float
        The metabolic exponent, from 0 up to but not including 1.
    m0, m_max : float
        The mass at age zero, and the asymptotic mass ``(eta / q) ** (1 / (1 - a))``.
    q : float
        The coefficient of catabolism, per unit of age.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.exponent import mass_at_age
    >>> days = np.array([0.0, 200.0, 5000.0])
    >>> mass_at_age(days, a=2 / 3, m0=5, m_max=100, q=0.01).round(1)
    array([  5. ,  30.9, 100. ])
    """
    b = 1 - a
    kt = q * b * age
    share_at_birth = (m0 / m_max) ** b
    share = share_at_birth * np.exp(-kt) - np.expm1(-kt)
    # In logs, because the power 1 / b reaches 100.
    log_mass = np.log(m_max) + np.log(share) / b
    mass: Number = np.exp(log_mass)
    return mass


def inflection(a: float, m0: float, m_max: float, q: float) -> "pd.Series[float]":
    """The ``age`` and ``mass`` of fastest growth, where ``m = a ** (1 / (1 - a)) * m_max``.

    The age is negative if growth slows from birth, as it always does when `a` is zero.

    Examples
    --------
    >>> from vbgtools.exponent import inflection
    >>> inflection(a=2 / 3, m0=5, m_max=100, q=0.01).round(1).to_dict()
    {'age': 191.7, 'mass': 29.6}
    """
    mass = a ** (1 / (1 - a)) * m_max
    with np.errstate(divide="ignore"):  # a curve that starts at m_max turned infinitely long ago
        at_birth = beverton_transform(m0, a, m_max)
        at_inflection = beverton_transform(mass, a, m_max)
    age = (at_birth - at_inflection) / q
    return pd.Series({"age": age, "mass": mass})


def beverton_transform(mass: Number, a: Number, m_max: Number) -> Number:
    """The function f of eq. 3, which falls in a straight line with age: ``f(m0) - q * t``.

    Examples
    --------
    >>> from vbgtools.exponent import beverton_transform
    >>> round(float(beverton_transform(25.0, a=0.5, m_max=100.0)), 3)
    -1.386
    """
    share = (mass / m_max) ** (1 - a)
    transformed: Number = np.log1p(-share) / (1 - a)
    return transformed


def within_f_limits(rss: Array, ages: int, level: float) -> Array:
    """The exponents whose RSS an F test accepts beside the least one, given one for each."""
    df = ages - 4
    allowed = 1 + special.fdtri(1, df, level) / df
    return np.asarray(EXPONENTS[rss <= allowed * rss.min()])


def aicc(rss: Array, n: int) -> Array:
    """AIC for small samples (eq. 5), from the sum of squares over `n` ages."""
    p = 4  # m0, m_max, q and the variance: each exponent is a model of its own
    correction = 2 * p * (p + 1) / (n - p - 1)
    aic: Array = n * np.log(rss / n) + 2 * p
    return aic + correction


def akaike_weight(delta_aic: Array) -> Array:
    """An exponent's weight against the best one alone (eq. 6), which is at most a half."""
    weight: Array = special.expit(-delta_aic / 2)
    return weight
