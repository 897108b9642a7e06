"""The lengths and times of a tag file as numbers, once it is sure that their units agree."""

import re

import pandas as pd

from vbgtools.core.notes import DataError
from vbgtools.io import dates, numbers
from vbgtools.io.cautions import Cautions
from vbgtools.io.headings import AGE_UNITS, letters, unit_named, words_of
from vbgtools.io.questions import quoted

_UNITS = {
    "mm": "mm|millimet(re|er)s?",
    "cm": "cm|centimet(re|er)s?",
    "m": "m|met(re|er)s?",
    "inches": "in|ins|inch(es?)?",
}
_MEASURES = {
    "fork": "c?fl|lf|flen|fork(length)?|furcal|horquilla",
    "total": "tl|lt|tlen|tot|total(length)?",
    "standard": "sl|slen|standard(length)?|std",
    "precaudal": "pcl|precaudal(length)?",
}
_OCCASION = "^(recapture|recap|rec|release|rel|tag|mark|cap)|(recapture|recap|rec|release|rel)$"
_LONGEST_USUAL_YEARS = 10
_LONGEST_YEARS = 80


def lengths(
    cells: pd.DataFrame, marks: numbers.Marks, are_named: bool, cautions: Cautions
) -> pd.DataFrame:
    """Convert the columns of lengths, which must be one measurement in one unit."""
    converted = {}
    units = {}
    for name in cells.columns:
        bare, in_cells = numbers.without_unit(cells[name], "length")
        converted[name] = numbers.as_numbers(bare, *marks)
        units[name] = _first_match(_UNITS, [in_cells]) or unit_in(name)
    if clash := _clash(units):
        raise DataError(f"The lengths are in different units: {clash}. Convert them to one unit.")
    if clash := _clash({name: _measure_in(name) for name in cells.columns}):
        fault = (
            f"The lengths are different measurements ({clash}), so their difference would pass "
            "for growth. Convert one into the other"
        )
        if not are_named:
            raise DataError(f"{fault}. If that was done, name both with length1= and length2=.")
        cautions.add(f"{fault}, unless that was done.")
    return pd.DataFrame(converted)


def are_dates(column: pd.Series, marks: numbers.Marks) -> bool:
    """Tell dates, such as 25/04/2019 or 20190425, from times that are plain numbers."""
    rough = numbers.rough_numbers(column, marks.likely)
    mostly_text = rough.isna().mean() > 0.5
    return bool(mostly_text or rough.between(18e6, 22e6).all())


def times(
    cells: pd.DataFrame,
    marks: numbers.Marks,
    order: str | None,
    unit: str | None,
    cautions: Cautions,
) -> tuple[pd.DataFrame, str | None]:
    """Convert columns of dates or of numbers to years. Return the unit they had, if it is known."""
    if are_dates(cells.iloc[:, 0], marks):
        return dates.as_years(cells, order, cautions), "years"
    return plain_times(cells, marks, unit)


def plain_times(
    cells: pd.DataFrame, marks: numbers.Marks, unit: str | None
) -> tuple[pd.DataFrame, str | None]:
    """As `times`, for numbers. Their unit is the one given, or else the one that is written."""
    converted = pd.DataFrame()
    written: set[str | None] = set()
    for name in cells.columns:
        bare, in_cells = numbers.without_unit(cells[name], "age")
        converted[name] = numbers.as_numbers(bare, *marks)
        text = (letters(name) + in_cells).replace("dal", "days")
        in_full = {one for one in AGE_UNITS if one[:-1] in text}
        abbreviated = {unit_named(word, "age") for word in words_of(name)[1:][-1:]}
        written |= in_full or abbreviated - {None}
    if len(written) == 1:
        unit = unit or written.pop()
    return converted / AGE_UNITS[unit or "years"], unit


def check_years(dt: "pd.Series[float]", headings: list[str]) -> None:
    """Ask for the unit of times that have none, if they are too long to be years."""
    if dt.median() > _LONGEST_USUAL_YEARS or dt.max() > _LONGEST_YEARS:
        raise DataError(
            f"Times at liberty of up to {dt.max():g} are unlikely to be years. Give the unit "
            f"of {quoted(headings)}, as in time_unit='days'."
        )


def unit_in(heading: str) -> str | None:
    """The unit of length that a heading states, if any."""
    *earlier, last = words_of(heading) or [""]
    joined = re.findall("([mc]m|inch(?:es)?)$", last)  # as in "lenmm"
    inside = [word for word in earlier if word not in ("in", "m")]  # "length in 2019"
    return _first_match(_UNITS, [last, *joined, *inside])


def _measure_in(heading: str) -> str | None:
    words = words_of(heading)
    return _first_match(_MEASURES, words + [re.sub(_OCCASION, "", word) for word in words])


def _first_match(patterns: dict[str, str], words: list[str]) -> str | None:
    found = (name for word in words for name in patterns if re.fullmatch(patterns[name], word))
    return next(found, None)


def _clash(stated: dict[str, str | None]) -> str:
    """Describe what the headings state, if it is not the same for all that state anything."""
    if len(set(filter(None, stated.values()))) < 2:
        return ""
    return " and ".join(f"{value} in {heading!r}" for heading, value in stated.items())
