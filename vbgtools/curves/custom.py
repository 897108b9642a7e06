"""The user's own function as a curve: checked, and made to work on a batch of parameters."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.core.checks import finite
from vbgtools.core.notes import DataError, listing
from vbgtools.curves.registry import Curve
from vbgtools.engine import Estimate, Parameter
from vbgtools.engine.parameters import Bounds, Fixed, Space, restrict

Start = Mapping[str, Values] | None

_MOST_STARTS = 500


def own_curve(
    function: Callable[..., Values], start: Start, fixed: Fixed, bounds: Bounds, age: Array
) -> Curve:
    """Check the function at its starting values, and describe it as the registry would."""
    if not all(isinstance(option, Mapping | None) for option in (start, fixed)):
        raise DataError("Give dictionaries, as in start={'Linf': 400} and fixed={'t0': 0}.")
    given = {**(start or {}), **(fixed or {})}
    starts = {name: _starts(name, given[name]) for name in _parameter_names(function, given)}
    parameters = {name: _parameter(values, len(starts)) for name, values in starts.items()}
    space = Space(restrict(parameters, fixed, bounds))
    if np.prod([len(values) for values in starts.values()]) > 20 * _MOST_STARTS:
        raise DataError(f"start makes over {20 * _MOST_STARTS:,} combinations. Give fewer values.")

    grid = space.grid()
    own = np.all([np.isin(grid[:, i], starts[name]) for i, name in enumerate(starts)], axis=0)
    rows = grid[own] if own.any() else grid[:1]
    _check(function, age, [dict(zip(starts, row, strict=True)) for row in rows[:50]])
    nudges = np.array([[0], [0.01], [0.02]])  # so that no parameter is the same in two rows
    three_starts = grid[[0, -1, len(grid) // 2]]
    trial = space.to_params(space.to_coordinates(three_starts) + nudges)
    batches = _takes_batches(function, age, space.by_name(trial))
    formula = partial(_as_batch if batches else _one_by_one, function)
    return Curve(formula, partial(_as_given, parameters))


def _as_given(parameters: dict[str, Parameter], scale: object) -> dict[str, Parameter]:
    return parameters


def check_near_optimum(function: Callable[..., Values], estimate: Estimate, age: Array) -> None:
    """Refuse a fit that stopped only because the function has no value just beyond it."""
    space = estimate.model.space
    steps = 1e-4 * np.eye(len(space.names))[space.free]
    neighbours = space.to_params(estimate.x + np.vstack([steps, -steps]))
    for row in np.clip(neighbours, *space.allowed):
        params = dict(zip(space.names, row, strict=True))
        own = {name: value for name, value in params.items() if not name.startswith("_")}
        _check(function, age, [own], " The best fit lies that way: mend it, or give bounds.")


def _parameter_names(function: Callable[..., Values], given: Mapping[str, Values]) -> list[str]:
    """The arguments after the first. One that has a default and no start keeps its default."""
    try:
        _, *arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        arguments = []
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    named = [one for one in arguments if one.kind in by_name and not one.name.startswith("_")]
    names = [one.name for one in named if one.name in given or one.default is one.empty]
    if not names:
        raise DataError("Your function must take age, then its parameters: f(age, Linf, K, t0).")
    if unknown := [repr(name) for name in given if name not in names]:
        raise DataError(
            f"Your function has no parameter {listing(unknown)}, only {listing(names)}."
        )
    if missing := [name for name in names if name not in given]:
        raise DataError(
            f"Your function needs a rough value for {listing(missing)}, as in "
            f"start={{{missing[0]!r}: 1}}. Several values for a parameter are all tried."
        )
    return names


def _starts(name: str, values: Values) -> Array:
    starts = finite(f"starting values of {name}", values).ravel()
    if not starts.size:
        raise DataError(f"Give at least one starting value for {name}.")
    return starts


def _parameter(starts: Array, parameters: int) -> Parameter:
    """Rough values may be far out, so where that is affordable try a third and thrice each."""
    size = float(np.abs(starts).max()) or 1.0
    if len(starts) == 1 and 3**parameters <= _MOST_STARTS:
        starts = starts * np.array([1, 1 / 3, 3])
    return Parameter(starts, size)


def _check(
    function: Callable[..., Values], age: Array, starts: list[dict[str, float]], advice: str = ""
) -> None:
    """Raise an error that says what the function did, unless it works at one of these starts."""
    faults = [_fault(function, age, start) for start in starts]
    if all(faults):
        where = ", ".join(f"{name}={value:.4g}" for name, value in starts[0].items())
        raise DataError(f"With {where}, your function {faults[0]}{advice}")


def _fault(function: Callable[..., Values], age: Array, params: dict[str, float]) -> str:
    try:
        with np.errstate(all="ignore"):
            result = function(age.copy(), **params)
    except Exception as error:
        return (
            f"raised {error!r}. It gets all the ages as one NumPy array: use np.exp and np.where."
        )
    size = np.asarray(result)
    if size.dtype.kind not in "iuf":
        return f"returned {type(result).__name__} values, not real numbers."
    if size.shape != age.shape:
        return f"returned the wrong shape, {size.shape}. It must give one size for each age."
    if not np.isfinite(size).all():
        return f"returned NaN or infinity at age {listing(age[~np.isfinite(size)].tolist())}."
    return ""


def _one_by_one(function: Callable[..., Values], age: Values, /, **params: Values) -> Array:
    """Call the function with a vector of ages and one number for each parameter, in a loop."""
    shape = np.broadcast_shapes(np.shape(age), *map(np.shape, params.values()))
    varies_by_fish = any(np.shape(value)[1:] not in [(), (1,)] for value in params.values())
    each = [np.broadcast_to(v, shape) if varies_by_fish else v for v in params.values()]
    sets = np.column_stack(np.broadcast_arrays(*map(np.ravel, each)))
    ages = np.broadcast_to(age, shape).reshape(len(sets), -1)
    sizes = np.full(ages.shape, np.nan)
    for row, values in enumerate(sets):
        named = dict(zip(params, values, strict=True))
        try:
            with suppress(ArithmeticError, ValueError):  # the search has strayed too far
                sizes[row] = function(ages[row].copy(), **named)
        except Exception:
            _check(function, ages[row], [named])
    return sizes.reshape(shape)


def _as_batch(function: Callable[..., Values], age: Values, /, **params: Values) -> Array:
    """Call the function on a whole batch; if that fails, find out for which rows."""
    if np.ndim(age) > 0:
        with suppress(Exception):
            return np.asarray(function(np.array(age), **params), dtype=float)
    return _one_by_one(function, age, **params)


def _takes_batches(function: Callable[..., Values], age: Array, columns: dict[str, Array]) -> bool:
    """Tell whether the function gives the same sizes for columns of parameters as in a loop."""
    with np.errstate(all="ignore"), suppress(Exception):
        expected = _one_by_one(function, age[None], **columns)
        found = function(age[None].copy(), **columns)
        return found.shape == expected.shape and np.allclose(
            found, expected, atol=0, equal_nan=True
        )
    return False
