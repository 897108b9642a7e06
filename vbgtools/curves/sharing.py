"""Every group's curve in one batch, and how much worse they fit when they share parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array
from vbgtools.core.notes import DataError, listing
from vbgtools.core.sample import Sample
from vbgtools.curves.fit import best_estimate, check_fittable
from vbgtools.curves.model import CurveModel
from vbgtools.engine import Data, search
from vbgtools.engine.profiles import holding
from vbgtools.engine.solver import Solution

_COLUMNS = ("age", "n", "mean", "ss")


class Groups:
    """The groups of a sample, each fitted by itself. The time is linear in their number."""

    def __init__(self, model: CurveModel, sample: Sample, keys: Sequence[str]) -> None:
        self.model = model
        tables = list(sample.cells(keys).groupby(list(keys), observed=True)) if keys else []
        if len(tables) < 2 or not len(model.free):
            raise DataError(f"The test needs a free parameter, and two or more groups in {keys!r}.")
        for label, cells in tables:
            try:
                columns = {name: cells[name].to_numpy(float) for name in _COLUMNS}
                check_fittable(len(model.free), columns, sample.size)
            except DataError as error:
                raise DataError(f"In the group {listing(label)}: {error}") from None
        self.count = len(tables)
        self.data = _stacked([cells for _, cells in tables])
        self.n = self.data["n"].sum(axis=1)
        self.pooled = best_estimate(model, sample.size)
        starts = np.vstack([self.pooled.optima.x, search.promising_starts(model)])
        self.starts = np.tile(starts, (self.count, 1, 1))
        bounds = model.space.searched[:, None]
        self.separate = search.best_of_each(model, self.starts, self.data, bounds)
        spread = self.separate.x[:, -1] / model.space.size[-1]
        too_few_fish = np.all(self.n <= len(model.free))
        if too_few_fish or np.all(np.abs(spread) < 1e-9):
            raise DataError("The groups' curves leave no scatter to test against. Give more fish.")

    def likelihood_ratio(self, shared: list[int]) -> tuple[float, Array]:
        """Twice the fall in log-likelihood if the groups share one free parameter, or all.

        Each group's parameters when they do are returned too.
        """
        fits = self._sharing_all() if len(shared) > 1 else self._sharing_one(shared[0])
        chi2 = 2 * (self._total(fits) - self._total(self.separate))
        return max(chi2, 0.0), fits.x

    def _total(self, fits: Solution) -> float:
        """Minus the log-likelihood of all the groups. Least squares gives them one variance."""
        if not np.isfinite(fits.value).all():
            return 1e300
        if not self.model.choices.is_least_squares:
            return float(fits.value.sum())
        variance = np.average(fits.x[:, -1] ** 2, weights=self.n)
        deviance_per_fish = np.log(2 * np.pi * variance) + 1
        return float(self.n.sum() / 2 * deviance_per_fish)

    def _sharing_one(self, index: int) -> Solution:
        """Search along the sum of the groups' profiles: over a grid, then by Brent's method."""
        from scipy.optimize import minimize_scalar

        space = self.model.space
        own = space.to_coordinates(self.separate.x)[:, index]
        quartiles = np.quantile(own, np.linspace(0, 1, 5))
        evenly_spaced = np.linspace(own.min(), own.max(), 4)
        grid = np.append(quartiles, evenly_spaced)
        if space.period[index]:
            grid = np.median(own) + np.linspace(-0.6, 0.6, 13)
        grid = np.unique(np.append(grid, self.pooled.x[index]))

        def bounds_at(position: float) -> Array:
            value = space.to_params(np.array([[position]]))[:, index]
            return holding(space.searched, index, value)

        def from_starts(position: float, starts: Array) -> Solution:
            return search.best_of_each(self.model, starts, self.data, bounds_at(position))

        near = np.stack([self.separate.x, self.starts[:, 0]], axis=1)
        on_grid = [from_starts(position, near) for position in grid]
        best = int(np.argmin([self._total(fits) for fits in on_grid]))
        # A full search there may find some group a better optimum than the nearby one.
        nearby = on_grid[best].x[:, None]
        every = np.concatenate([nearby, self.starts], axis=1)
        thorough = from_starts(grid[best], every)
        near = np.stack([thorough.x, self.separate.x], axis=1)
        low = grid[max(best - 1, 0)]
        high = grid[min(best + 1, len(grid) - 1)]

        def between(share: float) -> Solution:
            return from_starts(low + share * (high - low), near)

        with np.errstate(all="ignore"):
            found = minimize_scalar(lambda share: self._total(between(share)), bounds=(0, 1))
        return min(between(found.x), thorough, key=self._total)

    def _sharing_all(self) -> Solution:
        """One curve for all. Unless that is least squares, each group keeps its own scatter."""
        from scipy.optimize import minimize

        model, space = self.model, self.model.space
        starts = np.tile(self.pooled.params, (self.count, 1))
        axes = self.pooled.plain_root

        def with_curve_at(z: Array) -> Solution:
            curve = np.clip(space.to_params(self.pooled.x + axes @ z), *space.searched)
            bounds = space.searched.copy()
            bounds[:, model.free] = curve[model.free]
            return search.descend(model, starts, self.data, bounds[:, None])

        z = np.zeros(axes.shape[1])  # in standard errors from the pooled fit
        if not model.choices.is_least_squares:
            settings = {"eps": 1e-4, "gtol": 1e-3}
            z = minimize(lambda z: self._total(with_curve_at(z)), z, options=settings).x  # type: ignore[call-overload]
        return with_curve_at(z)


def _stacked(tables: list[pd.DataFrame]) -> Data:
    """A row of cells for each group. A short row repeats its last cell, with no fish in it."""
    width = max(map(len, tables))
    data = {name: np.zeros((len(tables), width)) for name in _COLUMNS}
    for row, cells in enumerate(tables):
        for name in _COLUMNS:
            values = cells[name].to_numpy(float)
            data[name][row] = values[-1] if name in ("age", "mean") else 0
            data[name][row, : len(values)] = values
    return data
