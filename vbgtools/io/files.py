"""Opening a file, whatever wrote it: archives, encodings, separators, Excel and R.

A file is known by its first bytes, not by its name. Nothing here knows about fish.
"""

import bz2
import codecs
import csv
import gzip
import io
import itertools
import lzma
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from vbgtools.core.notes import DataError
from vbgtools.io.r_data import read_frames

FilePath = str | os.PathLike[str]
Sheets = Iterator[tuple[str, Iterable[Iterable[object]]]]  # each one's title and rows

MAX_BYTES = 2 * 10**9
_BLOCK_BYTES = 2_000_000
_SEPARATORS = "\t;|, "  # in order of preference: a comma may be a decimal mark
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".rda", ".rdata", ".rds")
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_ROW_NUMBER = re.compile(rb'<row\b[^>]*\sr="(\d+)"')
_NUMBER = re.compile(r"\s*[-+]?(\d+([.,]\d+)?|[.,]\d+)([eE][-+]?\d+|\+| ?[^\W\d]{1,6})?\s*")


@dataclass(frozen=True)
class Part:
    """One table's worth of a file: all of a CSV, a member of a zip, a sheet or an R object.

    Attributes
    ----------
    name : str
        What to call it in a message, such as ``"fish.xlsx, sheet 'Cod'"``.
    key : str
        Its name inside the file, such as ``"Cod"``.
    content : bytes or DataFrame
        An R data frame, indexed from 1. Anything else is delimited text: UTF-8 with no
        byte-order mark, whose first record is the spreadsheet's row 1.
    separator : str
        What parts the fields of that text. A space stands for any run of spaces.
    """

    name: str
    key: str
    content: bytes | pd.DataFrame
    separator: str = ","


def open_file(path: FilePath) -> list[Part]:
    """Return whatever in a file might be a table, or raise a `DataError` that says why not."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Give the path of a file, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    try:
        _check_size(file.name, file.stat().st_size)
        data = file.read_bytes()
    except DataError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise DataError(f"Cannot open {file}: {cause}. Check the path and the name.") from None
    return _parts(file.name, file.name, data)


def records(text: bytes, separator: str) -> Iterator[list[str]]:
    r"""Split text into rows of cells, lazily.

    >>> list(records(b'age;note\n1;"thin; old"', ";"))
    [['age', 'note'], ['1', 'thin; old']]
    """
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(text), "utf-8")
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def without_padding(row: list[str]) -> list[str]:
    """Drop the empty cells with which a spreadsheet fills out a short row."""
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def blocks(text: bytes, start: int) -> list[memoryview]:
    """Cut text, from `start` on, into runs of whole lines of a few megabytes, with no copying."""
    pieces, view = [], memoryview(text)
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        pieces.append(view[start:end])
        start = end
    return pieces


def _parts(name: str, key: str, data: bytes) -> list[Part]:
    for start, module in _COMPRESSED.items():
        if data.startswith(start):
            with _damage_reported(name), module.open(io.BytesIO(data)) as stream:
                data = stream.read(MAX_BYTES + 1)
            _check_size(f"Unpacked, {name}", len(data))
    with _damage_reported(name):
        if data.startswith(b"PK\x03\x04"):
            return _zip_parts(name, data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return [_sheet_part(name, *sheet) for sheet in _xls_sheets(data)]
        if data.startswith((b"RDX2\n", b"RDX3\n", b"X\n\0\0\0")):
            return _r_parts(name, data)
        return [_text_part(name, key, data)]


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{name} is larger than the limit of {MAX_BYTES / 1e9:g} GB. "
            "Keep only the species, years and columns that you need."
        )


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:  # each format's reader has errors of its own, mostly undocumented
        raise DataError(
            f"Cannot read {name}: it is damaged or has a password ({error}). "
            "Download it again, or open it and save it as CSV."
        ) from error


def _zip_parts(name: str, data: bytes) -> list[Part]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_size(f"Unpacked, {name}", sum(member.file_size for member in archive.infolist()))
    if "xl/workbook.xml" in archive.namelist():
        sheets = _xlsx_sheets(data, _last_row(archive))
        return [_sheet_part(name, *sheet) for sheet in sheets]
    parts = [
        part
        for member in archive.namelist()
        if member.lower().endswith(_TABLES) and not Path(member).name.startswith((".", "~$"))
        for part in _parts(f"{member} in {name}", member, archive.read(member))
    ]
    if not parts:
        raise DataError(f"{name} holds no CSV, Excel or R data. Save the table as .csv or .xlsx.")
    return parts


def _text_part(name: str, key: str, data: bytes) -> Part:
    text = _as_utf8(data).rstrip(b"\0\x1a")
    if b"\0" in text or text.startswith(b"%PDF"):
        before, null, _ = text.partition(b"\0")
        line = before.count(b"\n") + 1 if null else 1
        raise DataError(
            f"{name} is not text, Excel or R data: line {line} holds binary characters. "
            "Remove them, or save the table as .csv or .xlsx."
        )
    if re.search(rb"\r[^\n]", text[:100_000]):  # line ends that are neither Unix's nor Windows'
        text = text.replace(b"\r", b"" if b"\n" in text[:100_000] else b"\n")
    # Excel obeys a first line such as "sep=;", and does not count it as a row.
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*\r?\n', text, re.IGNORECASE):
        return Part(name, key, text[declared.end() :], declared[1].decode())
    lines = text[:100_000].split(b"\n")[:200]
    head = b"\n".join(lines).decode(errors="ignore").encode()
    separator = max(_SEPARATORS, key=partial(_numbers_parted, head))
    return Part(name, key, text, separator)


def _as_utf8(data: bytes) -> bytes:
    """Return the text in UTF-8, copying a large file no more than it must."""
    if encoding := _wide_encoding(data):
        return data.decode(encoding).encode()
    if data.isascii():
        return data
    start = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
    return b"".join(map(_block_as_utf8, blocks(data, start)))


def _wide_encoding(data: bytes) -> str | None:
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding
    for encoding, first in {"utf-16-le": 1, "utf-16-be": 0}.items():
        high_bytes = data[first:200:2]
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def _block_as_utf8(block: memoryview) -> memoryview | bytes:
    try:
        str(block, "utf-8")
    except UnicodeDecodeError:  # digits are the same in every code page, so no number can change
        return str(block, "cp1252", errors="replace").encode()
    return block


def _numbers_parted(head: bytes, separator: str) -> tuple[int, int]:
    """Score a separator: the right one leaves two numbers standing alone in every row."""
    score = parted = 0
    for row in records(head, separator):
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row)
        # Spaces part the words of titles and notes too.
        if len(row) > 1 and (separator != " " or 3 * numbers >= len(row)):
            score += min(numbers, 2)
            parted += separator != " "
    return score, parted


def _sheet_part(name: str, title: str, rows: Iterable[Iterable[object]]) -> Part:
    """Write a sheet out as CSV, so that one parser reads every kind of spreadsheet."""
    cells = [without_padding(list(map(_written, row))) for row in rows]
    width = max(map(len, cells), default=0)
    text = io.StringIO()
    padded = (row and row + [""] * (width - len(row)) for row in cells)
    csv.writer(text, lineterminator="\n").writerows(padded)
    content = text.getvalue().replace("\r", "").encode()
    return Part(f"{name}, sheet {title!r}", title, content)


def _written(cell: object) -> str:
    """Give a sheet's number as text that has one reading: 1.2340, where 1.234 might be 1234."""
    if isinstance(cell, float):
        return re.sub(r"(\.\d{3})$", r"\g<1>0", str(cell).removesuffix(".0"))
    return "" if cell is None else str(cell)


