"""A faster descent for the classic curves with constant scatter: variable projection.

    RSS = sum of n * (mean - Linf * share(age))**2  +  the squares within each age

Given the other parameters, the best `Linf` is a regression through the origin, and the best
variance is RSS / n. So the solver moves neither, and has two parameters fewer.
"""

from itertools import product

import numpy as np

from vbgtools.core.arrays import Array, Index
from vbgtools.curves.coordinates import Centred, Natural
from vbgtools.curves.model import CurveModel
from vbgtools.curves.shapes import SHAPES, Shape
from vbgtools.engine import Data, solver
from vbgtools.engine.model import assumes, rows_of
from vbgtools.engine.parameters import within

LINF, RATE, ORIGIN, FIRST_EXTRA, SD = 0, 1, 2, 3, -1  # the columns of a row of parameters


class ProjectedModel(CurveModel):
    """A `CurveModel` that reaches the same optimum as the engine's own descent, but sooner."""

    tolerance = 0.0

    @property
    def shape(self) -> Shape:
        """The curve, in the form that has exact derivatives."""
        return SHAPES[self.choices.curve.formula]

    def starts(self) -> Array:
        """The usual grid, with more rates and origins where the user's limits call for them."""
        age, span = self.scale.age, self.scale.span
        low, high = self.space.searched
        grids = [np.unique(column) for column in self.space.grid().T]
        oldest = age[-1]
        nearest_origin = np.clip(oldest, low[ORIGIN], high[ORIGIN])
        distance = abs(nearest_origin - oldest)
        if distance > 2 * span:  # from so remote a t0, the usual rates would give a flat curve
            slow_rates = np.array([0.3, 3]) / distance
            grids[RATE] = np.append(grids[RATE], slow_rates)
        if low[RATE] > 10 / span:  # at so high a rate, growth from the usual t0 is long over
            head_starts = np.array([1, 10]) / low[RATE]
            late_origins = age[0] - head_starts
            grids[ORIGIN] = np.append(grids[ORIGIN], late_origins)
        if self.shape.clock and np.isfinite([low[ORIGIN], high[ORIGIN]]).any():
            earlier = np.array([0.05, 0.4, 0.8, 1.5])  # a bounded t0 may not cross a winter
            grids[ORIGIN] = np.append(grids[ORIGIN], age[0] - earlier)
        starts = np.array(list(product(*map(within, grids, low, high))))
        if "NGT" in self.shape.extras:  # a shorter season needs faster growth
            starts[:, RATE] /= 1 - starts[:, self.space.names.index("NGT")]
        return starts

    @assumes("log_density", "moments", "curve", "sd")
    def descend(
        self, starts: Array, data: Data, lower: Array, upper: Array, tolerance: float, steps: int
    ) -> solver.Solution:
        """Solve each row in the best coordinates that leave its bounded parameters as they are."""
        low, high = self.space.searched[:, RATE] if self._has_any_rate else (0, np.inf)
        bounded_origin = np.isfinite(lower[:, ORIGIN]) | np.isfinite(upper[:, ORIGIN])
        any_rate = (lower[:, RATE] <= low) & (upper[:, RATE] >= high)
        yearly = any_rate & ("NGT" in self.shape.extras)
        kinds = np.select([bounded_origin, yearly], [0, 1], 2)
        parts = []
        for kind in np.unique(kinds):
            rows = np.flatnonzero(kinds == kind)
            coordinates = self._centred(yearly=kind == 1) if kind else Natural(self.shape)
            bounds = np.array([lower[rows], upper[rows]])
            problem = _LeastSquares(self, coordinates, rows_of(data, rows), bounds)
            parts.append(problem.solve(starts[rows], tolerance, steps))
        as_solved = np.argsort(kinds, kind="stable")
        return solver.Solution.joined(parts).take(np.argsort(as_solved))

    @property
    def _has_any_rate(self) -> bool:
        return np.array_equal(self.space.allowed[:, RATE], [0, np.inf])

    def _centred(self, yearly: bool) -> Centred:
        age = self.scale.age
        mean_age = self.data["n"][0] @ age / self.n
        middle = min(np.searchsorted(age, mean_age), len(age) - 1)
        return Centred(self.shape, age[middle], self.scale.span, yearly)


