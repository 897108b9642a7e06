"""Reading a table of yearly covariates, such as temperatures, for the state-space model."""

import csv
from pathlib import Path

import pandas as pd

from vbgtools.core.notes import DataError, listing
from vbgtools.io import headings, layout, numbers
from vbgtools.io.cautions import Cautions
from vbgtools.io.files import open_file


def read_covariates(path: Path, decimal: str | None) -> pd.DataFrame:
    """Read a table that has a column of years. Every other column is a covariate."""
    parts = open_file(path)
    cautions = Cautions()
    try:
        for head in (layout.find_head(part, ["year"]) for part in parts):
            if years := [name for name in head.headings if headings.meaning(name) == "year"]:
                break
        else:
            raise DataError("It needs a row of headings, with a column named 'year'.")
        marks = numbers.Marks(decimal, head.has_decimal_commas)
        cells = layout.parse(head, marks.likely, cautions)
        cells = cells.dropna(how="all").dropna(how="all", axis=1)
        if years[0] not in cells:
            raise DataError(f"It needs exactly one column {years[0]!r}, with the years in it.")
        table = pd.DataFrame({name: numbers.as_numbers(cells[name], *marks) for name in cells})
    except (DataError, pd.errors.ParserError, csv.Error) as error:
        raise DataError(f"The covariates in {path.name}: {error}") from None
    if len(parts) > 1:
        cautions.add(f"Took the covariates from {head.part.key!r}, the first table with years.")
    # A temperature or an anomaly can be negative, so these cannot simply be read as missing.
    is_code = table.isin([-9, -99, -999, -9999])
    if coded := list(table.columns[is_code.any()]):
        cautions.add(f"{listing(coded)} has -9, -99 or the like. If that means missing, empty it.")
    cautions.warn(f"{path.name}: ")
    return table.set_index(years[0])
