"""Each aged fish beside the others of its age, which needs no growth curve."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vbgtools.checks import group_curves
from vbgtools.checks.group_curves import Difference
from vbgtools.checks.groupings import Grouping, Screened, rank_correlation
from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.sample import Sample

_MOST_SCREENED = 50_000  # rows: a difference that so many cannot show would change no conclusion
_MOST_AGES = 120  # for a group's curve; more are merged with their neighbours
_CLASSES_OF_A_SLOPE = 8  # into which a covariate that is a number is cut


@dataclass(frozen=True)
class AgedFish(Screened):
    """The rows that are screened, each set beside the others of its age."""

    age: Array
    age_class: Index
    variance: float  # of size at age
    measured: str

    def differences(self, grouping: Grouping, chosen: Mask) -> list[Difference]:
        """How far the curves of the `chosen` groups lie apart."""
        position, ages, sizes = self._at_merged_ages
        rows = grouping.rows_in(chosen)
        renumbered = np.cumsum(chosen) - 1
        group = renumbered[grouping.group[rows]]
        cell = group * len(ages) + position[rows]
        shape = chosen.sum(), len(ages)
        cells = np.prod(shape)
        row_counts = self.n[rows]
        n = np.bincount(cell, row_counts, cells).reshape(shape)
        row_totals = (self.n * sizes)[rows]
        totals = np.bincount(cell, row_totals, cells).reshape(shape)
        labels = grouping.words(chosen)
        return group_curves.at_age(
            ages, n.astype(float), totals.astype(float), labels, self.measured
        )

    @cached_property
    def _at_merged_ages(self) -> tuple[Index, Array, Array]:
        """Each row's place among a few ages, those ages, and its size as if it were of that age."""
        position, ages = _merged_ages(self.age, self.n)
        usual = np.bincount(position, self.n * self.expected) / np.bincount(position, self.n)
        return position, ages, usual[position] + self.size - self.expected

    def measures_size(self, grouping: Grouping) -> bool:
        """Whether a column, such as a weight, a length class or a second age, follows size."""
        if not grouping.has_many:
            return False
        known = grouping.group >= 0
        group, size = grouping.group[known], self.size[known]
        means = np.bincount(group, size) / np.bincount(group)
        spare = len(size) - len(means)
        within = np.sum((size - means[group]) ** 2)
        if spare > 0 and within / spare < self.variance / 5:
            return True
        explained = 1 - within / (size.var() * len(size) or 1)  # no squared correlation exceeds it
        return bool(explained > 0.7**2 and rank_correlation(grouping, self.size) > 0.7)

    def are_single_fish(self, grouping: Grouping) -> bool:
        """Whether each group's rows get older and longer together, as those of one fish do."""
        known = grouping.group >= 0
        group, age = grouping.group[known], self.age[known]
        one_at_each_age = len(grouping.labels) * len(pd.unique(age))
        if self.n.max() > 1 or len(age) > 2 * one_at_each_age:
            return False
        order = np.lexsort((age, group))
        same_group = np.diff(group[order]) == 0
        older = np.diff(age[order]) > 0
        no_smaller = np.diff(self.size[known][order]) >= 0
        return bool(np.mean((older & no_smaller)[same_group]) > 0.8)


def screened(sample: Sample, by: Collection[str]) -> AgedFish | None:
    """Set each fish beside those of its age and of its values of `by`; None if they are too few."""
    rows = np.arange(len(sample.rows))
    n = counts = (
        sample.counts if "count" in sample.rows else np.ones(min(len(rows), _MOST_SCREENED))
    )
    total = counts.sum() if "count" in sample.rows else len(rows)
    if len(rows) > _MOST_SCREENED:
        rng = np.random.default_rng(0)
        if "count" in sample.rows and not sample.is_summary:  # draw fish, and not rows
            drawn = rng.choice(int(total), min(_MOST_SCREENED, int(total)), replace=False)
            rows = np.searchsorted(np.cumsum(counts), drawn, "right")
            n = np.ones(len(rows))
        else:
            rows = rng.choice(len(rows), _MOST_SCREENED, replace=False)
            n = counts[rows] if sample.is_summary else counts
    age, size = sample.ages[rows], sample.sizes[rows]
    keys = [sample.rows[key].iloc[rows] for key in by]
    age_class = _age_classes(age, n.sum(), keys)

    def centred(values: Array) -> Array:
        means = np.bincount(age_class, n * values) / in_class
        return np.asarray(values - means[age_class])

    # Take out each class's mean, and its slope if it spans several ages.
    in_class = np.bincount(age_class, n)
    later = centred(age)
    is_merged = np.abs(later).max() > 1e-9 * np.ptp(age)
    larger = centred(size - _pooled_curve(age, size, n) if is_merged else size)
    age_squares = np.bincount(age_class, n * later**2)
    sloped = age_squares > 1e-12 * np.ptp(age) ** 2
    products = np.bincount(age_class, n * later * larger)
    slope = products / np.where(sloped, age_squares, np.inf)
    residual = larger - slope[age_class] * later
    squares = n * residual**2
    if sample.is_summary:
        sd = sample.rows["sd"].to_numpy(float)[rows]
        squares += np.maximum(n - 1, 0) * sd**2
    class_df = np.maximum(in_class - 1 - sloped, 0)
    df = class_df.sum()
    if df < 8 or squares.sum() <= 1e-20 * (n @ size**2):
        return None
    pooled = squares.sum() / df
    # Ten imaginary typical fish steady the variance of a small class.
    class_squares = np.bincount(age_class, squares) + 10 * pooled
    variance = (class_squares / (class_df + 10))[age_class]
    z = residual / np.sqrt(variance)
    share = n.sum() / total
    shared = (rows, share, n, size, size - residual, z, squares / variance, df)
    return AgedFish(*shared, age, age_class, pooled, sample.size)


def _pooled_curve(age: Array, size: Array, n: Array) -> Array:
    """The bend of growth, which a straight line within each of a few classes would leave in."""
    position, ages = _merged_ages(age, n)
    fish = np.bincount(position, n).astype(float)
    means = np.bincount(position, n * size) / fish
    _, curves = group_curves.best_curves(ages, fish[None], means[None])
    return np.asarray(np.interp(age, ages, curves[0]))


def _merged_ages(age: Array, n: Array) -> tuple[Index, Array]:
    """Each row's place among a few ages, and those ages."""
    position, distinct = pd.factorize(age, sort=True)
    position = position * min(len(distinct), _MOST_AGES) // len(distinct)
    return position, np.asarray(np.bincount(position, n * age) / np.bincount(position, n))


def _age_classes(age: Array, fish: float, keys: list[pd.Series]) -> Index:
    """Number the classes of fish that should be alike: one age, or a few, within one group."""
    groups = np.zeros(len(age), dtype=np.intp)
    for key in keys:
        is_slope = key.dtype.kind == "f" and key.name != "year"
        codes, values = pd.factorize(key, sort=is_slope)
        if is_slope and len(values) > fish / 200:
            codes = codes * _CLASSES_OF_A_SLOPE // len(values)
        groups = pd.factorize(groups * len(values) + codes)[0]
    age_class, ages = pd.factorize(age, sort=True)
    if len(ages) > fish / 4:
        classes = int(np.clip(fish // 10, 1, 50))
        age_class = age_class * classes // len(ages)
    return pd.factorize(groups * len(ages) + age_class)[0] if keys else age_class
