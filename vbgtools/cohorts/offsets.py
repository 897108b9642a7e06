"""Offsets of whole surveys, which a yearly fit takes for growth.

If one survey's fish are all a little long, no residual shows it. But the estimates do: that year's
recruits are long, the step before it looks good, and the step after it takes the gain away again.
So treat the estimates as data, and share their changes from year to year among these sources:

    covariance = sampling + offsets + recruits + a random walk in A + single years of A

The first is known. Each of the others has a known pattern, and a variance that is fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vbgtools.cohorts.layout import Layout
from vbgtools.cohorts.uncertainty import Estimates
from vbgtools.core.arrays import Array, Index

FEWEST_STEPS = 3
_SCORING_STEPS = 3  # more would seldom change a conclusion


@dataclass(frozen=True)
class YearlyChanges:
    """How the asymptotes and the recruits' lengths change, and the covariances that could say why.

    `patterns` has one for each fitted source, in the order above. `exposure` is the variance that
    offsets of unit variance would add to each estimate.
    """

    changes: Array
    sampling: Array
    patterns: Array
    exposure: Array

    @classmethod
    def of(
        cls, layout: Layout, estimates: Estimates, sampling: Array, latest: int = 100
    ) -> "YearlyChanges | None":
        """Set out the `latest` steps, given the estimates' covariance. None if they are too few."""
        steps, asymptotes = _identified_asymptotes(layout, estimates, latest)
        if len(steps) < FEWEST_STEPS:
            return None
        grid = layout.grid
        recruited = (grid.age[:, 0] == 0) & (grid.n[:, 0] > 0) & (grid.year[:, 0] >= steps[0])
        places = np.append(asymptotes, layout.start_index[0, recruited])
        is_asymptote = np.arange(len(places)) < len(steps)
        walk = np.zeros((len(places), steps[-1] - steps[0]))
        walk[is_asymptote] = steps[:, None] > np.arange(steps[0], steps[-1])
        by_survey = estimates.by_survey / grid.unit
        sources = [by_survey[places], np.diag(~is_asymptote), walk, np.diag(is_asymptote)]

        # Take each estimate from the next of its kind, so that their levels drop out.
        differences = np.diff(np.eye(len(places)), axis=0)
        differences = differences[is_asymptote[1:] == is_asymptote[:-1]]
        effects = [differences @ source for source in sources]
        patterns = np.array([effect @ effect.T for effect in effects])
        scaled = differences / grid.unit
        known = scaled @ sampling[np.ix_(places, places)] @ scaled.T
        known += 1e-12 * np.eye(len(known))  # a sandwich of few clusters can be singular
        exposure = np.sum(estimates.by_survey**2, axis=1)
        return cls(scaled @ estimates.x[places], known, patterns, exposure)

    def p_of_no_offsets(self) -> float:
        """The likelihood-ratio test of the offsets, against real good and bad years."""
        _, with_offsets = self._fit(self.patterns)
        _, without = self._fit(self.patterns[1:])
        chi2 = max(2 * (with_offsets - without), 0)
        return float(special.chdtrc(1, chi2) / 2)  # halved, as a variance cannot be negative

    def added_variance(self) -> Array:
        """What offsets add to each estimate's variance, if no swing of a single year is real.

        The two are often hard to tell apart, and an interval should hold either way.
        """
        variances, _ = self._fit(self.patterns[:-1])
        return np.asarray(variances[0] * self.exposure)

    def _fit(self, patterns: Array) -> tuple[Array, float]:
        """Fit the variances by Fisher scoring. Return them, and the log-likelihood."""
        changes = self.changes
        sizes = np.linalg.trace(patterns)
        equal_share = changes @ changes / len(patterns)
        variances = equal_share / np.where(sizes > 0, sizes, np.inf)
        for _ in range(_SCORING_STEPS):
            precision = np.linalg.inv(self.sampling + patterns.T @ variances)
            weighted = precision @ changes
            shares = precision @ patterns
            score = patterns @ weighted @ weighted - np.linalg.trace(shares)
            free = (variances > 0) | (score > 0)
            information = np.einsum("aij,bji->ab", shares, shares)[free][:, free]
            variances[free] += np.linalg.lstsq(information, score[free])[0]
            variances = np.maximum(variances, 0)
        covariance = self.sampling + patterns.T @ variances
        squares = changes @ np.linalg.solve(covariance, changes)
        return variances, float(-(np.linalg.slogdet(covariance)[1] + squares) / 2)


def _identified_asymptotes(
    layout: Layout, estimates: Estimates, latest: int
) -> tuple[Index, Index]:
    """The identified steps of the group that says most, and their places among the estimates."""
    index = layout.limitation_index
    identified = layout.isolated & ~estimates.flat[index]
    precision = identified / np.maximum(estimates.se[index], 1e-300)
    group = precision.sum(axis=0).argmax()
    steps = np.flatnonzero(identified[:, group])[-latest:]
    return steps, index[steps, group]
