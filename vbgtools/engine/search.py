"""The global search: go downhill a little way from many starts at once, then finish the best."""

from typing import Any

import numpy as np

from vbgtools.core.arrays import Array, Index
from vbgtools.engine.estimate import Estimate
from vbgtools.engine.model import Data, Model, rows_of
from vbgtools.engine.solver import Solution

_ROUGH = 1e-4  # in log-likelihood: about a hundredth of a standard error
_ROUGH_STEPS = 30
_NEWTON_STEPS = 60
_SAME_OPTIMUM = 2e-3  # searches that end this close in log-likelihood have found the same one
_FINALISTS = 12
_BLOCK = 50_000  # problems times units in one batch, so that memory stays flat


def maximise(model: Model) -> Estimate:
    """Find the maximum of a model's likelihood. Its `loglik` is -inf if no start has a finite one.

    >>> from vbgtools.engine import NormalModel, Parameter
    >>> class Level(NormalModel):
    ...     def moments(self, data, level):
    ...         return level, 1.0
    >>> estimate = maximise(Level({"level": Parameter(0)}, {"mean": [1, 2, 3, 6]}))
    >>> estimate.params.round(6).tolist(), estimate.covariance.round(6).to_numpy().tolist()
    ([3.0], [[0.25]])
    """
    starts = promising_starts(model)
    if len(starts) > 1:
        rough = descend(model, starts, model.coarse_data(), tolerance=_ROUGH, steps=_ROUGH_STEPS)
        starts = rough.x[_finalists(model, rough.value)]
    found = descend(model, starts)
    # On an almost level ridge, settle for a step of a thousandth of a standard error.
    settled = max(5e-7, model.tolerance)
    if _is_creeping(found):
        found = descend(model, found.x, tolerance=settled)
    if _is_creeping(found):
        found = descend(_ByNewton(model), found.x, tolerance=settled, steps=_NEWTON_STEPS)
    # Of optima that tie, prefer one that was reached.
    order = np.argsort(found.value - 1e-10 * model.n * found.converged, kind="stable")
    return Estimate(model, found.take(order))


def descend(
    model: Model,
    starts: Array,
    data: Data | None = None,
    bounds: Array | None = None,
    *,
    tolerance: float | None = None,
    steps: int = 400,
) -> Solution:
    """Find the nearest optimum to each row of parameters.

    By default every row has the model's own data and bounds. To give each its own, pass `data`
    with a row for each, or `bounds` shaped (2, rows, parameters).
    """
    data = model.data if data is None else data
    bounds = model.space.searched[:, None] if bounds is None else bounds
    tolerance = model.tolerance if tolerance is None else tolerance
    lower, upper = np.broadcast_to(bounds, (2, *starts.shape))
    size = max(_BLOCK // max(values[0].size for values in data.values()), 1)
    found = []
    with np.errstate(all="ignore"):  # a hopeless start gets an infinite cost
        for first in range(0, len(starts), size):
            rows = slice(first, first + size)
            part = rows_of(data, rows)
            found.append(
                model.descend(starts[rows], part, lower[rows], upper[rows], tolerance, steps)
            )
    return Solution.joined(found)


def best_of_each(model: Model, starts: Array, data: Data, bounds: Array) -> Solution:
    """Search each of many problems from several starts, shaped (problems, starts, parameters)."""
    problems, tries, _ = starts.shape
    owner = np.repeat(np.arange(problems), tries)
    every = starts.reshape(len(owner), -1)
    bounds = np.broadcast_to(bounds, (2, problems, every.shape[1]))
    own_data = rows_of(data, owner)
    rough = descend(model, every, own_data, bounds[:, owner], tolerance=_ROUGH, steps=_ROUGH_STEPS)
    return descend(model, rough.best_of(tries).x, data, bounds, tolerance=1e-8)


def from_best_starts(model: Model, starts: Array, data: Data, bounds: Array) -> Solution:
    """As `best_of_each`, but go downhill only from each problem's most likely start."""
    problems, tries, _ = starts.shape
    stacked = starts.transpose(1, 0, 2).reshape(problems * tries, -1)
    with np.errstate(all="ignore"):
        cost = model.cost(model.space.to_coordinates(stacked), data)
    cost = np.nan_to_num(cost, nan=np.inf)
    best = cost.reshape(tries, problems).argmin(axis=0)
    return descend(model, starts[np.arange(problems), best], data, bounds)


def promising_starts(model: Model) -> Array:
    """The model's starts or, if it can afford only a few, those with the highest likelihood."""
    starts = np.clip(model.starts(), *model.space.searched)
    if len(starts) <= model.most_starts:
        return np.asarray(starts)
    with np.errstate(all="ignore"):
        cost = model.cost(model.space.to_coordinates(starts), model.coarse_data())
    best_first = np.argsort(cost, kind="stable")
    return np.asarray(starts[best_first[: model.most_starts]])


class _ByNewton(Model):
    """The same likelihood, with steps from its true curvature.

    Scoring takes the curvature from first derivatives, so it crawls where one of them vanishes.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.space = model.space
        self.data = model.data
        self.units = model.units

    def log_density(self, data: Data, /, **params: Any) -> Array:
        return self.model.log_density(data, **params)


def _is_creeping(found: Solution) -> bool:
    best = found.value.argmin()
    return bool(np.isfinite(found.value[best]) and not found.converged[best])


def _finalists(model: Model, cost: Array) -> Index:
    """The earliest start to reach each optimum that may yet win, or lie within an interval."""
    order = np.argsort(cost, kind="stable")
    ranked = np.minimum(cost[order], 1e300)
    firsts = np.flatnonzero(np.diff(ranked, prepend=-np.inf) > _SAME_OPTIMUM)
    earliest = np.minimum.reduceat(order, firsts)
    margin = 10 + model.units / 4 + model.n / 100
    hopeful = ranked[firsts] <= ranked[0] + margin
    return np.asarray(earliest[hopeful][:_FINALISTS])
