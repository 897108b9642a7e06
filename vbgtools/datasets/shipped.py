"""The small tables in ``data/``, which its ``catalogue.csv`` lists."""

import pandas as pd

from vbgtools.core.checks import check_choice
from vbgtools.core.paths import ROOT

FOLDER = ROOT / "data"


def catalogue() -> pd.DataFrame:
    """List the tables that come with the book.

    Returns
    -------
    DataFrame
        A row for each table: its ``name``, ``file``, ``description``, whom to credit
        (``source``), its ``terms`` of use, and how the source got its numbers (``origin``).

    Examples
    --------
    >>> import vbgtools as vbg
    >>> vbg.datasets.catalogue().set_index("name").loc["plaice", "source"]
    'ICES Database on Trawl Surveys (DATRAS), ICES, Copenhagen'
    """
    return pd.read_csv(FOLDER / "catalogue.csv", keep_default_na=False)


def load(name: str, text: bool = False) -> pd.DataFrame:
    """Load a table that comes with the book. It needs no network.

    Parameters
    ----------
    name : str
        One of the names in `catalogue`, such as ``"plaice"`` or ``"bonito"``.
    text : bool
        Keep each cell as it is written, so that a paper's 0.30 keeps its last digit.

    Returns
    -------
    DataFrame
        A summary table, a fish or tag table, or a table printed in a paper.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> plaice = vbg.datasets.load("plaice")
    >>> len(plaice), int(plaice["n"].sum())
    (352, 172164)
    """
    files = catalogue().set_index("name")["file"].to_dict()
    check_choice("name", name, sorted(map(str, files)))
    if text:
        return pd.read_csv(FOLDER / files[name], dtype=str, keep_default_na=False)
    table = pd.read_csv(FOLDER / files[name])
    return _one_row_per_age(table) if "count_age_0" in table else table


def _one_row_per_age(wide: pd.DataFrame) -> pd.DataFrame:
    """Turn a length frequency, stored with a column for each age, into a fish table."""
    is_count = wide.columns.str.startswith("count_age_")
    keys = list(wide.columns[~is_count])
    fish = wide.melt(keys, var_name="age", value_name="count")
    fish = fish.dropna(subset="count")
    fish["age"] = fish["age"].str.removeprefix("count_age_")
    fish = fish.astype({"age": int, "count": int})
    order = [column for column in ("year", "haul", "age", "length") if column in fish]
    rest = [key for key in keys if key not in order]
    return fish.sort_values(order, ignore_index=True)[[*order, "count", *rest]]
