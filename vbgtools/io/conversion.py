"""From the chosen rows and columns of a spreadsheet to a table of numbers under our names."""

import re

import pandas as pd

from vbgtools.core.notes import DataError
from vbgtools.io.cautions import Cautions
from vbgtools.io.headings import AGE_UNITS, age_unit
from vbgtools.io.numbers import (
    Marks,
    as_numbers,
    is_numeric,
    readings,
    rough_numbers,
    tidy_column,
    without_unit,
)

KEYWORDS = ("age", "length", "mass", "year", "count")
_DATE = re.compile(
    r"^(?:(\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ T].*)?|\w+[-/. ]+\w+[-/., ]+(\d{4})(?: .*)?)$"
)


def fish_table(
    cells: pd.DataFrame,
    sources: dict[str, str],
    named: dict[str, str],
    marks: Marks,
    cautions: Cautions,
) -> pd.DataFrame:
    """Convert the chosen columns, and bring the others along under their own headings."""
    spare = {"year", "mass", "mean_mass", "sd_mass"} - set(named)
    if not {"length", "mean_length"} & set(sources):
        spare &= {"year"}
    columns, used, units = {}, {}, {}
    for role, heading in sources.items():
        try:
            columns[role], units[role] = _numbers(cells[heading], role, marks, cautions)
            used[role] = heading
        except DataError as error:
            if role not in spare:
                raise
            cautions.add(f"{error} Until then it is not used as the {role}.")
    for heading in cells.columns.difference(list(used.values()), sort=False):
        if not re.fullmatch(r"column \d+", heading) or cells[heading].notna().any():
            is_taken = heading in KEYWORDS or heading in sources
            columns[f"{heading}_in_file" if is_taken else heading] = other_column(
                cells[heading], marks
            )
    table = pd.DataFrame(columns, copy=False)
    table.attrs["columns"] = used
    if units["age"]:
        table.attrs["age_unit"] = units["age"]
    return table


def unaged_fish(cells: pd.DataFrame, sources: dict[str, str], marks: Marks) -> pd.DataFrame:
    """Read the unaged rows as far as they can be read. They are left out, so no fault matters."""
    roles = [role for role in ("length", "year", "count") if role in sources]
    columns = {role: cells[sources[role]] for role in roles if len(cells)}
    if "year" in columns:
        columns["year"] = _years(columns["year"])
    return pd.DataFrame({role: rough_numbers(columns[role], marks.likely) for role in columns})


def in_years(table: pd.DataFrame, given: str | None, cautions: Cautions) -> pd.Series:
    """Convert the ages if their unit is given, and otherwise say if they seem to need it."""
    written = table.attrs.pop("age_unit", None)
    if given and written not in (None, given):
        raise DataError(f"The ages are written in {written}, so give age_unit={written!r}.")
    unit = written or age_unit(table.attrs["columns"]["age"])
    if not given and unit != "years":
        cautions.add(
            f"The ages seem to be in {unit}, so rates will be per {unit[:-1]}. Seasonal and cohort "
            f"models need years: convert with age_unit={unit!r}."
        )
    if given in (None, "years"):
        return table["age"]
    table.attrs["units_in_file"] = {"age": given}
    return table["age"] / AGE_UNITS[str(given)]


def _numbers(
    column: pd.Series, role: str, marks: Marks, cautions: Cautions
) -> tuple[pd.Series, str]:
    """Return a chosen column as numbers, and the unit that was written in all its cells, if any."""
    if role == "year":
        return as_numbers(_years(column), *marks), ""
    bare, ending = without_unit(column, role)
    numbers = as_numbers(bare, *marks)
    unit = ending.removeprefix("+")
    if ending.startswith("+"):
        cautions.add(
            f"Every age in {column.name!r} has a '+', so it marks no plus group: '3+' was read as "
            "3. These fish have lived part of a further year, which makes t0 that much too low."
        )
    elif unit:
        cautions.add(f"Every cell of {column.name!r} gives the unit, {unit}: kept the numbers.")
    return numbers, unit


def other_column(column: pd.Series, marks: Marks) -> pd.Series:
    """Return a column as numbers if it plainly holds them, and otherwise as ordinary text."""
    try:
        if is_numeric(column) or all(map(_is_plain_number, column.cat.categories)):
            return as_numbers(column, *marks)
    except DataError:
        if is_numeric(column):
            return column
    words = map(str, column.cat.categories)
    cells = pd.Series([*words, None]).array
    codes = column.cat.codes.to_numpy()
    return pd.Series(cells[codes], column.index, copy=False)


def _is_plain_number(cell: object) -> bool:
    """A label such as the ICES rectangle 36E5 is no number here, though 1e+05 is."""
    return bool(readings(cell)) and not re.fullmatch(r"\d+E\d+", str(cell))


def _years(column: pd.Series) -> pd.Series:
    """Reduce dates to their years, which are the same whether the day or the month is first."""
    if is_numeric(column):
        return column
    years = {cell: _DATE.sub(r"\1\2", str(cell)) for cell in column.cat.categories}
    return tidy_column(column.map(years))
