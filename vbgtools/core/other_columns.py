"""What the columns that a fit ignores say about the fish: pooled groups, clusters and mixed units.

Columns are judged by their values, whatever their headings. Each fish is set beside the others of
its age, so no growth curve is needed, and a one-way analysis of variance does the rest.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from vbgtools.core.arrays import Array, Index
from vbgtools.core.groupings import (
    MATERIAL_DESIGN_EFFECT,
    Grouping,
    Screened,
    analyse,
    clusters_and_stocks,
    rank_correlation,
)
from vbgtools.core.notes import Note, listing
from vbgtools.core.sample import Sample
from vbgtools.core.tables import MEASUREMENTS

_MOST_SCREENED = 4000  # rows: a difference that so many cannot show would change no conclusion
_FEWEST_IN_A_BATCH = 5  # fish, that were measured in inches


@dataclass(frozen=True)
class _Fish(Screened):
    """The rows that are screened, each set beside the others of its age."""

    rows: Index  # positions in the sample
    size: Array
    age_class: Index
    variance: float  # of size at age


def column_notes(
    data: pd.DataFrame, kept: Index | None, sample: Sample, by: Collection[str]
) -> Iterator[Note]:
    """Notes on the columns of `data` that the fit does not use. It used the rows in `kept`."""
    used = {*MEASUREMENTS, *by}
    others = [(name, values) for name, values in data.items() if name not in used]
    fish = _screened(sample, by) if others else None
    if fish is None:
        return
    rows = fish.rows if kept is None else kept[fish.rows]
    columns = (analyse(name, values.array[rows], fish) for name, values in others)
    found = [one for one in columns if one]
    copies = [one for one in found if _repeats_one_record(one, fish, sample)]
    groupings = [one for one in found if not _measures_size(one, fish)]
    for grouping in groupings:
        if not grouping.has_many and (note := _mixed_units(grouping, fish, sample.size)):
            yield note
            return
    clusters, stocks = clusters_and_stocks(groupings)
    if copies and not sample.is_clustered:
        yield _copies_note(copies, sample.size)
    elif clusters and not sample.is_clustered:
        yield _mixed_units(clusters, fish, sample.size) or _cluster_note(clusters, fish, sample)
    yield from map(_pooled_note, stocks)


def _screened(sample: Sample, by: Collection[str]) -> _Fish | None:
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
    age_class = _age_classes(age, n.sum(), [sample.rows[key].array[rows] for key in by])

    def centred(values: Array) -> Array:
        means = np.bincount(age_class, n * values) / in_class
        return np.asarray(values - means[age_class])

    # Take out each class's mean, and its slope if it spans several ages.
    in_class = np.bincount(age_class, n)
    later, larger = centred(age), centred(size)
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
    return _Fish(n.sum() / total, n, z, squares / variance, df, rows, size, age_class, pooled)


def _age_classes(age: Array, fish: float, keys: list[ExtensionArray]) -> Index:
    """Number the classes of fish that should be alike: one age, or a few, within one group."""
    age_class, ages = pd.factorize(age, sort=True)
    if len(ages) > fish / 4:
        classes = int(np.clip(fish // 10, 1, 50))
        age_class = age_class * classes // len(ages)
    for key in keys:
        codes, values = key.factorize()
        age_class = age_class * len(values) + codes
    return np.unique(age_class, return_inverse=True)[1] if keys else age_class


def _measures_size(grouping: Grouping, fish: _Fish) -> bool:
    """Whether a column, such as a weight, a length class or a second age, follows size."""
    if not grouping.has_many:
        return False
    known = grouping.group >= 0
    group, size = grouping.group[known], fish.size[known]
    means = np.bincount(group, size) / np.bincount(group)
    spare = len(size) - len(means)
    within = np.sum((size - means[group]) ** 2)
    if spare > 0 and within / spare < fish.variance / 5:
        return True
    explained = 1 - within / (size.var() * len(size) or 1)  # no squared correlation can exceed it
    return bool(explained > 0.7**2 and rank_correlation(grouping, fish.size) > 0.7)


def _repeats_one_record(grouping: Grouping, fish: _Fish, sample: Sample) -> bool:
    """Whether a column labels fish whose rows all have the same age and size."""
    if not grouping.has_many or grouping.explained < 0.9 or "count" in sample.rows:
        return False
    if grouping.design_effect < MATERIAL_DESIGN_EFFECT:
        return False
    known = grouping.group >= 0
    records = pd.DataFrame({"age": sample.ages[fish.rows], "size": fish.size, "of": grouping.group})
    kinds = len(records[known].drop_duplicates())
    is_one_each = kinds - len(grouping.labels) <= 0.02 * (known.sum() - len(grouping.labels))
    # A weight that was computed from the length is no label.
    return bool(is_one_each and abs(rank_correlation(grouping, fish.size)) < 0.7)


def _copies_note(copies: list[Grouping], size: str) -> Note:
    label = min(copies, key=lambda one: np.asarray(one.labels).dtype.kind == "f")
    message = (
        f"Rows with the same {label.name!r} repeat one age and one {size}, so each fish counts "
        f"several times. Keep one row of each fish. If another pair of columns has its {size} at "
        "each earlier age, fit those."
    )
    return Note("repeated_fish", message)


def _mixed_units(grouping: Grouping, fish: _Fish, size: str) -> Note | None:
    """The note on groups whose sizes at age differ as millimetres do from centimetres."""
    if grouping.explained < 0.5 or not grouping.is_significant(1):
        return None
    known = grouping.group >= 0
    group, age_class = grouping.group[known], fish.age_class[known]
    logs = np.log(fish.size[known])
    by_group = np.zeros(len(grouping.labels))
    # Fit log size = age's effect + group's effect, in turns.
    of_age = np.maximum(np.bincount(age_class), 1)
    of_group = np.bincount(group)
    for _ in range(20):
        by_age = np.bincount(age_class, logs - by_group[group]) / of_age
        by_group, before = np.bincount(group, logs - by_age[age_class]) / of_group, by_group
        if np.abs(by_group - before).max() < 1e-4:
            break
    ranked = np.sort(by_group)
    gap = np.diff(ranked).argmax()
    larger = by_group > ranked[gap]
    ratio = np.exp(by_group[larger].mean() - by_group[~larger].mean())
    # One or two stunted fish, or the tail of many groups, can be that much shorter by nature.
    stands_apart = ranked[gap + 1] - ranked[gap] > np.log(ratio) / 2
    fewest = min(fish.n[known][side[group]].sum() for side in (larger, ~larger))
    is_batch = stands_apart and fewest >= _FEWEST_IN_A_BATCH
    in_inches = size == "length" and abs(ratio / 2.54 - 1) < 0.06 and is_batch
    if not in_inches and ratio < (7 if size == "length" else 500):
        return None
    labels = listing(repr(str(label)) for label in np.asarray(grouping.labels)[larger])
    message = (
        f"Where the column {grouping.name!r} is {labels}, the {size} is about {ratio:.2g} times "
        "that of the other fish of the same age. If they were measured in other units, convert "
        "them; if they are another species, fit them apart."
    )
    return Note("mixed_units", message, serious=True)


def _are_single_fish(grouping: Grouping, fish: _Fish, sample: Sample) -> bool:
    """Whether each group's rows get older and longer together, as those of one fish do."""
    known = grouping.group >= 0
    group = grouping.group[known]
    age = sample.ages[fish.rows][known]
    one_at_each_age = len(grouping.labels) * len(pd.unique(age))
    if sample.is_summary or len(age) > 2 * one_at_each_age:
        return False
    order = np.lexsort((age, group))
    same_group = np.diff(group[order]) == 0
    older = np.diff(age[order]) > 0
    no_smaller = np.diff(fish.size[known][order]) >= 0
    return bool(np.mean((older & no_smaller)[same_group]) > 0.8)


def _cluster_note(grouping: Grouping, fish: _Fish, sample: Sample) -> Note:
    name = grouping.name
    shortfall = f"so standard errors may be {np.sqrt(grouping.design_effect):.1f} times too small"
    remedy = (
        f"Use fit_curve, fit_cohorts or fit_levy with cluster={name!r}, or give each its own "
        "curve with fit_mixed."
    )
    if _are_single_fish(grouping, fish, sample):
        message = f"Rows with the same {name!r} look like one fish measured again, {shortfall}."
        return Note("repeated_fish", f"{message} {remedy}")
    message = f"Fish with the same {name!r} are more alike than the rest, {shortfall}."
    return Note("pooled_groups", f"{message} {remedy} If they are different stocks, fit each.")


def _pooled_note(grouping: Grouping) -> Note:
    remedy = f"Fit each by itself, and test them with compare_groups(by={grouping.name!r})."
    return Note("pooled_groups", f"{grouping.difference('scatter at age')} {remedy}")
