"""The call that made a fit, kept so that the fit can be saved, simulated and made again."""

import inspect
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_COPIES_ON_WRITE = not pd.__version__.startswith("2.")


@dataclass(frozen=True)
class Call:
    """A fitting function's name, its table, and those other arguments that were given."""

    function: str
    table: pd.DataFrame
    options: dict[str, Any]

    @property
    def named_columns(self) -> list[Any]:
        """The columns of the table that the options name."""
        named = [self.options.get("by"), self.options.get("cluster")]
        if isinstance(covariates := self.options.get("covariates"), Mapping):
            named += covariates.values()
        lists = [np.ravel(np.array(names, object)) for names in named if names is not None]
        return list(dict.fromkeys(name for names in lists for name in names))


def recorded(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a fitting function leave its `Call` on the fit that it returns."""
    signature = inspect.signature(function)

    @wraps(function)
    def fit_and_record(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        fit = function(*args, **kwargs)
        given = signature.bind(*args, **kwargs).arguments
        options = {name: _snapshot(value) for name, value in given.items()}
        table = options.pop(next(iter(signature.parameters)))
        object.__setattr__(fit, "_call", Call(function.__name__, table, options))
        return fit

    return fit_and_record


def _snapshot(value: Any) -> Any:
    """A copy that the user's later edits cannot reach."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.copy(deep=not _COPIES_ON_WRITE)
    return deepcopy(value) if isinstance(value, dict | list | set | np.ndarray) else value
