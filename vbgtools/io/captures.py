"""Raw tagging files, which have a row for each capture: finding their columns, and pairing rows."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from vbgtools.core.notes import DataError, listing, naming
from vbgtools.io.cautions import Cautions
from vbgtools.io.headings import letters, meaning
from vbgtools.io.numbers import rough_numbers, tidy_column

ROLES = ("fish", "date", "length")

_WHO = "fish|pit|tag|floy|tbar|vie?|mark|animal|individual|ind|specimen|unique|marca"
_LABEL = re.compile(rf"({_WHO}){{0,3}}(id|no|nr|num|number|code|label|name)?")
_WHEN = "(of)?(capture|cap|catch|caught|sampl(e|ed|ing)|survey|event|encounter|collect(ed|ion))"
_DATE = re.compile(
    rf"({_WHEN})?(date(time)?|fecha|datum|data|decimalyear)({_WHEN})?(dec(imal)?|[dmy]{{3,8}})?"
)
_NO_LABEL = r"(?i)0+(\.0)?|no(ne|t)?\W?(tag(ged)?)?|untagged|unmarked|unk(nown)?|lost|missing"
_PARTS_OF_A_DATE = {"month": "month|mon|mo|mes|mois|monat", "day": "day|dia|jour"}
_MOST_ON_ONE_DATE = 0.5  # of the pairs; with more, the labels are not those of single fish


def by_heading(headings: Collection[str]) -> dict[str, list[str]]:
    """Return the headings that could be the fish's label, the date and the length."""
    dates = [name for name in headings if _DATE.fullmatch(letters(name))]
    return {
        "fish": [name for name in headings if letters(name) and _LABEL.fullmatch(letters(name))],
        "date": dates or [name for name in headings if meaning(name) == "year"],
        "length": [name for name in headings if meaning(name) == "length"],
    }


def candidates(cells: pd.DataFrame) -> dict[str, list[str]]:
    """As `by_heading`, but only the columns whose values bear their headings out."""
    found = by_heading(cells.columns[cells.count() > 0])
    return found | {"fish": [name for name in found["fish"] if _labels_recaptures(cells[name])]}


def is_unlabelled(label: pd.Series) -> np.ndarray:
    """Mark the rows whose label is empty, or a word such as "none" that many fish would share."""
    distinct = label.dropna().unique()
    means_none = re.compile(_NO_LABEL).fullmatch
    none = [one for one in distinct if means_none(str(one))]
    return np.asarray(label.isna() | label.isin(none))


def whole_dates(cells: pd.DataFrame, heading: str, cautions: Cautions) -> pd.Series:
    """Return the column of dates. One of whole years is joined to any of months and of days."""
    year = rough_numbers(cells[heading])
    if meaning(heading) != "year" or year.isna().all() or (year % 1 > 0).any():
        return cells[heading]
    parts = {}
    for part, pattern in _PARTS_OF_A_DATE.items():
        found = (name for name in cells.columns if re.fullmatch(pattern, letters(name)))
        parts[part] = next(found, None)
    if not parts["month"]:
        cautions.add(
            f"Took the date from {heading!r} alone, as if every fish was caught at one time of "
            "year. If they were not, give a column of dates with date=."
        )
        return cells[heading]
    if not parts["day"]:
        cautions.add(f"Took each date as the 15th of its {parts['month']!r}.")
    day = _as_text(cells[parts["day"]]) if parts["day"] else "15"
    dates = _as_text(cells[heading]) + "-" + _as_text(cells[parts["month"]]) + "-" + day
    return tidy_column(dates.astype(object).rename(heading))


def pair(label: pd.Series, time: pd.Series, cautions: Cautions) -> tuple[pd.Index, pd.Index]:
    """Return the row of each recapture's first release, and its own, in the order of the file."""
    in_order = time.sort_values(kind="stable").index
    fish, _ = pd.factorize(label[in_order])
    first = pd.Series(in_order, in_order).groupby(fish).transform("first")
    releases = first[first != first.index].sort_index()
    if releases.empty:
        raise DataError(f"No {label.name!r} occurs twice, so no fish was recaught.")
    _check_labels(label, time, len(releases), cautions)
    alone = label.index[~label.duplicated(keep=False)]
    message = (
        f"Paired {len(releases):,} recaptures of {releases.nunique():,} fish with their first "
        "release."
    )
    if len(alone):
        rows = naming("row", alone)
        message += f" Left out {len(alone):,} fish that were never seen again: {rows}."
    cautions.add(message, "rows_dropped" if len(alone) else "check_file")
    return pd.Index(releases), releases.index


def _labels_recaptures(column: pd.Series) -> bool:
    """A row's own number never repeats, and a kind of tag, or "yes" and "no", hardly varies."""
    labels = column[~is_unlabelled(column)]
    distinct = labels.nunique()
    return distinct < len(labels) and (distinct > 4 or 4 * distinct >= len(labels))


def _as_text(column: pd.Series) -> pd.Series:
    return column.astype("string").str.removesuffix(".0")


def _check_labels(label: pd.Series, time: pd.Series, pairs: int, cautions: Cautions) -> None:
    twice = pd.DataFrame({"label": label, "time": time}).duplicated()
    if twice.any():
        rows = naming("row", twice.index[twice])
        where = f"The same {label.name!r} occurs again on one date, in {rows}."
        if twice.sum() > _MOST_ON_ONE_DATE * pairs:
            raise DataError(
                f"{where} So that column does not name single fish. Name one that does with fish=. "
                "A spreadsheet can spoil long tag numbers, as in 9.85E+14: keep them as text."
            )
        cautions.add(f"{where} If that is one capture entered twice, or a tag used twice, mend it.")
    spellings = pd.Series(label.unique()).astype(str)
    alike = spellings[spellings.str.casefold().duplicated(keep=False)]
    if len(alike):
        labels = listing(map(repr, sorted(alike, key=str.casefold)), 6)
        cautions.add(f"Took {labels} as different fish. If they are not, respell them.")
