"""The three subordinators of Russo et al. (section 2): gamma, inverse Gaussian and stable."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vbgtools.core.arrays import Array
from vbgtools.levy.subordinators import Subordinator, log_gamma_peak, plain


@dataclass(frozen=True)
class GammaProcess(Subordinator):
    """Jumps whose total by time t has a gamma distribution: shape ``alpha * t``, rate `lam`.

    Examples
    --------
    >>> from vbgtools.levy import GammaProcess
    >>> float(GammaProcess(alpha=4, lam=10).variance(2))
    0.08
    """

    alpha: float
    lam: float

    @classmethod
    def with_moments(cls, mean: float, variance: float, gamma: float = 0.0) -> Self:
        """The process whose jumps add this mean and variance in each unit of time."""
        return cls(mean**2 / variance, mean / variance, gamma=gamma)

    def _jump_exponent(self, theta: Array) -> Array:
        return self.alpha * np.log1p(theta / self.lam)  # eq. 2.4

    def _levy_density(self, size: Array) -> Array:
        return self.alpha / size * np.exp(-self.lam * size)

    def _cumulant(self, order: int) -> float:
        return plain(self.alpha * special.gamma(order) / self.lam**order)

    def _scipy_form(self, t: Array) -> tuple[str, list[Array], ArrayLike]:
        return "gamma", [self.alpha * t], 1 / self.lam

    def _log_jumps(self, y: Array, j: Array, t: Array) -> Array:
        shape = self.alpha * t
        ratio = self.lam / shape
        off_peak = y + np.log(ratio) + (1 - ratio * j)
        return np.asarray(shape * off_peak + log_gamma_peak(shape))

    def _mean_log_jumps(self, y: Array, j: Array, inverse: Array, t: Array) -> Array:
        return self._log_jumps(y, j, t)

    def _bulk(self, t: Array) -> tuple[Array, Array, Array]:
        shape = self.alpha * t
        peak = np.log(shape / self.lam)
        reach = 7 / np.sqrt(shape) + 20 / shape
        return peak - reach, peak, peak + np.log1p(reach)


@dataclass(frozen=True)
class InverseGaussianProcess(Subordinator):
    """The time that a Brownian motion with drift `b` and variance `rho` takes to reach level t.

    Examples
    --------
    >>> from vbgtools.levy import InverseGaussianProcess
    >>> float(InverseGaussianProcess(b=2, rho=0.4).mean(3))
    1.5
    """

    b: float
    rho: float

    @classmethod
    def with_moments(cls, mean: float, variance: float, gamma: float = 0.0) -> Self:
        """The process whose jumps add this mean and variance in each unit of time."""
        return cls(1 / mean, variance / mean**3, gamma=gamma)

    def _jump_exponent(self, theta: Array) -> Array:
        # The paper's (sqrt(b^2 + 2 rho theta) - b) / rho, without its loss of digits.
        root = np.sqrt(self.b**2 + 2 * self.rho * theta)
        return 2 * theta / (root + self.b)

    def _levy_density(self, size: Array) -> Array:
        damping = np.exp(-(self.b**2) * size / (2 * self.rho))
        return damping / np.sqrt(2 * np.pi * self.rho * size**3)  # eq. 2.5

    def _cumulant(self, order: int) -> float:
        double_factorial = (1, 1, 3, 15)[order - 1]
        scale = self.rho / self.b**2
        return double_factorial * scale ** (order - 1) / self.b

    def _scipy_form(self, t: Array) -> tuple[str, list[Array], ArrayLike]:
        return "invgauss", [self.rho / (self.b * t)], t**2 / self.rho

    def _log_jumps(self, y: Array, j: Array, t: Array) -> Array:
        misfit = (self.b * j - t) ** 2 / (self.rho * j)
        log_constant = np.log(2 * np.pi * self.rho / t**2)
        return np.asarray(-(y + misfit + log_constant) / 2)

    def _mean_log_jumps(self, y: Array, j: Array, inverse: Array, t: Array) -> Array:
        excess_inverse = inverse - 1 / j
        correction = t**2 * excess_inverse / (2 * self.rho)
        return np.asarray(self._log_jumps(y, j, t) - correction)

    def _bulk(self, t: Array) -> tuple[Array, Array, Array]:
        shape, centre = self.b * t / self.rho, np.log(t / self.b)
        reach = np.arccosh(1 + 25 / shape)
        return centre - reach, centre - np.arcsinh(0.5 / shape), centre + reach


@dataclass(frozen=True)
class StableProcess(Subordinator):
    """The 1/2-stable process, ``phi(theta) = c * sqrt(theta)``. Its mean is infinite.

    Examples
    --------
    >>> from vbgtools.levy import StableProcess
    >>> float(StableProcess().mean(1))
    inf
    """

    c: float = 2**0.5

    def _jump_exponent(self, theta: Array) -> Array:
        return self.c * np.sqrt(theta)

    def _levy_density(self, size: Array) -> Array:
        return self.c / np.sqrt(4 * np.pi * size**3)

    def _cumulant(self, order: int) -> float:
        return np.inf

    def _scipy_form(self, t: Array) -> tuple[str, list[Array], ArrayLike]:
        return "levy", [], (self.c * t) ** 2 / 2

    def _log_jumps(self, y: Array, j: Array, t: Array) -> Array:
        scale = (self.c * t) ** 2 / 2
        log_constant = np.log(2 * np.pi / scale)
        return np.asarray(-(y + scale / j + log_constant) / 2)

    def _mean_log_jumps(self, y: Array, j: Array, inverse: Array, t: Array) -> Array:
        return self._log_jumps(y, 1 / inverse, t)

    def _bulk(self, t: Array) -> tuple[Array, Array, Array]:
        peak = np.log((self.c * t) ** 2 / 2)
        return peak - 4, peak, peak + 40
