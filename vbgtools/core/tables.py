"""Checking a fish table or a summary table, and saying which rows cannot be used."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.notes import DataError, Note, listing, naming
from vbgtools.core.sample import Sample

Columns = str | Sequence[str] | None

MEASUREMENTS = {"age", "length", "mass", "count", "n", "sample_weight", "class_width"}
MEASUREMENTS |= {f"{moment}_{size}" for moment in ("mean", "sd") for size in ("length", "mass")}
TAG_COLUMNS = ("length1", "length2", "time1", "time2", "dt")

_SIZES = ("length", "mass")  # in order of preference
_LARGEST = 1e100  # beyond this, sums of squares overflow
_NO_YEAR = " When you read a file, year= can name a column of years or of dates."


def check_table(data: pd.DataFrame, by: Sequence[str] = (), cluster: Columns = None) -> Sample:
    """Check a fish or summary table, and drop its incomplete rows with a note.

    >>> fish = pd.DataFrame({"age": [1, 1, 2], "length": [100, 120, None]})
    >>> check_table(fish).notes[0].code
    'rows_dropped'
    """
    size, sources = _find_columns(data, by)
    columns = {name: column_numbers(data, source) for name, source in sources.items()}
    for name, values in columns.items():
        check_range(data, sources[name], values, zero_allowed=name not in ("size", "class_width"))
    if "sd" in columns:
        columns["sd"] = _complete_spreads(data, sources["sd"], columns)
    sample = as_sample(data, columns, sources, size, by, cluster)
    if sample.is_weighted:
        sample.require_fish("A fit with survey weights ('sample_weight')")
    return sample


def as_sample(
    data: pd.DataFrame,
    columns: dict[str, Array],
    sources: dict[str, str],
    size: str,
    by: Sequence[str],
    cluster: Columns,
) -> Sample:
    """Join the groups and clusters to some checked `columns`, and keep the complete rows."""
    groups = {key: _group_column(data, key) for key in by}
    if cluster is not None:
        columns["_cluster"], sources["_cluster"] = _cluster_column(data, cluster)
    every = {**groups, **columns}
    rows = pd.DataFrame(every, index=_unambiguous(data.index, every), copy=False)
    usable, notes = _usable_rows(rows, sources)
    kept = np.flatnonzero(usable) if notes else None
    rows = rows[usable] if notes else rows
    if cluster is not None:
        rows = rows.assign(_cluster=_numbered_clusters(rows["_cluster"], cluster))
    return Sample(rows, size, notes, kept)


def _group_column(data: pd.DataFrame, key: str) -> Any:
    is_year = key == "year" and not isinstance(data[key].dtype, pd.CategoricalDtype)
    return column_numbers(data, key) if is_year else data[key].array


def _cluster_column(data: pd.DataFrame, cluster: Columns) -> tuple[Array, str]:
    """Return a number for each row's cluster, NaN if it has none, and what to call the column."""
    keys = column_names("cluster", cluster)
    require_columns(data, keys)
    numbers = grouped_by(data, keys).ngroup()
    return np.asarray(numbers, float), " or ".join(map(str, keys))


def grouped_by(data: pd.DataFrame, keys: Sequence[str], dropna: bool = True) -> Any:
    """Group rows by columns, even if the index has the name of one of them."""
    return data.groupby([data[key] for key in keys], observed=True, dropna=dropna)


def _unambiguous(index: "pd.Index[Any]", columns: Collection[str]) -> "pd.Index[Any]":
    """The index without any name that a column has too, which pandas would refuse to group by."""
    names = [None if name in columns else name for name in index.names]
    return index if names == index.names else index.set_names(names)


def _numbered_clusters(numbers: "pd.Series[float]", cluster: Columns) -> Index:
    """Number the clusters of the usable rows from zero, and insist on more than one."""
    numbered, distinct = pd.factorize(numbers, sort=True)
    if len(distinct) < 2:
        raise DataError(f"cluster={cluster!r} makes 1 cluster. It needs several.")
    return numbered


def column_names(argument: str, given: Columns) -> list[str]:
    """Return one column's name, or several, as a list with no repeats.

    >>> column_names("by", "sex"), column_names("by", ("year", "sex"))
    (['sex'], ['year', 'sex'])
    """
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, Iterable) or not all(isinstance(n, str | int) for n in names):
        raise DataError(f"{argument} must be the name of a column, or a list of names.")
    if argument == "cluster" and not len(names):
        raise DataError("cluster must name at least one column.")
    return list(dict.fromkeys(names))


def rises_with_age(age: Array, size: Array, weight: Array | None = None) -> bool:
    """Tell whether the best straight line through size against age rises, beyond rounding error.

    >>> rises_with_age(np.array([1.0, 2.0, 3.0]), np.array([90.0, 140.0, 130.0]))
    True
    """
    centred = (age - np.average(age, weights=weight)) / (np.ptp(age) or 1)
    change = (size - size[0]) / (np.abs(size).max() or 1)
    return bool(np.average(centred * change, weights=weight) > 1e-12)


def require_growth(size: str, age: Array, mean: Array, n: Array) -> None:
    """Refuse mean sizes that do not rise with age."""
    if not rises_with_age(age, mean, n):
        raise DataError(
            f"{size.capitalize()} does not increase with age, so there is no growth to fit. The "
            f"ages run from {age.min():g} to {age.max():g}. Check the two columns, and that the "
            "sample includes young fish."
        )


