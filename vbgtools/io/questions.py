"""What to ask when a column cannot be found, or when the file is no table of ages and lengths."""

import re
from collections.abc import Iterable

import pandas as pd

from vbgtools.core.notes import DataError, listing
from vbgtools.io import captures
from vbgtools.io.headings import hints, meaning
from vbgtools.io.numbers import rough_numbers
from vbgtools.io.values import RISING, are_readings, likeliest

_READERS = (
    " If these are several readers' ages, use the age that they agreed. If there is none, fit "
    "each reader's in turn, and report whether the choice matters."
)
_KEY = " If these count the fish of each age, give a row to each age and length instead."
_TAGS = (
    "This seems to be a table of tagged fish, with lengths at release and at recapture and no "
    "ages. Read it with read_tags(path). If it has an age, name it with age=."
)
_CAPTURES = (
    "This seems to be a table of tagged fish, with a row for each capture and no ages. Read it "
    "with read_tags(path). If it has an age, name it with age=."
)
_NO_AGES = (
    "Found no age among the headings {}. If there is one, name it with age=. These seem to be {}, "
    "which vbgtools cannot fit. A method that follows the peaks of length frequencies through time "
    "can, such as ELEFAN."
)


def quoted(headings: Iterable[str]) -> str:
    """List the first headings for a message."""
    return listing(map(repr, headings), 20)


def which_one(cells: pd.DataFrame, role: str, found: list[str]) -> str:
    """Ask which of several columns to use."""
    found = sorted(found, key=lambda heading: not hints(heading, "agreed"))
    return f"Could not tell which is the {role}: {quoted(found)}. {_name_one(cells, role, found)}"


def not_found(role: str, headings: list[str]) -> DataError:
    """Return the error for a column that no heading names, and that none seems to hold."""
    return DataError(
        f"Found no {role} among the headings {quoted(headings)}. "
        f"Name the column with {role}=. If those are not headings, add a row of them."
    )


def ask_for(cells: pd.DataFrame, role: str, chosen: dict[str, str]) -> DataError:
    """Return the error for a missing age or length, which offers the likeliest columns first."""
    lengths = list(filter(_may_be_length, cells.columns))
    known = [chosen[name] for name in ("age", "length", "mass") if name in chosen]
    other = next(iter(known + lengths), None)
    scores = likeliest(cells, role, other)
    likely = list(scores.index[scores > RISING])
    headings = [*scores.index, *filter(None, [other])]
    if role == "age" and lengths:
        may_have_age = any(hints(name, "age") for name in likely)
        if not may_have_age and all(captures.candidates(cells).values()):
            return DataError(_CAPTURES)
        if len(lengths) > 1 and any(hints(name, "recapture") for name in headings):
            return DataError(_TAGS)
        length = chosen.get("length", lengths[0])
        in_classes = _is_evenly_spaced(cells[length])
        if not likely or (in_classes and not hints(likely[0], "age")):
            counted = {"count", "number"} & set(map(meaning, headings))
            kind = "length frequencies" if counted or in_classes else "lengths alone"
            return DataError(_NO_AGES.format(quoted(headings), kind))
    if not likely:
        return not_found(role, headings)
    return DataError(
        f"Found no {role} by its heading. The likeliest columns come first: {quoted(headings)}. "
        + _name_one(cells, role, likely)
    )


def _name_one(cells: pd.DataFrame, role: str, likely: list[str]) -> str:
    advice = f"Name one, as in {role}={likely[0]!r}."
    if role == "age" and len(likely) > 1 and are_readings(cells[likely]):
        return advice + _READERS
    numbered = [name for name in cells.columns if re.search(r"(?i)age.?\d", name)]
    return advice + _KEY if role == "age" and len(numbered) > 2 else advice


def _may_be_length(heading: str) -> bool:
    words = [heading, *re.split(r"[\W_]", heading)]
    return "length" in map(meaning, words) or hints(heading, "length")


def _is_evenly_spaced(column: pd.Series) -> bool:
    steps = rough_numbers(column).diff().dropna().round(6)
    return len(steps) > 3 and steps.nunique() == 1
