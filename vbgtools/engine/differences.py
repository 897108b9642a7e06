"""Derivatives by differences, for a batch of points at once.

Each function calls its argument just once, on the points and all their neighbours stacked together.
Fixed parameters are not moved, and no step leaves the range in which a parameter is possible.
"""

from collections.abc import Callable

import numpy as np

from vbgtools.core.arrays import Array
from vbgtools.engine.parameters import Space

STEP = 1e-5  # balances rounding error against curvature, for a first derivative
_SECOND_STEP = 1e-4  # and for a second


def jacobian(function: Callable[[Array], Array], x: Array, space: Space) -> tuple[Array, Array]:
    """Return ``function(x)``, shaped (points, outputs), and its Jacobian (points, p, outputs)."""
    free = space.free
    lowest, highest = space.possible_coordinates
    length = STEP * np.maximum(np.abs(x) / 100, 1)  # a far point needs a longer step
    steps = np.eye(x.shape[1])[free, None] * length
    above = np.minimum(x + steps, highest)
    below = np.maximum(x - steps, lowest)
    values = _evaluate(function, [x[None], above, below])
    rise = values[1 : 1 + len(free)] - values[1 + len(free) :]
    run = (above - below).sum(axis=2, keepdims=True)
    derivatives = np.zeros((*x.shape, values.shape[2]))
    derivatives[:, free] = (rise / run).transpose(1, 0, 2)
    return values[0], derivatives


def hessian(
    function: Callable[[Array], Array], x: Array, space: Space, central: bool = False
) -> tuple[Array, Array, Array]:
    """Return the value, gradient and Hessian of a function that gives one number for each point.

    `central` differences cost nearly twice as much. A step can do without them, but on a ridge a
    standard error cannot.
    """
    free, h = space.free, _SECOND_STEP
    lowest, highest = space.possible_coordinates[:, free]
    centre = x.copy()
    centre[:, free] = np.clip(x[:, free], lowest + h, highest - h)
    steps = h * np.eye(x.shape[1])[free, None]
    i, j = np.triu_indices(len(free), 1)
    along_both = centre + steps[i] + steps[j]
    points = [x[None], centre[None]]
    points += [centre + steps, centre - steps, along_both]
    if central:
        points.append(centre - steps[i] - steps[j])
    values = _evaluate(function, points)
    changes = (values[2:] - values[1]).T
    singles, pairs = len(free), len(i)
    splits = np.cumsum([singles, singles, pairs])
    up, down, both, neither = np.split(changes, splits, axis=1)
    mixed = both - up[:, i] - up[:, j]
    if central:
        mixed = (mixed + neither - down[:, i] - down[:, j]) / 2

    matrix = np.zeros((*x.shape, x.shape[1]))
    matrix[:, free, free] = (up + down) / h**2
    matrix[:, free[i], free[j]] = mixed / h**2
    matrix[:, free[j], free[i]] = matrix[:, free[i], free[j]]
    gradient = np.vecdot(matrix, (x - centre)[:, None])  # carries it from the centre back to x
    gradient[:, free] += (up - down) / (2 * h)
    return values[0], gradient, matrix


def _evaluate(function: Callable[[Array], Array], stacks: list[Array]) -> Array:
    """Call the function on stacks shaped (copies, points, p), and keep the first two axes."""
    points = np.concatenate(stacks)
    values = function(points.reshape(-1, points.shape[2]))
    return values.reshape(points.shape[:2] + values.shape[1:])
