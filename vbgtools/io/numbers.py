"""From the text of cells to numbers. Each distinct cell is looked at once, however many rows."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from vbgtools.core.tables import refuse_rows
from vbgtools.io.headings import unit_named

Readings = dict[str, float]  # a cell's value under each decimal mark with which it is a number

MISSING = ("", "NA", "N/A", "#N/A", "NAN", "NULL", "ND", "N.D.", "N.A.", ".", "-", "–", "—", "?")
_MISSING_CODES = {-9, -99, -999, -9999}
_GROUPED = r"[-+]?(?=[{1}]?\d)([1-9]\d{{0,2}}([{0} '’]\d{{3}})+|\d*)([{1}]\d*)?([eE][-+]?\d+)?"
_FORMS = {
    ".": re.compile(_GROUPED.format(",", ".")),
    ",": re.compile(_GROUPED.format(".", ",")),
}
_WITH_UNIT = re.compile(r"(?i)(?:age[- ]?)?(?P<number>[\d.,'’ ]*\d) ?(?P<plus>\+?) ?([^\W\d]*)\.?")
_NOT_NUMBERS = {  # what a cell may hold instead, and what to do about it
    r"\d+ ?\+.*|[>≥]=? ?\d+": "If that means 'this or more', the true value is unknown: empty "
    "those cells. If the sign only marks growth since the last ring, remove it.",
    "=.*": "That formula was never calculated: open the file in a spreadsheet and save it.",
    r"[\d.,]+ ?[^\W\d]+": "A unit is read only if it suits the column and every cell has the same.",
    ".*": "Correct the value or empty the cell.",
}


class Marks(NamedTuple):
    """The decimal mark that the user gave, if any, and whether the file has decimal commas."""

    decimal: str | None
    commas: bool

    @property
    def likely(self) -> str:
        """The mark to assume where nothing else settles it."""
        return self.decimal or ("," if self.commas else ".")


def is_numeric(column: pd.Series) -> bool:
    """Tell whether a column holds numbers already, and not categories of text."""
    return column.dtype.kind in "iuf"


def tidy(cell: str) -> str:
    """Trim a cell, and make its spaces and minus signs the ordinary ones."""
    visible = re.sub("[\u200b\ufeff]", "", cell)
    return " ".join(visible.replace("−", "-").split())


def tidy_column(column: pd.Series) -> pd.Series:
    """Turn a column of text into tidy categories, with every spelling of "missing" as NaN."""
    if is_numeric(column):
        return column
    cells = column.astype("category").cat
    known = [*map(_tidy_or_missing, cells.categories), None]
    recoded, distinct = pd.factorize(np.array(known, dtype=object))
    old = cells.codes.to_numpy()
    codes = recoded.astype(old.dtype)[old]
    values = pd.Categorical.from_codes(codes, pd.Index(distinct))
    return pd.Series(values, column.index, name=column.name)


@lru_cache(maxsize=4096, typed=True)
def readings(cell: object) -> Readings:
    """Return a cell's value under each decimal mark with which it is a number.

    >>> readings("10,5"), readings("1,234"), readings("10+")
    ({',': 10.5}, {'.': 1234.0, ',': 1.234}, {})
    """
    if isinstance(cell, float):
        return dict.fromkeys(".,", cell)
    text = str(cell).removeprefix("'")  # Excel's sign for a number kept as text
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def proven_mark(cell: object) -> str | None:
    """Return the decimal mark that a cell proves, as "10,5" does and "1,234" does not."""
    marks = list(readings(cell))
    return marks[0] if len(marks) == 1 else None


def without_missing_codes(column: pd.Series) -> pd.Series:
    """Make -9 and its like missing. No age, size, year or count can have such a value."""
    if is_numeric(column):
        return column.mask(column.isin(_MISSING_CODES)) if column.min() < 0 else column
    cells = column.cat.categories
    codes = [cell for cell in cells if _MISSING_CODES & set(readings(cell).values())]
    return column.cat.remove_categories(codes) if codes else column


def without_unit(column: pd.Series, role: str) -> tuple[pd.Series, str]:
    """Strip the unit, or an age's plus sign, if every cell has the same. Return that too.

    >>> column, unit = without_unit(tidy_column(pd.Series(["1 year", "2 years"])), "age")
    >>> column.tolist(), unit
    (['1', '2'], 'years')
    """
    if is_numeric(column):
        return column, ""
    may_be_plus_group = role != "age" or len(column.cat.categories) < 2
    numbers = {}
    endings = set()
    for cell in column.cat.categories:
        parts = _WITH_UNIT.fullmatch(str(cell))
        if not parts or not readings(parts["number"]):
            return column, ""
        numbers[cell], plus, word = parts.groups()
        unit = unit_named(word, role) if word else ""
        if unit is None or (plus and may_be_plus_group):
            return column, ""
        endings.add(plus + unit)
    if len(endings) != 1 or list(numbers) == list(numbers.values()):
        return column, ""
    return tidy_column(column.map(numbers)), endings.pop()


def as_numbers(column: pd.Series, decimal: str | None = None, commas: bool = False) -> pd.Series:
    """Convert a `tidy_column`, or raise a `DataError` that names the rows that are not numbers.

    `decimal` settles cells such as 1,234. `commas` says that the file has decimal commas.

    >>> as_numbers(tidy_column(pd.Series(["10,5", " 1,250", "NA"]))).tolist()
    [10.5, 1.25, nan]
    """
    if is_numeric(column):
        numbers = column.to_numpy()
        _refuse(column, np.isinf(numbers), "finite|Correct it.")
        whole = column.dtype.kind == "f" and _are_whole(numbers[:100]) and _are_whole(numbers)
        return column.astype("int64") if whole else column
    cells = {cell: readings(cell) for cell in column.cat.categories}
    words = [cell for cell in cells if not cells[cell]]
    for pattern, mend in _NOT_NUMBERS.items():
        if bad := [word for word in words if re.fullmatch(pattern, word)]:
            _refuse(column, column.isin(bad).to_numpy(), f"a number|{mend}")
    values = list(cells.values())
    mark = decimal or _likely_mark(values, commas)
    doubtful = [cell for cell in cells if _is_doubtful(cells[cell])]
    if doubtful and not mark:
        _refuse(
            column,
            column.isin(doubtful).to_numpy(),
            "unambiguous|Is that mark for decimals or for thousands? "
            "Name the file's decimal mark with decimal=',' or decimal='.'.",
        )
    return as_numbers(_values(column, values, mark or "."))


def rough_numbers(column: pd.Series, mark: str = ".") -> pd.Series:
    """Convert a `tidy_column` without a complaint, to judge it: what is no number becomes NaN."""
    if not is_numeric(column):
        column = column.cat.remove_unused_categories()
        cells = list(map(_readings_before_unit, column.cat.categories))
        column = _values(column, cells, mark)
    return column.where(np.isfinite(column))


def _tidy_or_missing(cell: object) -> object:
    text = tidy(str(cell))
    if text.upper() in MISSING:
        return None
    return cell if isinstance(cell, float) else text


def _readings_before_unit(cell: object) -> Readings:
    parts = not readings(cell) and _WITH_UNIT.fullmatch(str(cell))
    return readings(parts["number"] if parts else cell)


def _values(column: pd.Series, cells: list[Readings], mark: str) -> pd.Series:
    """Give each row its cell's reading under this decimal mark or, failing that, its only one."""
    values = [cell.get(mark, max(cell.values(), default=np.nan)) for cell in cells]
    by_code = np.array([*values, np.nan])
    return pd.Series(by_code[column.cat.codes], column.index, name=column.name)


