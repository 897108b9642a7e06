"""Tables of mean size by year and age, as assessments keep them, with either running across."""

import numpy as np
import pandas as pd

from vbgtools.io import numbered
from vbgtools.io.cautions import Cautions
from vbgtools.io.columns import look_up
from vbgtools.io.headings import is_blank, meaning
from vbgtools.io.numbered import Run
from vbgtools.io.numbers import Marks, rough_numbers, tidy_column
from vbgtools.io.values import CALENDAR, RISING, correlation

_FEWEST = 3  # years, and ages
_ROWS_OF_A_LABEL = 4  # a column such as sex or fleet has at least so many rows for each value
_LEAST_GAIN_IN_MASS = 5  # from the youngest age to the oldest


def stack_years(
    cells: pd.DataFrame, named: dict[str, str], wide: bool, marks: Marks, cautions: Cautions
) -> tuple[pd.DataFrame, dict[str, str]] | None:
    """Return a row for each year and age, with its headings; or None if this is no such table."""
    size = named.get("length") or named.get("mass")
    layout = None if named.get("count") else _layout(cells, named)
    if layout is None:
        return None
    down, key, run = layout
    if down == "year":
        run = numbered.choose_ages(cells, size, cautions)
    numbers, sizes, others = numbered.melt(cells, run, "size", marks, cautions)
    across = "age" if down == "year" else "year"
    found = {down: key, across: f"the headings {run.span}"}
    stacked = {found[across]: numbers, run.span: sizes}
    if wide:  # which always numbers the file's rows
        stacked["fish"] = others.index
        others = others.rename(columns={"fish": "fish_in_file"})
    table = pd.concat([pd.DataFrame(stacked, others.index), others], axis=1)
    if down == "year":
        table = _without_plus_group(table, found["age"], run, cautions)
    else:
        table = _without_plus_rows(table, key, cautions)

    named_role = next(filter(named.get, ("length", "mass")), None)
    role = (
        named_role or run.role or _guess_role(table[found["age"]], table[run.span], run, cautions)
    )
    cautions.add(
        f"Took each cell as the mean {role} of one year and age. The table has no counts or "
        "spreads, so all its means are taken to be equally precise, and their error is judged "
        "only from their scatter."
    )
    return table, {"age": found["age"], role: run.span, "year": found["year"]}


def _layout(cells: pd.DataFrame, named: dict[str, str]) -> tuple[str, str, Run] | None:
    """Return what runs down the table, the heading of that column, and the run across it."""
    size = named.get("length") or named.get("mass")
    for run in numbered.runs(cells, _FEWEST):
        down, across = ("age", "year") if run.is_of_years else ("year", "age")
        others = cells.drop(columns=list(run.numbers))
        if named.get(across) or (size and size not in run.numbers) or run.is_of_radii:
            continue
        key = _key(others, down, named)
        if key is None or not _has_one_row_each(others, key):
            continue
        if _rise_with_age(cells, key, run) if run.is_of_years else run.grows(cells):
            return down, key, run
    return None


def _key(others: pd.DataFrame, role: str, named: dict[str, str]) -> str | None:
    """The column of years or of ages, unless other columns show that the rows are single fish."""
    numbered_too = [heading for run in numbered.runs(others) for heading in run.numbers]
    kinds = {name: meaning(name) for name in others.columns.difference(numbered_too, sort=False)}
    if {"age", "length", "mass"}.difference([role]).intersection(kinds.values()):
        return None
    if role in named:
        return look_up(others, role, named[role]) if named[role] else None
    found = [name for name in kinds if kinds[name] == role]
    found += [name for name in others.columns[:1] if is_blank(name)]  # as R writes a matrix
    if not found:
        return None
    are_years = rough_numbers(others[found[0]]).dropna().between(*CALENDAR).all()
    return found[0] if are_years == (role == "year") else None


def _has_one_row_each(others: pd.DataFrame, key: str) -> bool:
    """Whether each year, or age, has one row; or one for each sex, fleet or the like."""
    rows = others[rough_numbers(others[key]).notna()]
    labels = [name for name in rows if _ROWS_OF_A_LABEL * rows[name].nunique() <= len(rows)]
    has_enough = rows[key].nunique() >= _FEWEST
    return has_enough and not rows.duplicated([key, *labels]).any()


def _rise_with_age(cells: pd.DataFrame, key: str, run: Run) -> bool:
    """Numbers at age are kept in the same layout, but they fall."""
    age = rough_numbers(cells[key])
    rising = [correlation(age, rough_numbers(cells[heading])) for heading in run.numbers]
    return bool(np.median(rising) > RISING)


def _without_plus_group(
    table: pd.DataFrame, age: str, run: Run, cautions: Cautions
) -> pd.DataFrame:
    *younger, oldest = run.numbers
    if "+" not in oldest or any("+" in heading for heading in younger):
        return table
    cautions.add(f"Left out the plus group {oldest!r}, which pools several ages.", "rows_dropped")
    return table[table[age] != run.numbers[oldest]].copy()


def _without_plus_rows(table: pd.DataFrame, age: str, cautions: Cautions) -> pd.DataFrame:
    is_plus = table[age].astype(str).str.endswith("+").to_numpy()
    if is_plus.all() or not is_plus.any():
        return table
    oldest = table[age][is_plus].iloc[0]
    cautions.add(f"Left out the plus group {oldest!r}, which pools several ages.", "rows_dropped")
    table = table[~is_plus].copy()
    table[age] = tidy_column(table[age].astype(object))
    return table


def _guess_role(age: pd.Series, sizes: pd.Series, run: Run, cautions: Cautions) -> str:
    """Young fish add less length each year, but more mass."""
    typical = sizes.groupby(rough_numbers(age).to_numpy()).median().to_numpy()
    gains = np.diff(typical)
    speeds_up = len(gains) > 1 and gains[1] > gains[0]
    is_mass = speeds_up and typical[-1] > _LEAST_GAIN_IN_MASS * typical[0]
    role, other = ("mass", "length") if is_mass else ("length", "mass")
    cautions.add(
        f"Took columns {run.span} to hold the {role}, from the way they rise. If they hold the "
        f"{other}, say {other}={run.first!r}."
    )
    return role
