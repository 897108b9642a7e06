"""Whether the groups that a column makes are unlike: a one-way analysis of variance."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from pandas.api.extensions import ExtensionArray
from scipy import special

from vbgtools.core.arrays import Array, Index
from vbgtools.core.notes import listing

_FEW_GROUPS = 6  # more than this are hauls, lakes or fish, and not sexes or species
_SIGNIFICANT = 0.015  # shared among the columns
_FEW_CLUSTERS = 15  # so few do harm well before they are plain to see, and get a laxer test
_SIGNIFICANT_FOR_FEW_CLUSTERS = 0.025
_PLAIN_SHARE = 0.1  # of the scatter, that groups must explain
MATERIAL_DESIGN_EFFECT = 1.3  # a 95% interval then covers 91%


@dataclass(frozen=True)
class Screened:
    """The rows that are screened, and how each differs from what is expected of it."""

    share: float  # of all the fish
    n: Array
    z: Array  # the standardised residual
    squares: Array  # of those residuals, summed over the fish of the row
    df: float


@dataclass(frozen=True)
class Grouping:
    """One column's groups, and their analysis of variance."""

    name: object
    labels: ExtensionArray
    group: Index  # -1 where the cell is empty
    F: float
    df: tuple[float, float]
    explained: float  # the share of the scatter that lies between the groups
    design_effect: float  # how many times larger that makes the variance of a mean

    @property
    def has_many(self) -> bool:
        """Whether the groups are too many to be sexes or species."""
        return len(self.labels) > _FEW_GROUPS

    def is_significant(self, columns: int, design_effect: float = 1.0) -> bool:
        """Whether the groups differ beyond chance, when so many columns are tested."""
        p = special.fdtrc(*self.df, self.F / design_effect)
        few_clusters = self.has_many and len(self.labels) <= _FEW_CLUSTERS
        allowed = _SIGNIFICANT_FOR_FEW_CLUSTERS if few_clusters else _SIGNIFICANT
        return bool(p < allowed / columns)

    def difference(self, scatter: str) -> str:
        """A sentence on how much of the `scatter` lies between these few groups."""
        labels = listing((repr(str(label)) for label in self.labels), _FEW_GROUPS)
        return (
            f"The groups in the column {self.name!r} ({labels}) differ in growth: they account for "
            f"{self.explained:.0%} of the {scatter}, and one curve describes none of them."
        )


def analyse(name: object, values: ExtensionArray, fish: Screened) -> Grouping | None:
    """Analyse one column; None if it makes no groups."""
    try:
        group, labels = values.factorize()
    except TypeError:  # its cells hold lists, say
        return None
    slot = group + 1  # empty cells go to slot zero, which is then left out

    def sums(of: Array) -> Array:
        return np.asarray(np.bincount(slot, of, len(labels) + 1)[1:], float)

    n = sums(fish.n)
    between_df = len(n) - 1
    # The fit that gave z took a share of the scatter, between many small groups as within them.
    left = fish.df / max(fish.n.sum() - 1, 1) if len(n) > _FEW_GROUPS else 1
    within_df = fish.df * n.sum() / fish.n.sum() - left * between_df
    if between_df < 1 or within_df < 5:
        return None
    totals = sums(fish.n * fish.z)
    correction = totals.sum() ** 2 / n.sum()
    between = totals @ (totals / n) - correction
    within = max(sums(fish.squares).sum() - correction - between, 1e-12)
    F = (between / between_df / left) / (within / within_df)

    companions = n @ (n - 1) / n.sum()  # the other fish in a typical fish's group
    usual_size = (n.sum() - n @ n / n.sum()) / between_df
    correlation = (F - 1) / (F - 1 + max(usual_size, 1 + 1e-9))  # the intraclass correlation
    design_effect = 1 + correlation * max(companions, 0) / fish.share
    explained = correlation if len(n) > _FEW_GROUPS else between / (between + within)
    return Grouping(name, labels, group, F, (between_df, within_df), explained, design_effect)


def clusters_and_stocks(groupings: list[Grouping]) -> tuple[Grouping | None, list[Grouping]]:
    """The column of many groups that matters most, if any does; and those of a few that differ."""
    many = [one for one in groupings if one.has_many]
    unlike = [one for one in many if one.is_significant(len(many))]
    clusters = [one for one in unlike if one.design_effect > MATERIAL_DESIGN_EFFECT]
    design_effect = max([1.0] + [one.design_effect for one in clusters])
    few = [one for one in groupings if not one.has_many and one.explained > _PLAIN_SHARE]
    stocks = [one for one in few if one.is_significant(len(groupings), design_effect)]
    # The same fish also share their lake and their sex: name the column that says most.
    closest = max(clusters, key=lambda one: one.explained, default=None)
    return closest, stocks


def is_a_measure(grouping: Grouping, measures: Collection[Array]) -> bool:
    """Whether a column, such as a weight or a growth rate, is itself a measure of the growth."""
    correlations = (rank_correlation(grouping, measure) for measure in measures)
    return grouping.has_many and max(map(abs, correlations)) > 0.5


def rank_correlation(grouping: Grouping, measure: Array) -> float:
    """How closely the order of a column's numbers follows a measure; zero for a column of text."""
    values = np.asarray(grouping.labels)
    if values.dtype.kind not in "iuf":
        return 0.0
    known = grouping.group >= 0
    # Rank the rows and not the distinct values, of which a long tail would supply most.
    position = np.argsort(np.argsort(values))[grouping.group[known]]
    rows = np.bincount(position)
    rank = (rows.cumsum() - rows / 2)[position]
    rank = rank - rank.mean()
    centred = measure[known] - measure[known].mean()
    scale = np.sqrt((rank @ rank) * (centred @ centred))
    return float(rank @ centred / (scale or 1))
