"""The likelihood of one unit, such as a fish or a lake. Equation numbers are chapter 18's.

A unit's lengths are its own Linf times ``f = 1 - exp(-K (age - t0))``, plus normal errors. Its
Linf and log K are bivariate normal, and z is its log K in standard deviations from the mean.
Arrays have an axis each for the sets of parameters, the units, the values of z and the ages.
"""

from typing import NamedTuple

import numpy as np

from vbgtools.core.arrays import Array
from vbgtools.engine import Data

_NEGLIGIBLE = 16.0  # the integrand is ignored where its logarithm is this far below the peak
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


class Population(NamedTuple):
    """The parameters, each shaped (sets, 1, 1)."""

    Linf: Array
    K: Array
    t0: Array
    sd: Array
    sd_Linf: Array
    sd_logK: Array
    rho: Array


class GivenK:
    """What each unit's lengths say once its z, and so its K, is given: all in closed form."""

    def __init__(self, data: Data, population: Population, z: Array) -> None:
        Linf, K, t0, sd, sd_Linf, sd_logK, rho = population
        self.z = z
        self.K = K * np.exp(sd_logK * z)  # (18.8)
        expected = Linf + rho * sd_Linf * z  # the mean of Linf among units with this K
        between = sd_Linf**2 * (1 - rho**2)  # and its variance

        since_t0 = (data["age"] - t0)[:, :, None]
        self.f = -np.expm1(-self.K[..., None] * since_t0)
        self.Sff = _sum_over_ages(self.f**2, data["n"]) + 1e-200  # f is zero at t0
        self.Sfy = _sum_over_ages(self.f, data["sum"])
        self.own = self.Sfy / self.Sff  # the unit's Linf by least squares (18.4)
        rss = data["squares"] - self.own * self.Sfy

        inflation = 1 + between * self.Sff / sd**2
        self.precision = self.Sff / (sd**2 * inflation)  # 1 / the variance of `own`
        self.departure = self.own - expected
        constant = np.log(2 * np.pi * sd**2)
        within = data["count"] * constant + rss / sd**2
        among = np.log(inflation) + self.precision * self.departure**2
        self.log_density = -(within + among) / 2  # (18.6)

        self.shrinkage = 1 / inflation
        self.Linf = self.own - self.shrinkage * self.departure  # (18.7)
        self.Linf_variance = self.shrinkage * between


def integrate(data: Data, population: Population, nodes: int) -> tuple[Array, Array, GivenK]:
    """Average the likelihood over z (18.9), by the trapezoidal rule where the integrand matters.

    Return each unit's log-likelihood, each node's share of it, and what holds at the nodes.
    """
    units = data["n"].shape[1]
    shape = (len(population.K), units, 1)
    if nodes == 1:  # K is not random, so there is nothing to integrate
        given = GivenK(data, population, np.zeros(shape))
        return given.log_density[..., 0], np.ones(shape), given

    low = np.full(shape, -7.0)
    step = np.full(shape, 14 / (nodes - 1))
    for _ in range(12):
        given = GivenK(data, population, low + step * np.arange(nodes))
        log_weight = np.log(step / _ROOT_TWO_PI) - given.z**2 / 2
        log_area = np.fmax(given.log_density + log_weight, -np.inf)  # an overflow counts as zero
        peak = log_area.max(axis=2, keepdims=True)
        first, last = _worth_covering(log_area > peak - _NEGLIGIBLE)
        if np.all(first == 0) and np.all(last == nodes - 1):
            break
        low = low + step * first
        step = step * (last - first) / (nodes - 1)
    area = np.exp(log_area - peak)
    total = area.sum(axis=2, keepdims=True)
    loglik = peak + np.log(total)
    return loglik[..., 0], area / total, given


def _worth_covering(matters: Array) -> tuple[Array, Array]:
    """Between which nodes to lay the next grid: closer in, further out, or just as it is."""
    end = matters.shape[2] - 1
    first = matters.argmax(axis=2, keepdims=True) - 1
    backwards = np.flip(matters, axis=2)
    last = end + 1 - backwards.argmax(axis=2, keepdims=True)
    inside = (first >= 0) & (last <= end)
    settled = inside & (last - first > 0.7 * end)
    first = np.where(first < 0, -end / 2, first)
    last = np.where(last > end, 1.5 * end, last)
    return np.where(settled, 0, first), np.where(settled, end, last)


def _sum_over_ages(values: Array, weights: Array) -> Array:
    return np.asarray(values @ weights[..., None])[..., 0]
