"""The notes that a table earns before any model is fitted to it, and so bear on every fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from vbgtools.checks.stratification import length_stratified
from vbgtools.core.arrays import Array, Index
from vbgtools.core.checks import check_choice
from vbgtools.core.notes import Note, naming, note_from_dict
from vbgtools.core.sample import Sample
from vbgtools.core.tables import Columns, check_table, grouped_by

_MOST_SCREENED = 10_000  # rows, for the checks that sort them; it must fit in an int16
WEIGHTED = Note(
    "survey_weights",
    "The survey weights were scaled to add up to the number of fish. Any standard errors allow "
    "for them, but AIC and likelihood ratios are only approximate: p is often too small.",
    info=True,
)


def check_fit_table(
    data: pd.DataFrame, by: Sequence[str] = (), cluster: Columns = None, checks: bool = True
) -> Sample:
    """As `check_table`, with notes on how the fish were sampled and recorded.

    >>> check_fit_table(pd.DataFrame({"age": [1, 2], "mass": [5.0, 9.0]})).size
    'mass'
    """
    check_choice("checks", checks, [True, False])
    sample = replace(check_table(data, by, cluster), is_checked=bool(checks))
    notes = [*sample.notes, *_from_reader(data, sample), *[WEIGHTED] * sample.is_weighted]
    if checks:
        notes += _on_sampling(data, sample, {note.code for note in notes})
    rows = sample.rows
    if sample.is_weighted and data.attrs.get("rows_weighted_by_catch") == len(data):
        rows = rows.assign(_stratum=_strata(data, sample))
    return replace(sample, rows=rows, notes=list(dict.fromkeys(notes)))


def with_column_notes(sample: Sample, on_columns: list[Note]) -> list[Note]:
    """The sample's notes, and those on its other columns, which explain mixed units better."""
    has_cause = any(note.code == "mixed_units" for note in on_columns)
    own = [note for note in sample.notes if not (has_cause and note.code == "mixed_units")]
    return own + on_columns


def _on_sampling(data: pd.DataFrame, sample: Sample, noted: set[str]) -> Iterator[Note]:
    yield from _stray_age(sample)
    stratified = _unaged_fish(data, sample)
    yield from stratified
    if sample.size != "length" or sample.is_summary or len(sample.rows) > _MOST_SCREENED:
        return
    yield from _two_units(sample)
    mostly_aged = len(sample.rows) > len(data) / 2  # or the unaged fish were the better witness
    if mostly_aged and not (stratified or "length_stratified" in noted or sample.is_weighted):
        yield from _quota(sample)


def _strata(data: pd.DataFrame, sample: Sample) -> Index:
    """Number the length classes from which fish were aged: those of one year and one weight."""
    kept = sample.rows_of(data)
    keys = [key for key in ("year", "sample_weight") if key in kept]
    return np.asarray(grouped_by(kept, keys, dropna=False).ngroup())


def _unaged_fish(data: pd.DataFrame, sample: Sample) -> list[Note]:
    """Test the rows that were left out for having no age, as a reader would have."""
    if sample.kept is None or sample.is_summary or sample.size != "length":
        return []
    names = ("year", "length", "age", "count")
    kinds = data.dtypes.items()
    texts = [str(name) for name, dtype in kinds if name in names and dtype.kind not in "iuf"]
    if texts:
        data = data.assign(**{name: pd.to_numeric(data[name], "coerce") for name in texts})
    return length_stratified(data) if data["age"].hasnans else []


def _from_reader(data: pd.DataFrame, sample: Sample) -> Iterator[Note]:
    """The notes that a reader left on the table, unless the user has since seen to them."""
    for stored in data.attrs.get("notes", []):
        note = note_from_dict(stored)
        if note.code == "length_stratified" and sample.is_weighted:
            continue
        if note.code != "class_bounds" or _on_class_bounds(sample):
            yield note


def _on_class_bounds(sample: Sample) -> bool:
    if "class_width" not in sample.rows or sample.size != "length":
        return False
    first = slice(1000)
    classes = sample.sizes[first] / sample.rows["class_width"].to_numpy(float)[first]
    whole = np.abs(classes - np.rint(classes)) < 1e-6
    return bool(whole.mean() > 0.5)


def _stray_age(sample: Sample) -> Iterator[Note]:
    """Point out an age ten times any other, such as a year typed in the wrong column."""
    age = sample.ages
    oldest = age.max()
    younger = age < oldest
    next_oldest = age.max(where=younger, initial=0)
    if younger.sum() >= 5 and 0 < 10 * next_oldest < oldest:
        rows = naming("row", sample.rows.index[~younger])
        message = (
            f"The age is {oldest:g} in {rows}, but no other is above {next_oldest:g}. "
            "It can decide the asymptote, so check that it is no typing error."
        )
        yield Note("stray_age", message)


def _two_units(sample: Sample) -> Iterator[Note]:
    """Point out lengths that fall into two sets tenfold apart, with no column to say why."""
    if sample.sizes.max() < 7 * sample.sizes.min() or len(sample.sizes) < 12:
        return
    rank, _ = sample.distinct_ages
    by_age = np.argsort(rank.astype(np.int16), kind="stable")  # short integers sort fastest
    logs = np.log10(sample.sizes[by_age])
    jumps = np.abs(np.diff(logs))  # between neighbours in age, who should be alike
    tenfold = np.abs(jumps - 1) < 0.25
    in_between = (jumps > 0.35) & (jumps <= 0.75)
    if tenfold.sum() >= max(5, 3 * in_between.sum()):
        first = by_age[np.flatnonzero(tenfold)[0] + np.arange(2)]
        message = (
            "Many fish are about ten times as long as others of the same age, as in "
            f"{naming('row', sample.rows.index[first])}. Put all the lengths in one unit."
        )
        yield Note("mixed_units", message, serious=bool(tenfold.mean() > 0.01))


def _quota(sample: Sample) -> Iterator[Note]:
    """Point out a run of length classes that all hold the same, greatest, number of fish."""
    span = np.ptp(sample.sizes)
    if sample.counts.sum() < 30 or not span:
        return
    # Count the fish once, in the narrowest classes. The wider ones are sums of those.
    unit = 10.0 ** np.floor(np.log10(span / 100))
    narrowest = np.floor(sample.sizes / unit + 1e-9)
    narrowest = (narrowest - narrowest.min() // 100 * 100).astype(int)
    counts = np.bincount(narrowest, sample.counts)
    for units in (1, 2, 5, 10, 20, 25, 50, 100):
        in_class = np.add.reduceat(counts, np.arange(0, len(counts), units))
        most = in_class.max()
        full = np.count_nonzero(in_class == most)
        if most < 3 or full < max(8, np.count_nonzero(in_class) / 2):
            continue
        if _ages_overlap(sample.ages, narrowest // units):  # or it is so many fish of each age
            message = (
                f"{full} length classes of width {unit * units:g} hold exactly {most:g} "
                "fish each, as if a quota was aged. That biases the mean length at each age. Add "
                "the fish that were only measured, and read the file with weights='catch'."
            )
            yield Note("length_stratified", message)
            return


def _ages_overlap(age: Array, classes: Index) -> bool:
    ages_in_class = pd.Series(age).groupby(classes).nunique()
    return bool((ages_in_class > 1).mean() > 0.25)
