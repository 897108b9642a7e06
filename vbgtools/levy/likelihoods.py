"""The three likelihoods, as models for the engine, and where the search for each starts."""

from dataclasses import replace
from typing import cast

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.engine import Data, Estimate, Model, NormalModel, Parameter, differences, maximise
from vbgtools.engine.model import assumes, normal_log_density
from vbgtools.engine.solver import Solution
from vbgtools.levy.doleans import Doleans
from vbgtools.levy.mixture import BLOCK
from vbgtools.levy.parameters import SHARE, Family
from vbgtools.levy.quadrature import NODES
from vbgtools.levy.scores import Tangent

_MANY_FISH = 1000
_CLEAR_OF_FLOOR = {"cv": 0.01, "noise": 1e-4}  # each spread: nearer zero, the likelihood is level


class LevyModel(Model):
    """What they share: the search runs from the best of some given starts."""

    tolerance = 1e-6
    most_starts = 1
    log_scale = ("Linf", "K", "sd_Linf", "c", "alpha", "lam", "b", "rho")

    def __init__(
        self, family: Family, data: dict[str, Array], starts: Array, **more: Parameter
    ) -> None:
        super().__init__(family.parameters | more, data)
        self.family = family
        self._starts = starts

    @property
    def n(self) -> float:
        """The number of fish."""
        return float(self.family.cells.n.sum())

    def starts(self) -> Array:
        """The starts that it was given."""
        return self._starts

    def curve(self, age: Values, /, **params: Values) -> Values:
        """The mean length, which is zero up to ``t0``."""
        return np.maximum(self.family.mean(age, **params), 0)

    def report(self, /, **params: Values) -> dict[str, Values]:
        """The parameters as the paper has them."""
        return self.family.report(**params)


class Benchmark(LevyModel):
    """Normal lengths about the curve, with the likeliest variance at each age."""

    def log_density(self, data: Data, /, **params: Values) -> Array:
        """Each cell's log-likelihood."""
        curve = self.family.mean(data["age"], **params)
        return normal_log_density(data, curve, self.family.own_variances(data, curve))


class Quasi(LevyModel, NormalModel):
    """Normal lengths with the model's mean and variance, standing in for its true likelihood."""

    uses_expected_information = False  # Fisher's would trust the normal distribution

    def moments(self, data: Data, /, **params: Values) -> tuple[Values, Values]:
        """The mean and variance of length at each age."""
        variance = self.family.growth(**params).variance(data["age"])
        return self.family.mean(data["age"], **params), variance


