"""A test between groups that holds under unequal scatter, survey weights and clusters.

It is the generalised score test. Fit the groups with the parameters shared, and ask how far one
Gauss-Newton step would move each group's own values apart. A sandwich estimate, from the fish's
residuals at that fit, says how far chance alone would.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from vbgtools.core.arrays import Array, Index
from vbgtools.core.sample import Sample
from vbgtools.curves.model import CurveModel
from vbgtools.curves.resampling import rows_as_cells
from vbgtools.curves.sharing import Groups
from vbgtools.engine import differences
from vbgtools.engine.sandwich import score_p


def robust_p(
    groups: Groups, sample: Sample, keys: Sequence[str], shared: list[int], params: Array
) -> float:
    """The p of the groups' sharing some parameters, given each group's `params` when they do."""
    grouped = sample.rows.groupby(list(keys), observed=True)
    group = np.asarray(grouped.ngroup(), np.intp)
    cell, _ = sample.cell_index(keys)
    has_fish = groups.data["n"] > 0
    E, pull = _pull(groups.model, groups, params, shared)
    E, pull = E[has_fish][cell], pull[has_fish][cell]

    rows = {name: values[0] for name, values in rows_as_cells(sample).items()}
    miss = rows["mean"] - E
    moves = pull * (rows["n"] * miss)[:, None]
    steps = np.zeros((groups.count, len(shared)))
    np.add.at(steps, group, moves)
    if sample.is_clustered:
        cluster = sample.rows["_cluster"].to_numpy()
        units = cluster.max() + 1
        statistic = _between_clusters(steps, moves, group, cluster)
    else:
        units = sample.counts.sum()
        squares = rows["ss"] + (rows["n"] * miss) ** 2 / sample.counts
        variance = np.zeros((groups.count, len(shared), len(shared)))
        products = pull[:, :, None] * pull[:, None]
        by_row = products * squares[:, None, None]
        np.add.at(variance, group, by_row)
        statistic = _between_groups(steps, variance)
    return score_p(statistic, (groups.count - 1) * len(shared), units)


def _pull(
    model: CurveModel, groups: Groups, params: Array, shared: list[int]
) -> tuple[Array, Array]:
    """Each cell's mean, and how far one unit of residual there moves each shared parameter."""
    space = model.space

    def means(x: Array) -> Array:
        copies = len(x) // groups.count
        ages = np.tile(groups.data["age"], (copies, 1))
        data = {"age": ages}
        named = space.by_name(space.to_params(x))
        return np.asarray(model.sampled_moments(data, **named)[0])

    with np.errstate(all="ignore"):
        E, jacobian = differences.jacobian(means, space.to_coordinates(params), space)
        _, V = model.sampled_moments(groups.data, **space.by_name(params))
    if model.choices.is_least_squares:  # the shared fit gave every group the same weight
        V = np.ones_like(E)
    jacobian = np.nan_to_num(jacobian[:, model.free])
    information = (jacobian * (groups.data["n"] / V)[:, None]) @ jacobian.mT
    covariance = np.linalg.pinv(information, rtol=1e-14, hermitian=True)
    pull = covariance @ (jacobian / V[:, None])
    return E, pull[:, np.searchsorted(model.free, shared)].mT


def _between_groups(steps: Array, variance: Array) -> float:
    """The steps' squared distance from their weighted mean, when the groups are independent."""
    precision = np.linalg.pinv(variance, rtol=1e-14, hermitian=True)
    weighted = np.vecdot(precision, steps[:, None])
    total_precision = precision.sum(axis=0)
    weighted_total = weighted.sum(axis=0)
    mean = np.linalg.lstsq(total_precision, weighted_total)[0]
    apart = steps - mean
    return float(np.sum(apart * np.vecdot(precision, apart[:, None])))


def _between_clusters(steps: Array, moves: Array, group: Index, cluster: Index) -> float:
    """The same when a cluster, such as a haul, may hold fish of several groups."""
    groups, shared = steps.shape
    columns = group[:, None] * shared + np.arange(shared)
    places = (cluster.repeat(shared), columns.ravel())
    by_cluster = sparse.csr_array((moves.ravel(), places))
    each_minus_previous = np.diff(np.eye(groups), axis=0)
    contrasts = sparse.csr_array(np.kron(each_minus_previous, np.eye(shared)))
    differences_by_cluster = by_cluster @ contrasts.T
    variance = (differences_by_cluster.T @ differences_by_cluster).toarray()
    apart = contrasts @ steps.ravel()
    return float(apart @ np.linalg.pinv(variance, rtol=1e-14, hermitian=True) @ apart)
