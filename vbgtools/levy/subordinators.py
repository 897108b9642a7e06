"""Subordinators: random processes that start at zero and never fall (Russo et al., section 2).

Each is a steady drift plus jumps, ``Z_t = gamma * t + J_t``. We write the Laplace exponent with
the sign that makes it positive: ``E[exp(-theta * Z_t)] = exp(-t * phi(theta))``.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vbgtools.core.arrays import Array, Seed, Values
from vbgtools.core.checks import check_positive
from vbgtools.core.notes import DataError


@dataclass(frozen=True)
class Subordinator(ABC):
    """What the three processes share. `gamma` is the drift.

    Examples
    --------
    >>> from vbgtools.levy import GammaProcess
    >>> Z = GammaProcess(alpha=4, lam=12, gamma=0.1)
    >>> round(float(Z.mean(3)), 3), round(float(Z.laplace_exponent(1)), 3)
    (1.3, 0.42)
    >>> Z.paths([0, 1, 2], n=5, seed=1).shape
    (5, 3)
    """

    gamma: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_parameters(or_zero=name == "gamma", **{name: value})

    def laplace_exponent(self, theta: ArrayLike) -> Array:
        """The ``phi(theta)`` in ``E[exp(-theta * Z_t)] = exp(-t * phi(theta))`` (eq. 2.2)."""
        theta = np.asarray(theta, dtype=float)
        return np.asarray(self.gamma * theta + self._jump_exponent(theta))

    def levy_density(self, size: ArrayLike) -> Array:
        """How often jumps of each size come, per unit of time and of size."""
        return self._levy_density(above("A jump's size", size, 0))

    def at(self, t: ArrayLike) -> Any:
        """The distribution of ``Z_t``, as a SciPy distribution with ``cdf``, ``ppf`` and so on."""
        from scipy import stats

        t = above("Time", t, 0)
        name, shapes, scale = self._scipy_form(t)
        return getattr(stats, name)(*shapes, loc=self.gamma * t, scale=scale)

    def density(self, z: ArrayLike, t: ArrayLike) -> Array:
        """The density of ``Z_t`` at `z`."""
        return np.asarray(self.at(t).pdf(z))

    def mean(self, t: ArrayLike) -> Array:
        """The mean of ``Z_t``."""
        return _in_proportion(t, self.gamma + self._cumulant(1))

    def variance(self, t: ArrayLike) -> Array:
        """The variance of ``Z_t``."""
        return _in_proportion(t, self._cumulant(2))

    def skewness(self, t: ArrayLike) -> Array:
        """The skewness of ``Z_t``."""
        return np.asarray(self._standardised(3) / np.sqrt(above("Time", t, 0)))

    def kurtosis(self, t: ArrayLike) -> Array:
        """The kurtosis of ``Z_t``, which would be 3 if it were normal."""
        return np.asarray(3 + self._standardised(4) / above("Time", t, 0))

    def paths(self, times: ArrayLike, n: int = 1, seed: Seed = None) -> Array:
        """Simulate `n` paths, one to a row. They are exact, however far apart the times are."""
        grid, position = np.unique(np.append(0.0, times), return_inverse=True)
        if grid[0] < 0 or not np.isfinite(grid[-1]):
            raise DataError("Times must be finite, and zero or more: a subordinator starts at 0.")
        steps, rng = np.diff(grid), np.random.default_rng(seed)
        increments = np.zeros((n, len(grid)))
        of_steps = self.at(steps)
        shape = (n, len(steps))
        increments[:, 1:] = of_steps.rvs(shape, random_state=rng)
        on_grid = np.cumsum(np.maximum(increments, 0), axis=1)
        return on_grid[:, position[1:]]

    def _standardised(self, order: int) -> float:
        if np.isinf(self._cumulant(2)):
            raise DataError("This process has an infinite variance, so no skewness or kurtosis.")
        return float(self._cumulant(order) / self._cumulant(2) ** (order / 2))

    @abstractmethod
    def _jump_exponent(self, theta: Array) -> Array: ...

    @abstractmethod
    def _levy_density(self, size: Array) -> Array: ...

    @abstractmethod
    def _cumulant(self, order: int) -> float:
        """The integral of ``size**order`` against the Lévy density: a cumulant of ``J_1``."""

    @abstractmethod
    def _scipy_form(self, t: Array) -> tuple[str, list[Array], ArrayLike]:
        """SciPy's name, shapes and scale for the distribution of ``J_t``."""

    @abstractmethod
    def _log_jumps(self, y: Array, j: Array, t: Array) -> Array:
        """The log density of ``log(J_t)`` at ``y = log(j)``, finite even where `j` underflows."""

    @abstractmethod
    def _mean_log_jumps(self, y: Array, j: Array, inverse: Array, t: Array) -> Array:
        """The mean of `_log_jumps` over any histories, given their means of y, j and ``1 / j``."""

    @abstractmethod
    def _bulk(self, t: Array) -> tuple[Array, Array, Array]:
        """Where that density begins, peaks and ends."""


def check_parameters(*, or_zero: bool = False, **params: Values) -> None:
    """Refuse a parameter that is not positive. A search's own columns of them pass unchecked."""
    single = {name: value for name, value in params.items() if np.ndim(value) != 2}
    check_positive(or_zero=or_zero, **single)


def plain(value: Values) -> float:
    """Return one number as a float, and a search's column of them as it is."""
    return value if np.ndim(value) else float(value)


def log_gamma_peak(k: Array | float) -> Array:
    """``k log(k) - k - log Gamma(k)``, by Stirling's series where those terms nearly cancel."""
    second_order = 1 / (30 * k**2)
    correction = (1 - second_order) / (12 * k)
    series = np.log(k / (2 * np.pi)) / 2 - correction
    direct = k * np.log(k) - k - special.gammaln(k)
    return np.where(k > 300, series, direct)


def above(what: str, values: ArrayLike, limit: float, name: str = "") -> Array:
    """Return the values as an array, refusing any that are not above the limit."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{what} must be a number, or an array of numbers.") from None
    if not np.all(numbers > limit):
        raise DataError(f"{what} must be above {name}{limit:.4g}, but one is {numbers.min():.4g}.")
    return numbers


def _in_proportion(t: ArrayLike, rate: float) -> Array:
    """Multiply time by a rate. Up to time zero the product is zero, even for an infinite rate."""
    return np.maximum(t, 0.0) * np.where(np.greater(t, 0), rate, 0.0)