def _last_row(workbook: zipfile.ZipFile) -> int | None:
    """Return the last row that holds a value in any sheet. Cells below may still have formats."""
    last = 1
    for member in workbook.namelist():
        xml = workbook.read(member) if member.endswith(".xml") else b""
        end = max(map(xml.rfind, (b"v>", b"is>", b"f>")))  # of a value, a text or a formula
        if b"sheetData" in xml and end > 0:
            row = _ROW_NUMBER.match(xml, xml.rfind(b"<row", 0, end))
            if not row:
                return None
            last = max(last, int(row[1]))
    return last


def _xlsx_sheets(data: bytes, last_row: int | None) -> Sheets:
    """Yield each sheet's values. A formula that was never calculated is given as its text."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and charts, which we do not read
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=calculated)
            for calculated in (True, False)
        )
        for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
            sheet.reset_dimensions()  # some programs save a wrong size, which would cut rows off
            written.reset_dimensions()
            rows = list(written.iter_rows(max_row=last_row, values_only=True))
            cells = map(str, itertools.chain(*rows))
            if any(cell.startswith("=") for cell in cells):
                pairs = zip(sheet.iter_rows(max_row=last_row), rows, strict=True)
                rows = [list(map(_calculated, *pair)) for pair in pairs]
            yield sheet.title, rows


def _calculated(cell: Any, formula: object) -> object:
    return formula if cell.value is None and cell.data_type == "n" else cell.value


def _xls_sheets(data: bytes) -> Sheets:
    import xlrd

    def shown(cell: Any) -> object:  # the format stores dates, errors and TRUE as numbers
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return cell.value

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    for sheet in book.sheets():
        yield sheet.name, (map(shown, row) for row in sheet.get_rows())


def _r_parts(name: str, data: bytes) -> list[Part]:
    frames = read_frames(name, data)
    return [
        Part(
            f"{name}, object {key!r}" if len(frames) > 1 else name,
            key or name,
            table.set_axis(pd.RangeIndex(1, len(table) + 1)),
        )
        for key, table in frames.items()
    ]
