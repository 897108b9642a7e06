"""Finding the table in a spreadsheet: sniff the first rows, then parse the rest once."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from vbgtools.core.notes import DataError, listing
from vbgtools.io.cautions import Cautions
from vbgtools.io.files import Part, blocks, records, without_padding
from vbgtools.io.headings import letters, meaning
from vbgtools.io.numbers import MISSING, proven_mark, readings, tidy, tidy_column

_HEAD_ROWS = 200
_NEEDED = {"age", "length", "mass", "datras"}
_FEWEST_NUMBERED = 4  # headings such as 1, 2, 3, 4


@dataclass(frozen=True)
class Head:
    """The top of a table: its headings, the number of the last row of them, and rows below."""

    part: Part
    headings: list[str]
    row: int
    sample: list[list[str]]

    @property
    def has_decimal_commas(self) -> bool:
        """Whether more of the first cells prove a decimal comma than a decimal point."""
        marks = [proven_mark(cell) for row in self.sample for cell in row]
        return marks.count(",") > marks.count(".")


def recognised(headings: Collection[str], named: Collection[str]) -> int:
    """Count the kinds of heading that a fish table needs, or that the user has named, up to two."""
    words = (heading for heading in headings if not readings(heading))
    kinds = set(map(meaning, words)) & _NEEDED
    wanted = {letters(name) for name in named if name}
    kinds |= wanted.intersection(map(letters, headings))
    return min(len(kinds), 2)


def find_head(part: Part, named: Collection[str]) -> Head:
    """Take as the header the row with most known headings, under any titles."""
    if isinstance(part.content, pd.DataFrame):
        return Head(part, list(map(str, part.content.columns)), 0, [])
    first_rows = itertools.islice(records(part.content, part.separator), _HEAD_ROWS)
    try:
        rows = [list(map(tidy, row)) for row in first_rows] or [[]]
    except csv.Error as error:
        raise DataError(f"{part.name}: {error}. Look for a stray quotation mark.") from None
    merits = list(_merits(rows, named))
    row = merits.index(max(merits)) + 1
    headings = rows[row - 1]
    below = rows[row] if row < len(rows) else []
    known = [meaning(cell) for cell in below if cell]
    if known and all(known) and below != headings:
        pairs = itertools.zip_longest(headings, below, fillvalue="")  # units, or subheadings
        headings = [f"{upper} {lower}".strip() for upper, lower in pairs]
        row += 1
    return Head(part, headings, row, rows[row:])


def parse(head: Head, decimal: str, cautions: Cautions) -> pd.DataFrame:
    """Return every row below the header, indexed by its number, in numbers or tidy categories."""
    headings = head.headings
    if isinstance(head.part.content, pd.DataFrame):
        table = head.part.content
    else:
        text, separator = head.part.content, head.part.separator
        pieces = blocks(text, _end_of_row(text, separator, head.row))
        if _has_row_names(head):
            headings = ["row name", *headings]
            if pieces[0][0] != ord('"'):
                cautions.add("The header is one cell short: took column 1 as R's row names.")
        width = len(headings)
        first = head.row + 1
        ending = b"".join(pieces[-1:])[-2000:]
        footnotes = records(ending.partition(b"\n")[2], separator)
        plain = _plain_columns([*head.sample, *footnotes], width, decimal)
        try:
            if not all(_seems_regular(piece, separator, width) for piece in pieces):
                raise pd.errors.ParserError
            table = _parse_once(pieces, separator, decimal, width, plain)
        except pd.errors.ParserError:
            evened = _evened(b"".join(pieces), separator, width, first, cautions)
            table = _parse_once([memoryview(evened)], ",", decimal, width, plain)
        table.index = pd.RangeIndex(first, first + len(table))
    columns = {}
    for i, heading in enumerate(headings):
        is_unique = heading and headings.count(heading) == 1
        name = heading if is_unique else f"{heading} column {i + 1}".strip()
        columns[name] = tidy_column(table.iloc[:, i])
    return pd.DataFrame(columns, copy=False).rename_axis("row")


def _merits(rows: list[list[str]], named: Collection[str]) -> Iterator[tuple[float, bool]]:
    """How much each row looks like the header."""
    widest_words = 0
    for row in rows:
        filled = sum(map(bool, row))
        if _is_words(row):
            widest_words = max(widest_words, filled)
            yield recognised(row, named), True
        elif filled <= widest_words and sum(bool(readings(cell)) for cell in row) > 1:
            yield 0, False  # a fish, even if its label is L10 or W3
        else:
            # Numbered columns say more than a title's one known word, and less than two.
            yield max(recognised(row, named), 1.5 * _is_numbered(row)), False


def _is_numbered(row: list[str]) -> bool:
    """Whether a row ends in ages or years that count up, after a cell that is no number."""
    last = without_padding(row)[-_FEWEST_NUMBERED:]
    numbers = [int(cell.rstrip("+")) for cell in last if re.fullmatch(r"\d{1,4}\+?", cell)]
    counts_up = len(numbers) == _FEWEST_NUMBERED and set(np.diff(numbers)) == {1}
    return counts_up and not readings(row[0])


def _is_words(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and not any(map(readings, row))


def _end_of_row(text: bytes, separator: str, row: int) -> int:
    """Return the position after a row, which may span lines if a cell has line breaks."""
    rows = itertools.islice(records(text, separator), row)
    breaks = "".join(itertools.chain(*rows)).count("\n")
    lines = itertools.islice(io.BytesIO(text), row + breaks)
    return sum(map(len, lines))


def _has_row_names(head: Head) -> bool:
    """R's write.table() gives every row a name, and that column no heading."""
    rows = list(filter(None, head.sample))
    one_longer = set(map(len, rows)) == {len(head.headings) + 1}
    if not one_longer or not any(row[-1] for row in rows):
        return False
    # With commas, the extra cell could be half of a number such as 10,5.
    if head.part.separator == "," and f'\n"{rows[0][0]}",'.encode() not in head.part.content:
        return False
    return len({row[0] for row in rows}) == len(rows)


