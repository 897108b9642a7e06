"""What the single fish say about the errors: sandwich scores, and new samples for a bootstrap."""

import numpy as np
import pandas as pd
from scipy import sparse

from vbgtools.core.arrays import Array, Index, Seed
from vbgtools.core.notes import DataError
from vbgtools.core.sample import Sample
from vbgtools.curves.model import CurveModel, TruncatedModel
from vbgtools.engine import Data, Estimate, sandwich
from vbgtools.engine.bootstrap import Resampler, bootstrap
from vbgtools.engine.solver import Solution

_MOST_RESAMPLED = 200_000  # the mean of more residuals than this is normal anyway
FEW_DF = 60  # with fewer degrees of freedom, the scatter itself is too uncertain to ignore


def curve_model(estimate: Estimate) -> CurveModel:
    """The estimate's model without any covariates, which the type checker knows as a `Model`."""
    assert isinstance(estimate.model.base, CurveModel)
    return estimate.model.base


def cell_moments(estimate: Estimate, caught: bool = False) -> tuple[Array, Array]:
    """The mean and variance of a fish in each cell; or of one that could be `caught`."""
    model = curve_model(estimate)
    data = estimate.model.data
    E, V = (model.sampled_moments if caught else model.moments)(data, **estimate.own(data))
    return E[0], np.broadcast_to(V, E.shape)[0]


def mean_parameters(estimate: Estimate) -> Index:
    """The positions of the fitted parameters that move the curve, and not only the scatter."""
    space = estimate.model.space
    spread = np.isin(space.names, curve_model(estimate).spread_names)
    return space.free[~spread[space.free]]


def rows_as_cells(sample: Sample) -> Data:
    """The sample, with each row as a cell of its own."""
    n = sample.weights
    sd = sample.rows["sd"].to_numpy(float) if sample.is_summary else 0.0
    cells = {"age": sample.ages, "n": n, "mean": sample.sizes, "ss": np.maximum(n - 1, 0) * sd**2}
    return {name: values[None] for name, values in cells.items()}


def row_moments(estimate: Estimate, sample: Sample) -> tuple[Array, Array]:
    """The mean and SD that the model gives one fish of each row, on the scale of the fit."""
    E, V = cell_moments(estimate)
    return E[sample.cell], np.sqrt(V)[sample.cell]


def allowing_for_sampling(estimate: Estimate, sample: Sample) -> Estimate:
    """The estimate, with a sandwich covariance if its weights or clusters need one."""
    needs_one = sample.is_weighted or sample.is_clustered
    return with_sandwich(estimate, sample) if needs_one else estimate


def with_sandwich(estimate: Estimate, sample: Sample) -> Estimate:
    """The estimate, with a covariance that holds whatever the scatter, weights and clusters."""
    model = estimate.model
    if not model.df:
        return estimate
    rows = rows_as_cells(sample) | model.design.data(sample.rows)
    if sample.is_clustered:
        return sandwich.with_sandwich(estimate, estimate.unit_scores(rows), sample.cluster)
    counts, cell = sample.counts, sample.cell
    if sample.is_summary:
        rows = _three_points(rows)
        counts, cell = rows["n"][0], np.tile(cell, 3)
    scores = estimate.unit_scores(rows)
    if "_stratum" in sample.rows:
        scores, counts = _two_phases(scores, sample), np.tile(counts, 2)
    if sample.is_weighted:
        correction = np.sqrt(model.n / model.df)
    else:  # a fish draws the curve towards itself, so take its residual from a fit without it (HC3)
        correction = 1 / (1 - _leverage(estimate)[cell, None])
    return sandwich.with_sandwich(estimate, scores, None, counts, correction)


def mean_gradients(estimate: Estimate) -> Array:
    """The derivatives of each cell's mean, a row for each cell."""
    model = estimate.model
    space = model.space

    def means(x: Array) -> Array:
        own = model.own(model.data, space.by_name(space.to_params(x)))
        return np.asarray(curve_model(estimate).sampled_moments(model.data, **own)[0])

    return np.nan_to_num(estimate.gradients(means), posinf=0, neginf=0)


def _leverage(estimate: Estimate) -> Array:
    """For one fish of each cell, the share of its own error that the fitted curve follows."""
    _, V = cell_moments(estimate, caught=True)
    variance_of_curve = np.sum((mean_gradients(estimate) @ estimate.plain_root) ** 2, axis=1)
    return np.asarray(np.minimum(variance_of_curve / V, 0.999))


def _two_phases(scores: Array, sample: Sample) -> Array:
    """Split the scores into the chance of the catch, and that of ageing some of each class.

    The number caught in each length class is known, so the second is only within the classes.
    """
    stratum = sample.rows["_stratum"].to_numpy()
    caught_per_aged = sample.rows["sample_weight"].to_numpy(float)[:, None]
    aged = np.bincount(stratum, sample.counts)[stratum, None]
    totals = pd.DataFrame(scores).groupby(stratum).transform("sum").to_numpy()
    within = scores - sample.counts[:, None] * totals / aged
    inflation = np.sqrt(aged / np.maximum(aged - 1, 1))
    within = np.where(aged > 1, within * inflation, scores)
    unaged_share = np.maximum(1 - 1 / caught_per_aged, 0)
    return np.vstack([scores / np.sqrt(caught_per_aged), within * np.sqrt(unaged_share)])


