"""What the other columns of a tag table say: repeated fish, pooled groups and mixed units.

As for aged fish, columns are judged by their values. Here the fit's own residuals are analysed.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vbgtools.core import groupings
from vbgtools.core.arrays import Array, Index
from vbgtools.core.groupings import Grouping, Screened
from vbgtools.core.notes import Note
from vbgtools.core.sample import Sample
from vbgtools.core.tables import TAG_COLUMNS

_MATERIAL_SHARE = 0.1  # of the rows, that start at an earlier recapture


def column_notes(table: pd.DataFrame, tags: Sample, z: Array) -> Iterator[Note]:
    """Notes on the columns that the fit does not use, given each used row's residual `z`."""
    used = [*TAG_COLUMNS, "count", "sample_weight", *tags.keys]
    others = [name for name in table.columns if name not in used]
    if not others or not np.isfinite(z).all():
        return
    bounded = np.clip(z, -4, 4)  # so that one stray record cannot make its group differ
    fish = Screened(1.0, np.ones(len(z)), bounded, bounded**2, len(z) - 2)
    columns = (
        (name, values.array) for name, values in tags.rows_of(table).items() if name in others
    )
    analysed = (groupings.analyse(name, values, fish) for name, values in columns)
    found = [grouping for grouping in analysed if grouping]
    length1, length2 = tags.rows[["length1", "length2"]].to_numpy().T
    chained = [one for one in found if _starts_at_recaptures(one, length1, length2)]

    measures = [length1, length2, length2 - length1, bounded]
    labels = [one for one in found if not groupings.is_a_measure(one, measures)]
    clusters, stocks = groupings.clusters_and_stocks(labels)
    if chained:
        yield _chained_note(chained[0])
    elif clusters and tags.cluster is None:
        yield _cluster_note(clusters, length1)
    for grouping in stocks:
        yield Note("pooled_groups", f"{grouping.difference('scatter')} Fit each by itself.")


def _neighbours(grouping: Grouping, length1: Array) -> tuple[Index, Index]:
    """The pairs of rows that are next to each other in their group, in order of `length1`."""
    order = np.lexsort((length1, grouping.group))
    group = grouping.group[order]
    together = (group[1:] == group[:-1]) & (group[1:] >= 0)
    return order[:-1][together], order[1:][together]


def _starts_at_recaptures(grouping: Grouping, length1: Array, length2: Array) -> bool:
    """Whether the rows of a group are a chain, each starting where the one before it ended."""
    earlier, later = _neighbours(grouping, length1)
    linked = length1[later] == length2[earlier]
    linked &= length1[later] > length1[earlier]  # fish that did not grow would match by chance
    return bool(linked.sum() > max(len(linked) / 2, _MATERIAL_SHARE * len(length1), 4))


def _chained_note(grouping: Grouping) -> Note:
    message = (
        f"Rows with the same {grouping.name!r} look like one fish, each row starting at the last "
        "recapture. Fast growers then start their later rows longer, which biases Linf and K. "
        f"Start every row at the fish's first release, and use cluster={grouping.name!r}."
    )
    return Note("repeated_fish", message)


def _cluster_note(grouping: Grouping, length1: Array) -> Note:
    name = grouping.name
    times = np.sqrt(grouping.design_effect)
    ending = f"so standard errors may be {times:.1f} times too small. Use cluster={name!r}."
    earlier, later = _neighbours(grouping, length1)
    if np.mean(length1[earlier] == length1[later]) > 0.95:
        message = f"Rows with the same {name!r} look like one fish recaught again, {ending}"
        return Note("repeated_fish", message)
    message = f"Fish with the same {name!r} grow more alike than the rest, {ending}"
    return Note("pooled_groups", message)
