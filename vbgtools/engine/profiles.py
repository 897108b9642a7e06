"""Profile likelihoods: how well the model can still fit with one quantity held at a value.

A parameter is held by equal bounds. Anything computed from several parameters is pulled towards
the value by a quadratic penalty instead. Wherever the pull ends is a point on the true profile, so
the penalty need not be severe.
"""

from abc import ABC, abstractmethod

import numpy as np

from vbgtools.core import display
from vbgtools.core.arrays import Array, Index
from vbgtools.engine import differences, search, solver
from vbgtools.engine.estimate import Estimate, Quantities
from vbgtools.engine.model import Data
from vbgtools.engine.parameters import restrict

_TOLERANCE = 1e-7  # in log-likelihood
_PENALTY_WIDTH = 0.03  # as a share of the distance from the estimate


class Profiles(ABC):
    """The profiles of several quantities. A position is a value on the scale that suits each.

    Attributes
    ----------
    centre : array
        Each quantity's position at the estimate.
    typical : array
        A position that is usual for each, or NaN if none is known.
    gradients : array
        A row of derivatives of each position by the coordinates.
    range : array
        Each one's least and greatest position.
    period : array
        After how far each position means the same again, or zero.
    """

    centre: Array
    typical: Array
    gradients: Array
    range: Array
    period: Array

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate
        self.model = estimate.model
        self.space = estimate.model.space

    @abstractmethod
    def positions(self, params: Array) -> Array:
        """Every quantity's position, for each row of parameters."""

    @abstractmethod
    def refit(
        self, which: Index, targets: Array, starts: Array, data: Data, bounds: Array, steps: int
    ) -> solver.Solution:
        """For each row, the best fit within `bounds` that has quantity `which` at its target."""


class ParameterProfiles(Profiles):
    """The profiles of the parameters themselves, whose positions are their coordinates."""

    def __init__(self, estimate: Estimate) -> None:
        super().__init__(estimate)
        self.centre = estimate.x
        self.typical = np.zeros_like(estimate.x)
        self.gradients = np.eye(len(estimate.x))
        self.period = self.space.period / self.space.size
        # A million typical sizes away counts as zero or infinity.
        far = np.where(self.space.positive, np.log(1e6), 1e6)
        searched = self.space.to_coordinates(self.space.searched)
        self.range = np.clip([-far, far], *searched)

    def positions(self, params: Array) -> Array:
        """The coordinates."""
        return self.space.to_coordinates(params)

    def refit(
        self, which: Index, targets: Array, starts: Array, data: Data, bounds: Array, steps: int
    ) -> solver.Solution:
        """Hold a parameter by equal bounds."""
        rows = np.arange(len(which))
        values = self.space.to_params(targets[:, None])[rows, which]
        held = holding(bounds, which, values)
        tolerance = max(_TOLERANCE, self.model.tolerance)
        return search.descend(self.model, starts, data, held, tolerance=tolerance, steps=steps)


class QuantityProfiles(Profiles):
    """The profiles of functions of the parameters."""

    def __init__(self, estimate: Estimate, quantities: Quantities) -> None:
        super().__init__(estimate)
        self.quantities = quantities
        self.centre = self.positions(estimate.params[None])[0]
        self.typical = np.full_like(self.centre, np.nan)
        self.gradients = estimate.gradients_of(quantities)
        self.period = np.zeros_like(self.centre)
        far = 1e6 * np.linalg.norm(self.gradients, axis=1)
        self.range = np.array([self.centre - far, self.centre + far])

    def positions(self, params: Array) -> Array:
        """The quantities."""
        return self.estimate.at_coordinates(self.quantities, self.space.to_coordinates(params))

    def refit(
        self, which: Index, targets: Array, starts: Array, data: Data, bounds: Array, steps: int
    ) -> solver.Solution:
        """Add ``((quantity - target) / width)**2 / 2`` to the cost."""
        width = _PENALTY_WIDTH * np.abs(targets - self.centre[which])

        def quantities(x: Array) -> Array:
            return self.estimate.at_coordinates(self.quantities, x)

        def objective(x: Array, rows: Index) -> tuple[Array, Array, Array]:
            cost, gradient, information = self.model.scoring(x, data)
            values, jacobian = differences.jacobian(quantities, x, self.space)
            each = np.arange(len(x))
            miss = (values[each, which[rows]] - targets[rows]) / width[rows]
            pull = jacobian[each, :, which[rows]] / width[rows, None]
            return (
                cost + miss**2 / 2,
                gradient + miss[:, None] * pull,
                information + pull[:, :, None] * pull[:, None],
            )

        low, high = self.space.to_coordinates(bounds)
        x = self.space.to_coordinates(np.clip(starts, *bounds))
        tolerance = max(_TOLERANCE, self.model.tolerance)
        found = solver.minimise(objective, x, low, high, atol=tolerance, max_steps=steps)
        with np.errstate(all="ignore"):
            reached = quantities(found.x)[np.arange(len(x)), which]
            cost = found.value - ((reached - targets) / width) ** 2 / 2
        cost = np.where(np.isfinite(found.value), cost, np.inf)
        return solver.Solution(self.space.to_params(found.x), cost, found.converged, found.steps)


def profile_costs(estimate: Estimate, name: str, values: Array) -> Array:
    """Minus the greatest log-likelihood with a parameter held at each value, by a full search."""
    model = estimate.model
    for value in values.tolist():
        restrict({name: model.space.parameters[name]}, {name: value}, None)
    index = model.space.names.index(name)
    starts = np.vstack([estimate.optima.x, search.promising_starts(model)])
    costs = np.empty(len(values))
    for position, value in enumerate(display.progress(values, "Profile")):
        bounds = holding(model.space.searched, index, np.array([value]))
        found = search.best_of_each(model, starts[None], model.data, bounds)
        starts = np.vstack([starts, found.x])  # a good start for the next value
        costs[position] = found.value[0]
    return costs


def holding(bounds: Array, which: Index | int, values: Array) -> Array:
    """Bounds for each of several problems, with parameter `which` held at that problem's value."""
    held = np.repeat(bounds[:, None], len(values), axis=1)
    held[:, np.arange(len(values)), which] = values
    return held