def _seems_regular(body: memoryview, separator: str, width: int) -> bool:
    """Tell quickly whether each line is one row, with a cell for every heading or only one.

    A short row could hide a long one from the first test, but pandas refuses the long one.
    """
    if separator == " ":
        return False
    codes = np.frombuffer(body, np.uint8)
    marks = f'{separator}\n\r"'.encode()
    separators, lines, returns, quotes = (np.count_nonzero(codes == mark) for mark in marks)
    unended = body[-1] != ord("\n")
    expected = (lines + unended) * (width - 1)
    if not quotes and returns in (0, lines) and separators == expected:
        return True
    others = bytes(set(range(256)) - set(marks))
    only_marks = bytes(body).translate(None, others)
    if unended:
        only_marks += b"\n"
    only_marks = only_marks.replace(b'""', b"").replace(b"\r\n", b"\n")
    if b'"' in only_marks or b"\r" in only_marks:
        return False
    is_end = np.frombuffer(only_marks, np.uint8) == ord("\n")
    cells_in_line = np.diff(np.flatnonzero(is_end), prepend=-1)
    return bool(np.isin(cells_in_line, (1, width)).all())


def _evened(body: bytes, separator: str, width: int, first: int, cautions: Cautions) -> bytes:
    """Rewrite ragged rows with one cell for each heading, where that can shift no value."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    long, short, swallowed = [], [], []
    per_row = max(width - 1, 1)  # separators
    for number, row in enumerate(records(body, separator), first):
        cells = map(tidy, row[: width + 1])
        if len(row) != width and any(map(readings, cells)):
            is_short = len(row) < width
            if without_padding(row[width:]) or (separator == " " and is_short):
                long.append(number)
            elif is_short:
                short.append(number)
        if any("\n" in cell and cell.count(separator) >= per_row for cell in row):
            swallowed.append(number)
        writer.writerow((row + [""] * width)[:width])
    if long:
        raise DataError(
            f"The header has {width} cells, but row {listing(long)} has another number, so values "
            "may be in the wrong columns. Look for a missing heading or value, or a comma inside "
            "a number or a note."
        )
    if short:
        cautions.add(f"Row {listing(short)} is short of cells: took the last ones as empty.")
    if swallowed:
        cautions.add(
            f"A quoted cell in row {listing(swallowed)} runs over several lines. "
            "If its quotation mark is a stray one, it has swallowed other rows: remove it."
        )
    return text.getvalue().encode()


def _plain_columns(rows: list[list[str]], width: int, decimal: str) -> dict[int, bool]:
    """Return the columns of plain numbers, and whether any has decimals."""
    plain = {}
    columns = itertools.zip_longest(*rows, fillvalue="")
    for i, column in enumerate(itertools.islice(columns, width)):
        cells = set(column).difference(MISSING)
        if decimal in map(proven_mark, cells):
            if all(decimal in readings(cell) for cell in cells):
                plain[i] = True
        elif cells and all(map(str.isdecimal, cells)):
            plain[i] = False
    return plain


def _parse_once(
    pieces: list[memoryview], separator: str, decimal: str, width: int, plain: dict[int, bool]
) -> pd.DataFrame:
    """Let pandas convert the plain columns, and keep the others as text."""
    # A first row of text stops pandas from making numbers of categories such as 1.200.
    cells = ["0" if i in plain else "?" for i in range(width)]
    first_row = f"{separator.join(cells)}\n".encode()

    def parsed(piece: memoryview) -> pd.DataFrame:
        text = first_row + piece
        return pd.read_csv(
            io.BytesIO(text),
            sep=separator,
            decimal=decimal,
            names=range(width),
            dtype={i: "category" for i in range(width) if i not in plain},
            na_values=dict.fromkeys(plain, MISSING),  # type: ignore[arg-type]
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=b" " in text,  # it slows the parser by half, so only where needed
            low_memory=False,
        ).iloc[1:]

    def joined(i: int) -> Any:
        parts = [frame[i] for frame in frames]
        return pd.concat(parts, ignore_index=True) if i in plain else union_categoricals(parts)

    with warnings.catch_warnings(action="ignore"):
        frames = list(map(parsed, pieces or [memoryview(b"")]))
        columns = list(map(joined, range(width)))
    # Where only whole numbers were expected, 1.200 may be 1200: go back for the text.
    whole = [i for i in plain if not plain[i]]
    if doubtful := [i for i in whole if not _is_whole(columns[i])]:
        sure = {i: plain[i] for i in plain if i not in doubtful}
        return _parse_once(pieces, separator, decimal, width, sure)
    return pd.DataFrame(dict(enumerate(columns)), copy=False)


def _is_whole(column: pd.Series) -> bool:
    kind = column.dtype.kind
    return kind in "iu" or (kind == "f" and not (column % 1).any())
