"""What the columns that a mixed fit ignores say about its units: pooled groups and clusters.

A sex or a site is the same in all of a fish's rows, so it leaves no trace in the residuals. It
shows in the units' own curves, which are compared here by an analysis of variance.
"""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from vbgtools.core import groupings
from vbgtools.core.arrays import Array, Index
from vbgtools.core.groupings import Grouping, Screened
from vbgtools.core.notes import Note


def unit_notes(columns: pd.DataFrame, unit: Index, effects: Collection[Array]) -> Iterator[Note]:
    """Notes on the `columns`, given each row's `unit` and the `effects` in which units differ."""
    labels = list(_labels_of_units(columns, unit))
    found = []
    for effect in effects:
        z = (effect - effect.mean()) / effect.std()
        units = Screened(1.0, np.ones(len(z)), z, z**2, len(z) - 1)
        analysed = (groupings.analyse(name, values, units) for name, values in labels)
        found += [one for one in analysed if one and not groupings.is_a_measure(one, effects)]
    clusters, stocks = groupings.clusters_and_stocks(found)
    if clusters:
        yield _cluster_note(clusters)
    stocks.sort(key=lambda one: one.explained)
    for grouping in {one.name: one for one in stocks}.values():  # each by its clearest effect
        difference = grouping.difference("differences between units")
        yield Note("pooled_groups", f"{difference} Fit each by itself.")


def _labels_of_units(columns: pd.DataFrame, unit: Index) -> Iterator[tuple[object, ExtensionArray]]:
    """The name of each column that never changes within a unit, and its value for each unit."""
    example = np.empty(unit.max() + 1, dtype=np.intp)
    example[unit] = np.arange(len(unit))
    for name, values in columns.items():
        try:
            codes, _ = pd.factorize(values)
        except TypeError:  # its cells hold lists, say
            continue
        if np.array_equal(codes, codes[example][unit]):
            yield name, values.array[example]


def _cluster_note(grouping: Grouping) -> Note:
    times = np.sqrt(grouping.design_effect)
    message = (
        f"Units with the same {grouping.name!r} grow more alike than the rest, so standard errors "
        f"may be {times:.1f} times too small. For those of the mean curve, use fit_curve with "
        f"cluster={grouping.name!r}."
    )
    return Note("pooled_groups", message)