def refuse_rows(data: pd.DataFrame, column: str, bad: NDArray[np.bool_], rule: str) -> None:
    """Raise a `DataError` that names the rows of `column` that break a rule, if any do.

    `rule` reads as "must be ... | what to do", with a bar between its two parts.

    >>> refuse_rows(pd.DataFrame({"age": [1]}), "age", np.array([False]), "whole|Round it.")
    """
    if bad.any():
        demand, mend = rule.split("|")
        found = data[column][bad]
        verb = "has" if len(found) == 1 else "have"
        values = listing(repr(v) if isinstance(v, str) else v for v in found.unique()[:5])
        rows = naming("row", found.index)
        raise DataError(f"Column {column!r} must be {demand}, but {rows} {verb} {values}. {mend}")


def _find_columns(data: pd.DataFrame, by: Sequence[str]) -> tuple[str, dict[str, str]]:
    """Return what was measured, and the user's column behind each of ours."""
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"The data must be a pandas DataFrame, not a {type(data).__name__}. "
            "To read a file, use vbgtools.read(path)."
        )
    measured = [name for size in _SIZES for name in (size, f"mean_{size}") if name in data]
    if not measured:
        raise DataError(f"The table needs a column named 'length' or 'mass'. {_present(data)}")
    # A column with nothing in it measures nothing, so the next one takes its place.
    chosen = next((name for name in measured[:-1] if np.any(data[name].notna())), measured[-1])
    size = chosen.removeprefix("mean_")
    if chosen == size:
        sources, optional = {"age": "age", "size": size}, ["count"]
    else:
        sources = {"age": "age", "size": f"mean_{size}", "count": "n", "sd": f"sd_{size}"}
        optional = []
    sources |= {name: name for name in [*optional, "sample_weight", "class_width"] if name in data}
    require_columns(data, [*sources.values(), *by])
    for key in by:
        if key in {*sources, *sources.values(), "count", "sd", "fish", "n", "mean", "ss"}:
            raise DataError(f"Cannot group by a column named {key!r}. Give it another name.")
    return size, sources


def require_columns(data: pd.DataFrame, columns: Iterable[str]) -> None:
    """Refuse a table that lacks one of these columns, or has it twice."""
    for column in columns:
        if column not in data:
            mend = _NO_YEAR if column == "year" else ""
            raise DataError(f"The table needs a column named {column!r}. {_present(data)}{mend}")
        if list(data.columns).count(column) > 1:
            raise DataError(f"Two columns are named {column!r}. Rename or remove one of them.")


def _present(data: pd.DataFrame) -> str:
    return f"Its columns are: {listing(data.columns, 20) or 'none'}."


def column_numbers(data: pd.DataFrame, column: str) -> Array:
    """Return a column as floats, without copying it if it is so already."""
    values = data[column]
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(float)
        unreadable = np.isinf(numbers)
    else:
        text = values.astype("string").str.strip().fillna("")
        numbers = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        unreadable = ~np.isfinite(numbers) & (text != "").to_numpy(bool)
    refuse_rows(data, column, unreadable, "a number|Correct the value, or leave the cell empty.")
    return numbers


def check_range(data: pd.DataFrame, column: str, values: Array, zero_allowed: bool) -> None:
    """Refuse values that are negative, vast or, unless it is allowed, zero."""
    mend = "Correct the value or, if it stands for 'missing', leave the cell empty."
    if zero_allowed:
        refuse_rows(data, column, values < 0, f"zero or more|{mend}")
    else:
        refuse_rows(data, column, values <= 0, f"positive|{mend}")
    refuse_rows(data, column, values > _LARGEST, f"below {_LARGEST:g}|{mend}")


def _complete_spreads(data: pd.DataFrame, column: str, columns: dict[str, Array]) -> Array:
    """Let a lone fish have no spread, and insist on one for every other row of a summary."""
    unknown = np.isnan(columns["sd"])
    refuse_rows(
        data,
        column,
        unknown & (columns["count"] > 1) & ~np.isnan(columns["size"]),
        "given wherever n is above 1|If you have only the means, give them as a fish table, "
        "one row for each age.",
    )
    return np.where(unknown, 0.0, columns["sd"])


def _usable_rows(rows: pd.DataFrame, sources: dict[str, str]) -> tuple[Mask, list[Note]]:
    """Find the rows that have every needed value and stand for some fish, and name the others."""
    faults = {}
    for name, values in rows.items():
        if name != "class_width":
            faults[f"no {sources.get(str(name), name)}"] = pd.isna(values.to_numpy())
    for name in ("count", "sample_weight"):
        if name in rows:
            faults[f"a {sources[name]} of zero"] = rows[name].to_numpy() == 0
    dropped = np.zeros(len(rows), dtype=bool)
    causes = []
    for fault, bad in faults.items():
        if bad.any():
            dropped |= bad
            causes.append(f"{fault} in {naming('row', rows.index[bad])}")
    if dropped.all():
        raise DataError(f"The table has no usable rows{': ' * bool(causes)}{'; '.join(causes)}.")
    message = (
        f"Left out {dropped.sum():,} of {len(rows):,} rows: {'; '.join(causes)}. "
        "Check that these fish are not unlike the rest."
    )
    return ~dropped, [Note("rows_dropped", message, info=True)] if causes else []
