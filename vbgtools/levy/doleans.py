"""Growth as the Doléans exponential of a subordinator (Russo et al., section 4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Seed
from vbgtools.core.checks import finite
from vbgtools.levy import equations
from vbgtools.levy.length_at_age import LengthAtAge, log_density_at, shares
from vbgtools.levy.mixture import Mixture
from vbgtools.levy.quadrature import NODES
from vbgtools.levy.subordinators import Subordinator, check_parameters, plain


@dataclass(frozen=True)
class Doleans(LengthAtAge):
    """Each jump closes a share of the gap to the asymptote: ``Linf * (1 - exp(-Z(age - t0)))``.

    This is the paper's eq. 4.4, and `process` is its Z with a tilde. If `sd_Linf` is above zero,
    each fish draws its own asymptote from a gamma distribution with mean `Linf`.

    Examples
    --------
    >>> from vbgtools.levy import Doleans, GammaProcess
    >>> process = GammaProcess(alpha=1.3, lam=15, gamma=0.55)
    >>> model = Doleans(process, Linf=297, sd_Linf=12)
    >>> round(model.K, 3), model.quantile([0.025, 0.975], age=3).round().tolist()
    (0.634, [231.0, 276.0])
    """

    process: Subordinator
    Linf: float
    sd_Linf: float = 0.0
    t0: float = 0.0

    def __post_init__(self) -> None:
        check_parameters(Linf=self.Linf)
        check_parameters(sd_Linf=self.sd_Linf, or_zero=True)

    @property
    def K(self) -> float:
        """The growth coefficient of the mean curve, ``phi(1)``."""
        return plain(self.process.laplace_exponent(1))

    @property
    def c(self) -> float:
        """All that the variance of length says about the jumps, ``2 phi(1) - phi(2)``."""
        return 2 * self.K - plain(self.process.laplace_exponent(2))

    def paths(self, ages: ArrayLike, n: int = 1, seed: Seed = None) -> Array:
        """Simulate the lengths of `n` fish, one to a row, exactly at the given ages."""
        rng = np.random.default_rng(seed)
        own = self._mixture.asymptotes(n, rng) if self.sd_Linf else 1.0
        Z = self.process.paths(self._elapsed(ages), n, rng)
        return np.asarray(equations.doleans_length(Z, self.Linf * own))

    def mean(self, age: ArrayLike) -> Array:
        """The mean length at each age (eq. 4.5)."""
        return np.asarray(equations.mean_length(self._elapsed(age), self.Linf, self.K))

    def variance(self, age: ArrayLike) -> Array:
        """The variance of length: a hump from the jumps, and a rise from ``Linf`` (eq. 4.6)."""
        s = self._elapsed(age)
        return np.asarray(equations.doleans_variance(s, self.Linf, self.K, self.c, self.sd_Linf))

    def log_density(self, length: ArrayLike, age: ArrayLike, nodes: int = NODES) -> Array:
        """The logarithm of `density`: eq. 4.11, or its average over the fish's asymptotes."""
        share_of_Linf = finite("lengths", length) / self.Linf
        x, s = np.broadcast_arrays(share_of_Linf, self._living(age))
        impossible = (x <= 0) | (x >= (np.inf if self.sd_Linf else 1))
        x = np.where(impossible, 0.5, x)
        if self.sd_Linf:
            values = self._mixture.log_density(x.ravel(), s.ravel(), nodes).reshape(x.shape)
        else:
            z = -np.log1p(-x)
            values = log_density_at(self.process, z, s) + z
        return np.where(impossible, -np.inf, values - np.log(self.Linf))

    def quantile(self, p: ArrayLike, age: ArrayLike) -> Array:
        """The length below which a share `p` of the fish of each age lie."""
        p, s = np.broadcast_arrays(shares(p), self._living(age))
        if not self.sd_Linf:
            jumps = self.process.at(s).ppf(p)
            return np.asarray(equations.doleans_length(jumps, self.Linf))
        relative = self._mixture.quantile(p.ravel(), s.ravel())
        return self.Linf * relative.reshape(p.shape)

    @property
    def _mixture(self) -> Mixture:
        return Mixture(self.process, self.sd_Linf / self.Linf)
