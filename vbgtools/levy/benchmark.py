"""The model against which Russo et al. judge theirs: normal lengths at each age."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vbgtools.core.arrays import Array, Seed
from vbgtools.core.checks import finite
from vbgtools.core.notes import DataError
from vbgtools.levy.length_at_age import LengthAtAge, shares


@dataclass(frozen=True, eq=False)
class NormalCohorts(LengthAtAge):
    """The paper's benchmark: normal lengths about the curve, with a variance for each age.

    Between the sampled `ages`, the variance is interpolated.
    """

    Linf: float
    K: float
    t0: float
    ages: Array
    variances: Array

    def paths(self, ages: ArrayLike, n: int = 1, seed: Seed = None) -> Array:
        """Refuse: this model does not say how one fish gets from one age to the next."""
        raise DataError("The normal benchmark has no paths. Fit model='doleans' to simulate fish.")

    def mean(self, age: ArrayLike) -> Array:
        """The mean length at each age."""
        return self.Linf * -np.expm1(-self.K * self._elapsed(age))

    def variance(self, age: ArrayLike) -> Array:
        """The variance of length at each age."""
        return np.asarray(np.interp(finite("ages", age), self.ages, self.variances))

    def log_density(self, length: ArrayLike, age: ArrayLike) -> Array:
        """The logarithm of `density`."""
        variance = self.variance(age)
        miss = finite("lengths", length) - self.mean(age)
        return -(np.log(2 * np.pi * variance) + miss**2 / variance) / 2

    def quantile(self, p: ArrayLike, age: ArrayLike) -> Array:
        """The length below which a share `p` of the fish of each age lie."""
        mean = self.mean(age)
        z = special.ndtri(shares(p))
        return mean + z * np.sqrt(self.variance(age))
