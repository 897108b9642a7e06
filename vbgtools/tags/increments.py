"""The models of Fabens and of Francis: the growth of each fish, given its length at release."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array, Values
from vbgtools.core.simulation import normal_between
from vbgtools.engine import Data, Model, NormalModel, Parameter, search
from vbgtools.engine.model import assumes, fisher_scoring, normal_log_density
from vbgtools.engine.profiles import holding
from vbgtools.tags import equations
from vbgtools.tags.options import Limits

# At nu = 0 the likelihood is level in nu, but not in its square.
_NU_SQUARED = Parameter([0.02, 0.3], 0.02, bounds=(0, np.inf))
_P_OUTLIER = Parameter([0.01, 0.1], 0.01, bounds=(0, 0.5))
_TS = Parameter([0.1, 0.35, 0.6, 0.85], 0.25, period=1)
TERMS = {
    "nu": {"nu_squared": _NU_SQUARED},
    "bias": {},  # its size depends on the data
    "outliers": {"p_outlier": _P_OUTLIER},
    "season": {"C": Parameter(0.5, bounds=(0, 1)), "ts": _TS},
}


class Increments(NormalModel):
    """Francis's model or, with no `reference_lengths`, Fabens'.

    Left to itself, the search moves K and the growth `rate` of the smallest fish. Unlike Linf, both
    stay finite when growth does not slow, and Francis's K may then be negative. If the user's
    `limits` name Linf or K, it moves those two; and likewise g_alpha and g_beta.
    """

    simulate = Model.simulate  # a bootstrap draws whole fish

    def __init__(
        self, data: Data, terms: Collection[str], reference_lengths: Array | None, limits: Limits
    ) -> None:
        growth = data["length2"] - data["length1"]
        self.reference_lengths = reference_lengths
        self.uses_expected_information = reference_lengths is None
        self.smallest = float(data["length1"].min())
        self.spread = float(np.ptp(growth) or growth.mean())
        parameters = self._growth_parameters(data, limits.named)
        parameters["sd"] = measurement_error(data["length1"], data["length2"])
        for term in terms:
            parameters |= TERMS[term]
            if term == "bias":
                parameters["bias"] = Parameter(0, size=self.spread / 10)
        super().__init__(limits.applied(parameters), {"mean": growth, **data})
        if reference_lengths is None:
            self.df = self.units - int(np.sum(self.space.free < 2))

    def _growth_parameters(self, data: Data, named: set[str]) -> dict[str, Parameter]:
        longest = data["length2"].max()
        rate = np.sum(data["length2"] - data["length1"]) / data["dt"].sum()
        K = rate / (longest - self.smallest)
        rates = [K, K / 5, 4 * K]
        if self.reference_lengths is not None and named & {"g_alpha", "g_beta"}:
            g_alpha, g_beta = self._growth(self.reference_lengths, 1, 1.5 * rate, K)
            flatter = (g_alpha + g_beta) / 2
            return {
                "g_alpha": Parameter(g_alpha, rate),
                "g_beta": Parameter([g_beta, flatter], rate),
            }
        if named & {"Linf", "K"}:
            reach = (longest / 1e4, longest * 1e4)
            Linf = Parameter([longest, 2 * longest], longest, positive=True, search_range=reach)
            return {"Linf": Linf, "K": Parameter(rates, K, positive=True)}
        possible = (0 if self.reference_lengths is None else -np.inf, np.inf)
        return {
            "rate": Parameter(1.5 * rate, rate, positive=True),
            "K": Parameter(rates, K, bounds=possible),
        }

    def rate_and_K(self, params: Values) -> tuple[Values, Values]:
        """The growth rate of the smallest fish, and K, whichever parameters the search moves."""
        if "rate" in params:
            return params["rate"], params["K"]
        if "Linf" in params:
            return params["K"] * (params["Linf"] - self.smallest), params["K"]
        assert self.reference_lengths is not None
        alpha, beta = self.reference_lengths
        rate, K = equations.rate_and_K(alpha, beta, params["g_alpha"], params["g_beta"])
        return rate + K * (alpha - self.smallest), K

    def _growth(self, length1: Values, dt: Values, rate: Values, K: Values) -> Values:
        return equations.increment(rate - K * (length1 - self.smallest), K, dt)

    def moments(self, data: Data, /, **params: Any) -> tuple[Values, Values]:
        """The mean and variance of each measured increment, outliers aside."""
        dt = data["dt"]
        if "C" in params:
            dt = equations.growing_time(data["time1"], dt, params["C"], params["ts"])
        mean = self._growth(data["length1"], dt, *self.rate_and_K(params))
        nu_squared = params.get("nu_squared", 0)
        variance = equations.increment_variance(mean, nu_squared, params["sd"])
        return mean + params.get("bias", 0), variance

    def draw(self, data: Data, rng: np.random.Generator, /, **params: Any) -> Array:
        """The length of each fish at release, as it was, and a new one at recapture."""
        mean, variance = self.moments(data, **params)
        length1 = data["length1"]
        length2 = normal_between(length1 + mean, np.sqrt(variance), rng)
        least = np.maximum(length1 + self.data["mean"].min(), 0)
        stray = least + self.spread * rng.random(length1.shape)
        is_stray = rng.random(length1.shape) < params.get("p_outlier", 0)
        return np.vstack([length1, np.where(is_stray, stray, length2)])

    def report(self, /, **params: Values) -> dict[str, Values]:
        """Linf and K, then the yearly growth at each reference length, then the terms."""
        rate, K = self.rate_and_K(params)
        slowing = np.maximum(K, 0)
        reported = {"Linf": self.smallest + rate / slowing, "K": slowing}
        if self.reference_lengths is not None:
            alpha, beta = self.reference_lengths
            reported["g_alpha"] = self._growth(alpha, 1, rate, K)
            reported["g_beta"] = self._growth(beta, 1, rate, K)
        others = list(params)[2:] if "rate" in params else params
        for name in others:
            value = params[name]
            reported |= {"nu": np.sqrt(value)} if name == "nu_squared" else {name: value}
        return reported

    def smooth(self, /, **params: Values) -> dict[str, Values]:
        """`report` on scales that have no corner or pole, so that a profile can follow them."""
        smooth = self.report(**params)
        if "Linf" not in params:
            rate, K = self.rate_and_K(params)
            del smooth["Linf"]
            smooth = {"nearness": -K / rate} | smooth | {"K": K}  # -1 / (Linf - smallest)
        return smooth | ({"nu": params["nu_squared"]} if "nu" in smooth else {})

    def from_smooth(self, limits: pd.DataFrame) -> pd.DataFrame:
        """Turn the limits of the `smooth` quantities into those of the reported ones."""
        if "nearness" in limits.index:
            nearness = limits.loc["nearness"].clip(upper=0).abs()
            limits = limits.rename(index={"nearness": "Linf"})
            limits.loc["Linf"] = self.smallest + 1 / nearness
        limits.loc["K"] = limits.loc["K"].clip(lower=0)
        if "nu" in limits.index:
            limits.loc["nu"] = np.sqrt(limits.loc["nu"])
        return limits


class IncrementsWithOutliers(Increments):
    """Francis's model with a share of stray records, which make the increments no longer normal."""

    def starts(self) -> Array:
        """Fit the rest first, with the share held: beside a poor curve, no record looks stray."""
        grid = super().starts()
        at = self.space.names.index("p_outlier")
        held = holding(self.space.searched, at, grid[:, at])
        return search.descend(self, grid, bounds=held, tolerance=0.1, steps=8).x

    def log_density(self, data: Data, /, **params: Any) -> Array:
        """Each fish's log-likelihood."""
        normal = super().log_density(data, **params)
        terms = equations.with_outliers(normal, params["p_outlier"], self.spread)
        return np.asarray(terms)

    @assumes("log_density")
    def scoring(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """Fisher scoring, with each fish weighted by the chance that its record is sound."""
        p = self.space.by_name(self.space.to_params(x))["p_outlier"]
        weight = data.get("weight", 1.0)
        E, V, dE, dV = self._moments_and_jacobians(x, data)
        normal = normal_log_density(data, E, V)
        terms = equations.with_outliers(normal, p, self.spread)
        relative = np.exp(normal - terms)
        sound = data | {"n": weight * (1 - p) * relative}
        gradient, information = fisher_scoring(sound, E, V, dE, dV)
        at = self.space.names.index("p_outlier")
        by_p = np.exp(-terms) / self.spread - relative
        by_p *= self.space.size[at]
        gradient[:, at] = -np.sum(weight * by_p, axis=1)
        information[:, at, at] = np.vecdot(weight * by_p, by_p)
        return -np.sum(weight * terms, axis=1), gradient, information


def measurement_error(length1: Values, length2: Values) -> Parameter:
    """The parameter `sd`, kept above the error of rounding.

    With no floor, one fish that was recaught at once and had not grown would make the likelihood
    infinite at ``sd = 0``.
    """
    mean_square = np.mean((length2 - length1) ** 2)
    size = float(mean_square**0.5 / 3)
    lengths = np.unique([length1, length2])
    rounding = np.diff(lengths).min() / np.sqrt(12)
    floor = np.clip(rounding, 1e-4 * size, 0.1 * size)
    return Parameter(size, size, positive=True, bounds=(floor, np.inf))
