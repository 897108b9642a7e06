"""Checking a tag table, and the aged fish that may join it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from vbgtools.checks.screening import WEIGHTED, check_fit_table
from vbgtools.core import tables
from vbgtools.core.notes import DataError, Note, listing, naming
from vbgtools.core.sample import Sample

_WEEK = 7 / 365.25


def check_tags(
    tags: pd.DataFrame, dated: bool = False, cluster: tables.Columns = None, by: Sequence[str] = ()
) -> Sample:
    """Keep a row for each usable fish: ``length1``, ``length2``, ``dt`` and any ``time1``.

    >>> tags = pd.DataFrame({"length1": [30], "length2": [36], "time1": [0.5], "time2": [2]})
    >>> check_tags(tags).rows["dt"].tolist()
    [1.5]
    """
    names = _find_columns(tags, dated)
    columns = {name: tables.column_numbers(tags, name) for name in names}
    for name in ("length1", "length2"):
        tables.check_range(tags, name, columns[name], zero_allowed=False)
    unknown = np.full(len(tags), np.nan)
    between = columns.get("time2", unknown) - columns.get("time1", unknown)
    dt = columns.get("dt", unknown)
    faults = {
        "The recapture comes before the release": (dt < 0) | (between < 0),
        "dt, which must be in years, is not time2 - time1": abs(dt - between) > _WEEK,
    }
    for fault, bad in faults.items():
        if bad.any():
            where = naming("row", tags.index[bad])
            raise DataError(f"{fault} in {where}. Correct the times, or empty those cells.")
    columns["dt"] = np.where(np.isnan(dt), between, dt)
    needed = ["length1", "length2", "dt"]
    if dated:
        needed.append("time1")
    columns = {name: columns[name] for name in needed}
    sources = {name: name for name in ("count", "sample_weight") if name in tags}
    tables.require_columns(tags, [*sources, *by])
    for name in sources:
        columns[name] = tables.column_numbers(tags, name)
        tables.check_range(tags, name, columns[name], zero_allowed=True)
    sample = tables.as_sample(tags, columns, sources, "length2", by, cluster).single_fish()
    notes = list(sample.notes)
    if sample.is_weighted:
        notes.append(WEIGHTED)
    return replace(sample, notes=notes, keys=tuple(by))


def measurements(sample: Sample) -> pd.DataFrame:
    """The lengths and times of a sample of tags."""
    return sample.rows.filter(["length1", "length2", "dt", "time1"])


def check_otoliths(otoliths: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Return the ``age`` and ``size`` of each aged fish."""
    try:
        sample = check_fit_table(otoliths)
        sample.require_fish("A fit with tags")
        if sample.size != "length" or sample.is_weighted or np.any(sample.counts % 1):
            raise DataError("Give lengths, with no survey weights and no fractions of a fish.")
        sample = sample.single_fish()
        if sample.rows["age"].nunique() < 2:
            raise DataError("Give fish of at least two ages.")
    except DataError as error:
        raise DataError(f"Otoliths: {error}") from None
    notes = [replace(note, message=f"Otoliths: {note.message}") for note in sample.notes]
    return sample.rows, notes


def _find_columns(tags: pd.DataFrame, dated: bool) -> list[str]:
    if not isinstance(tags, pd.DataFrame):
        raise DataError("The tags must be a pandas DataFrame. To read a file, use read_tags(path).")
    names = [name for name in tables.TAG_COLUMNS if name in tags]
    present = f"Its columns are: {listing(tags.columns, 20) or 'none'}."
    timed = "dt" in names or {"time1", "time2"} <= set(names)
    if names[:2] != ["length1", "length2"] or not timed:
        raise DataError(
            "A tag table needs the columns 'length1' and 'length2', and either 'dt' in years or "
            f"'time1' and 'time2'. {present} read_tags(path) knows other headings, and dates."
        )
    if dated and "time1" not in names:
        raise DataError("Seasons need the dates of release and recapture, 'time1' and 'time2'.")
    for name in names:
        if list(tags.columns).count(name) > 1:
            raise DataError(f"Two columns are named {name!r}. Rename or remove one of them.")
        if tags[name].dtype.kind in "mM":
            raise DataError(f"Give {name!r} as a number of years. read_tags(path) converts dates.")
    return names
