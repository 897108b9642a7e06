"""Reading R's data files with pyreadr, and putting right the times that it gets wrong.

pyreadr drops the unit of a ``difftime``, and reads a date that R stored as an integer as 1970. It
knows a column's class by its name alone. So we change that name in a copy of the file and read it
again: a column that then changes is the one that had the class.
"""

import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from vbgtools.core.notes import DataError
from vbgtools.io.cautions import Cautions

Frames = dict[str | None, pd.DataFrame]  # by name; the one object of an .rds file has none

_PER_DAY = {"secs": 86_400, "mins": 1440, "hours": 24}
_UNITS = (*_PER_DAY, "days", "weeks")
_ATTRIBUTE_BYTES = 48  # a difftime's unit is stored within this distance of its class
_SAVE_ALONE = "In R, save the table alone, as in saveRDS(as.data.frame(fish), 'fish.rds')."


def read_frames(name: str, data: bytes) -> Frames:
    """Return the data frames in a file. Each has the units of its difftimes in ``attrs``."""
    frames = _read(name, data)
    if not frames:
        raise DataError(f"{name} holds no data frame. {_SAVE_ALONE}")
    without_dates = _renamed(data, "Date", "Days")
    as_days = frames if without_dates == data else _read(name, without_dates)
    for unit in _UNITS:
        as_dates = _difftimes_as_dates(without_dates, unit)
        if as_dates != without_dates:
            for key, position in _changed(as_days, _read(name, as_dates)):
                frame = list(frames.values())[key]
                frame.attrs.setdefault("time_units", {})[str(frame.columns[position])] = unit
    for key, position in _changed(as_days, frames):
        days = list(as_days.values())[key].iloc[:, position].astype(float)
        dates = pd.to_datetime(days, unit="D", errors="coerce").dt.date
        list(frames.values())[key].isetitem(position, dates.to_numpy())
    return frames


def _read(name: str, data: bytes) -> Frames:
    try:
        import pyreadr
    except ImportError:
        raise DataError(
            f"{name} is R data. To read it, run 'pip install pyreadr', or save it as CSV from R."
        ) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "data").write_bytes(data)  # pyreadr reads only from a path
        try:
            objects = pyreadr.read_r(Path(folder, "data"))
        except (pyreadr.PyreadrError, pyreadr.LibrdataError) as error:
            raise DataError(_why_unreadable(name, data, error)) from None
    return {key: value for key, value in objects.items() if isinstance(value, pd.DataFrame)}


def _why_unreadable(name: str, data: bytes, error: Exception) -> str:
    if _stored("midLengths") in data:
        return (
            f"{name} holds a list of length frequencies, as TropFishR keeps them, and not a data "
            "frame. They have no ages, so vbgtools cannot fit them. A method such as ELEFAN can."
        )
    if "Unable to read from file" in str(error):
        return f"Cannot read {name}: it stops short. Download it again, or save it again from R."
    return (
        f"Cannot read {name}. Only plain data frames can be read from R's files, and this one "
        f"also holds something else, such as a list, a fitted model or a function. {_SAVE_ALONE}"
    )


def _stored(word: str) -> bytes:
    """A word as R stores it: its length, and then its letters."""
    return len(word).to_bytes(4) + word.encode()


def _renamed(data: bytes, old: str, new: str) -> bytes:
    return data.replace(_stored(old), _stored(new))


def _changed(plain: Frames, other: Frames) -> Iterator[tuple[int, int]]:
    """Each frame and column of numbers that reads otherwise. Names may differ, so by position."""
    pairs = zip(plain.values(), other.values(), strict=True)
    for key, (frame, copy) in enumerate(pairs):
        for position, (_, column) in enumerate(frame.items()):
            is_number = pd.api.types.infer_dtype(column.dropna()) in ("integer", "floating")
            if is_number and not column.equals(copy.iloc[:, position]):
                yield key, position


def _difftimes_as_dates(data: bytes, unit: str) -> bytes:
    """Give the class Date to each difftime whose unit is this one."""

    def renamed(found: re.Match[bytes]) -> bytes:
        start = max(found.start() - _ATTRIBUTE_BYTES, 0)
        nearby = data[start : found.end() + _ATTRIBUTE_BYTES]
        return _stored("Date") if _stored(unit) in nearby else found[0]

    return re.sub(re.escape(_stored("difftime")), renamed, data)


def mend_times(
    cells: pd.DataFrame, content: object, used: Iterable[str], cautions: Cautions
) -> str | None:
    """See to R's times among the `used` columns of `cells`, and return any difftime's unit."""
    if not isinstance(content, pd.DataFrame):
        return None
    unit = None
    for heading in (heading for heading in used if heading in content):
        column = content[heading].dropna()
        if column.dtype.kind == "M" and (column != column.dt.normalize()).any():
            cautions.add(
                f"R's times in {heading!r} were read in UTC, which can move a date by a day. For "
                "local dates, convert them in R first, as in as.Date(format(times))."
            )
        unit = content.attrs.get("time_units", {}).get(heading, unit)
        if unit in _PER_DAY:
            cells[heading] = cells[heading] / _PER_DAY[unit]
            unit = "days"
    return unit