def _refuse(column: pd.Series, bad: np.ndarray, rule: str) -> None:
    refuse_rows(column.to_frame(), str(column.name), bad, rule)


def _are_whole(numbers: np.ndarray) -> bool:
    exact = abs(numbers) < 2**53
    with np.errstate(invalid="ignore"):  # R's missing value is a NaN that signals
        return bool(np.all(exact & (numbers == numbers.round())))


def _is_doubtful(cell: Readings) -> bool:
    return len(set(cell.values())) > 1


def _likely_mark(cells: list[Readings], commas: bool) -> str | None:
    """Return the mark under which the doubtful cells are decimals, if the rest bear that out."""
    doubtful = list(filter(_is_doubtful, cells))
    marks = {"." if abs(cell["."]) < abs(cell[","]) else "," for cell in doubtful}
    proven = {min(cell) for cell in cells if len(cell) == 1}
    if commas and not proven:
        proven = {","}
    if proven:
        return marks.pop() if marks == proven and len(marks) == 1 else None
    # A point is taken on trust, unless 1.234 stands beside the likes of 987.
    largest = max((cell["."] for cell in cells), default=0)
    beside_hundreds = largest >= 100 and all(cell["."] < largest for cell in doubtful)
    return "." if marks == {"."} and not beside_hundreds else None
