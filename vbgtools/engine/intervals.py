"""Wald, sandwich and profile intervals for anything computed from a model's parameters."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array, Values
from vbgtools.core.results import t_quantile
from vbgtools.engine.estimate import Estimate, Quantities
from vbgtools.engine.limits import profile_limits
from vbgtools.engine.profiles import ParameterProfiles, QuantityProfiles

_SIDES = np.array([-1.0, 1.0])


def wald(
    estimate: Estimate,
    quantities: Quantities,
    level: float,
    logged: Collection[str] = (),
    df: Values = None,
) -> pd.DataFrame:
    """Each quantity, or its logarithm, plus and minus a multiple of its standard error."""
    scaled = _in_logs(quantities, logged)
    centre = estimate.table(scaled, estimate.params[None]).iloc[0]
    se = np.sqrt(np.diag(estimate.covariance_of(scaled)))
    degrees = np.broadcast_to((estimate.model.df or 1) if df is None else df, se.shape)
    margin = se * [t_quantile(level, one) for one in degrees]
    with np.errstate(invalid="ignore"):
        limits = centre.to_numpy()[:, None] + np.outer(margin, _SIDES)
    limits[np.isinf(margin)] = _SIDES * np.inf
    return _as_table(limits, list(centre.index), logged)


def sandwich_df(estimate: Estimate, gradients: Array) -> Array:
    """The degrees of freedom of each sandwich variance, by Satterthwaite's approximation.

    A variance that rests on a few influential fish or hauls is itself uncertain.
    """
    if estimate.scores is None:
        return np.ones(len(gradients))
    copies = np.ones(len(estimate.scores)) if estimate.copies is None else estimate.copies
    units = copies.sum()
    root = estimate.plain_root
    influence = estimate.scores @ root @ (np.nan_to_num(gradients) @ root).T
    with np.errstate(all="ignore"):
        shares = influence**2 / np.sum(influence**2, axis=0)
        unevenness = (1 / copies) @ shares**2 - 1 / units
        df = np.nan_to_num(2 / np.maximum(unevenness, 0), nan=units)
    return np.asarray(np.clip(df, 1, max(units - 1, 1)))


def profile(
    estimate: Estimate, quantities: Quantities, level: float, logged: Collection[str] = ()
) -> pd.DataFrame:
    """The values of each quantity that a likelihood-ratio test accepts."""
    space = estimate.model.space
    columns = space.by_name(estimate.params[None])
    with np.errstate(all="ignore"):
        values = quantities(**columns)
    # A quantity that is one of the parameters, handed straight back, can simply be held.
    own = {
        name: index
        for name, value in values.items()
        for index, column in enumerate(columns.values())
        if value is column
    }
    own_limits = _parameter_limits(estimate, list(own.values()), level)
    limits = dict(zip(own, own_limits, strict=True))
    derived = [name for name in values if name not in own]
    if derived:
        scaled = _in_logs(quantities, logged, derived)
        found = _as_table(_quantity_limits(estimate, scaled, level), derived, logged)
        limits |= dict(zip(derived, found.to_numpy(), strict=True))
    return _as_table(np.array([limits[name] for name in values]), list(values))


def _parameter_limits(estimate: Estimate, indices: list[int], level: float) -> Array:
    space = estimate.model.space
    x = np.tile(estimate.x, (2, 1))
    free = np.intersect1d(indices, space.free).astype(int)
    if free.size:
        profiles = ParameterProfiles(estimate)
        sides = np.tile(_SIDES, len(free))
        found = profile_limits(profiles, free.repeat(2), sides, level)
        x[:, free] = found.reshape(-1, 2).T
    limits = np.clip(space.to_params(x), *space.allowed)
    whole_turn = (space.period > 0) & (limits[1] >= limits[0] + space.period)
    half_turn = np.outer(_SIDES, space.period / 2)
    return np.asarray(np.where(whole_turn, estimate.params + half_turn, limits).T[indices])


def _quantity_limits(estimate: Estimate, quantities: Quantities, level: float) -> Array:
    profiles = QuantityProfiles(estimate, quantities)
    limits = np.repeat(profiles.centre[:, None], 2, axis=1)
    length = np.linalg.norm(profiles.gradients, axis=1)
    limits[~np.isfinite(length)] = _SIDES * np.inf
    constant = length <= 1e-8 * np.abs(profiles.centre)
    moving = np.flatnonzero(np.isfinite(length) & ~constant)
    if moving.size:
        sides = np.tile(_SIDES, len(moving))
        found = profile_limits(profiles, moving.repeat(2), sides, level)
        limits[moving] = found.reshape(-1, 2)
    return limits


def _in_logs(
    quantities: Quantities, logged: Collection[str], only: list[str] | None = None
) -> Quantities:
    def scaled(**params: Array) -> dict[str, Values]:
        values = quantities(**params)
        names = only or values
        return {name: np.log(values[name]) if name in logged else values[name] for name in names}

    return scaled


def _as_table(limits: Array, names: list[str], logged: Collection[str] = ()) -> pd.DataFrame:
    in_logs = np.array([name in logged for name in names])
    with np.errstate(over="ignore"):
        limits = np.where(in_logs[:, None], np.exp(limits), limits)
    return pd.DataFrame(limits, names, ["lower", "upper"])
