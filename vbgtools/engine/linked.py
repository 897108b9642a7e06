"""Any model, with some of its parameters depending on covariates.

    a positive parameter  =  its reference value * exp(the sum of coefficient * term)
    any other             =  its reference value + that sum

The model's own accelerators are dropped, since they take each parameter to be one number.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.core.notes import DataError, listing
from vbgtools.engine.covariates import Design
from vbgtools.engine.estimate import Estimate
from vbgtools.engine.model import Data, Model, NormalModel
from vbgtools.engine.parameters import UNBOUNDED, Parameter
from vbgtools.engine.search import maximise, promising_starts

_FAR = 3.0  # in coordinates: a positive parameter is then twenty times its typical size
_MORE_STARTS = 12


class WithCovariates(Model):
    """The likelihood of a `base` model, when each unit has its own values of some parameters."""

    def __init__(self, shared: Estimate, design: Design, data: Data) -> None:
        self._base = base = shared.model
        self._shared = shared
        self.design = design
        self._coefficients = list(design.coefficients())
        parameters = dict(base.space.parameters)
        for name, parameter, _, covariate in self._coefficients:
            own = parameters[parameter]
            unit = 1.0 if _is_log_linear(own) else own.size
            parameters[name] = Parameter(0.0, unit / covariate.spread)
        Model.__init__(self, parameters, {name: values[0] for name, values in data.items()})
        self.df = max(base.df - len(self._coefficients), 0)
        self.tolerance = max(base.tolerance, 1e-9)
        self.most_starts = min(base.most_starts, _MORE_STARTS)
        self.log_scale = base.log_scale

    @property
    def base(self) -> Model:
        """The model that all fish would share without covariates."""
        return self._base

    @property
    def n(self) -> float:
        """The number of observations."""
        return self.base.n

    def own(self, data: Mapping[str, Values], params: Mapping[str, Values]) -> dict[str, Values]:
        """The parameters of the `base` model, for each unit of these data."""
        sums = dict.fromkeys(self.design.of_parameter, 0.0)
        for name, parameter, key, _ in self._coefficients:
            sums[parameter] = sums[parameter] + params[name] * data[key]
        own = {name: params[name] for name in self.base.space.names}
        for name, effect in sums.items():
            in_logs = _is_log_linear(self.space.parameters[name])
            own[name] = own[name] * np.exp(effect) if in_logs else own[name] + effect
        return own

    def log_density(self, data: Data, /, **params: Any) -> Array:
        """Each unit's log-likelihood."""
        return self.base.log_density(data, **self.own(data, params))

    def report(self, /, **params: Any) -> dict[str, Values]:
        """The parameters of the reference fish, and then the coefficients."""
        coefficients = {name: params.pop(name) for name, *_ in self._coefficients}
        return self.base.report(**params) | coefficients

    def starts(self) -> Array:
        """The optima without covariates and, if the best of those is extreme, other starts too."""
        shared = self._shared
        starts = shared.optima.x
        is_extreme = np.abs(shared.x[self.base.space.positive][:-1]) > _FAR
        if is_extreme.any() or not shared.converged:
            starts = np.vstack([starts, promising_starts(self.base)[:_MORE_STARTS]])
        no_effects = np.zeros((len(starts), len(self._coefficients)))
        return np.hstack([starts, no_effects])


class NormalWithCovariates(WithCovariates, NormalModel):
    """The same for a model with normal errors, which keeps the speed of Fisher scoring."""

    log_density = NormalModel.log_density

    def __init__(self, shared: Estimate, design: Design, data: Data) -> None:
        super().__init__(shared, design, data)
        assert isinstance(shared.model, NormalModel)
        self._normal = shared.model
        self.uses_expected_information = shared.model.uses_expected_information

    def moments(self, data: Data, /, **params: Any) -> tuple[Values, Values]:
        """The mean and variance of one observation in each cell."""
        return self._normal.moments(data, **self.own(data, params))

    def log_jacobian(self, data: Data) -> Values:
        """That of the `base` model."""
        return self._normal.log_jacobian(data)

    def simulate(self, samples: int, rng: np.random.Generator, /, **params: Any) -> Data:
        """New data, drawn in the way that the `base` model draws them."""
        return type(self.base).simulate(self, samples, rng, **params)


def with_covariates(shared: Estimate, design: Design, data: Data) -> WithCovariates:
    """The model of a fit without covariates, given those. `data` include the design's terms."""
    is_normal = type(shared.model).log_density is NormalModel.log_density
    return (NormalWithCovariates if is_normal else WithCovariates)(shared, design, data)


def maximise_with(shared: Estimate, design: Design, data: Data) -> Estimate:
    """Carry a fit on to its optimum with covariates, if there are any."""
    return maximise(with_covariates(shared, design, data)) if design else shared


def check_linkable(design: Design, parameters: Mapping[str, Parameter]) -> None:
    """Refuse covariates on a parameter that is not among these, or that they could push out."""
    for name in design.of_parameter:
        if name not in parameters:
            known = listing(parameters, most=12)
            raise DataError(f"{name!r} cannot depend on covariates here. Choose from {known}.")
        parameter = parameters[name]
        if parameter.allowed != UNBOUNDED:
            raise DataError(f"{name} cannot both be fixed or bounded, and depend on covariates.")
        if not _is_log_linear(parameter) and parameter.possible != UNBOUNDED:
            low, high = parameter.possible
            raise DataError(
                f"{name} must stay between {low:g} and {high:g}, so it cannot depend on "
                "covariates. Fit each group by itself, or use compare_groups."
            )


def _is_log_linear(parameter: Parameter) -> bool:
    return parameter.positive and parameter.possible == (0, np.inf)
