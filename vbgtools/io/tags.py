"""Reading a file of tagged fish as a tag table."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import pandas as pd

from vbgtools.core.checks import check_choice
from vbgtools.core.notes import DataError, naming
from vbgtools.core.tables import TAG_COLUMNS
from vbgtools.io import captures, dates, numbers, tag_units
from vbgtools.io.cautions import Cautions
from vbgtools.io.columns import look_up
from vbgtools.io.conversion import other_column
from vbgtools.io.files import FilePath, open_file
from vbgtools.io.headings import AGE_UNITS, letters, meaning
from vbgtools.io.layout import Head, find_head, parse
from vbgtools.io.questions import quoted
from vbgtools.io.r_data import mend_times
from vbgtools.io.rows import leave_out, totals
from vbgtools.tags.table import check_tags

# These match a heading's letters and digits: one word for the occasion, and the rest for the kind.
_OCCASIONS = {
    "1": "release released rel tag tagged tagging mark marked marking capture cap firstcapture "
    "initial first start 1",
    "2": "recapture recaptured recap rec recovery recovered return returned final second last "
    "end 2",
}
_TIME = "(date|time|t|decimalyear|fecha|datum)(dec(imal)?|years?|days?|[dmy]{3,8})?"
_LIBERTY = (
    r".*(liberty|atlarge|elapsed|interval).*|(d|delta)t(in)?(y|yrs?|years?|d|days|weeks|months)?"
    r"|[dty]al|(days|weeks|months|years|time)(out|free)|days"
)
_TIMES = ("time1", "time2", "dt", "date")
_OTHERWISE = {
    "dt": ", or the dates with time1= and time2=",
    "length1": ". If each capture has a row of its own, give fish=, date= and length=",
    "fish": ". If each row has a release and a recapture, give length1= and length2=",
}


def read_tags(
    path: FilePath,
    *,
    length1: str | None = None,
    length2: str | None = None,
    time1: str | None = None,
    time2: str | None = None,
    dt: str | None = None,
    fish: str | None = None,
    date: str | None = None,
    length: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
) -> pd.DataFrame:
    r"""Read a file with a row for each recapture, or each capture, in any format that `read` opens.

    Parameters
    ----------
    path : str or Path
        The file.
    length1, length2, time1, time2, dt : str, optional
        The heading of that column, where it cannot be guessed: the length and the date or time at
        release (1) and at recapture (2), or in place of the two times, the time at liberty.
    fish, date, length : str, optional
        The same for a file with a row for each capture: the fish's label, the date and the
        length. Every recapture is then paired with its fish's first release.
    sheet, decimal : str, optional
        As for `read`.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, which settles a date such as ``03/04/2019``.
    time_unit : {"years", "months", "weeks", "days"}, optional
        The unit of times that are plain numbers, if their heading does not give it.

    Returns
    -------
    DataFrame
        ``length1``, ``length2``, ``dt`` and any ``time1`` and ``time2``, all times in years, then
        the file's other columns. The index is the row's number in the spreadsheet. Paired captures
        have the recapture's number, the release's other columns, and their label in ``fish``.

    Raises
    ------
    DataError
        If the file could be read in two ways, or a recapture comes before its release.

    Examples
    --------
    >>> import pathlib, tempfile, vbgtools as vbg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tags.csv")
    ...     _ = path.write_text("Release FL,Recapture FL,Days out\n31,38,400\n")
    ...     vbg.read_tags(path).round(2)
         length1  length2   dt
    row
    2         31       38  1.1
    """
    check_choice("decimal", decimal, [None, ".", ","])
    check_choice("date_order", date_order, [None, *dates.ORDERS])
    check_choice("time_unit", time_unit, [None, *AGE_UNITS])
    headings = (length1, length2, time1, time2, dt, fish, date, length)
    given = zip((*TAG_COLUMNS, *captures.ROLES), headings, strict=True)
    named = {role: str(heading) for role, heading in given if heading}
    head = _choose_part(path, sheet, list(named.values()))
    marks = numbers.Marks(decimal, head.has_decimal_commas)
    cautions = Cautions()
    try:
        cells = parse(head, marks.likely, cautions)
        sources = _choose_columns(cells, named)
        timed = [sources[role] for role in sources if role in _TIMES]
        unit_in_r = mend_times(cells, head.part.content, timed, cautions)
        reading = _Reading(sources, named, marks, date_order, time_unit or unit_in_r, cautions)
        convert = reading.captures if "fish" in sources else reading.recaptures
        table, others, unit = convert(cells)
        if not unit:
            between = table["dt"] if "dt" in table else table["time2"] - table["time1"]
            tag_units.check_years(between, timed)
        table["dt"] = check_tags(table).rows["dt"]
        if "time1" in sources:
            _compare_with_liberty(others, table["dt"], marks, cautions)
    except (DataError, pd.errors.ParserError, csv.Error) as error:
        raise DataError(f"{head.part.name}: {error}") from None
    for name, column in others.items():
        if column.notna().any():
            is_taken = name in TAG_COLUMNS or name in table
            table[f"{name}_in_file" if is_taken else name] = other_column(column, marks)
    table.attrs = {"columns": sources, "file": head.part.name}
    table.attrs["units_in_file"] = {role: unit or "years" for role in sources if role in _TIMES}
    cautions.warn(f"{head.part.name}: ")
    return table


@dataclass(frozen=True)
class _Reading:
    """The two ways from cells to a tag table, its other columns, and the unit of its times."""

    sources: dict[str, str]
    named: dict[str, str]
    marks: numbers.Marks
    date_order: str | None
    time_unit: str | None
    cautions: Cautions

    def recaptures(self, cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, str | None]:
        used = list(self.sources.values())
        cells = _fish_rows(cells, used, self.cautions)
        are_named = {"length1", "length2"} <= set(self.named)
        lengths = tag_units.lengths(cells[used[:2]], self.marks, are_named, self.cautions)
        if "dt" in self.sources:
            times, unit = tag_units.plain_times(cells[used[2:]], self.marks, self.time_unit)
        else:
            times, unit = self._times(cells[used[2:]])
        table = pd.concat([lengths, times], axis=1)
        table = table.set_axis(list(self.sources), axis=1)
        return table, cells.drop(columns=used), unit

    def captures(self, cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, str | None]:
        fish, date, length = self.sources.values()
        cells[fish] = cells[fish].mask(captures.is_unlabelled(cells[fish]))
        cells[date] = captures.whole_dates(cells, date, self.cautions)
        cells = _fish_rows(cells, [length, date, fish], self.cautions)
        lengths = tag_units.lengths(cells[[length]], self.marks, True, self.cautions)[length]
        times, unit = self._times(cells[[date]])
        label = cells[fish] if numbers.is_numeric(cells[fish]) else cells[fish].astype(str)
        release, recapture = captures.pair(label, times[date], self.cautions)
        columns = {
            "length1": lengths[release],
            "length2": lengths[recapture],
            "time1": times[date][release],
            "time2": times[date][recapture],
            "fish": label[recapture],
        }
        table = pd.DataFrame({name: columns[name].set_axis(recapture) for name in columns})
        replaced = [date, length]
        if fish == "fish":
            replaced.append("fish")
        others = cells.drop(columns=replaced)
        return table, others.loc[release].set_axis(recapture), unit

    def _times(self, cells: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
        return tag_units.times(cells, self.marks, self.date_order, self.time_unit, self.cautions)


def role_of(heading: str) -> str | None:
    """Return the column of a tag table that a heading names, or None.

    >>> [role_of(name) for name in ["Length at tagging", "L2", "Recapture date", "DAL", "Tag"]]
    ['length1', 'length2', 'time2', 'dt', None]
    """
    text = letters(heading)
    if re.fullmatch(_LIBERTY, text):
        return "dt"
    for occasion, words in _OCCASIONS.items():
        for word in filter(text.__contains__, words.split()):
            if word.isdigit() and re.findall(r"\d+", text) != [word]:  # L10 is not L1
                continue
            rest = re.sub(f"(at|of|on)?{word}", "", text, count=1)
            if meaning(rest) == "length":
                return f"length{occasion}"
            if re.fullmatch(_TIME, rest) or (not rest and word.endswith("ed")):
                return f"time{occasion}"
    return None


def _is_known(heading: str) -> bool:
    return bool(role_of(heading)) or any(captures.by_heading([heading]).values())


def _choose_part(path: FilePath, sheet: str | None, named: list[str]) -> Head:
    """Return the header of the one sheet, member or object that holds tagged fish."""
    parts = open_file(path)
    heads = []
    for part in parts:
        if str(sheet or part.key).casefold() == part.key.casefold():
            guess = find_head(part, named)
            first_cells = chain(guess.headings, *guess.sample[:20])
            known = [*named, *filter(_is_known, first_cells)]
            head = find_head(part, known)
            is_raw = all(captures.by_heading(head.headings).values())
            if (
                sheet
                or len(parts) == 1
                or is_raw
                or any(role_of(one) or one in named for one in head.headings)
            ):
                heads.append(head)
    if len(heads) != 1:
        raise DataError(f"Choose a table with sheet=, from: {quoted(part.key for part in parts)}.")
    if not any(heads[0].headings):
        raise DataError(f"{heads[0].part.name} is empty. It needs a row for each recaptured fish.")
    return heads[0]


def _choose_columns(cells: pd.DataFrame, named: dict[str, str]) -> dict[str, str]:
    """Return the heading behind each column that the file's layout needs."""
    chosen = {role: look_up(cells, role, heading) for role, heading in named.items()}
    if len(set(chosen.values())) < len(chosen):
        raise DataError(f"One column cannot serve twice: {chosen}. Name a different one for each.")
    filled = min(len(cells), 1)  # an empty column is no candidate
    candidates = cells.columns[cells.count() >= filled]
    free = candidates.difference(list(chosen.values()), sort=False)
    found = {role: [name for name in free if role_of(name) == role] for role in TAG_COLUMNS}
    found |= captures.candidates(cells[free])
    found |= {role: [heading] for role, heading in chosen.items()}
    roles = _roles(found, set(chosen))
    for role in roles:
        if not found[role]:
            headings = quoted(cells.columns)
            others = _OTHERWISE.get(role, "")
            raise DataError(f"Found no {role} among {headings}. Name it with {role}={others}.")
        if len(found[role]) > 1:
            example = f"Name one, as in {role}={found[role][0]!r}."
            raise DataError(f"Could not tell which is {role}: {quoted(found[role])}. {example}")
    return {role: found[role][0] for role in roles}


