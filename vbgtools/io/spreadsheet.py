"""Reading your own file as a fish table or a summary table."""

import csv
from collections.abc import Collection

import pandas as pd

from vbgtools.checks.stratification import length_stratified
from vbgtools.core.checks import check_choice, check_positive
from vbgtools.core.notes import DataError
from vbgtools.io.catch_weights import add_catch_weights
from vbgtools.io.cautions import Cautions, attach_notes
from vbgtools.io.columns import choose_columns
from vbgtools.io.conversion import KEYWORDS, fish_table, in_years, unaged_fish
from vbgtools.io.datras_tables import is_datras
from vbgtools.io.files import FilePath, Part, open_file
from vbgtools.io.headings import AGE_UNITS
from vbgtools.io.layout import Head, find_head, parse, recognised
from vbgtools.io.numbers import Marks, as_numbers, without_missing_codes
from vbgtools.io.questions import not_found, quoted
from vbgtools.io.r_data import mend_times
from vbgtools.io.rows import check_extremes, check_pooled, data_rows, unaged_rows
from vbgtools.io.wide import offer_to_stack, stack
from vbgtools.io.year_tables import stack_years


def read(
    path: FilePath,
    age: str | None = None,
    length: str | None = None,
    mass: str | None = None,
    year: str | None = None,
    count: str | None = None,
    sheet: str | None = None,
    *,
    decimal: str | None = None,
    age_unit: str | None = None,
    weights: str | None = None,
    class_width: float | None = None,
    wide: bool = False,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, Excel or R data file, zipped or not, as people save them.

    Parameters
    ----------
    path : str or Path
        The file. Its encoding, separator, decimal mark and header row are found for you.
    age, length, mass, year, count : str, optional
        The heading of that column, where it cannot be guessed, or ``""`` for "there is none".
        `count` is the number of fish that a row stands for. `year` may name a column of dates.
    sheet : str, optional
        The name of the sheet, zip member or R object, if several hold fish.
    decimal : {".", ","}, optional
        The decimal mark, which settles a cell such as ``1,234``.
    age_unit : {"years", "months", "weeks", "days"}, optional
        The unit of the file's ages, which are then converted to years.
    weights : {"catch"}, optional
        For a file with a length for every fish and an age for a few. Each aged fish gets a
        ``sample_weight``: the number caught over the number aged, in its length class and year.
    class_width : float, optional
        The width of the length classes. It becomes a column, and moves no length.
    wide : bool
        Stack columns of lengths at each age (``L1``, ``L2``, ...) into a row for each fish and
        age, with a ``fish`` column. If there are several such sets, `length` names one's first.
        A table of mean sizes by year and age is stacked without this.

    Returns
    -------
    DataFrame
        A fish table or a summary table, with the file's other columns under their own names.
        The index is the row's number in the spreadsheet, and ``attrs["columns"]`` gives the
        heading behind each of our names.

    Raises
    ------
    DataError
        If the file cannot be read, or could be read in two ways.

    Warns
    -----
    DataWarning
        If rows are left out, or read in a way that you should check. Its ``code`` says which.

    Examples
    --------
    >>> import pathlib, tempfile, vbgtools as vbg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "perch.csv")
    ...     _ = path.write_text("Perch, 2024\nAge (years);TL [cm]\n1;9,5\n2;14,0\n")
    ...     vbg.read(path)
         age  length
    row
    3      1     9.5
    4      2    14.0
    """
    check_choice("decimal", decimal, [None, ".", ","])
    check_choice("age_unit", age_unit, [None, *AGE_UNITS])
    check_choice("weights", weights, [None, "catch"])
    check_choice("wide", wide, [False, True])
    if wide and weights:
        raise DataError(
            "weights='catch' needs the fish that were measured but not aged, and a table that is "
            "read with wide=True has none. Leave out one of the two."
        )
    if class_width is not None:
        check_positive(class_width=class_width)
    given = zip(KEYWORDS, (age, length, mass, year, count), strict=True)
    named = {role: str(heading) for role, heading in given if heading is not None}
    head = _choose_part(open_file(path), sheet, named.values())
    marks = Marks(decimal, head.has_decimal_commas)
    cautions = Cautions()
    try:
        cells = _cells(head, named, marks, cautions)
        if by_year := stack_years(cells, named, wide, marks, cautions):
            cells, sources = by_year
        elif wide:
            cells, sources = stack(cells, named, marks, cautions)
        else:
            sources = _find_columns(cells, named, cautions)
        timed = [sources[role] for role in ("year", "age") if role in sources]
        unit_in_r = mend_times(cells, head.part.content, timed, cautions)
        table, unaged = _fish(cells, sources, named, marks, bool(weights), cautions)
        table.attrs.setdefault("age_unit", unit_in_r)
        table["age"] = in_years(table, age_unit, cautions)
        if class_width is not None:
            table["class_width"] = class_width
        if weights:
            add_catch_weights(table, unaged, cautions)
        attach_notes(table, [] if unaged.empty else length_stratified(table, unaged))
    except DataError as error:
        raise DataError(f"{head.part.name}: {error}") from None
    table.attrs["file"] = head.part.name
    cautions.warn(f"{head.part.name}: ")
    return table


def _choose_part(parts: list[Part], sheet: str | None, named: Collection[str]) -> Head:
    """Return the one sheet, member or object that holds fish."""
    keys = quoted(part.key for part in parts)
    if sheet is not None:
        wanted = str(sheet).casefold()
        parts = [part for part in parts if part.key.casefold() == wanted]
    if not parts:
        raise DataError(f"There is no sheet {sheet!r}. Give sheet= one of: {keys}.")
    heads = [find_head(part, named) for part in parts]
    most = max(recognised(head.headings, named) for head in heads)
    best = [head for head in heads if recognised(head.headings, named) == most]
    best = [head for head in best if any(head.headings)] or best[:1]
    if len(best) > 1:
        keys = quoted(head.part.key for head in best)
        raise DataError(f"The file has several tables: {keys}. Choose one with sheet=.")
    return best[0]


def _cells(head: Head, named: dict[str, str], marks: Marks, cautions: Cautions) -> pd.DataFrame:
    """Return the cells below the header, unless this is plainly no table for us."""
    if is_datras(head.headings) and not {"age", "length"} <= set(named):
        raise DataError(
            "This is a DATRAS survey file, with codes for species and for units of length. "
            "Read it with read_datras(path, species=...)."
        )
    if not any(head.headings):
        raise DataError("It is empty. It needs a row of headings, then a row for each fish.")
    try:
        return parse(head, marks.likely, cautions)
    except (DataError, pd.errors.ParserError, csv.Error) as error:
        if not recognised(head.headings, named.values()):
            raise not_found("age", head.headings) from None
        if isinstance(error, DataError):
            raise
        raise DataError(f"{error}. Look for a stray quotation mark.") from None


def _find_columns(cells: pd.DataFrame, named: dict[str, str], cautions: Cautions) -> dict[str, str]:
    """Choose the columns, and offer to stack a wide table unless a size was named."""
    size_is_named = named.get("length") or named.get("mass")
    offer = "" if size_is_named else offer_to_stack(cells)
    try:
        sources = choose_columns(cells, named, cautions)
    except DataError:
        if offer:
            raise DataError(f"{offer} Otherwise name the columns with age= and length=.") from None
        raise
    if offer:
        cautions.add(offer)
    return sources


def _fish(
    cells: pd.DataFrame,
    sources: dict[str, str],
    named: dict[str, str],
    marks: Marks,
    weighted: bool,
    cautions: Cautions,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of aged fish, and the fish that were measured but not aged."""
    for heading in sources.values():
        cells[heading] = without_missing_codes(cells[heading])
    rows = data_rows(cells, sources, cautions, keep_unaged=weighted and "length" in sources)
    if "n" in sources:
        check_pooled(rows, cautions)
    table = fish_table(rows, sources, named, marks, cautions)
    if weighted:  # the unaged rows count, so they have been checked with the others
        has_age = table["age"].notna()
        if not has_age.any():
            raise DataError(f"It has no usable rows: no fish has an {sources['age']!r}.")
        unaged = table[~has_age]
        table = table[has_age].copy()
        table["age"] = as_numbers(table["age"])
    else:
        unaged = unaged_fish(unaged_rows(cells, sources), table.attrs["columns"], marks)
    check_extremes(table, list(sources)[:2], cautions)
    return table, unaged