class SingleFish(LevyModel):
    """The model's own density, for each distinct age and length."""

    def log_density(self, data: Data, /, **params: Values) -> Array:
        """Each cell's log-likelihood, for one set of parameters at a time."""
        rows = []
        for values in np.hstack(list(params.values())).tolist():
            growth = self.family.growth(**dict(zip(params, values, strict=True)))
            rows.append(growth.log_density(data["mean"][0], data["age"][0]))
        return data["n"] * np.array(rows)

    def coarse_data(self) -> Data:
        """Under a thousand of the cells, from all ages."""
        step = max(self.units // 500, 1)
        return {name: values[:, ::step] for name, values in self.data.items()}

    def derivatives(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """With many fish, the outer product of their scores stands in for the Hessian.

        The two agree in a large sample, and this takes a quarter of the evaluations.
        """
        if self.n < _MANY_FISH:
            return super().derivatives(x, data)
        step = -differences.STEP / 10  # downwards, since no parameter has a real lower bound
        here = self.terms(x, data)
        nudges = step * np.eye(x.shape[1])
        changes = [self.terms(x + h, data) - here for h in nudges]
        scores = np.stack(changes, axis=1)
        scores /= step
        information = (scores / data["n"]) @ scores.mT
        curvature = np.diagonal(information, axis1=1, axis2=2)
        gradient = -scores.sum(axis=2) - curvature * step / 2  # less a one-sided step's error
        return -here.sum(axis=1), gradient, information


class DoleansFish(SingleFish):
    """The same for the Doléans model. Each density is an integral, so it computes few of them."""

    def log_density(self, data: Data, /, **params: Values) -> Array:
        """Each cell's log-likelihood."""
        rows = []
        for batch in self._batches(np.hstack(list(params.values())), data):
            growth = self._growth(batch)
            x = data["mean"] / growth.Linf
            log_density = growth._mixture.log_density(x, data["age"] - growth.t0, NODES)
            rows.append(log_density - np.log(growth.Linf))
        return np.asarray(data["n"] * np.vstack(rows))

    @assumes("log_density")
    def derivatives(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """The Hessian from differences of the gradient or, with many fish, as in `SingleFish`."""
        n = data["n"][0]
        if self.n >= _MANY_FISH:
            log_density, scores = self._scores(x, data)
            return -log_density @ n, -scores @ n, (scores * n) @ scores.mT

        def cost_and_gradient(x: Array) -> Array:
            log_density, scores = self._scores(x, data)
            return -np.column_stack([log_density @ n, scores @ n])

        values, jacobian = differences.jacobian(cost_and_gradient, x, self.space)
        hessian = jacobian[:, :, 1:]
        return values[:, 0], values[:, 1:], (hessian + hessian.mT) / 2

    def _scores(self, x: Array, data: Data) -> tuple[Array, Array]:
        """Each cell's log density at each point, and its derivative by each coordinate."""
        found = [self._batch_scores(batch, data) for batch in self._batches(x, data)]
        log_density, scores = map(np.concatenate, zip(*found, strict=True))
        return log_density, scores

    def _batch_scores(self, x: Array, data: Data) -> tuple[Array, Array]:
        growth = self._growth(self.space.to_params(x))
        tangent = Tangent(growth, data["mean"], data["age"])

        def nearby(points: Array) -> Array:
            return tangent.at(self._growth(self.space.to_params(points)))

        return tangent.log_density, differences.jacobian(nearby, x, self.space)[1]

    def _batches(self, points: Array, data: Data) -> list[Array]:
        """Few fish are quicker to do at several points at once."""
        size = max(4 * BLOCK // data["n"].size, 1)
        return [points[first : first + size] for first in range(0, len(points), size)]

    def _growth(self, params: Array) -> Doleans:
        return cast(Doleans, self.family.growth(**self.space.by_name(params)))


def fit_benchmark(family: Family) -> Estimate:
    """Fit the normal benchmark."""
    return maximise(Benchmark(family, family.cells.data, _best_curve(family)))


def fit_quasi(family: Family) -> Estimate:
    """Fit by quasi-likelihood."""
    starts = family.with_spreads(_best_curve(family))[0]
    return _finished(maximise(Quasi(family, family.cells.data, starts)))


def fit_fish(family: Family, fish: dict[str, Array]) -> Estimate:
    """Fit by the true likelihood, starting from the quasi-likelihood's optimum."""
    quasi = fit_quasi(family)
    if family.model == "time_change":
        return _finished(maximise(SingleFish(family, fish, quasi.params[None])))
    start = [max(value, _CLEAR_OF_FLOOR.get(name, 0)) for name, value in quasi.named.items()]
    starts = np.array([[*start, share] for share in (0.1, 0.3, 0.6, 0.9)])
    model = DoleansFish(family, fish, starts, share=SHARE)
    if model.units >= _MANY_FISH:
        model.tolerance = 1e-4  # the errors of so many integrals add up to about this
    return _finished(maximise(model))


def with_vanished_spreads(model: Model, found: Solution, data: Data) -> Solution:
    """Put a spread on its floor if that fits as well: in logs, a search slows long before zero."""
    for column in _spreads(model):
        x = found.x.copy()
        x[:, column] = model.space.searched[0, column]
        with np.errstate(all="ignore"):
            cost = model.cost(model.space.to_coordinates(x), data)
        vanished = cost < found.value + 1e-3
        x = np.where(vanished[:, None], x, found.x)
        found = replace(found, x=x, value=np.where(vanished, cost, found.value))
    return found


def _finished(estimate: Estimate) -> Estimate:
    """`with_vanished_spreads`, unless the coarse data already show that each spread is needed."""
    model = estimate.model
    params = np.tile(estimate.params, (len(_spreads(model)) + 1, 1))
    for row, column in enumerate(_spreads(model), 1):
        params[row, column] = model.space.searched[0, column]
    with np.errstate(all="ignore"):
        cost, *floored = model.cost(model.space.to_coordinates(params), model.coarse_data())
    if min(floored) > cost + 20:
        return estimate
    return Estimate(model, with_vanished_spreads(model, estimate.optima, model.data))


def _spreads(model: Model) -> list[int]:
    return [column for column, name in enumerate(model.space.names) if name in _CLEAR_OF_FLOOR]


def _best_curve(family: Family) -> Array:
    curves, rss = family.cells.scan(family.cells.n)
    return curves[[rss.argmin()]]
