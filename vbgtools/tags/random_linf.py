"""An asymptote for each fish (Laslett, Eveson and Polacheck 2002), with or without otoliths."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array, Values
from vbgtools.core.simulation import normal_between
from vbgtools.engine import Data, Model, Parameter, differences
from vbgtools.engine.model import assumes, repeated, rows_of
from vbgtools.tags.equations import KnownAges
from vbgtools.tags.increments import measurement_error
from vbgtools.tags.options import Limits
from vbgtools.tags.unknown_age import UnknownAge

_BLOCK = 20_000  # nodes at once, so that the work stays in the processor's cache
_ASYMPTOTES = np.array([1.05, 1.2, 1.5, 2, 3, 6])  # starts, in typical lengths


class RandomLinf(Model):
    """The likelihood of both lengths of each tagged fish, and of the length of each aged one.

    The aged fish come last in the data, with their ages in ``dt``.
    """

    most_starts = 3

    def __init__(
        self, data: Data, otoliths: pd.DataFrame | None, limits: Limits, nodes: int
    ) -> None:
        tags = pd.DataFrame(data)
        self.nodes = nodes
        self.tagged = len(tags)
        self.released = tags["length1"].median()
        self.recaptured = tags["length2"].mean()
        growth = tags["length2"] - tags["length1"]
        self.rate = growth.sum() / tags["dt"].sum()
        largest = tags["length2"].max()
        K = self.rate / largest
        reach = (largest / 100, largest * 1000)
        parameters = {
            "Linf": Parameter(largest, largest, positive=True, search_range=reach),
            "K": Parameter(K, K, positive=True),
            "cv_squared": Parameter(0.01, size=0.002, bounds=(0, 1)),
            "sd": measurement_error(tags["length1"], tags["length2"]),
            "mean_log_age": Parameter(-np.log(K)),
            "sd_log_age": Parameter(0.3, positive=True, bounds=(0.001, 3)),
        }
        if otoliths is not None:
            parameters["t0"] = Parameter(0, size=0.1 / K)
            parameters["sd_otolith"] = parameters["sd"]
            aged = {"length1": otoliths["size"], "length2": 0, "dt": otoliths["age"]}
            tags = pd.concat([tags, pd.DataFrame(aged)]).fillna({"weight": 1.0})
        columns = {name: tags[name] for name in tags.columns}
        super().__init__(limits.applied(parameters), columns)

    def starts(self) -> Array:
        """Several asymptotes, each with the K and age that suit a typical fish's growth."""
        midway = (self.released + self.recaptured) / 2
        Linf = max(self.released, self.recaptured) * _ASYMPTOTES
        K = self.rate / (Linf - midway)
        age = -np.log1p(-self.released / Linf) / K
        usual = dict(zip(self.space.names, self.space.origin, strict=True))
        chosen = {"Linf": Linf, "K": K, "mean_log_age": np.log(age)}
        return pd.DataFrame(usual | chosen).to_numpy()

    def log_density(self, data: Data, /, **params: Any) -> Array:
        """Each fish's log-likelihood."""
        parts = [part.log_density for part in self._integrals(data, params)]
        tagged = np.vstack(parts)
        if "t0" not in params:
            return tagged
        return np.hstack([tagged, self._aged(data, params)])

    @assumes("log_density")
    def scoring(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """Exact gradients, whose outer products stand in for the information."""
        integrals = self._integrals(repeated(data, len(x)), self._named(x))
        parts = [[part.log_density, *part.scores()] for part in integrals]
        terms, *by_each = np.concatenate(parts, axis=1)
        scores = np.zeros((*x.shape, self.tagged))
        scores[:, : len(by_each)] = np.stack(by_each, axis=1)
        per_coordinate = np.where(self.space.positive, 1, self.space.size)
        scores *= per_coordinate[:, None]
        if self.units > self.tagged:
            aged = partial(self._aged_at, data)
            aged_terms, aged_scores = differences.jacobian(aged, x, self.space)
            terms = np.hstack([terms, aged_terms])
            scores = np.dstack([scores, aged_scores])
        weight = data.get("weight", np.ones((1, 1)))
        weighted = scores * weight[:, None]
        cost = -np.sum(weight * terms, axis=1)
        gradient = -weighted.sum(axis=2)
        return cost, gradient, weighted @ scores.mT

    def draw(self, data: Data, rng: np.random.Generator, /, **params: Any) -> Array:
        """Both lengths of new fish, each with an asymptote and an age of its own."""
        alike = np.ones_like(data["dt"])
        Linf = alike * params["Linf"]
        own_Linf = normal_between(Linf, Linf * np.sqrt(params["cv_squared"]), rng)
        age = rng.lognormal(alike * params["mean_log_age"], params["sd_log_age"])
        ages = np.vstack([age, age + data["dt"]])
        return normal_between(own_Linf * -np.expm1(-params["K"] * ages), params["sd"], rng)

    def simulate(self, samples: int, rng: np.random.Generator, /, **_: Any) -> Data:
        """Draw tagged fish from the tagged, and aged fish from the aged."""
        is_tagged = np.arange(self.units) < self.tagged
        first = np.where(is_tagged, 0, self.tagged)
        end = np.where(is_tagged, self.tagged, self.units)
        drawn = rng.integers(first, end, size=(samples, self.units))
        return {name: values[0][drawn] for name, values in self.data.items()}

    def moments(self, data: Data, /, **params: Any) -> tuple[Array, Array]:
        """The mean and variance of each measured increment, given only the length at release."""
        lengths = data["length1"][None]
        nodes = max(self.nodes, 33)
        given = UnknownAge(lengths, 0 * lengths, params, nodes)
        age = given.fish.ages[0] + data["dt"]
        f = -np.expm1(-params["K"] * age)
        growth = given.fish.own_Linf * f - data["length1"]
        mean = given.mean(growth)
        squares = (growth - mean) ** 2 + given.fish.own_variance * f**2
        return mean, given.mean(squares) + params["sd"] ** 2

    def report(self, /, cv_squared: Values, **params: Values) -> Data:
        """The parameters, with the spread of the asymptotes as a length."""
        Linf = params["Linf"]
        first = {"Linf": Linf, "K": params["K"], "sd_Linf": Linf * cv_squared**0.5}
        return first | params

    def smooth(self, /, **params: Values) -> Data:
        """`report` with the variance of the asymptotes, which a profile can follow down to zero."""
        variance = params["cv_squared"] * params["Linf"] ** 2
        return self.report(**params) | {"sd_Linf": variance}

    def from_smooth(self, limits: pd.DataFrame) -> pd.DataFrame:
        """Turn the limits of the `smooth` quantities into those of the reported ones."""
        variance = limits.index == "sd_Linf"
        limits[variance] = limits[variance].clip(lower=0) ** 0.5
        return limits

    def _named(self, x: Array) -> Data:
        return self.space.by_name(self.space.to_params(x))

    def _integrals(self, data: Data, params: Data) -> Iterator[UnknownAge]:
        """The tagged fish's integrals, for a few sets of parameters at a time."""
        size = max(_BLOCK // (self.tagged * self.nodes), 1)
        tagged = np.s_[..., : self.tagged]
        for first in range(0, len(params["K"]), size):
            rows = slice(first, first + size)
            part = rows_of(data, rows)
            lengths = np.array([part["length1"], part["length2"]])
            times = np.multiply.outer([0, 1], part["dt"])
            own = rows_of(params, rows)
            yield UnknownAge(lengths[tagged], times[tagged], own, self.nodes)

    def _aged(self, data: Data, params: Data) -> Array:
        aged = np.s_[None, :, self.tagged :]
        ages = data["dt"][aged] - params["t0"]
        own = params | {"sd": params["sd_otolith"]}
        fish = KnownAges(data["length1"][aged], ages, own)
        return np.asarray(fish.log_density())

    def _aged_at(self, data: Data, x: Array) -> Array:
        return self._aged(repeated(data, len(x)), self._named(x))
