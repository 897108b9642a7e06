"""The equations of growth between release and recapture, numbered as in chapter 17."""

import numpy as np

from vbgtools.core.arrays import Values


def increment(rate: Values, K: Values, dt: Values) -> Values:
    """Fabens' equation (17.2), for a fish released while growing at ``rate = K (Linf - length1)``.

    Written so, it holds through K = 0, where growth is straight and Linf is infinite.

    >>> round(float(increment(0.3 * (60 - 30), K=0.3, dt=2)), 2)
    13.54
    """
    K = np.where(K == 0, 1e-100, K)
    return rate * np.expm1(-K * dt) / -K


def rate_and_K(
    alpha: Values, beta: Values, g_alpha: Values, g_beta: Values
) -> tuple[Values, Values]:
    """The growth rate at the length `alpha`, and K, from a year's growth at two lengths."""
    K = -np.log1p((g_alpha - g_beta) / (alpha - beta))
    return g_alpha / increment(1, K, 1), K


def growing_time(time1: Values, dt: Values, C: Values, ts: Values) -> Values:
    """The time at liberty, on a clock that runs fastest at the time of year `ts` (Francis 1988)."""
    at_release = 2 * np.pi * (time1 - ts)
    at_recapture = at_release + 2 * np.pi * dt
    gained = np.sin(at_recapture) - np.sin(at_release)
    return dt + C * gained / (2 * np.pi)


def increment_variance(mean: Values, nu_squared: Values, sd: Values) -> Values:
    """Growth variability, in proportion to the expected growth, plus measurement error (17.5)."""
    return nu_squared * mean**2 + sd**2


def with_outliers(log_density: Values, p_outlier: Values, spread: float) -> Values:
    """Let a share of the records fall anywhere in the range `spread` of the increments (17.6)."""
    sound = np.log1p(-p_outlier) + log_density
    return np.logaddexp(sound, np.log(p_outlier / spread))


class KnownAges:
    """The lengths of a fish that has its own asymptote, if its ages since t0 were known (17.7).

    A fish's lengths and ages run along the first axis. The asymptote is normal, so it can be
    integrated out exactly. The lengths are then normal too, with mean ``Linf f`` and covariance
    ``variance f f' + sd**2 I`` (17.8).
    """

    def __init__(self, lengths: Values, ages: Values, params: Values) -> None:
        Linf = params["Linf"]
        K = params["K"]
        sd = self.sd = params["sd"]
        variance = self.variance = params["cv_squared"] * Linf**2  # of the asymptotes
        self.ages = ages
        self.f = -np.expm1(-K * ages)  # the fraction of its asymptote that the fish has reached
        self.slope = K * (1 - self.f)  # of f, by age
        self.miss = lengths - Linf * self.f
        self.f_squared = np.sum(self.f**2, axis=0)
        self.total_variance = sd**2 + variance * self.f_squared
        along_f = np.sum(self.f * self.miss, axis=0)
        self.pull = along_f / self.total_variance

        # What these lengths say of this fish's own asymptote: its mean and variance.
        self.own_Linf = Linf + variance * self.pull
        self.own_variance = variance * sd**2 / self.total_variance
        self.errors = lengths - self.own_Linf * self.f

    def log_density(self) -> Values:
        """The log of the joint density of the fish's lengths."""
        noise = self.sd**2
        # Two sums of squares, which rounding cannot turn negative: of the errors, and of its Linf.
        of_errors = np.sum(self.errors**2, axis=0) / noise
        squares = of_errors + self.variance * self.pull**2
        log_determinant = np.log(self.total_variance / noise)
        constant = len(self.f) * np.log(2 * np.pi * noise)
        return -(constant + log_determinant + squares) / 2