def _three_points(cells: Data) -> Data:
    """Stand in for each cell's fish by three sizes with its mean and variance, and no skew."""
    n, mean = cells["n"], cells["mean"]
    reach = np.sqrt(3 * cells["ss"] / n)
    return {name: np.tile(values, 3) for name, values in cells.items()} | {
        "n": np.hstack([n / 6, n * 2 / 3, n / 6]),
        "mean": np.hstack([mean - reach, mean, mean + reach]),
        "ss": np.zeros((1, 1)),
    }


def what_is_resampled(estimate: Estimate, sample: Sample) -> str:
    """What a bootstrap of this sample draws at random."""
    if sample.is_clustered:
        return "clusters"
    if not can_resample(estimate, sample):
        raise DataError("With limits on length, a bootstrap needs single fish. Use a profile.")
    if isinstance(estimate.model.base, TruncatedModel):
        return "fish"
    few_enough = sample.counts.sum() <= _MOST_RESAMPLED
    return "residuals" if _has_single_fish(sample) and few_enough else "normal errors"


def can_resample(estimate: Estimate, sample: Sample) -> bool:
    """Tell whether a bootstrap has anything to draw. Truncated errors are not normal."""
    return not isinstance(estimate.model.base, TruncatedModel) or _has_single_fish(sample)


def _has_single_fish(sample: Sample) -> bool:
    return not sample.is_summary and not (sample.counts % 1).any()


def refits(estimate: Estimate, sample: Sample, samples: int, seed: Seed) -> Solution:
    """Refit the curve to each of many new samples."""
    resampled = what_is_resampled(estimate, sample)
    if resampled in ("clusters", "fish"):
        return bootstrap(estimate, samples, seed, _cases(estimate, sample), len(sample.rows))
    if resampled == "normal errors":
        return bootstrap(estimate, samples, seed, _errors(estimate, None))
    E, sd = row_moments(estimate, sample)
    pool = np.repeat((sample.sizes - E) / sd, sample.counts.astype(int))
    resampler = _errors(estimate, pool - pool.mean())
    return bootstrap(estimate, samples, seed, resampler, len(pool))


def _errors(estimate: Estimate, pool: Array | None) -> Resampler:
    """Every fish keeps its age, and gets a normal error or one of the standardised residuals."""
    model = estimate.model
    E, V = cell_moments(estimate)
    n = model.data["n"]
    firsts = (np.cumsum(n) - n[0]).astype(int)
    scatter_matters = not curve_model(estimate).choices.is_least_squares  # or means are enough
    shrinkage = model.n / (model.df or 1)  # the residuals' variance is too small by this factor

    def resample(samples: int, rng: np.random.Generator) -> Data:
        variance = V * shrinkage if pool is None or model.df < FEW_DF else V
        ss = model.data["ss"] / variance
        if pool is None:
            mean = rng.standard_normal((samples, model.units)) / np.sqrt(n)
            if scatter_matters:
                degrees = np.maximum(n - 1, 0)
                ss = 2 * rng.gamma(degrees / 2, size=mean.shape)
        else:
            shape = (samples, len(pool))
            drawn = pool.take(rng.integers(len(pool), size=shape))
            mean = np.add.reduceat(drawn, firsts, axis=1) / n
            if scatter_matters:
                ss = np.add.reduceat(drawn**2, firsts, axis=1) - n * mean**2
        if model.df < FEW_DF:  # this is what turns a normal interval into Student's
            variance = variance * model.df / rng.chisquare(model.df, (samples, 1))
        return model.data | {"mean": E + np.sqrt(variance) * mean, "ss": variance * ss}

    return resample


def _cases(estimate: Estimate, sample: Sample) -> Resampler:
    """Draw whole clusters, or else whole fish, and add up their cells."""
    model = estimate.model
    rows = {name: values[0] for name, values in rows_as_cells(sample).items()}
    cell = sample.cell
    if sample.is_clustered:
        case = sample.rows["_cluster"].to_numpy()
        copies = np.ones(case.max() + 1)
    else:
        case = np.arange(len(cell))
        copies = sample.counts
    centre = model.data["mean"]
    deviation = rows["mean"] - centre[0, cell]
    squared_deviations = rows["ss"] + rows["n"] * deviation**2
    powers = [rows["n"], rows["n"] * deviation, squared_deviations]
    sums = [sparse.csr_array((power / copies[case], (case, cell))) for power in powers]
    cases = int(copies.sum())

    def resample(samples: int, rng: np.random.Generator) -> Data:
        times = rng.multinomial(cases, copies / cases, samples)
        n, total, squares = (times @ by_case for by_case in sums)
        shift = total / np.where(n > 0, n, 1)
        return model.data | {"n": n, "mean": centre + shift, "ss": squares - n * shift**2}

    return resample
