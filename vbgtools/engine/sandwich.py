"""The sandwich estimate of a covariance, and the score test that rests on it.

Both hold where the likelihood is wrong: under unequal scatter, survey weights or clusters.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from vbgtools.core.arrays import Array, Index, Values
from vbgtools.engine.estimate import Estimate


def with_sandwich(
    estimate: Estimate,
    scores: Array,
    cluster: Index | None = None,
    counts: Array | None = None,
    correction: Values = 1.0,
) -> Estimate:
    """The estimate, with its covariance taken from each row's gradient of the log-likelihood.

    Rows of one `cluster` are added up. Otherwise a row is the sum of `counts` independent fish,
    and `correction` is the factor by which a small sample understates a score.
    """
    if cluster is not None:
        totals = np.column_stack([np.bincount(cluster, column) for column in scores.T])
        scores = np.asarray(totals * small_sample(len(totals)))
        return replace(estimate, scores=scores, copies=None)
    root_count = 1.0 if counts is None else np.sqrt(counts)[:, None]
    return replace(estimate, scores=scores * correction / root_count, copies=counts)


def for_sampling(estimate: Estimate, cluster: Index | None, is_weighted: bool) -> Estimate:
    """A fit with one unit for each fish, with a sandwich if it has clusters or weights."""
    return robust(estimate, cluster) if is_weighted or cluster is not None else estimate


def robust(estimate: Estimate, cluster: Index | None = None) -> Estimate:
    """`with_sandwich`, where each of the model's units is one row."""
    scores = estimate.unit_scores()
    return with_sandwich(estimate, scores, cluster, correction=small_sample(len(scores)))


def small_sample(units: int) -> float:
    """The usual correction of a score, for so many independent units."""
    return float(np.sqrt(units / max(units - 1, 1)))


def score_test(restricted: Estimate, tested: Index, cluster: Index | None) -> float:
    """The p of some parameters' being where a `restricted` fit holds them, in the full model.

    One Newton step would move them by the sum of what each unit contributes. Those contributions
    also say how far chance alone would.
    """
    model = restricted.model
    free = model.space.free
    scores = with_sandwich(restricted, restricted.unit_scores(), cluster).scores
    assert scores is not None
    with np.errstate(all="ignore"):
        information = model.scoring(restricted.x[None], model.data)[2][0]
    on_bound = np.any(restricted.params == model.space.allowed, axis=0)
    inside = free[~on_bound[free]]
    information_inside = information[np.ix_(inside, inside)]
    inverse = np.linalg.pinv(information_inside, rtol=1e-12, hermitian=True)
    moves = (scores[:, inside] @ inverse)[:, np.isin(inside, tested)]
    step = moves.sum(axis=0)
    statistic = step @ np.linalg.pinv(moves.T @ moves, rtol=1e-12, hermitian=True) @ step
    return score_p(float(statistic), len(tested), len(moves))


def score_p(statistic: float, df: int, units: float) -> float:
    """The statistic cannot exceed the number of units. Its share of that is a beta variable."""
    if units <= df + 1 or not np.isfinite(statistic):
        return np.nan
    share = np.clip(statistic / units, 0, 1)
    return float(special.betaincc(df / 2, (units - df) / 2, share))
