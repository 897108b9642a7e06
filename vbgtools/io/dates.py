"""Dates as people type them. Where day and month could be either way round, it asks."""

import re
from datetime import datetime

import numpy as np
import pandas as pd

from vbgtools.core.notes import DataError
from vbgtools.core.tables import refuse_rows
from vbgtools.io.cautions import Cautions

ORDERS = {"dmy": "%d %m %y", "mdy": "%m %d %y", "ymd": "%y %m %d"}
_PLAIN = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%b %d %y")
_CLOCK = re.compile(r"[ T]\d\d?:\d\d.*")
_ORIGIN = datetime(2000, 1, 1)


def as_years(cells: pd.DataFrame, order: str | None, cautions: Cautions) -> pd.DataFrame:
    """Turn columns of dates into years, each 365.25 days long. One order must suit them all.

    >>> cells = pd.DataFrame({"date": ["2 July 2020", "13/01/2021"]})
    >>> as_years(cells, None, Cautions())["date"].round(2).tolist()
    [2020.5, 2021.03]
    """
    distinct = pd.Series(cells.to_numpy(object).ravel()).dropna().unique()
    orders = [order] if order else ["dmy", "mdy"]
    readings = [{cell: as_year(cell, one) for cell in distinct} for one in orders]
    readings.sort(key=lambda years: np.isnan(list(years.values())).sum())
    best = readings[0]
    years = cells.astype(object).map(lambda cell: best.get(cell, np.nan))
    for name in cells.columns:
        unread = (years[name].isna() & cells[name].notna()).to_numpy()
        rule = "a date|Write all the dates in one order, best as 2019-04-25, or give date_order=."
        refuse_rows(cells, name, unread, rule)
    other = readings[-1]
    doubtful = [cell for cell in distinct if other[cell] != best[cell]]
    if doubtful and not np.isnan(list(other.values())).any():
        raise DataError(
            f"In dates such as {doubtful[0]!r}, does the day or the month come first? "
            "Say date_order='dmy' or date_order='mdy'."
        )
    if doubtful and any(re.match(r"\d{4}-", str(cell)) for cell in distinct):
        cautions.add(
            f"Some dates are written year first, and some like {doubtful[0]!r}. If a spreadsheet "
            "converted only some of them, check that it did not swap their days and months."
        )
    short = [cell for cell in distinct if not re.search(r"\d{4}", str(cell))]
    if short and not order:
        cautions.add(f"Took the year to be last in {short[0]!r}. If not, say date_order='ymd'.")
    return years


def as_year(cell: object, order: str) -> float:
    """Return one date in years, or NaN if it is no date in this order."""
    text = _CLOCK.sub("", str(cell))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1 \2 \3", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    words = " ".join(part if part.isdigit() else part[:3] for part in parts)
    short = ORDERS[order]
    named = "%y %b %d" if order == "ymd" else "%d %b %y"
    for form in (short, short.replace("%y", "%Y"), named, *_PLAIN):
        try:
            days = (datetime.strptime(words, form) - _ORIGIN).days
        except ValueError:
            continue
        return _ORIGIN.year + days / 365.25
    return np.nan
