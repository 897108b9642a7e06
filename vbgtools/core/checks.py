"""Checks of the arguments that users give. Each raises a `DataError` that says what is allowed."""

from collections.abc import Hashable, Sequence
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vbgtools.core.arrays import Seed
from vbgtools.core.notes import DataError


def check_choice(name: str, value: object, choices: Sequence[object]) -> None:
    """Refuse an option that does not exist, naming those that do.

    >>> check_choice("errors", "normal", ["normal", "lognormal"])
    """
    if not isinstance(value, Hashable) or value not in choices:
        options = ", ".join(repr(choice) for choice in choices if choice is not None)
        raise DataError(f"{name}={value!r} is not available here. Choose from {options}.")


def check_level(level: float) -> None:
    """Refuse a coverage that is not a fraction."""
    if not (is_number(level) and 0 < level < 1):
        raise DataError(f"level={level!r} must lie between 0 and 1, such as 0.95.")


def check_bootstrap(samples: int, seed: Seed) -> None:
    """Refuse a number of samples, or a seed, that a bootstrap cannot use."""
    if not isinstance(samples, Integral):
        raise DataError(f"samples={samples!r} must be a whole number, such as 999.")
    if samples < 2:
        raise DataError(f"samples={samples} is too few for a bootstrap. Try 999.")
    generator(seed)


def generator(seed: Seed) -> np.random.Generator:
    """The random numbers of a user's seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise DataError(f"seed={seed!r} must be a whole number, zero or more.") from None


def is_number(value: object) -> bool:
    """Tell whether this is one real number, of Python's or of NumPy's.

    >>> is_number(np.float32(2)), is_number("2"), is_number([2])
    (True, False, False)
    """
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, Real)


def check_positive(*, or_zero: bool = False, **arguments: float) -> None:
    """Refuse an argument that is negative, infinite or missing.

    >>> check_positive(K=0.3, Linf=400)
    """
    for name, value in arguments.items():
        if not is_number(value):
            raise DataError(f"{name}={value!r} must be one number.")
        if not (0 < value < np.inf or (or_zero and value == 0)):
            demand = "zero or more" if or_zero else "positive"
            raise DataError(f"{name}={value} must be finite and {demand}.")


def finite(what: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return the values as an array, refusing any that is missing, infinite or no number.

    >>> finite("ages", [1, 2]).tolist()
    [1.0, 2.0]
    """
    try:
        return np.asarray_chkfinite(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"Give the {what} as finite numbers, with none missing.") from None
