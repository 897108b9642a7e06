"""A fit's call as plain JSON, and back. Nothing in such a file is ever run."""

from collections.abc import Mapping, Set
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.core.calls import Call
from vbgtools.core.display import as_json
from vbgtools.core.tables import MEASUREMENTS, TAG_COLUMNS

FORMAT = "vbgtools fit"
VERSION = 1
OWN_CODE = "own code"  # stands for a function or class, which the user passes in again

_READ_BY_FITS = {*MEASUREMENTS, *TAG_COLUMNS, "year"}
_ATTRIBUTES = ("columns", "notes", "rows_weighted_by_catch")  # that readers leave on a table


def encode_call(call: Call) -> dict[str, Any]:
    """The call, with only those columns of its table that the fit reads."""
    needed = call.table.columns.isin([*_READ_BY_FITS, *call.named_columns])
    options = {name: _encode(value) for name, value in call.options.items()}
    if isinstance(otoliths := call.options.get("otoliths"), pd.DataFrame):
        options["otoliths"] = _encode(otoliths.loc[:, otoliths.columns.isin(_READ_BY_FITS)])
    return {
        "function": call.function,
        "options": options,
        "data": _encode(call.table.loc[:, needed]),
    }


def decode_call(saved: Mapping[str, Any]) -> Call:
    """Undo `encode_call`. A user's own code comes back as a dictionary with its name."""
    options = {name: _decode(value) for name, value in saved["options"].items()}
    return Call(saved["function"], _decode(saved["data"]), options)


def _encode(value: Any) -> Any:
    if isinstance(value, pd.DataFrame | pd.Series):
        return {"table": _encode_table(pd.DataFrame(value))}
    if callable(value):
        return {OWN_CODE: getattr(value, "__name__", "function")}
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {"named": {str(name): _encode(item) for name, item in value.items()}}
    if isinstance(value, np.ndarray | pd.Index | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | Set | range):
        return [_encode(item) for item in value]
    is_endless = isinstance(value, float) and np.isinf(value)
    return {"number": str(value)} if is_endless else as_json(value)


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict) or OWN_CODE in value:
        return value
    if "table" in value:
        return _decode_table(value["table"])
    if "number" in value:
        return float(value["number"])
    return {name: _decode(item) for name, item in value["named"].items()}


def _encode_table(table: pd.DataFrame) -> dict[str, Any]:
    index = table.index
    levels = [index.get_level_values(level).to_series() for level in range(index.nlevels)]
    return {
        "index": [_encode_column(level) for level in levels],
        "columns": [_encode_column(column) for _, column in table.items()],
        "attrs": as_json({key: table.attrs[key] for key in _ATTRIBUTES if key in table.attrs}),
    }


def _decode_table(saved: Mapping[str, Any]) -> pd.DataFrame:
    levels = [_decode_column(level) for level in saved["index"]]
    columns = [_decode_column(column) for column in saved["columns"]]
    if len({len(column) for column in levels + columns}) > 1:
        raise ValueError("its columns differ in length")
    table = pd.concat(columns, axis=1)
    table = table.set_index(levels)
    table.attrs = saved["attrs"]
    return table


def _encode_column(column: pd.Series) -> dict[str, Any]:
    saved = {"name": as_json(column.name), "kind": "other"}
    if isinstance(column.dtype, pd.CategoricalDtype):  # their order sets a covariate's reference
        return saved | {"levels": as_json(list(column.cat.categories)), "values": _cells(column)}
    if column.dtype.kind in "iuf":
        is_whole = column.dtype.kind != "f" and not column.hasnans
        saved["kind"] = "int64" if is_whole else "float64"
    return saved | {"values": _cells(column)}


def _cells(column: pd.Series) -> Any:
    cells = column.tolist()
    is_plain = column.dtype.kind in "iuf" and not column.hasnans and np.isfinite(column).all()
    return cells if is_plain else as_json(cells)


def _decode_column(saved: Mapping[str, Any]) -> pd.Series:
    if "levels" in saved:
        return pd.Series(pd.Categorical(saved["values"], saved["levels"]), name=saved["name"])
    kind = {"int64": np.int64, "float64": np.float64, "other": object}[saved["kind"]]
    return pd.Series(np.array(saved["values"], kind), name=saved["name"])
