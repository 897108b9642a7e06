"""What the growth models of Russo et al. (sections 3 and 4) have in common.

Every fish has length zero up to age ``t0``, and the mean length is a von Bertalanffy curve. The
paper's ``t + t0`` is our ``age - t0``.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Seed
from vbgtools.core.checks import finite
from vbgtools.core.notes import DataError
from vbgtools.levy.subordinators import Subordinator, above


class LengthAtAge(ABC):
    """What can be asked of a model. Lengths and ages broadcast against each other."""

    t0: float

    @abstractmethod
    def paths(self, ages: ArrayLike, n: int = 1, seed: Seed = None) -> Array:
        """Simulate the lengths of `n` fish, one to a row, exactly at the given ages."""

    @abstractmethod
    def mean(self, age: ArrayLike) -> Array:
        """The mean length at each age."""

    @abstractmethod
    def variance(self, age: ArrayLike) -> Array:
        """The variance of length at each age."""

    @abstractmethod
    def log_density(self, length: ArrayLike, age: ArrayLike) -> Array:
        """The logarithm of `density`."""

    @abstractmethod
    def quantile(self, p: ArrayLike, age: ArrayLike) -> Array:
        """The length below which a share `p` of the fish of each age lie."""

    def density(self, length: ArrayLike, age: ArrayLike) -> Array:
        """The density of length at an age above ``t0``."""
        return np.exp(self.log_density(length, age))

    def _elapsed(self, age: ArrayLike) -> Array:
        return np.maximum(finite("ages", age) - self.t0, 0.0)

    def _living(self, age: ArrayLike) -> Array:
        """The time since ``t0``, for questions that have no answer before it."""
        return above("Age", age, self.t0, "t0 = ") - self.t0


def log_density_at(process: Subordinator, z: ArrayLike, t: Array) -> Array:
    """The log density of ``Z_t``, without the cost of building a SciPy distribution."""
    j = finite("lengths", z) - process.gamma * t
    safe = np.where(j <= 0, 1.0, j)
    log_j = np.log(safe)
    of_jumps = process._log_jumps(log_j, safe, t) - log_j
    return np.where(j <= 0, -np.inf, of_jumps)


def shares(p: ArrayLike) -> Array:
    """Return a quantile's `p` as an array, refusing any that is not between 0 and 1."""
    values = finite("shares p", p)
    if not np.all((values > 0) & (values < 1)):
        raise DataError("A quantile's p must lie between 0 and 1, such as 0.975.")
    return values
