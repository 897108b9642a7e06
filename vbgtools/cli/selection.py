"""Choosing rows with ``--where``, and parting them into groups with ``--by``."""

import operator
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.checks.groupings import UNKNOWN, UNSEXED, holds_sexes
from vbgtools.cli.arguments import names
from vbgtools.cli.messages import UsageError, quoted, tell
from vbgtools.cli.reading import column_for, find_column, headings
from vbgtools.core.notes import Note, listing, naming
from vbgtools.core.tables import grouped_by
from vbgtools.io import dates
from vbgtools.io.headings import AGE_UNITS
from vbgtools.io.values import CALENDAR

_MOST_GROUPS = 60
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ISO_DATE = r"\d{4}-\d\d-\d\d"


@dataclass(frozen=True)
class Group:
    """Some fish, and the value that they share in each column of ``--by``."""

    values: dict[str, Any]
    fish: pd.DataFrame

    @property
    def label(self) -> str:
        """Such as ``F`` or ``F, Windermere``."""
        words = [_as_text(value) for value in self.values.values()]
        if len(words) > 1:  # or two groups could have one label
            words = [repr(word) if "," in word else word for word in words]
        return ", ".join(words)

    @property
    def title(self) -> str:
        """Such as ``sex = F``."""
        pairs = [f"{column} = {_as_text(value)}" for column, value in self.values.items()]
        return ", ".join(pairs)


def keep_where(
    data: pd.DataFrame, condition: str, notes: list[Note], date_order: str | None = None
) -> pd.DataFrame:
    """Keep the rows that meet one condition. Add to `notes` those that it could not judge."""
    name, relation, value = _parse_condition(condition, data)
    column = data[column_for("--where", name, data)]
    if re.fullmatch(_ISO_DATE, value) and (relation in _ORDERINGS or column.dtype.kind == "f"):
        keep = _compared(_as_dates(column, value, date_order), relation, _as_year(value))
    elif relation in _ORDERINGS:
        keep = _is_ordered(_in_files_unit(column, name, data), relation, value)
    else:
        keep = _is_among(_in_files_unit(column, name, data), value, must_occur=relation == "=")
    if relation == "!=":
        keep = ~keep
    else:
        _note_blanks(column, notes)
    if not keep.any():
        raise UsageError(f"No row is left by --where {quoted(condition)}.")
    return data[keep]


def columns_for(flag: str, texts: list[str], data: pd.DataFrame) -> list[str]:
    """The columns that a flag names, whether it is repeated or lists them with commas."""
    wanted = []
    for text in texts:
        wanted += [text] if find_column(data, text) else names(text)
    columns = [column_for(flag, name, data) for name in wanted]
    return list(dict.fromkeys(columns))


def split(data: pd.DataFrame, by: list[str], notes: list[Note]) -> list[Group]:
    """Part the fish into groups. Add to `notes` the fish in none, and groups spelled alike."""
    if not by:
        return [Group({}, data)]
    for column in by:
        _note_blanks(data[column], notes)
        data = data.dropna(subset=column)
    grouped = grouped_by(data, by)
    if not 0 < grouped.ngroups <= _MOST_GROUPS:
        count = f"{grouped.ngroups:,} groups"
        raise UsageError(f"--by {listing(by)} makes {count}. It takes 1 to {_MOST_GROUPS}.")
    groups = [Group(dict(zip(by, key, strict=True)), fish) for key, fish in grouped]
    spellings = Counter(group.label.casefold() for group in groups)
    alike = [group.label for group in groups if spellings[group.label.casefold()] > 1]
    if alike:
        labels = listing(map(repr, alike))
        message = f"{labels} were fitted as separate groups. If they are one, respell them."
        notes.append(Note("check_file", message))
    return groups


def comparable(groups: list[Group], notes: list[Note]) -> list[Group]:
    """The groups to test against each other: those whose sex, or lake, is known."""
    for column in list(groups[0].values):
        values = sorted({_as_text(group.values[column]) for group in groups})
        is_sex = holds_sexes(column, values)
        pattern = UNSEXED if is_sex else UNKNOWN
        unknown = [value for value in values if re.fullmatch(pattern, value.rstrip("."))]
        known = [value for value in values if value not in unknown]
        if unknown:
            message = (
                f"Fish whose {column} is {listing(map(repr, unknown))} were taken to be of unknown "
                f"{column}. They have their own fit, but are not in the tests between groups."
            )
            notes.append(Note("check_file", message, info=True, column=column))
        if is_sex and len(known) > 2:
            message = (
                f"{len(known)} sexes were tested against each other: {listing(known)}. If one "
                f"stands for unsexed fish, leave it out with --where {quoted(column + '!=CODE')}."
            )
            notes.append(Note("check_file", message))
        groups = [group for group in groups if _as_text(group.values[column]) in known]
    return groups


