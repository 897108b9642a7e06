"""The paper's own method (section 6.2): least squares on the means, and then on the variances."""

from dataclasses import replace

import numpy as np

from vbgtools.core.arrays import Array, Seed, Values
from vbgtools.core.sample import Sample
from vbgtools.engine import Data, Estimate, NormalModel, search
from vbgtools.engine.bootstrap import warn_of_failures
from vbgtools.engine.solver import Solution
from vbgtools.levy.likelihoods import LevyModel, with_vanished_spreads
from vbgtools.levy.parameters import Family


class Means(NormalModel):
    """Least squares on the mean lengths. A constant variance only sets the scale of the cost."""

    def __init__(self, family: Family) -> None:
        cells = family.cells
        super().__init__(cells.curve_parameters, {"age": cells.age, "mean": cells.mean})
        self.family = family
        self.variance = self.units * cells.mean.max() ** 2 / 2e6

    def moments(self, data: Data, /, **params: Values) -> tuple[Values, Values]:
        """The mean curve."""
        return self.family.mean(data["age"], **params), self.variance


class Variances(LevyModel, NormalModel):
    """Least squares on the variances, at the ages that have one."""

    tolerance = NormalModel.tolerance

    def __init__(self, family: Family) -> None:
        cells = family.cells
        observed = (cells.ss / cells.n)[cells.has_spread]
        super().__init__(
            family, {"age": cells.age[cells.has_spread], "mean": observed}, np.empty(0)
        )
        self.variance = self.units * observed.mean() ** 2 / 2e3

    def moments(self, data: Data, /, **params: Values) -> tuple[Values, Values]:
        """The model's variance of length, which here plays the part of a mean."""
        return self.family.growth(**params).variance(data["age"]), self.variance


def fit_moments(family: Family) -> Estimate:
    """Fit the observed means and variances."""
    cells = family.cells
    solution = _two_stages(family, cells.mean[None], cells.ss[None])
    return Estimate(Variances(family), solution)


def bootstrap_moments(
    family: Family, estimate: Estimate, sample: Sample, samples: int, seed: Seed
) -> Solution:
    """Refit to cohorts of normal fish, each with its own mean and spread."""
    cells = family.cells
    at, _ = sample.cell_index()
    squared_weights = np.bincount(at, sample.weights**2 / sample.counts)
    degrees = np.maximum(cells.n**2 / squared_weights - 1, 1)  # of as many unweighted fish
    modelled = family.growth(**estimate.named).variance(cells.age)
    variance = np.where(cells.has_spread, cells.ss / cells.n, modelled)  # a lone fish has none

    rng = np.random.default_rng(seed)
    means, squares = np.empty((2, samples, len(degrees)))
    for row in range(samples):
        se = np.sqrt(variance / degrees)
        means[row] = np.abs(rng.normal(cells.mean, se))
        squares[row] = cells.ss * rng.chisquare(degrees) / degrees
    return warn_of_failures(_two_stages(family, means, squares))


def _two_stages(family: Family, means: Array, ss: Array) -> Solution:
    """Fit each row of means, and then that row's variances with its curve held."""
    cells = family.cells
    first = Means(family)
    curves, _ = cells.scan(np.ones_like(cells.n))
    starts = np.tile(curves, (len(means), 1, 1))
    bounds = first.space.searched[:, None]
    curve = search.from_best_starts(first, starts, first.data | {"mean": means}, bounds)

    second = Variances(family)
    data = second.data | {"mean": (ss / cells.n)[:, cells.has_spread]}
    bounds = np.repeat(second.space.searched[:, None], len(means), axis=1)
    bounds[:, :, :3] = curve.x
    found = search.from_best_starts(second, family.with_spreads(curve.x), data, bounds)
    found = with_vanished_spreads(second, found, data)
    return replace(found, converged=found.converged & curve.converged)
