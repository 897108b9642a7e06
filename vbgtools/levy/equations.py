"""The means and variances of the two models of Russo et al. (2009), by the paper's numbers.

`s` is the time since t0. The subordinators that drive the models are in ``processes``.
"""

import numpy as np

from vbgtools.core.arrays import Values


def clock(s: Values, K: Values) -> Values:
    """The time-change model reads its subordinator at this time, which runs down towards 1."""
    return -np.expm1(-K * s)


def mean_length(s: Values, Linf: Values, K: Values) -> Values:
    """The mean of both models is the von Bertalanffy curve (eq. 4.5)."""
    return Linf * clock(s, K)


def doleans_length(Z: Values, Linf: Values) -> Values:
    """Each jump of the subordinator `Z` closes a share of the gap to the asymptote (eq. 4.4)."""
    return Linf * -np.expm1(-Z)


def doleans_variance(s: Values, Linf: Values, K: Values, c: Values, sd_Linf: Values) -> Values:
    """A hump from the jumps, and a rise from the spread of the asymptotes (eq. 4.6).

    With `phi` the subordinator's Laplace exponent, ``K = phi(1)`` and ``c = 2 phi(1) - phi(2)``.
    """
    hump = np.exp((c - 2 * K) * s) * -np.expm1(-c * s)
    rise = (sd_Linf * clock(s, K)) ** 2
    return (Linf**2 + sd_Linf**2) * hump + rise
