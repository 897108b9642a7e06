"""Growth as a subordinator on a clock that runs down (Russo et al., section 3)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Seed
from vbgtools.levy import equations
from vbgtools.levy.length_at_age import LengthAtAge, log_density_at, shares
from vbgtools.levy.subordinators import Subordinator, check_parameters, plain


@dataclass(frozen=True)
class TimeChange(LengthAtAge):
    """Length is a subordinator, read on a clock that runs down: ``Z(1 - exp(-K (age - t0)))``.

    Examples
    --------
    >>> from vbgtools.levy import GammaProcess, TimeChange
    >>> model = TimeChange(GammaProcess(alpha=390, lam=1.3), K=0.6)
    >>> model.mean([1, 50]).round(1).tolist()
    [135.4, 300.0]
    """

    process: Subordinator
    K: float
    t0: float = 0.0

    def __post_init__(self) -> None:
        check_parameters(K=self.K)

    @property
    def Linf(self) -> float:
        """The mean asymptotic length, which is the mean of ``Z`` at time 1."""
        return plain(self.process.mean(1))

    def paths(self, ages: ArrayLike, n: int = 1, seed: Seed = None) -> Array:
        """Simulate the lengths of `n` fish, one to a row, exactly at the given ages."""
        return self.process.paths(self._clock(self._elapsed(ages)), n, seed)

    def mean(self, age: ArrayLike) -> Array:
        """The mean length at each age."""
        return self.process.mean(self._clock(self._elapsed(age)))

    def variance(self, age: ArrayLike) -> Array:
        """The variance of length, which can only rise with age (eq. 3.1)."""
        return self.process.variance(self._clock(self._elapsed(age)))

    def log_density(self, length: ArrayLike, age: ArrayLike) -> Array:
        """The logarithm of `density`."""
        return log_density_at(self.process, length, self._clock(self._living(age)))

    def quantile(self, p: ArrayLike, age: ArrayLike) -> Array:
        """The length below which a share `p` of the fish of each age lie."""
        time = self._clock(self._living(age))
        return np.asarray(self.process.at(time).ppf(shares(p)))

    def _clock(self, s: Array) -> Array:
        return np.asarray(equations.clock(s, self.K))
