"""What the other columns of a tag table say: repeated fish, pooled groups and mixed units.

As for aged fish, columns are judged by their values. Here the fit's own residuals are analysed.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from vbgtools.checks import group_curves, groupings
from vbgtools.checks.group_curves import Difference
from vbgtools.checks.groupings import Grouping, Screened
from vbgtools.checks.other_columns import Columns, Errors, analysed
from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.notes import Note
from vbgtools.core.sample import Sample

_MATERIAL_SHARE = 0.1  # of the rows, that start at an earlier recapture


def column_notes(
    table: pd.DataFrame, tags: Sample, residuals: dict[str, Array], errors: Callable[[], Errors]
) -> Iterator[Note]:
    """Notes on the columns that the fit does not use, given the `residuals` of the rows it used."""
    if not np.isfinite(residuals["z"]).all():
        return
    z = np.clip(residuals["z"], -4, 4)  # so that one stray record cannot make its group differ
    length1, length2, dt = tags.rows[["length1", "length2", "dt"]].to_numpy().T
    rows = np.arange(len(z))
    expected = length1 + residuals["fitted"]
    fish = Screened(rows, 1.0, np.ones(len(z)), length2, expected, z, z**2, len(z) - 2)
    found = analysed(table, tags, fish, tags.keys)
    chained = [one for one in found if _starts_at_recaptures(one, length1, length2)]
    cluster = tags.cluster
    if chained:
        label = max(chained, key=lambda one: one.label_likeness)
        cluster = label.group if cluster is None else cluster
        yield _chained_note(label, tags.is_clustered)

    def differences(grouping: Grouping, chosen: Mask) -> list[Difference]:
        renumbered = np.cumsum(chosen) - 1
        is_in = grouping.rows_in(chosen)
        group = np.where(is_in, renumbered[grouping.group], -1)
        return group_curves.of_tags(group, length1, length2, dt, grouping.words(chosen))

    def are_single_fish(grouping: Grouping) -> bool:
        earlier, later = _neighbours(grouping, length1)
        return bool(np.mean(length1[earlier] == length1[later]) > 0.95)

    measures = [length1, length2, length2 - length1, z]
    labels = [one for one in found if not groupings.is_a_measure(one, measures)]
    yield from Columns(labels, fish, differences, are_single_fish, cluster, errors=errors).notes()


def _neighbours(grouping: Grouping, key: Array) -> tuple[Index, Index]:
    """The pairs of rows that are next to each other in their group, in order of some `key`."""
    order = np.lexsort((key, grouping.group))
    group = grouping.group[order]
    together = (group[1:] == group[:-1]) & (group[1:] >= 0)
    return order[:-1][together], order[1:][together]


def _starts_at_recaptures(grouping: Grouping, length1: Array, length2: Array) -> bool:
    """Whether the rows of a group are a chain, each starting where the one before it ended."""
    in_file = np.arange(len(length1), dtype=float)
    for order in (length1, in_file, -in_file):  # lengths give no order once growth has stopped
        earlier, later = _neighbours(grouping, order)
        linked = length1[later] == length2[earlier]
        linked &= length1[later] != length1[earlier]  # fish that did not grow would match by chance
        if linked.sum() > max(len(linked) / 2, _MATERIAL_SHARE * len(length1), 4):
            return True
    return False


def _chained_note(grouping: Grouping, is_clustered: bool) -> Note:
    name = str(grouping.name)
    also = "" if is_clustered else f", and use cluster={name!r}"
    message = (
        f"Rows with the same {name!r} look like one fish, each row starting at the last "
        "recapture. Fast growers then start their later rows longer, which biases Linf and K. "
        f"Start every row at the fish's first release{also}."
    )
    return Note("repeated_fish", message, column=name)
