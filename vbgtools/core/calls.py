"""The call that made a fit, kept so that the fit can be saved, simulated and made again."""

import inspect
import sys
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from vbgtools.core.notes import DataError, in_order

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_COPIES_ON_WRITE = not pd.__version__.startswith("2.")
# The options that some families have, and why another may lack them.
_WHY_NOT = {
    "covariates": "its search takes each parameter to be one number for all fish. Fit each group "
    "by itself, or use fit_curve",
    "fixed": "its search sets the range of each parameter itself. Use fit_curve",
    "bounds": "its search sets the range of each parameter itself. Use fit_curve",
    "cluster": "its errors come from the scatter between whole units or ages, and not from single "
    "fish. Use fit_curve",
}


@dataclass(frozen=True)
class Call:
    """A fitting function's name, its table, and those other arguments that were given."""

    function: str
    table: pd.DataFrame
    options: dict[str, Any]
    module: str = ""

    @property
    def fitter(self) -> Any:
        """The function itself."""
        return getattr(sys.modules[self.module], self.function)

    @property
    def takes_covariates_of_fish(self) -> bool:
        """Whether groups can be told apart within this one fit."""
        is_refused = (
            self.options.get("model") == "lester" or self.options.get("otoliths") is not None
        )
        return self.function in ("fit_curve", "fit_tags", "fit_model") and not is_refused

    @property
    def named_columns(self) -> list[Any]:
        """The columns of the table that the options name."""
        named = [self.options.get("by"), self.options.get("cluster")]
        if isinstance(covariates := self.options.get("covariates"), Mapping):
            named += covariates.values()
        lists = [np.ravel(np.array(names, object)) for names in named if names is not None]
        return list(dict.fromkeys(name for names in lists for name in names))


def recorded(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a fitting function leave its `Call` on the fit that it returns, and sort the notes."""
    signature = inspect.signature(function)

    @wraps(function)
    def fit_and_record(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for option in kwargs.keys() & _WHY_NOT.keys() - signature.parameters.keys():
            raise DataError(f"{function.__name__} takes no {option}, because {_WHY_NOT[option]}.")
        fit = function(*args, **kwargs)
        given = signature.bind(*args, **kwargs).arguments
        options = {name: _snapshot(value) for name, value in given.items()}
        table = options.pop(next(iter(signature.parameters)))
        vars(fit)["_call"] = Call(function.__name__, table, options, function.__module__)
        vars(fit)["notes"] = in_order(vars(fit)["notes"])
        return fit

    return fit_and_record


def _snapshot(value: Any) -> Any:
    """A copy that the user's later edits cannot reach."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.copy(deep=not _COPIES_ON_WRITE)
    return deepcopy(value) if isinstance(value, dict | list | set | np.ndarray) else value