class _LeastSquares:
    """A batch of least-squares problems in one kind of coordinates."""

    def __init__(
        self, model: ProjectedModel, coordinates: Natural | Centred, data: Data, bounds: Array
    ) -> None:
        self.model = model
        self.coordinates = coordinates
        self.data = data
        self.bounds = bounds

    def solve(self, starts: Array, tolerance: float, steps: int) -> solver.Solution:
        n = self.data["n"].sum(axis=1)
        within_ages = self.data["ss"].sum(axis=1)
        rounding = n * self.model.space.searched[0, SD] ** 2
        share = 2 * tolerance / n.max()  # of the RSS, that is worth `tolerance` in log-likelihood
        atol = float(np.min(share * within_ages + rounding))

        lower, upper = self.bounds[:, :, RATE:SD].copy()
        # A negative C is a positive one half a year on, so zero need be no wall.
        flips = np.zeros(len(starts), dtype=bool)
        C, ts = FIRST_EXTRA - 1, FIRST_EXTRA  # their columns, with Linf left out
        if "C" in self.model.shape.extras:
            flips = (lower[:, C] == 0) & np.isinf(lower[:, ts])
            lower[flips, C] = -upper[flips, C]

        within_bounds = np.clip(starts, *self.bounds)
        x = self.coordinates.from_params(within_bounds[:, RATE:SD])
        found = solver.least_squares(
            self._residuals, x, lower, upper, atol=atol, rtol=max(share, 1e-12), max_steps=steps
        )
        x = found.x
        shares, _ = self.coordinates.curve(x, self.data["age"])
        Linf = self._asymptote(shares, self.data, self.bounds[:, :, LINF])
        if flips.any():
            x[:, ts] += 0.5 * (x[:, C] < 0)
            x[:, C] = np.abs(x[:, C])

        rss = np.maximum(found.value + within_ages, rounding)
        sd = np.clip(np.sqrt(rss / n), *self.bounds[:, :, SD])
        params = np.column_stack([Linf, self.coordinates.to_params(x), sd])
        log_constant = np.log(2 * np.pi * sd**2)
        cost = (n * log_constant + rss / sd**2) / 2
        log_jacobian = self.model.log_jacobian(self.data)
        cost -= np.atleast_2d(log_jacobian).sum(axis=1)
        return solver.Solution(params, cost, found.converged, found.steps)

    def _asymptote(self, share: Array, data: Data, bounds: Array) -> Array:
        """The best `Linf` for each row of shares: a regression through the origin, or a mean."""
        n, mean = data["n"], data["mean"]
        if self.model.in_logs:
            log_asymptotes = mean - np.log(share)
            mean_log = np.vecdot(log_asymptotes, n) / n.sum(axis=1)
            best = np.exp(mean_log)
        else:
            weighted = n * share
            best = np.vecdot(weighted, mean) / np.vecdot(weighted, share)
        return np.asarray(np.clip(best, *bounds))

    def _residuals(self, x: Array, which: Index) -> tuple[Array, Array]:
        """The weighted residuals at the best `Linf`, and their Jacobian."""
        data = rows_of(self.data, which)
        low, high = bounds = self.bounds[:, which, LINF]
        share, jacobian = self.coordinates.curve(x, data["age"])
        Linf = self._asymptote(share, data, bounds)
        root_n = np.sqrt(data["n"])
        fitted = Linf[:, None] * share
        if self.model.in_logs:
            fitted = np.log(fitted)
            by_Linf = np.broadcast_to(root_n, share.shape)
            jacobian *= root_n / share
        else:
            by_Linf = root_n * share
            jacobian *= root_n * Linf[:, None]
        # Unless it is on a bound, Linf follows the others: project its direction out.
        follows = (low < Linf) & (Linf < high)
        component = follows * np.vecdot(jacobian, by_Linf) / np.vecdot(by_Linf, by_Linf)
        jacobian -= component[:, :, None] * by_Linf
        return root_n * (fitted - data["mean"]), jacobian.transpose(1, 0, 2)