def _roles(found: dict[str, list[str]], named: set[str]) -> Sequence[str]:
    """Both lengths, with both times or else the time between; or the columns of single captures."""
    of_captures = named.intersection(captures.ROLES)
    if of_captures and of_captures != named:
        raise DataError(
            "fish=, date= and length= are for a file with a row for each capture, and the other "
            "columns for one with a row for each recapture. Name those of one kind."
        )
    has_one_length = found["length"] and not found["length2"]
    if of_captures or (not named and has_one_length and (found["fish"] or found["date"])):
        return captures.ROLES
    has_times = (found["time1"] and found["time2"]) or {"time1", "time2"} & named
    return TAG_COLUMNS[:4] if has_times and "dt" not in named else (*TAG_COLUMNS[:2], "dt")


def _fish_rows(cells: pd.DataFrame, needed: list[str], cautions: Cautions) -> pd.DataFrame:
    for name in needed:
        cells[name] = numbers.without_missing_codes(cells[name])
    faults = {"a total or an average": totals(cells)}
    faults["the headings again"] = (cells[needed[0]] == needed[0]).to_numpy()
    faults |= {f"no {name!r}": cells[name].isna().to_numpy() for name in needed}
    return leave_out(cells, faults, cautions)


def _compare_with_liberty(
    cells: pd.DataFrame, dt: "pd.Series[float]", marks: numbers.Marks, cautions: Cautions
) -> None:
    """Point out a time at liberty in the file that the dates contradict, in whatever unit it is."""
    for name in (name for name in cells.columns if role_of(name) == "dt"):
        stated = numbers.rough_numbers(cells[name], marks.likely)
        misses = [(stated / per_year - dt).abs() > 0.06 for per_year in AGE_UNITS.values()]
        differs = min(misses, key=sum)
        if differs.any():
            rows = naming("row", dt.index[differs])
            cautions.add(f"Used the dates, though {name!r} disagrees with them in {rows}.")
