"""What a model is: parameters, data, and the log density of the one given the other.

A new model subclasses `Model` and writes `log_density`, or subclasses `NormalModel` and writes
`moments`. Every other method has a default. A model may override one to be faster, and then says
with `assumes` which methods its shortcut stands in for.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Index, Values
from vbgtools.core.notes import DataError
from vbgtools.engine import differences, solver
from vbgtools.engine.covariates import Design
from vbgtools.engine.parameters import Parameter, Space

# Each entry has a column for each independent unit: a fish, a cell of fish, or a lake. It has one
# row, or else a row for each problem of a batch, as in a bootstrap. More axes may follow.
Data = dict[str, Array]
Method = TypeVar("Method", bound=Callable[..., Any])

_SHORTCUTS = ("derivatives", "scoring", "information_root", "descend")
_BLOCK = 2_000_000  # points times units whose likelihood is worked out at once


def assumes(*methods: str) -> Callable[[Method], Method]:
    """Mark a shortcut that never calls these methods. A subclass that changes one loses it."""

    def mark(shortcut: Method) -> Method:
        vars(shortcut)["assumes"] = methods
        return shortcut

    return mark


class Model(ABC):
    """A likelihood. Its methods get each parameter as a column, so one call serves a batch.

    Examples
    --------
    >>> from vbgtools.engine import Model, Parameter, maximise
    >>> class Lifetimes(Model):
    ...     def log_density(self, data, rate):
    ...         return np.log(rate) - rate * data["years"]
    >>> model = Lifetimes({"rate": Parameter(1, positive=True)}, {"years": [1, 2, 3, 10]})
    >>> maximise(model).reported.round(3).to_dict()
    {'rate': 0.25}
    """

    tolerance = 1e-8  # the search ends when it can gain no more log-likelihood than this
    most_starts = 1000  # a costly model descends only from so many of its best starts
    df: float = np.inf  # residual degrees of freedom, if intervals should use t and not z
    log_scale: Collection[str] = ()  # reported quantities whose intervals are made in logs
    design = Design()  # the covariates: none

    def __init_subclass__(cls) -> None:
        for name in _SHORTCUTS:
            for kind in cls.__mro__:
                method = vars(kind).get(name)
                assumed = getattr(method, "assumes", ())
                if method and all(getattr(cls, one) is getattr(kind, one) for one in assumed):
                    break
            if method is not getattr(cls, name):
                setattr(cls, name, method)

    def __init__(self, parameters: Mapping[str, Parameter], data: Mapping[str, ArrayLike]) -> None:
        self.space = Space(parameters)
        self.data = {name: np.asarray(values, float)[None] for name, values in data.items()}
        self.units = next(iter(self.data.values())).shape[1]

    @abstractmethod
    def log_density(self, data: Data, /, *args: Any, **params: Any) -> Array:
        """Each unit's log-likelihood, with a row for each set of parameters."""

    def curve(self, age: Values, /, *args: Any, **params: Any) -> Values:
        """The typical size at each age, from which a fit predicts and draws."""
        raise DataError("This model has no curve. Give it a method curve(self, age, ...).")

    def draw(self, data: Data, rng: np.random.Generator, /, *args: Any, **params: Any) -> Array:
        """A random size for each unit of the data, from which a fit simulates."""
        raise DataError("This model cannot simulate. Give it a method draw(self, data, rng, ...).")

    @property
    def base(self) -> "Model":
        """The model without its covariates."""
        return self

    def own(self, data: Mapping[str, Values], params: Mapping[str, Values]) -> dict[str, Values]:
        """The parameters of the `base` model, for each unit of these data."""
        return dict(params)

    def report(self, /, *args: Any, **params: Any) -> dict[str, Values]:
        """What the user is told, if that differs from what is best to search over."""
        return params

    def simulate(
        self, samples: int, rng: np.random.Generator, /, *args: Any, **params: Any
    ) -> Data:
        """New data for a bootstrap, a row for each sample. By default, units drawn at random."""
        drawn = rng.integers(self.units, size=(samples, self.units))
        return {name: values[0][drawn] for name, values in self.data.items()}

    def starts(self) -> Array:
        """The sets of parameters from which to search, one to a row."""
        return self.space.grid()

    def coarse_data(self) -> Data:
        """Data that are quicker to fit, and good enough to tell the starts apart."""
        return self.data

    @property
    def n(self) -> float:
        """The number of observations."""
        return float(self.units)

    def terms(self, x: Array, data: Data) -> Array:
        """`log_density` at rows of coordinates, times any survey ``weight`` in the data."""
        params = self.space.by_name(self.space.to_params(x))
        data = repeated(data, len(x))
        terms = self.log_density(data, **params)
        return terms * data["weight"] if "weight" in data else terms

    def cost(self, x: Array, data: Data) -> Array:
        """Minus the log-likelihood at rows of coordinates, which is what the solver minimises."""
        is_shared = all(len(values) == 1 for values in data.values())
        rows = max(_BLOCK // self.units, 1) if is_shared else len(x)
        blocks = (self.terms(x[first : first + rows], data) for first in range(0, len(x), rows))
        return -np.concatenate([terms.sum(axis=1) for terms in blocks])

    def derivatives(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """The cost, with its gradient and Hessian by the free coordinates: here, by differences."""
        return differences.hessian(partial(self.cost, data=data), x, self.space)

    def scoring(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """The cost, its gradient, and the information that scales a step: here, Newton's."""
        value, gradient, hessian = self.derivatives(x, data)
        curvature, axes = _principal_axes(hessian)
        # Far from the optimum the surface may curve the wrong way, and Newton would go uphill.
        upward = np.maximum(np.abs(curvature), 1e-7)
        return value, gradient, (axes * upward[:, None]) @ axes.mT

    def information_root(self, x: Array) -> tuple[Array, float]:
        """A matrix R whose ``R.T @ R`` is the information at one point, and its rounding error."""
        cost = partial(self.cost, data=self.data)
        value, _, hessian = differences.hessian(cost, x[None], self.space, central=True)
        curvature, axes = _principal_axes(hessian[0])
        noise = 1e-7 * (abs(value[0]) + 10 * self.n)
        root = axes * np.sqrt(np.abs(curvature))
        return root.T, float(np.sqrt(noise))

    def descend(
        self, starts: Array, data: Data, lower: Array, upper: Array, tolerance: float, steps: int
    ) -> solver.Solution:
        """Go downhill from each row of parameters, within the bounds in the same row."""

        def objective(x: Array, which: Index) -> tuple[Array, Array, Array]:
            return self.scoring(x, rows_of(data, which))

        x = self.space.to_coordinates(np.clip(starts, lower, upper))
        low = self.space.to_coordinates(lower)
        high = self.space.to_coordinates(upper)
        found = solver.minimise(
            objective, x, low, high, atol=tolerance, rtol=1e-14, max_steps=steps
        )
        params = self.space.to_params(found.x)
        params = np.where(found.x <= low, lower, params)  # exactly on a bound, despite the logs
        params = np.where(found.x >= high, upper, params)
        return replace(found, x=params)


class NormalModel(Model):
    """A model with normal errors. It needs only each cell's ``n``, ``mean`` and ``ss``.

    ``ss`` is the sum of squares about the cell's mean. For single observations, give ``mean``
    alone. A cell adds ``-(n log(2 pi V) + (ss + n (mean - E)**2) / V) / 2`` to the log-likelihood.
    """

    tolerance = 1e-10
    uses_expected_information = True  # for standard errors, as least squares does; or the Hessian

    def __init__(self, parameters: Mapping[str, Parameter], data: Mapping[str, ArrayLike]) -> None:
        single = np.ones(np.shape(data["mean"]))
        super().__init__(parameters, {"n": single, "ss": 0 * single, **data})

    @abstractmethod
    def moments(self, data: Data, /, *args: Any, **params: Any) -> tuple[Values, Values]:
        """The mean E and variance V of one observation in each cell."""

    @property
    def n(self) -> float:
        """The number of observations."""
        return float(self.data["n"].sum())

    def log_density(self, data: Data, /, **params: Any) -> Array:
        """Each cell's log-likelihood."""
        E, V = self.moments(data, **params)
        return np.asarray(normal_log_density(data, E, V) + self.log_jacobian(data))

    def log_jacobian(self, data: Data) -> Values:
        """What each cell adds if it is a function of the observations, such as their logs."""
        return 0.0

    def simulate(self, samples: int, rng: np.random.Generator, /, **params: Any) -> Data:
        """Draw each cell's mean and sum of squares as normal errors would make them."""
        E, V = self.moments(self.data, **params)
        n = self.data["n"]
        shape = (samples, self.units)
        mean = E + rng.standard_normal(shape) * np.sqrt(V / n)
        df = np.maximum(n - 1, 0)
        chi_squared = 2 * rng.gamma(df / 2, size=shape)
        return self.data | {"mean": mean, "ss": V * chi_squared}

    @assumes("log_density")
    def scoring(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """Fisher scoring, which needs only the first derivatives of E and V."""
        data = weighted_cells(data)
        E, V, dE, dV = self._moments_and_jacobians(x, data)
        gradient, information = fisher_scoring(data, E, V, dE, dV)
        terms = normal_log_density(data, E, V) + self.log_jacobian(data)
        return -terms.sum(axis=1), gradient, information

    @assumes("log_density")
    def information_root(self, x: Array) -> tuple[Array, float]:
        """The weighted Jacobians, whose product with themselves is Fisher's information."""
        if not self.uses_expected_information:
            return super().information_root(x)
        E, V, dE, dV = self._moments_and_jacobians(x[None], self.data)
        n = weighted_cells(self.data)["n"]
        of_mean = dE[0] * np.sqrt(n / V)
        of_variance = dV[0] * np.sqrt(n / 2) / V
        root = np.hstack([of_mean, of_variance])
        signal = np.sum(n * (1 + E**2 / V))
        return root.T, float(1e-7 * np.sqrt(signal))

    def _moments_and_jacobians(self, x: Array, data: Data) -> list[Array]:
        def side_by_side(x: Array) -> Array:
            params = self.space.by_name(self.space.to_params(x))
            both = np.empty((len(x), 2, data["n"].shape[1]))
            both[:, 0], both[:, 1] = self.moments(repeated(data, len(x)), **params)
            return both.reshape(len(x), -1)

        values, jacobian = differences.jacobian(side_by_side, x, self.space)
        cells = values.shape[1] // 2
        return [
            values[:, :cells],
            values[:, cells:],
            jacobian[:, :, :cells],
            jacobian[:, :, cells:],
        ]


def weighted_cells(data: Data) -> Data:
    """Normal cells, with any survey ``weight`` counted as so many fish."""
    if "weight" not in data:
        return data
    return data | {name: data[name] * data["weight"] for name in ("n", "ss")}


def normal_log_density(data: Data, E: Values, V: Values) -> Array:
    """The log-likelihood of each cell of fish, if they are normal with mean E and variance V."""
    n = data["n"]
    squares = data["ss"] + n * (data["mean"] - E) ** 2
    deviance = n * np.log(2 * np.pi * V) + squares / V
    return np.asarray(-deviance / 2)


def fisher_scoring(data: Data, E: Array, V: Array, dE: Array, dV: Array) -> tuple[Array, Array]:
    """The gradient of a normal cost and its information, from the derivatives of E and V."""
    n = data["n"]
    miss = data["mean"] - E
    scatter = (data["ss"] + n * miss**2) / V  # about n, if V is right
    by_E = -n * miss / V
    by_V = (n - scatter) / (2 * V)
    gradient = np.vecdot(dE, by_E[:, None])
    gradient += np.vecdot(dV, by_V[:, None])
    # While V is far too small, Fisher's information would overshoot: allow for the scatter.
    dispersion = scatter.sum(axis=1) / n.sum(axis=1)
    excess = np.maximum(dispersion, 1)[:, None]
    about_E = n / V  # the information in each cell
    about_V = excess * n / V / (2 * V)
    information = (dE * about_E[:, None]) @ dE.mT
    information += (dV * about_V[:, None]) @ dV.mT
    return gradient, information


def rows_of(data: Data, which: Index | slice) -> Data:
    """The data of some problems of a batch."""
    return {name: values if len(values) == 1 else values[which] for name, values in data.items()}


def repeated(data: Data, rows: int) -> Data:
    """Repeat a batch's data, to match several stacked copies of its parameters."""
    problems = max(len(values) for values in data.values())
    return data if problems in (1, rows) else rows_of(data, np.arange(rows) % problems)


def _principal_axes(hessian: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors, with whatever could not be computed taken as flat."""
    known = np.nan_to_num(hessian, posinf=0, neginf=0)
    return np.linalg.eigh(known)
