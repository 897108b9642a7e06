"""The user's fixed values, bounds and covariates, which name the parameters that are reported."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from vbgtools.engine.covariates import Design
from vbgtools.engine.linked import check_linkable
from vbgtools.engine.parameters import Bounds, Fixed, Parameter, Range, restrict

_SEARCH_ONLY = ("rate", "cv_squared", "nu_squared")
_NU = Parameter(0.1, bounds=(0, np.inf))


@dataclass(frozen=True)
class Limits:
    """What the user says of the parameters."""

    fixed: Fixed = None
    bounds: Bounds = None
    design: Design = Design()  # noqa: RUF009

    @property
    def named(self) -> set[str]:
        """The parameters that any option names."""
        options = (self.fixed, self.bounds, self.design.of_parameter)
        return {name for one in options if isinstance(one, Mapping) for name in one}

    @property
    def ranges(self) -> dict[str, Range]:
        """The values that each limited parameter may take."""
        anywhere = {name: Parameter(0) for name in [*(self.fixed or {}), *(self.bounds or {})]}
        limited = restrict(anywhere, self.fixed, self.bounds)
        return {name: parameter.allowed for name, parameter in limited.items()}

    def applied(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """Confine the parameters of a search, and refuse options that cannot address them."""
        shown = {name: one for name, one in parameters.items() if name not in _SEARCH_ONLY}
        if "rate" in parameters:  # no option names it, so it is only for the list in an error
            shown = {"Linf": parameters["rate"]} | shown
        if "nu_squared" in parameters:
            shown["nu"] = _NU
        shown = restrict(shown, self.fixed, self.bounds)
        check_linkable(self.design, shown)
        applied = {name: shown.get(name, one) for name, one in parameters.items()}
        if "nu" in self.named:
            low, high = np.square(np.maximum(shown["nu"].allowed, 0))
            applied["nu_squared"] = replace(applied["nu_squared"], allowed=(low, high))
        return applied
