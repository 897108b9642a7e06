"""Columns that show a slip in the table: fish in another unit, or one record copied many times."""

import numpy as np
import pandas as pd

from vbgtools.checks.aged_fish import AgedFish
from vbgtools.checks.groupings import MATERIAL_DESIGN_EFFECT, Grouping, rank_correlation
from vbgtools.core.notes import Note, listing
from vbgtools.core.sample import Sample

_FEWEST_IN_A_BATCH = 5  # fish, that were measured in inches


def repeats_one_record(grouping: Grouping, fish: AgedFish, sample: Sample) -> bool:
    """Whether a column labels fish whose rows all have the same age and size."""
    if not grouping.has_many or grouping.explained < 0.9 or "count" in sample.rows:
        return False
    if grouping.design_effect < MATERIAL_DESIGN_EFFECT:
        return False
    known = grouping.group >= 0
    records = pd.DataFrame({"age": sample.ages[fish.rows], "size": fish.size, "of": grouping.group})
    kinds = len(records[known].drop_duplicates())
    labels = len(grouping.labels)
    is_one_each = kinds - labels <= 0.02 * (known.sum() - labels)
    # A weight that was computed from the length is no label.
    return bool(is_one_each and abs(rank_correlation(grouping, fish.size)) < 0.7)


def copies_note(copies: list[Grouping], size: str) -> Note:
    """The note on rows that `repeats_one_record` has found."""
    label = max(copies, key=lambda one: one.label_likeness)
    message = (
        f"Rows with the same {label.name!r} repeat one age and one {size}, so each fish counts "
        f"several times. Keep one row of each fish. If another pair of columns has its {size} at "
        "each earlier age, fit those."
    )
    return Note("repeated_fish", message, column=str(label.name))


def mixed_units(grouping: Grouping, fish: AgedFish, size: str) -> Note | None:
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
    return Note("mixed_units", message, serious=True, column=str(grouping.name))
