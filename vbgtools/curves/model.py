"""A curve and a kind of scatter, as a model for the engine.

    size of a fish  ~  normal(curve(age), sd(curve(age)))

With lognormal errors the data are logarithms, and so is the mean.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.core.arrays import Array, Values
from vbgtools.core.simulation import normal_between
from vbgtools.curves.registry import CURVES, Curve, Scale
from vbgtools.curves.scatter import ERRORS
from vbgtools.engine import Data, Model, NormalModel
from vbgtools.engine.model import normal_log_density
from vbgtools.engine.parameters import UNBOUNDED, Bounds, Fixed, Range, restrict

_MOST_AGES = 300  # beyond this, the first pass of the search pools neighbouring ages
_LEAST_LOG_CHANCE = -1e6  # of being caught: a mean some 1,400 SDs outside the range


@dataclass(frozen=True)
class Choices:
    """What the user asked for. `caught` is the range of sizes that could enter the sample."""

    name: str
    curve: Curve
    errors: str = "normal"
    fixed: Fixed = None
    bounds: Bounds = None
    caught: Range = UNBOUNDED

    @property
    def is_least_squares(self) -> bool:
        """Whether the likelihood depends on the curve only through a sum of squares."""
        return self.errors in ("normal", "lognormal") and self.caught == UNBOUNDED

    @property
    def reported_formula(self) -> Callable[..., Values]:
        """The curve, in the parameters that the user is told."""
        rewritten = self.curve.report is not dict
        return CURVES[self.name].formula if rewritten else self.curve.formula


class CurveModel(NormalModel):
    """The likelihood of `Sample.cells`. The scatter's parameters follow the curve's, as ``_sd``."""

    def __init__(self, choices: Choices, cells: pd.DataFrame) -> None:
        self.choices = choices
        self.scatter = ERRORS[choices.errors]
        self.in_logs = self.scatter.in_logs
        data = {name: cells[name].to_numpy(float) for name in ("age", "n", "mean", "ss")}
        sizes = np.exp(data["mean"]) if self.in_logs else data["mean"]
        self.scale = Scale(data["age"], sizes)
        own = restrict(choices.curve.parameters(self.scale), choices.fixed, choices.bounds)
        spread = self.scatter.parameters(self.scale.largest)
        self.curve_names = list(own)
        self.spread_names = [f"_{name}" for name in spread]
        of_spread = zip(self.spread_names, spread.values(), strict=True)
        super().__init__(own | dict(of_spread), data)
        self.free = self.space.free[: -len(spread)]  # those of the curve's that are fitted
        self.df = max(round(self.n, 6) - len(self.free), 0.0)
        self.uses_expected_information = choices.is_least_squares
        self.known_optima = np.empty((0, len(own)))  # of least squares, to start other fits from

    def curve(self, age: Values, /, **params: Values) -> Values:
        """The curve."""
        own = {name: params[name] for name in self.curve_names}
        return self.choices.curve.formula(age, **own)

    def sd(self, size: Values, /, **params: Values) -> Values:
        """The standard deviation of sizes, or of their logs, where the curve has this size."""
        return self.scatter.sd(size, *(params[name] for name in self.spread_names))

    def moments(self, data: Data, /, **params: Values) -> tuple[Values, Values]:
        """The mean and variance at each age. A negative SD is impossible, and gives NaN."""
        size = self.curve(data["age"], **params)
        sd = self.sd(size, **params)
        mean = np.log(size) if self.in_logs else size
        return mean, np.where(sd > 0, sd**2, np.nan)

    def log_jacobian(self, data: Data) -> Values:
        """The density of a size is that of its log, divided by the size."""
        return -data["n"] * data["mean"] if self.in_logs else 0.0

    def draw(self, data: Data, rng: np.random.Generator, /, **params: Values) -> Array:
        """The size of a fish of each age that could be caught."""
        E, V = self.moments(data, **params)
        low, high = self.fitted_scale(np.maximum(self.choices.caught, 0))
        sizes = normal_between(E, np.sqrt(V), rng, low, high)
        return np.exp(sizes) if self.in_logs else sizes

    def fitted_scale(self, sizes: Values) -> Array:
        """Sizes or, with lognormal errors, their logs."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(sizes, 0)) if self.in_logs else sizes)

    def sampled_moments(self, data: Data, /, **params: Values) -> tuple[Values, Values]:
        """The mean and variance of the fish that can be caught: here, of all."""
        E, V = self.moments(data, **params)
        return E, np.broadcast_to(V, E.shape)

    def report(self, /, **params: Values) -> dict[str, Values]:
        """The curve's parameters."""
        return self.choices.curve.report(**{name: params[name] for name in self.curve_names})

    def spread(self, /, **params: Values) -> dict[str, Values]:
        """The scatter's parameters."""
        return {name.removeprefix("_"): params[name] for name in self.spread_names}

    def starts(self) -> Array:
        """The curve's starts, each with as much scatter as it leaves."""
        own = len(self.curve_names)
        starts = self.space.grid()
        if len(self.known_optima):
            others = np.random.default_rng(0).permutation(starts)[:24]
            starts = np.vstack([starts[np.zeros(len(self.known_optima), int)], others])
            starts[: len(self.known_optima), :own] = self.known_optima
        data = self.coarse_data()
        with np.errstate(all="ignore"):
            E, V = self.moments(data, **self.space.by_name(starts))
            squares = data["ss"] + data["n"] * (data["mean"] - E) ** 2
            dispersion = np.sum(squares / V, axis=1, keepdims=True) / self.n
            starts[:, own:] *= np.sqrt(dispersion)
        return starts

    def coarse_data(self) -> Data:
        """Merge neighbouring ages, leaving the youngest alone, since the curve must clear it."""
        if self.units <= _MOST_AGES:
            return self.data
        age, n, mean, ss = (self.data[name][0] for name in ("age", "n", "mean", "ss"))
        cell = np.ceil(np.linspace(0, _MOST_AGES - 1, self.units)).astype(int)
        pooled_n = np.bincount(cell, n)
        pooled_age = np.bincount(cell, n * age) / pooled_n
        pooled_mean = np.bincount(cell, n * mean) / pooled_n
        pooled_ss = np.bincount(cell, ss + n * (mean - pooled_mean[cell]) ** 2)
        pooled = {"age": pooled_age, "n": pooled_n, "mean": pooled_mean, "ss": pooled_ss}
        return {name: np.asarray(values, float)[None] for name, values in pooled.items()}


