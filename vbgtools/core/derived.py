"""A user's function of the parameters, made safe to call on many sets of them at once."""

import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array, Values
from vbgtools.core.notes import DataError, listing

Named = Callable[..., Mapping[str, Values]]


def as_quantities(
    function: Callable[..., Values], params: "pd.Series[float]", scatter: Collection[str] = ()
) -> Named:
    """Wrap a function so that it takes every parameter, as columns, and returns named columns.

    Of the `params`, those of the `scatter` go only to a function that requires them by name.

    >>> omega = as_quantities(lambda Linf, K: Linf * K, pd.Series({"Linf": 4, "K": 2, "t0": 0}))
    >>> omega(Linf=np.array([[4], [5]]), K=2, t0=0)["derived"].tolist()
    [8.0, 10.0]
    """
    wanted = _wanted_names(function, params, scatter)

    def call(values: Mapping[str, Values]) -> dict[str, float]:
        result = function(**{name: values[name] for name in wanted})
        return _named(result, getattr(function, "__name__", ""))

    try:
        with np.errstate(all="ignore"):
            at_estimate = call(dict(params))
    except Exception as error:
        raise DataError(f"At the estimates, your function raised {error!r}.") from error
    if not at_estimate or np.isnan(list(at_estimate.values())).any():
        raise DataError("At the estimates, your function returned NaN or nothing, not a number.")

    def quantities(**columns: Values) -> dict[str, Array]:
        # One set at a time, so that the function may use `math` or `if`.
        sets = np.broadcast_arrays(*map(np.ravel, columns.values()))
        table = np.full((len(at_estimate), len(sets[0])), np.nan)
        for row, values in enumerate(zip(*sets, strict=True)):
            with suppress(ArithmeticError, ValueError):  # it has no value there
                table[:, row] = list(call(dict(zip(columns, values, strict=True))).values())
        return dict(zip(at_estimate, table, strict=True))

    return quantities


def _wanted_names(
    function: Callable[..., Values], params: "pd.Series[float]", scatter: Collection[str]
) -> list[str]:
    known = listing(params.index, most=12)
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise DataError(f"Give a function that takes some of {known}, by name.") from None
    named = [one for one in arguments if one.kind is not one.VAR_KEYWORD]
    required = [one.name for one in named if one.default is one.empty]
    takes_any = len(named) < len(arguments)
    if unknown := [name for name in required if name not in params and not takes_any]:
        raise DataError(f"Your function takes {unknown[0]!r}, but this fit has {known}.")
    taken = params.index if takes_any else [one.name for one in named if one.name in params]
    return [name for name in taken if name in required or name not in scatter]


def _named(result: Values, name: str) -> dict[str, float]:
    """Name one number after its function, and several by their keys or positions."""
    if isinstance(result, Mapping | pd.Series):
        return {str(key): float(value) for key, value in result.items()}
    name = name if name.isidentifier() else "derived"
    values = np.asarray(result, dtype=float)
    if values.ndim == 0:
        return {name: float(values)}
    return {f"{name}[{position}]": float(value) for position, value in enumerate(values.ravel())}
