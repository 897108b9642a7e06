"""Whether the groups that a column makes are unlike, and what kind of column it is."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from scipy import special

from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.notes import listing

FEW_GROUPS = 6  # more than this are usually hauls, lakes or fish, and not sexes
MATERIAL_DESIGN_EFFECT = 1.3  # a 95% interval then covers 91%
UNKNOWN = r"(?i)\?+|unk|unknown|undet\w*|indet\w*|unsexed|unidentified"
UNSEXED = UNKNOWN + r"|[uijn-]|n/?[ad]|un\w*|not .*|in[dcm]\w*|imm\w*|juv\w*|desc\w*"

_SIGNIFICANT = 0.015  # shared among the columns
_FEW_CLUSTERS = 15  # so few do harm well before they are plain to see, and get a laxer test
_SIGNIFICANT_FOR_FEW_CLUSTERS = 0.025
_SEX = r"(?i)\bsex|[_.]sex|gender|geschlecht|geslacht|sesso"
_MATURITY = r"(?i)(^|[\W_])(mat|ripe|stage)($|[\W_])|matur|madur|gonad|reife"
_OF_THE_FISH = r"(?i)(^|[\W_])(age|[tfs]l|len(gth)?|size|wt|weight|mass|rad(ius)?)($|[\W_\d])"
_LABEL = r"(?i)haul|tow|set|station|site|lake|fish|tag|trip|cruise|join|(id|no|nr|code|name)\W*$"
_DISTINCT_PRODUCTS = [(0, 0), (0, 1), (1, 1), (1, 2), (2, 2)]  # of the basis: powers 0 to 4
_HANKEL = np.add.outer(np.arange(3), np.arange(3))
_FOLLOWS_SIZE = 0.5  # of the way from groups that are alike in age, to groups picked by size
_SHARE_OF_SIZE = 0.15  # of its variance, that a consequence of size explains at the least


@dataclass(frozen=True)
class Screened:
    """The rows that are screened, and how each differs from what is expected of it."""

    rows: Index  # positions in the sample
    share: float  # of all the fish
    n: Array
    size: Array
    expected: Array
    z: Array  # the standardised residual
    squares: Array  # of those residuals, summed over the fish of the row
    df: float

    @cached_property
    def basis(self) -> Array:
        """Three ways in which a group's curve can depart: all along, at one end, or midway."""
        centred = self.expected - np.average(self.expected, weights=self.n)
        u = centred / (centred.std() or 1)
        return np.array([np.ones_like(u), u, u**2])


@dataclass(frozen=True)
class Grouping:
    """One column's groups, and their analysis of variance."""

    name: object
    labels: ExtensionArray
    group: Index  # -1 where the cell is empty
    n: Array  # fish in each group
    F: float
    df: tuple[float, float]
    explained: float  # the share of the scatter that lies between the groups
    design_effect: float  # how many times larger that makes the variance of a mean

    @property
    def has_many(self) -> bool:
        """Whether the groups are too many to be sexes."""
        return len(self.labels) > FEW_GROUPS

    @property
    def holds_sexes(self) -> bool:
        """Whether the groups are the sexes, perhaps with the unsexed."""
        return not self.has_many and holds_sexes(str(self.name), self.words(self.n > 0))

    def is_significant(self, columns: int) -> bool:
        """Whether the groups' means differ beyond chance, when so many columns are tested."""
        few_clusters = self.has_many and len(self.labels) <= _FEW_CLUSTERS
        allowed = _SIGNIFICANT_FOR_FEW_CLUSTERS if few_clusters else _SIGNIFICANT
        return bool(special.fdtrc(*self.df, self.F) < allowed / columns)

    def sums(self, values: Array) -> Array:
        """Each group's total of a value for each row."""
        slots = len(self.labels) + 1  # the first is for the rows in no group
        totals = np.bincount(self.group + 1, values, slots)
        return np.asarray(totals[1:], float)

    def words(self, chosen: Mask) -> list[str]:
        """The labels of the `chosen` groups."""
        return [listing([label]) for label in self.labels[chosen]]

    def rows_in(self, chosen: Mask) -> Mask:
        """The rows of the `chosen` groups."""
        return np.append(chosen, False)[self.group]

    @property
    def is_headed_as_a_measurement(self) -> bool:
        """Whether it holds numbers such as a fish's final length or age, which name no stock."""
        is_numeric = np.asarray(self.labels).dtype.kind in "iuf"
        return is_numeric and bool(re.search(_OF_THE_FISH, str(self.name)))

    @property
    def label_likeness(self) -> tuple[bool, bool, bool]:
        """Orders columns that make the same groups: a haul's number comes before its catch."""
        values = np.asarray(self.labels)
        is_text = values.dtype.kind not in "iuf"
        is_whole = not is_text and not np.any(values % 1)
        is_serial = is_whole and np.ptp(values) < 2 * len(values)
        return is_text or bool(re.search(_LABEL, str(self.name))), bool(is_serial), is_whole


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
    left = fish.df / max(fish.n.sum() - 1, 1) if len(n) > FEW_GROUPS else 1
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
    explained = correlation if len(n) > FEW_GROUPS else between / (between + within)
    return Grouping(name, labels, group, n, F, (between_df, within_df), explained, design_effect)


