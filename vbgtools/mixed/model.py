"""The mixed model as the engine sees it: its parameters, its starts and its likelihood."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from vbgtools.core.arrays import Array, Index, Values
from vbgtools.curves import von_bertalanffy
from vbgtools.engine import Data, Model, Parameter
from vbgtools.engine.model import assumes, repeated, rows_of
from vbgtools.engine.solver import Solution
from vbgtools.mixed.derivatives import SD_LINF, SD_LOGK, gradient_and_hessian
from vbgtools.mixed.equations import GivenK, Population, integrate

_BLOCK = 200_000  # numbers in one array, so that the work stays in the processor's cache
SDS = [SD_LINF, SD_LOGK]


class MixedModel(Model):
    """A curve for each unit. Of the seven parameters, those `unused` are held at zero."""

    tolerance = 1e-6

    def __init__(
        self, parameters: Mapping[str, Parameter], data: Data, unused: Collection[str], nodes: int
    ) -> None:
        super().__init__(parameters, data)
        self.unused = unused
        self.nodes = nodes
        self.df = self.units - 1  # a mean of a few units needs Student's t

    def curve(self, age: Values, /, Linf: Values, K: Values, t0: Values, **_: Values) -> Values:
        """The curve of a typical unit."""
        return von_bertalanffy(age, Linf, K, t0)

    def report(self, /, **params: Values) -> dict[str, Values]:
        """The parameters that are in use."""
        return {name: value for name, value in params.items() if name not in self.unused}

    def log_density(self, data: Data, /, **params: Array) -> Array:
        """Each unit's log-likelihood."""
        columns = np.array([params[name] for name in Population._fields])
        blocks = self.integrals(data, Population(*columns[..., None]))
        return np.hstack([loglik for _, loglik, _, _ in blocks])

    def integrals(
        self, data: Data, population: Population
    ) -> Iterator[tuple[Data, Array, Array, GivenK]]:
        """Each block of units, with what `integrate` finds for it."""
        ages = data["n"].shape[2]
        per_unit = len(population.K) * self.nodes * (ages + 7)
        size = max(_BLOCK // per_unit, 1)
        for first in range(0, self.units, size):
            units = slice(first, first + size)
            block = {name: data[name][:, units] for name in data}
            yield block, *integrate(block, population, self.nodes)

    @assumes("log_density")
    def derivatives(self, x: Array, data: Data) -> tuple[Array, Array, Array]:
        """What the engine would find by differences, but from the exact derivatives."""
        params = self.space.to_params(x)
        population = Population(*params.T[..., None, None])
        data = repeated(data, len(x))
        cost = np.zeros(len(x))
        gradient = np.zeros_like(x)
        hessian = np.zeros((*x.shape, 7))
        for block, loglik, share, given in self.integrals(data, population):
            first, second = gradient_and_hessian(block, population, given, share)
            cost -= loglik.sum(axis=1)
            gradient -= first
            hessian -= second
        scale = np.where(self.space.positive, 1, self.space.size)
        scale *= np.less(*self.space.allowed)  # a fixed parameter does not move
        return cost, gradient * scale, hessian * np.outer(scale, scale)

    def information_root(self, x: Array) -> tuple[Array, float]:
        """From the exact Hessian: differences would magnify a tiny jump where the nodes move."""
        _, _, information = self.scoring(x[None], self.data)
        curvature, axes = np.linalg.eigh(information[0])
        return (axes * np.sqrt(np.abs(curvature))).T, 2e-3

    def descend(
        self, starts: Array, data: Data, lower: Array, upper: Array, tolerance: float, steps: int
    ) -> Solution:
        """The likelihood is level at an SD of zero, so a search neither leaves nor reaches it.

        Keep the SDs off zero at first. Then free those that press towards it, and try zero itself.
        """
        small = np.full(7, -np.inf)
        small[SDS] = self.space.size[SDS] / 20
        floor = np.clip(small, lower, upper)
        found = super().descend(starts, data, floor, upper, tolerance, steps)
        pressing = (found.x == floor) & (floor > lower)
        rows = np.flatnonzero(pressing.any(axis=1))
        if not rows.size:
            return found
        data = rows_of(data, rows)
        lower = lower[rows]
        upper = upper[rows]
        freed = super().descend(found.x[rows], data, lower, upper, tolerance, steps)
        for index in SDS:
            edge = freed.x.copy()
            edge[:, index] = lower[:, index]
            cost = self.cost(self.space.to_coordinates(edge), data)
            as_good = cost < freed.value + tolerance
            freed.x[as_good] = edge[as_good]
            freed.value[as_good] = cost[as_good]
        order = np.arange(len(starts))
        order[rows] = len(starts) + np.arange(len(rows))
        return Solution.joined([found, freed]).take(order)


def parameters_for(
    unit: Index, age: Array, n: Array, mean: Array, ss: Array
) -> dict[str, Parameter]:
    """Start from the best of a few curves through all the cells, and share out its scatter."""
    span = np.ptp(age)
    rates = np.geomspace(0.5, 16, 11) / span
    youngest = age.min()
    gap = np.exp(-np.outer(rates, age - youngest))  # length is a straight line in this
    mean_gap = gap @ n / n.sum()
    centred = gap - mean_gap[:, None]
    slope = centred @ (n * mean) / (centred**2 @ n)
    level = np.average(mean, weights=n)
    miss = mean - level - slope[:, None] * centred
    rss = miss**2 @ n + ss.sum()
    best = rss.argmin()
    K = rates[best]
    Linf = max(level - slope[best] * mean_gap[best], level)
    first_gap = np.clip(-slope[best] / Linf, 0.05, 1)
    t0 = youngest + np.log(first_gap) / K
    variance = max(rss[best] / n.sum(), 1e-6 * level**2)
    curve = mean - miss[best]
    along = np.bincount(unit, n * curve * miss[best])
    explained = along**2 @ (1 / np.bincount(unit, n * curve**2))  # by scaling each unit's curve
    between = np.clip(explained / n.sum() / variance, 0.1, 0.95)
    sd = np.sqrt(variance * (1 - between))
    cv = np.sqrt(variance * between) / level
    return {
        "Linf": _positive(Linf, level, 0.01, 100),
        "K": _positive(K, 1 / span, 1e-4, 1000),
        "t0": Parameter(t0, span / 10),
        "sd": _positive(sd, level, 1e-4, 10),
        "sd_Linf": Parameter(cv * Linf, cv * Linf, bounds=(0, np.inf)),
        "sd_logK": Parameter(1.5 * cv, 2 * cv, bounds=(0, np.inf), search_range=(0, 3)),
        "rho": Parameter(0, bounds=(-1, 1)),
    }


def with_rivals(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Also start with the units differing mostly in Linf, and mostly in K."""
    wider = dict(parameters)
    for name in ("sd_Linf", "sd_logK"):
        size = wider[name].size
        wider[name] = replace(wider[name], starts=[size, size / 10])
    return wider


def _positive(start: float, size: float, least: float, most: float) -> Parameter:
    return Parameter(start, size, positive=True, search_range=(least * size, most * size))