def _parse_condition(condition: str, data: pd.DataFrame) -> tuple[str, ...]:
    name, _, value = condition.partition("=")
    if value and not value.startswith("=") and find_column(data, name):  # a heading may hold < or >
        return name, "=", value
    match = re.fullmatch(r"(.+?)\s*(!=|<=|>=|<|>|=)=?\s*(.+)", condition)
    if not match:
        raise UsageError(
            f"--where needs a column, '=' or another comparison, and a value, not {condition!r}. "
            'The shell takes < and > for itself unless they are in quotes: --where "age<=10".'
        )
    return match.groups()


def _is_among(column: pd.Series, text: str, must_occur: bool) -> pd.Series:
    present = {_as_text(value): value for value in column.dropna().unique()}
    wanted = [text] if text in present else names(text)
    if column.dtype.kind in "iuf":  # 2.0 is 2
        wanted = [re.sub(r"(\.\d*[1-9])0+$|\.0*$", r"\1", value) for value in wanted]
    if absent := [value for value in wanted if value not in present]:
        message = f"No row has {column.name}={absent[0]}. Choose from: {listing(present, 20)}."
        if must_occur:
            raise UsageError(message)
        tell(f"Warning: {message}")
    return column.isin([present[value] for value in wanted if value in present])


def _in_files_unit(column: pd.Series, name: str, data: pd.DataFrame) -> pd.Series:
    """Undo a conversion to years, if the condition names the file's own heading."""
    unit = data.attrs.get("units_in_file", {}).get(column.name, "years")
    heading = headings(data).get(str(column.name), "")
    if unit == "years" or name.strip().casefold() != heading.casefold():
        return column
    return (column * AGE_UNITS[unit]).round(9)


def _is_ordered(column: pd.Series, relation: str, text: str) -> pd.Series:
    if not re.fullmatch(r"[-+]?\d*\.?\d+", text):
        raise UsageError(f"{relation} needs a number such as 2.5, or a date such as 2024-03-31.")
    values = pd.to_numeric(column, errors="coerce")
    _require_comparable(column, values.isna(), text)
    return _compared(values, relation, float(text))


def _compared(values: pd.Series, relation: str, limit: float) -> pd.Series:
    compare = _ORDERINGS.get(relation, operator.eq)
    return pd.Series(compare(values, limit)).fillna(False).astype(bool)


def _as_year(text: str) -> float:
    year = dates.as_year(text, "ymd")
    if np.isnan(year):
        raise UsageError(f"--where was given {text}, which is no date. Write it as 2024-03-31.")
    return year


def _as_dates(column: pd.Series, text: str, order: str | None) -> pd.Series:
    """Give dates in years, as the reader of tags has already done for the columns that it uses."""
    if column.name in ("time1", "time2"):
        _require_comparable(column, ~column.between(*CALENDAR), text)
        return column
    if column.dtype.kind in "iuf" and column.max() <= CALENDAR[1]:
        raise UsageError(
            f"--where cannot compare {text} with the {column.name}, which holds no dates. If it "
            "has years, compare it with a year."
        )
    orders = [order] if order else ["dmy", "mdy"]
    distinct = column.dropna().unique()
    readings = [column.map({cell: dates.as_year(cell, one) for cell in distinct}) for one in orders]
    readings.sort(key=lambda years: years.isna().sum())
    best, other = readings[0], readings[-1]
    _require_comparable(column, best.isna(), text)
    if best.count() == other.count() and not best.equals(other):
        raise UsageError(
            f"--where cannot tell whether the day or the month comes first in {column.name}. "
            "Write its dates as 2024-03-31."
        )
    return best


def _require_comparable(column: pd.Series, failed: pd.Series, text: str) -> None:
    unreadable = column[failed].dropna()
    if len(unreadable):
        found = f"{unreadable.iloc[0]} in row {unreadable.index[0]}"
        raise UsageError(f"--where cannot compare {text} with the {column.name} {found}.")


def _note_blanks(column: pd.Series, notes: list[Note]) -> None:
    rows = column.index[column.isna()]
    if len(rows):
        message = f"Left out, with no {column.name}: {naming('row', rows)}."
        notes.append(Note("rows_dropped", message, info=True, column=str(column.name)))


def _as_text(value: object) -> str:
    return listing([value])
