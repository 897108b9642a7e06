"""A quick von Bertalanffy curve for each group, to say in the user's numbers how they differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vbgtools.core.arrays import Array, Index
from vbgtools.core.notes import rounded

_RATES = np.geomspace(0.02, 60, 1600)  # K times the range of the ages, 0.5% apart
_WELL_SAMPLED = (0.1, 0.9)  # the ages between these shares of a group's fish
_PLENTY = 20  # fish, that make any other age well sampled too
_MOST_NAMED = 12  # groups
_MOST_EXTRAPOLATED = 1.5  # an asymptote beyond so many times the largest mean is only a guess


@dataclass(frozen=True)
class Difference:
    """The two groups that lie furthest apart in some measure of growth."""

    share: float  # their difference, over the larger
    text: str

    @classmethod
    def between(cls, measure: str, values: Array, labels: Sequence[str]) -> "Difference":
        """The extremes of those values that are known."""
        if np.isfinite(values).sum() < 2:
            return cls(0.0, "")
        most, least = int(np.nanargmax(values)), int(np.nanargmin(values))
        share = (values[most] - values[least]) / abs(values[most])
        if len(values) > _MOST_NAMED:  # the extremes of so many are mostly chance
            low, high = map(rounded, np.nanquantile(values, [0.1, 0.9]))
            return cls(float(share), f"{measure} is mostly between {low} and {high}")
        ends = [f"{rounded(values[end])} for {labels[end]!r}" for end in (most, least)]
        link = "is {} and {}" if len(values) == 2 else "runs from {} down to {}"
        return cls(float(share), f"{measure} {link.format(*ends)}")


def best_curves(ages: Array, n: Array, means: Array) -> tuple[Array, Array]:
    """The asymptote and the curve of each row of `means`, at some `ages` in order.

    Given K, a curve is a straight line in ``exp(-K * age)``, so every K can be tried at once.
    """
    rates = _RATES / (np.ptp(ages) or 1)
    elapsed = ages - ages[0]
    gap = np.exp(-np.outer(elapsed, rates))
    share = n / n.sum(axis=1, keepdims=True)
    level = np.vecdot(share, means)[:, None]
    mean_gap = share @ gap
    covariance = (share * (means - level)) @ gap
    slopes = covariance / np.maximum(share @ gap**2 - mean_gap**2, 1e-14)
    best = np.argmax(slopes * covariance, axis=1, keepdims=True)
    slope = np.take_along_axis(slopes, best, axis=1)
    Linf = level - slope * np.take_along_axis(mean_gap, best, axis=1)
    return Linf[:, 0], Linf + slope * gap.T[best[:, 0]]


def at_age(
    ages: Array, n: Array, totals: Array, labels: Sequence[str], size: str
) -> list[Difference]:
    """Differences in the asymptote and in size at age, from each group's fish and summed sizes."""
    power = 3 if size == "mass" else 1
    means = np.maximum(totals / np.maximum(n, 1e-300), 0) ** (1 / power)
    Linf, curves = best_curves(ages, n, means)
    most_believed = _MOST_EXTRAPOLATED * means.max(axis=1)
    is_seen = (curves[:, -1] <= Linf) & (Linf < most_believed)
    is_seen &= np.count_nonzero(n, axis=1) >= 3
    asymptotes = np.where(is_seen, Linf, np.nan) ** power
    share = n / n.sum(axis=1, keepdims=True)
    below = np.cumsum(share, axis=1)
    is_sampled = (below > _WELL_SAMPLED[0]) & (below - share < _WELL_SAMPLED[1])
    is_sampled |= n >= _PLENTY
    sizes = np.where(is_sampled, curves, np.nan) ** power
    shared = np.flatnonzero(is_sampled.sum(axis=0) >= 2)
    spread = [np.nanmin(sizes[:, age]) / np.nanmax(sizes[:, age]) for age in shared]
    found = [Difference.between("Linf" if power == 1 else "the final mass", asymptotes, labels)]
    for age in shared[np.argsort(spread)[:1]]:
        found.append(
            Difference.between(f"the {size} at age {ages[age]:.3g}", sizes[:, age], labels)
        )
    return found


def of_tags(
    group: Index, length1: Array, length2: Array, dt: Array, labels: Sequence[str]
) -> list[Difference]:
    """Differences in the asymptote, and in a year's growth at the median length, by Fabens."""
    typical = np.median(length1)
    rates = _RATES[::8] / (4 * dt.max())
    Linf, growth = np.full((2, len(labels)), np.nan)
    for number in range(len(labels)):
        rows = np.flatnonzero(group == number)
        closed = -np.expm1(-np.outer(rates, dt[rows]))  # the share of the gap to Linf
        gain = length2[rows] - length1[rows] * (1 - closed)
        asymptotes = np.vecdot(closed, gain) / np.maximum(np.vecdot(closed, closed), 1e-300)
        misses = gain - asymptotes[:, None] * closed
        best = np.argmin(np.sum(misses**2, axis=1))
        if asymptotes[best] < _MOST_EXTRAPOLATED * length2[rows].max():
            Linf[number] = asymptotes[best]
        if length1[rows].min() <= typical <= length1[rows].max():
            growth[number] = (asymptotes[best] - typical) * -np.expm1(-rates[best])
    return [
        Difference.between("Linf", Linf, labels),
        Difference.between(f"a year's growth from a length of {typical:.4g}", growth, labels),
    ]
