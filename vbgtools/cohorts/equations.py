"""The cohort model of Croll and van Kooten (2022): one year in the life of a cohort."""

import numpy as np

from vbgtools.core.arrays import Values


def step(E: Values, V: Values, rB: Values, A: Values, B: Values) -> tuple[Values, Values]:
    """Carry a cohort's mean and variance of length one year on (the paper's eqs 7a and 7b).

    Parameters
    ----------
    E, V : float or array
        The mean and variance of length now.
    rB : float or array
        The growth coefficient, per year.
    A, B : float or array
        The year's limitation in units of length: its mean ``mu * Lmax``, which is the length
        that the cohort grows towards, and its variance ``sigma2 * Lmax**2``.

    Returns
    -------
    E, V : float or array
        A year later. Repeated steps lead to ``A`` and to ``rB * B / 2`` (eq. 8).

    Examples
    --------
    >>> from vbgtools.cohorts import step
    >>> E, V = step(120.0, 800.0, rB=0.3, A=380.0, B=20_000.0)
    >>> print(f"{E:.1f} mm, {V:.0f} mm²")
    187.4 mm, 1793 mm²
    """
    k = np.exp(-rB)  # the share of the gap to the asymptote that a year leaves open
    E_next = E * k + A * (1 - k)
    V_inf = rB * B / 2
    V_next = V * k**2 + V_inf * (1 - k**2)
    return E_next, V_next


def lasting_variance(rB: Values, S: Values, t: Values) -> Values:
    """What lasting differences between fish add to the variance in one `step` (chapter 19).

    Each fish adds an offset of its own, with variance `S`, to every year's asymptote. The step
    starts `t` years after the youngest age, at which length and offset are independent.
    """
    k = np.exp(-rB)
    C = S * (1 - k**t)  # the covariance of length and offset
    return S * (1 - k) ** 2 + 2 * k * (1 - k) * C
