"""Limits for a fitted curve at each age, and the ages at which it reaches a size."""

from collections.abc import Callable

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.core.results import t_quantile
from vbgtools.engine.estimate import Estimate
from vbgtools.engine.intervals import sandwich_df

SIDES = np.array([[-1.0], [1.0]])


def wald_margin(
    estimate: Estimate, sizes: Callable[..., Values], level: float, clustered: bool
) -> Array:
    """How far the delta method's limits lie from some `sizes`, a function of the parameters."""
    model = estimate.model

    def at_coordinates(x: Array) -> Array:
        return np.asarray(sizes(**model.space.by_name(model.space.to_params(x))))

    gradients = estimate.gradients(at_coordinates)
    if not model.df:
        return np.full(len(gradients), np.inf)
    degrees = sandwich_df(estimate, gradients) if clustered else [model.df]
    t = [t_quantile(level, df) for df in degrees]
    return np.asarray(t * np.linalg.norm(gradients @ estimate.root, axis=1))


def first_age(curve: Callable[[Array], Array], sizes: Array, sampled: Array) -> Array:
    """The age at which a curve rises through each size; infinite if it never does.

    The search starts at the youngest age `sampled`. It goes forwards to a size that the curve has
    yet to reach there, and backwards to one that it has passed.

    >>> sampled = np.array([1.0, 9.0])
    >>> first_age(np.tanh, np.array([-0.5, 0.8, 2]), sampled).round(3).tolist()
    [-0.549, 1.099, inf]
    """
    youngest = sampled.min()
    span = np.ptp(sampled) or youngest or 1.0
    near = np.arange(0, 3, 0.002)
    distant = np.geomspace(3, 1e6, 100)
    offsets = span * np.append(near, distant)
    later = youngest + offsets
    earlier = youngest - offsets
    highest = np.fmax.accumulate(curve(later))
    lowest = np.fmin.accumulate(curve(earlier))
    passed = sizes <= highest[0]
    ahead = np.searchsorted(highest, sizes, "right")
    behind = np.searchsorted(-lowest, -sizes, "left")
    step = np.where(passed, behind, ahead)
    never = step == len(offsets)
    step = np.clip(step, 1, len(offsets) - 1)

    young = np.where(passed, earlier[step], later[step - 1])
    old = np.where(passed, earlier[step - 1], later[step])
    for _ in range(45):
        middle = (young + old) / 2
        reached = curve(middle) > sizes
        young = np.where(reached, young, middle)
        old = np.where(reached, middle, old)
    return np.where(never, np.where(passed, -np.inf, np.inf), old)