def curves_differ(
    grouping: Grouping, chosen: Mask, fish: Screened, cluster: Index | None, columns: int
) -> bool:
    """Whether the `chosen` groups differ beyond chance, in level or by curves that cross.

    Each group's residuals are regressed on the `basis`. Any clusters widen what chance allows.
    """
    weighted = fish.basis * fish.n
    scores = np.array([grouping.sums(one * fish.z)[chosen] for one in weighted]).T
    moments = [grouping.sums(weighted[i] * fish.basis[j]) for i, j in _DISTINCT_PRODUCTS]
    information = np.array(moments).T[chosen][:, _HANKEL]
    squares = grouping.sums(fish.squares)[chosen].sum()
    spare = fish.df * grouping.n[chosen].sum() / fish.n.sum()
    least_p, needed = 1.0, _SIGNIFICANT / columns / 2
    clustering = None
    for terms in (1, 3):
        own, known = scores[:, :terms], information[:, :terms, :terms]
        apart, rank = _explained(own, known)
        together, pooled_rank = _explained(own.sum(axis=0)[None], known.sum(axis=0)[None])
        df = rank - pooled_rank
        if df < 1 or spare - df < 5:
            continue
        F = (apart - together) / df / max((squares - apart) / (spare - df), 1e-12)
        p = special.fdtrc(df, spare - df, F)
        if p < needed and cluster is not None:
            clustering = clustering or _design_effect(grouping, chosen, fish, cluster)
            p = special.fdtrc(df, clustering[1], F / clustering[0])
        least_p = min(least_p, p)
    return bool(least_p < needed)


def _explained(scores: Array, information: Array) -> tuple[float, int]:
    """The squares that some regressions explain in all, and the coefficients that they spend."""
    strength, axes = np.linalg.eigh(information)
    is_known = strength > 1e-9 * strength[:, -1:]
    along = np.vecdot(axes.mT, scores[:, None])
    explained = np.sum(along[is_known] ** 2 / strength[is_known])
    return float(explained), int(is_known.sum())


def _design_effect(
    grouping: Grouping, chosen: Mask, fish: Screened, cluster: Index
) -> tuple[float, float]:
    """How many times clusters inflate a contrast between groups, and its degrees of freedom."""
    rows = grouping.rows_in(chosen)
    group, n = grouping.group[rows], fish.n[rows]
    means = grouping.sums(fish.n * fish.z) / grouping.n
    errors = n * (fish.z[rows] - means[group])
    unit, units = pd.factorize(cluster[rows])
    part, parts = pd.factorize(unit * len(means) + group)
    within_groups = np.bincount(part, errors) ** 2 @ (1 / grouping.n[parts % len(means)])
    together = within_groups - np.sum(np.bincount(unit, errors) ** 2) / n.sum()
    own_mean = means[group]
    between = n * own_mean * (2 * fish.z[rows] - own_mean)
    squares = fish.squares[rows] - between
    alone = squares @ (1 / grouping.n[group] - 1 / n.sum())
    spare = len(parts) - chosen.sum()
    if spare < 1:  # each group is one cluster, so nothing shows how clusters vary
        return np.inf, 1.0
    effect = together / alone * len(parts) / spare
    return max(effect, 1.0), min(spare, len(units) - 1)


def known_groups(grouping: Grouping) -> Mask:
    """The groups whose label is no word for "unknown"."""
    if grouping.has_many:
        return np.ones(len(grouping.n), dtype=bool)
    labels = [str(label).rstrip(".") for label in grouping.labels]
    pattern = UNSEXED if grouping.holds_sexes else UNKNOWN
    return np.array([not re.fullmatch(pattern, label) for label in labels])


def holds_sexes(heading: str, values: Collection[str]) -> bool:
    """Whether a column's heading, or its values, say that it holds the sexes."""
    words = {value.casefold() for value in values}
    has_both = words >= {"female", "male"} or (words >= {"f", "m"} and len(words) <= 4)
    return has_both or bool(re.search(_SEX, heading))


def follows_size(grouping: Grouping, chosen: Mask, fish: Screened) -> bool:
    """Whether fish come to be in these groups by growing, as they do for maturity.

    A group of large fish holds those that are large for their age, and also the old ones, in
    proportion to how much each adds to size. A stock that grows faster is no older for that.
    """
    heading = str(grouping.name)
    if re.search(_MATURITY, heading) and not re.search(_SEX, heading):
        return True
    rows = grouping.rows_in(chosen)
    n, counts = fish.n[rows], grouping.n[chosen]
    spreads, means = [], []
    for values in (fish.expected, fish.size - fish.expected):
        centred = values - np.average(values[rows], weights=n)
        spreads.append(np.average(centred[rows] ** 2, weights=n))
        means.append(grouping.sums(fish.n * centred)[chosen] / counts)
    older, larger = means
    share_of_size = np.average((older + larger) ** 2, weights=counts) / (sum(spreads) or 1)
    by_age = counts @ (older * larger) * spreads[1]
    if_picked_by_size = counts @ larger**2 * spreads[0]
    return bool(share_of_size > _SHARE_OF_SIZE and by_age > _FOLLOWS_SIZE * if_picked_by_size)


def are_alike(first: Grouping, second: Grouping) -> bool:
    """Whether two columns make nearly the same groups, as a haul's number and its depth do."""
    sizes = len(first.labels), len(second.labels)
    if max(sizes) > 1.5 * min(sizes):
        return False
    # A column that is filled in for one sex alone is nested in sex, but is not the same thing.
    if np.mean((first.group < 0) != (second.group < 0)) > 0.2:
        return False
    return is_nested(first, second) or is_nested(second, first)


def is_nested(inner: Grouping, outer: Grouping) -> bool:
    """Whether nearly every group of one column lies within a single group of the other."""
    known = (inner.group >= 0) & (outer.group >= 0)
    pair = inner.group * len(outer.n) + outer.group
    pairs = len(pd.unique(pair[known]))
    return 0 < pairs <= 1.05 * len(inner.n)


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
