"""Damped Gauss-Newton, or Fisher scoring, for one problem or for thousands at once.

Each step solves ``(information + damping * diagonal) step = -gradient``. A step that lowers the
objective is kept and earns less damping; one that does not is retried with more. SciPy does
this well for one problem. This loop exists because a bootstrap or a profile is hundreds of small
problems, and stepping them together in NumPy is about a hundred times faster.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Index, Mask

Objective = Callable[[Array, Index], tuple[Array, Array, Array]]
Residuals = Callable[[Array, Index], tuple[Array, Array]]

_LEAST_DAMPING = 1e-12  # keeps the equations solvable along a ridge
_MOST_DAMPING = 1e10  # if so short a step still fails, there is no way down


@dataclass(frozen=True)
class Solution:
    """Where each problem of a batch ended: parameters, objective, success and steps taken."""

    x: Array
    value: Array
    converged: Mask
    steps: Index

    def take(self, rows: Index) -> "Solution":
        """Some of the problems, in the given order."""
        return Solution(self.x[rows], self.value[rows], self.converged[rows], self.steps[rows])

    def best_of(self, tries: int) -> "Solution":
        """Keep the lowest of each run of `tries` neighbouring problems."""
        lowest = self.value.reshape(-1, tries).argmin(axis=1)
        return self.take(lowest + tries * np.arange(len(lowest)))

    @staticmethod
    def joined(parts: "list[Solution]") -> "Solution":
        """Several batches as one."""
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Solution(*map(np.concatenate, fields))


def minimise(
    objective: Objective,
    start: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    *,
    atol: float = 0.0,
    rtol: float = 1e-12,
    max_steps: int = 200,
) -> Solution:
    """Minimise a batch of objectives within closed bounds.

    Parameters
    ----------
    objective : callable
        ``objective(x, which)`` gets the parameters of the unfinished problems, one to a row, and
        their positions in the batch. It returns their values, gradients and information
        matrices, shaped ``(problems,)``, ``(problems, p)`` and ``(problems, p, p)``.
    start, lower, upper : array_like
        One row for each problem, or a single row. Equal bounds fix a parameter.
    atol, rtol : float
        A problem is finished when a full step promises less than ``atol + rtol * abs(value)``.
    max_steps : int
        A problem still unfinished after so many steps has not converged.

    Examples
    --------
    >>> def parabola(x, which):
    ...     return ((x - 3) ** 2).sum(axis=1), 2 * (x - 3), np.full((len(x), 1, 1), 2.0)
    >>> minimise(parabola, [[0.0], [1.0]], upper=[[9.0], [2.0]]).x.round(6).tolist()
    [[3.0], [2.0]]
    """
    starts = np.atleast_2d(np.asarray(start, dtype=float))
    x = np.clip(starts, lower, upper)
    low = np.broadcast_to(lower, x.shape)
    high = np.broadcast_to(upper, x.shape)
    converged = np.zeros(len(x), dtype=bool)
    rejected = np.zeros(len(x), dtype=bool)
    steps = np.zeros(len(x), dtype=np.intp)
    damping = np.full(len(x), 1e-3)
    scale = np.zeros_like(x)
    with np.errstate(all="ignore"):  # a wild trial step may overflow; it is then rejected
        value, gradient, information = map(np.array, objective(x, np.arange(len(x))))
        active = np.flatnonzero(_finite(value, gradient, information))
        information = information[active]  # the largest array, so only active rows are kept
        for _ in range(max_steps):
            if not active.size:
                break
            # Remembering the steepest curvature so far stops a leap where the surface flattens.
            diagonal = np.diagonal(information, axis1=1, axis2=2)
            scale[active] = np.maximum(scale[active] / 2, diagonal)
            used = damping[active]
            quadratic = _Quadratic(x[active], gradient[active], information, scale[active], used)
            trial, largest_fall = quadratic.next_point(low[active], high[active])
            predicted = quadratic.fall_to(trial)
            tolerance = atol + rtol * np.abs(value[active])
            done = (largest_fall <= tolerance) & (used <= 1e-6)

            new_value, new_gradient, new_information = objective(trial, active)
            fall = value[active] - new_value
            better = (fall > 0) & _finite(new_value, new_gradient, new_information)
            moved = active[better]
            x[moved] = trial[better]
            value[moved] = new_value[better]
            gradient[moved] = new_gradient[better]
            if not better.all():
                new_information = np.where(better[:, None, None], new_information, information)
            information = new_information

            # A tiny step that does no harm may only be over-damped: try a full one next,
            # unless a longer one has just failed.
            harmless = np.abs(fall) <= tolerance
            downhill = (predicted >= 0) | (largest_fall <= tolerance)  # up to rounding error
            tiny = harmless & downhill & (predicted <= tolerance)
            stuck = tiny & (rejected[active] | ((used > 1) & ~better))
            rejected[active] = ~better & (predicted > 0)
            factor = np.where(better, _relaxation(fall / predicted), 8.0)
            factor[tiny] = 1e-4
            damping[active] = np.maximum(used * factor, _LEAST_DAMPING)
            finished = done | stuck | (damping[active] > _MOST_DAMPING)
            converged[active] = finished
            steps[active] += 1
            if finished.any():
                active = active[~finished]
                information = information[~finished]
    value[~np.isfinite(value)] = np.inf
    return Solution(x, value, converged, steps)


def least_squares(
    residuals: Residuals,
    start: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    *,
    atol: float = 0.0,
    rtol: float = 1e-12,
    max_steps: int = 200,
) -> Solution:
    """Minimise a batch of sums of squares. The arguments are those of `minimise`.

    ``residuals(x, which)`` returns the residuals, shaped ``(problems, points)``, and their
    derivatives, shaped ``(problems, p, points)``.

    Examples
    --------
    >>> age, length = np.array([1.0, 2.0]), np.array([2.0, 4.0])
    >>> def line(x, which):
    ...     return x * age - length, np.broadcast_to(age, (len(x), 1, 2))
    >>> least_squares(line, [0.0]).x.round(6).tolist()
    [[2.0]]
    """

    def objective(x: Array, which: Index) -> tuple[Array, Array, Array]:
        misfit, jacobian = residuals(x, which)
        twice = 2 * jacobian
        gradient = np.vecdot(twice, misfit[:, None])
        return np.vecdot(misfit, misfit), gradient, twice @ jacobian.mT

    return minimise(objective, start, lower, upper, atol=atol, rtol=rtol, max_steps=max_steps)


@dataclass(frozen=True)
class _Quadratic:
    """The quadratic model that stands in for each objective near `here`."""

    here: Array
    gradient: Array
    information: Array
    scale: Array
    damping: Array

    def next_point(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Step within the bounds. Return the point, and the fall that a free step would give."""
        here = self.here
        pressed_down = (here <= low) & (self.gradient >= 0)
        pressed_up = (here >= high) & (self.gradient <= 0)
        held = pressed_down | pressed_up
        step = self._step(self.gradient, held)
        trial = np.clip(here + step, low, high)
        blocked = trial != here + step
        if blocked.any():
            # Stop those parameters at their bounds, and let the others make the best of it.
            trial = np.where(blocked, trial, here)
            gradient_there = self.gradient + self._gradient_change(trial - here)
            trial += self._step(gradient_there, held | blocked)
            trial = np.clip(trial, low, high)
        return trial, -np.sum(self.gradient * step, axis=1) / 2

    def fall_to(self, point: Array) -> Array:
        """The fall in the objective if it were exactly this quadratic."""
        step = point - self.here
        mean_gradient = self.gradient + self._gradient_change(step) / 2
        return np.asarray(-np.einsum("ij,ij->i", step, mean_gradient))

    def _gradient_change(self, step: Array) -> Array:
        return np.asarray(np.einsum("ijk,ik->ij", self.information, step))

    def _step(self, gradient: Array, held: Mask) -> Array:
        """Solve for the step in units that make every parameter alike, leaving `held` ones."""
        still = held | (self.scale <= 1e-300)
        unit = np.where(still, 0.0, 1 / np.sqrt(self.scale))
        system = self.information * unit[:, :, None]
        system *= unit[:, None, :]
        diagonal = np.arange(gradient.shape[1])
        system[:, diagonal, diagonal] += self.damping[:, None]
        right_side = (unit * gradient)[:, :, None]
        solved = np.linalg.solve(system, right_side)
        return np.asarray(-unit * solved[:, :, 0])


def _relaxation(achieved: Array) -> Array:
    """Cut the damping tenfold if a step achieved its predicted fall; up to double it if not."""
    factor = 1 - (2 * achieved - 1) ** 3
    return np.asarray(np.fmin(np.fmax(factor, 0.1), 2.0))


def _finite(value: Array, gradient: Array, information: Array) -> Mask:
    total = value + gradient.sum(axis=1)
    total += information.sum(axis=(1, 2))
    return np.asarray(np.isfinite(total))
