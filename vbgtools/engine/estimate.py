"""A model at its optimum, and the covariance of anything computed from its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array, Mask, Values
from vbgtools.engine import differences
from vbgtools.engine.model import Data, Model
from vbgtools.engine.solver import Solution

# Takes the model's parameters by name, as columns, and returns named columns.
Quantities = Callable[..., Mapping[str, Values]]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A model and its distinct optima, best first.

    Attributes
    ----------
    scores : array, optional
        The gradient of each independent unit's log-likelihood, one to a row. If it is given, the
        covariance is the sandwich estimate, which holds even where the likelihood is wrong.
    held : array of bool, optional
        The parameters that the covariance treats as fixed.
    copies : array, optional
        How many identical units each row of `scores` stands for. The row is then the root of that
        number times the gradient of one.
    """

    model: Model
    optima: Solution
    scores: Array | None = None
    held: Mask | None = None
    copies: Array | None = None

    @cached_property
    def params(self) -> Array:
        """The best values of the parameters that were searched over."""
        return self.model.space.wrapped(self.optima.x[0])

    @cached_property
    def x(self) -> Array:
        """The same, as coordinates."""
        return self.model.space.to_coordinates(self.params)

    @cached_property
    def named(self) -> dict[str, float]:
        """The same, by name."""
        return dict(zip(self.model.space.names, self.params, strict=True))

    @property
    def loglik(self) -> float:
        """The maximised log-likelihood."""
        return -float(self.optima.value[0])

    @property
    def converged(self) -> bool:
        """Whether the search ended at an optimum."""
        return bool(self.optima.converged[0])

    @property
    def reported(self) -> "pd.Series[float]":
        """The estimates that the user is told."""
        with np.errstate(all="ignore"):
            named = self.model.report(**self.model.space.by_name(self.params[None]))
        return pd.Series(_side_by_side(named, 1)[0], list(named))

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the `reported` estimates."""
        return self.covariance_of(self.model.report)

    def own(self, data: Mapping[str, Values]) -> dict[str, Values]:
        """The best values of the base model's parameters, for each unit of these data."""
        return self.model.own(data, self.named)

    def table(self, quantities: Quantities, params: Array) -> pd.DataFrame:
        """The quantities, with a row for each row of parameters."""
        with np.errstate(all="ignore"):
            named = quantities(**self.model.space.by_name(params))
        return pd.DataFrame(_side_by_side(named, len(params)), columns=list(named))

    def at_coordinates(self, quantities: Quantities, x: Array) -> Array:
        """The quantities, with a row for each row of coordinates."""
        space = self.model.space
        with np.errstate(all="ignore"):
            return _side_by_side(quantities(**space.by_name(space.to_params(x))), len(x))

    def gradients(self, function: Callable[[Array], Array]) -> Array:
        """A row of derivatives for each output of a function of the coordinates."""
        with np.errstate(all="ignore"):
            return np.asarray(
                differences.jacobian(function, self.x[None], self.model.space)[1][0].T
            )

    def gradients_of(self, quantities: Quantities) -> Array:
        """A row of derivatives for each quantity."""
        return self.gradients(lambda x: self.at_coordinates(quantities, x))

    def covariance_of(self, quantities: Quantities) -> pd.DataFrame:
        """The covariance by the delta method. What the data do not fix has an infinite variance."""
        names = self.table(quantities, self.params[None]).columns
        gradients = self.gradients_of(quantities)
        factor = np.nan_to_num(gradients, posinf=0, neginf=0) @ self.root
        matrix = factor @ factor.T
        unknown = self.unidentified(gradients)
        if self.model.df == 0:  # nothing is left over from which to judge the scatter
            unknown = np.asarray(gradients.any(axis=1))
        matrix[unknown, unknown] = np.inf
        return pd.DataFrame(matrix, names, names)

    def unidentified(self, gradients: Array) -> Mask:
        """Which of the quantities with these gradients can change at no cost in likelihood."""
        _, flat_axes = self._inverse_information
        with np.errstate(invalid="ignore"):
            along_flat = np.linalg.norm(gradients @ flat_axes, axis=1)
        length = np.linalg.norm(gradients, axis=1)
        return np.asarray((along_flat > 1e-3 * length) | ~np.isfinite(length))

    @cached_property
    def root(self) -> Array:
        """A matrix R whose ``R @ R.T`` is the coordinates' covariance, flat directions aside."""
        root = self.plain_root
        if self.scores is not None:
            return np.asarray(root @ np.linalg.qr(self.scores @ root).R.T)
        df = self.model.df
        if df == np.inf:
            return root
        # Maximum likelihood divides a sum of squares by n, where an unbiased variance takes df.
        return np.asarray(root * np.sqrt(self.model.n / df if df else 0))

    @property
    def plain_root(self) -> Array:
        """The same for the inverse of the information, with no sandwich and no correction."""
        return self._inverse_information[0]

    def unit_scores(self, data: Data | None = None) -> Array:
        """The gradient of each unit's log-likelihood, for the model's data or for a finer split."""
        units = self.model.data if data is None else data
        return self.gradients(lambda x: self.model.terms(x, units))

    def holding(self, held: Mask) -> "Estimate":
        """The same estimate, with its covariance as if these parameters had been fixed."""
        return replace(self, held=held) if held.any() else self

    @cached_property
    def _inverse_information(self) -> tuple[Array, Array]:
        """A root of the inverse information, and the directions in which there is none."""
        free = self.model.space.free
        if self.held is not None:
            free = free[~self.held[free]]
        with np.errstate(all="ignore"):
            root, noise = self.model.information_root(self.x)
        return invert_root(np.nan_to_num(root, posinf=0, neginf=0), noise, free)


def invert_root(root: Array, noise: float, free: Values) -> tuple[Array, Array]:
    """Invert the information ``root.T @ root`` among the `free` parameters, by the SVD.

    Return a root of the inverse, and as columns the directions that are flat to within `noise`.

    >>> inverse, flat = invert_root(np.array([[2.0, 0.0], [0.0, 0.0]]), 1e-9, [0, 1])
    >>> (inverse @ inverse.T).tolist(), np.abs(flat).tolist()
    ([[0.25, 0.0], [0.0, 0.0]], [[0.0], [1.0]])
    """
    padding = np.zeros((len(free), len(free)))  # in case the rows are too few
    padded = np.vstack([root[:, free], padding])
    _, strength, directions = np.linalg.svd(padded, full_matrices=False)
    axes = np.zeros((root.shape[1], len(free)))
    axes[free] = directions.T
    flat = strength <= noise
    return axes[:, ~flat] / strength[~flat], axes[:, flat]


def _side_by_side(named: Mapping[str, Values], rows: int) -> Array:
    table = np.empty((rows, len(named)))
    for column, values in enumerate(named.values()):
        table[:, column] = np.ravel(values)
    return table