class TruncatedModel(CurveModel):
    """Only fish of some sizes could be caught, so each density is divided by that chance."""

    tolerance = Model.tolerance

    def log_density(self, data: Data, /, **params: Any) -> Array:
        """``log N(y; E, V) - log(Phi(upper) - Phi(lower))``, summed over each cell."""
        E, V = self.moments(data, **params)
        log_chance = self.log_chance_caught(E, V)
        density = normal_log_density(data, E, V) + self.log_jacobian(data)
        density = density - data["n"] * log_chance
        # Far outside the range both terms are vast, and their difference is only rounding error.
        return np.where(log_chance > _LEAST_LOG_CHANCE, density, np.nan)

    def sampled_moments(self, data: Data, /, **params: Values) -> tuple[Values, Values]:
        """The mean and variance of a truncated normal distribution."""
        E, V = self.moments(data, **params)
        log_chance = self.log_chance_caught(E, V)
        z_limits = np.clip(self.standard_range(E, V), -1e3, 1e3)
        log_densities = -(z_limits**2) / 2 - log_chance
        low, high = np.exp(log_densities) / np.sqrt(2 * np.pi)
        shift = low - high
        narrowing = 1 + z_limits[0] * low - z_limits[1] * high - shift**2
        return E + shift * np.sqrt(V), V * np.maximum(narrowing, 1e-6)

    def log_chance_caught(self, E: Values, V: Values) -> Array:
        """The log of the share of fish that lie within the range."""
        lower, upper = self.standard_range(E, V)
        # Work in the lower tail, where a tiny chance does not round to zero.
        mirrored = lower + upper > 0
        near = special.log_ndtr(np.where(mirrored, -lower, upper))
        far = special.log_ndtr(np.where(mirrored, -upper, lower))
        return np.asarray(near + np.log1p(-np.exp(far - near)))

    def standard_range(self, E: Values, V: Values) -> list[Array]:
        """The ends of the range, in standard deviations from the mean."""
        limits = self.fitted_scale(self.choices.caught)
        return [(limit - E) / np.sqrt(V) for limit in limits]
