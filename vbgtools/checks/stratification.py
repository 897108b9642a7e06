"""Tables with a length for every fish and an age for a few.

If those were chosen by their length, the aged fish of one age are not a fair sample of it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from vbgtools.core.arrays import Array, Index
from vbgtools.core.notes import Note

_ROUND_WIDTHS = [step * 10.0**power for power in range(-2, 4) for step in (1, 2, 5)]
_FEWEST = 5  # aged fish, and unaged fish, for the test to mean anything
_SIGNIFICANT = 0.02
_MATERIAL_SHIFT = 0.005  # of the mean length at age
_MATERIAL_SHARE = 0.05  # of the catch, in classes with no aged fish


@dataclass(frozen=True)
class Catch:
    """The numbers `caught` and `aged` in each cell: one year and length, in that order."""

    year: Index  # numbered from zero
    length: Array
    caught: Array
    aged: Array
    cell: Index  # of each aged row

    def in_year(self, values: Array) -> Array:
        """For each cell, the sum of the values over its year."""
        return np.asarray(np.bincount(self.year, values)[self.year], float)

    def in_class(self, values: Array, width: float) -> Array:
        """For each cell, the sum of the values over its year and length class."""
        classes = np.floor(self.length / width + 1e-9)  # 0.3 / 0.1 is just under 3
        changes = (classes[1:] != classes[:-1]) | (self.year[1:] != self.year[:-1])
        number = np.append(0, np.cumsum(changes))
        return np.asarray(np.bincount(number, values)[number], float)

    def weights(self, width: float) -> Array:
        """For each aged row, the number caught over the number aged in its class, or else 1."""
        caught = self.in_class(self.caught, width)
        aged = self.in_class(self.aged, width)
        return np.asarray(np.divide(caught, aged, np.ones_like(aged), where=aged > 0)[self.cell])


def length_stratified(table: pd.DataFrame, *unaged: pd.DataFrame) -> list[Note]:
    """Note that the aged share depends on length, beyond chance and by enough to matter.

    The fish with no age may be in `table`, or in a table of their own.
    """
    if "length" not in table or "sample_weight" in table:
        return []
    catch = whole_catch(table, *unaged)
    aged = catch.aged.sum()
    caught = catch.caught.sum()
    if min(aged, caught - aged) < _FEWEST:
        return []
    width = narrowest_width(catch)
    if _p_of_equal_shares(catch, width) > _SIGNIFICANT:
        return []
    shift = _shift_in_mean_length(table, catch.weights(width))
    if shift < _MATERIAL_SHIFT and unaged_share(catch, width) < _MATERIAL_SHARE:
        return []
    message = (
        f"Only {aged:,.0f} of {caught:,.0f} measured fish were aged, and the share that was aged "
        f"depends on length. That moves the mean length at age by about {shift:.1%}. Read the "
        "file with weights='catch', so that each aged fish stands for the catch in its class."
    )
    return [Note("length_stratified", message, remedy={"weights": "catch"}, _effect=shift)]


def whole_catch(table: pd.DataFrame, *unaged: pd.DataFrame) -> Catch:
    """Pool the aged rows of `table` with the others."""

    def column(name: str, default: float) -> Array:
        return np.concatenate([_numbers(part, name, default) for part in (table, *unaged)])

    length = np.fmax(column("length", 0), 0)  # fmax turns NaN into zero
    count = column("count", 1)
    count = np.where((count > 0) & (length > 0), count, 0)
    aged = count * ~np.isnan(column("age", np.nan))
    year, _ = pd.factorize(column("year", 0), use_na_sentinel=False)
    rank, lengths = pd.factorize(length, sort=True)
    cell, keys = pd.factorize(year * len(lengths) + rank, sort=True)
    year, rank = np.divmod(keys, len(lengths))
    caught, aged = (np.bincount(cell, fish).astype(float) for fish in (count, aged))
    return Catch(year, lengths[rank], caught, aged, cell[: len(table)])


def _numbers(table: pd.DataFrame, name: str, default: float) -> Array:
    if name not in table:
        return np.full(len(table), default)
    return table[name].to_numpy(float)


def unaged_share(catch: Catch, width: float) -> float:
    """Return the share of the catch in classes with no aged fish, over the years that have some."""
    return _share_unaged(catch, width, catch.caught * (catch.in_year(catch.aged) > 0))


def _share_unaged(catch: Catch, width: float, counts: Array) -> float:
    unaged = counts[catch.in_class(catch.aged, width) == 0]
    return float(unaged.sum() / (counts.sum() or 1))


def narrowest_width(catch: Catch) -> float:
    """Return the narrowest round class that leaves under 1% of the catch in gaps between ages."""
    is_aged = catch.aged > 0
    shortest = np.full(catch.year[-1] + 1, np.inf)
    longest = -shortest
    np.minimum.at(shortest, catch.year[is_aged], catch.length[is_aged])
    np.maximum.at(longest, catch.year[is_aged], catch.length[is_aged])
    within = (shortest[catch.year] <= catch.length) & (catch.length <= longest[catch.year])
    span = np.max(longest - shortest)
    for width in _ROUND_WIDTHS:
        if width >= span / 100 and _share_unaged(catch, width, catch.caught * within) < 0.01:
            break
    return width


def _p_of_equal_shares(catch: Catch, width: float) -> float:
    """Test whether, within a year, a fish's chance of being aged is the same at every length.

    This is the score test of a logistic regression on the rank of the length, its square, and
    the logarithm of the number in its class: a quota ages the rare lengths most.
    """
    caught = catch.caught
    _, length = np.unique(catch.length, return_inverse=True)
    at_length = np.bincount(length, caught)
    rank = (at_length.cumsum() - at_length / 2)[length] / caught.sum()
    in_class = np.where(caught > 0, catch.in_class(caught, width), 1)
    in_year = np.maximum(catch.in_year(caught), 1e-300)
    terms = [rank, rank**2, np.log(in_class)]
    centred = np.array([term - catch.in_year(caught * term) / in_year for term in terms])
    share = catch.in_year(catch.aged) / in_year
    score = centred @ catch.aged
    information = (centred * caught * share * (1 - share)) @ centred.T
    statistic = score @ np.linalg.pinv(information, 1e-10) @ score
    return float(chdtrc(len(score), statistic))


def _shift_in_mean_length(table: pd.DataFrame, weights: Array) -> float:
    """Return by what fraction the weights move a smooth curve of length against age."""
    age, length, count = (_numbers(table, name, 1) for name in ("age", "length", "count"))
    used = (count > 0) & (length > 0) & ~np.isnan(age)
    root_age = np.sqrt(np.abs(age[used]))  # against which any growth curve is nearly a cubic
    powers = np.vander(root_age / (root_age.max() or 1), 4)

    def curve(fish: Array) -> Array:
        weighted = powers.T * fish[used]
        fitted = np.linalg.lstsq(weighted @ powers, weighted @ length[used], rcond=1e-13)
        return np.asarray(powers @ fitted[0])

    shift = curve(count * weights) / curve(count) - 1
    return float(np.average(shift**2, weights=count[used]) ** 0.5)
