"""What the data say about each parameter, and whether the model's errors can be believed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vbgtools.cohorts.search import Optimum
from vbgtools.core.arrays import Array, Mask
from vbgtools.core.sample import Sample

_RIDGE = 1e-11  # a direction with less information than this has none


@dataclass(frozen=True)
class Estimates:
    """The parameter vector as it is reported, and each cell's standardised residual.

    That is in the user's units, with B in place of V_inf, and the SD in place of S.
    """

    x: Array
    covariance: Array
    flat: Mask  # the parameters that can move without changing the likelihood
    rank: int  # how many parameters the data inform
    miss: Array  # each observed mean less the fitted one, as a share of the mean size
    z: Array
    degrees: int  # of freedom in `z`
    by_survey: Array  # how far each mean's estimate moves if a survey's fish are one SD too long

    @property
    def se(self) -> Array:
        """The standard errors; infinite where the data say nothing."""
        variance = np.maximum(np.diagonal(self.covariance), 0)
        return np.where(self.flat, np.inf, np.sqrt(variance))

    @property
    def dispersion(self) -> float | None:
        """How many times more the cell means scatter than the model allows, as an SD."""
        if self.degrees <= 0:
            return None
        return float(np.sqrt(self.z @ self.z / self.degrees))


def assess(end: Optimum, cells: pd.DataFrame, clusters: pd.DataFrame | None = None) -> Estimates:
    """Invert Fisher's information, and make a sandwich of it if fish are weighted or clustered."""
    model = end.model
    grid = model.grid
    E, V, J, covariance, flat_share = _linearised(end)
    miss = (grid.mean - E)[grid.at]
    by_survey = grid.unit * covariance @ _survey_gradients(end, V, J)
    if clusters is not None:
        covariance = covariance @ _cluster_score_variance(end, clusters, E, V, J) @ covariance
    elif "power0" in cells:
        products = np.zeros((2, 2, *E.shape))
        products[:, :, *grid.at] = _score_products(cells, miss, V[grid.at])
        score_variance = np.zeros_like(covariance)
        for pair in np.ndindex(2, 2):
            score_variance += model.sum_matrices(J, products[pair], *pair)
        covariance = covariance @ score_variance @ covariance

    informed = 1 - flat_share
    degrees = len(miss) - round(informed[: 1 + model.n_means].sum())
    z = miss / np.sqrt(V[grid.at] / effective_number(cells))
    x, covariance = _as_reported(end, covariance)
    rank = round(informed.sum())
    return Estimates(x, covariance, flat_share > 1e-3, rank, miss, z, degrees, by_survey)


def _cluster_score_variance(
    end: Optimum, clusters: pd.DataFrame, E: Array, V: Array, J: Array
) -> Array:
    """The variance of the gradient, from cells that are split by cluster within each year."""
    from scipy import sparse

    grid = end.model.grid
    cell = clusters.groupby(["year", "age"]).ngroup()
    cohort, life = np.array(grid.at)[:, cell]
    n, mean, ss = clusters[["n", "mean", "ss"]].to_numpy().T
    miss = mean / grid.unit - E[cohort, life]
    V = V[cohort, life]
    scatter = (ss / grid.unit**2 + n * miss**2) / V
    scores = np.array([n * miss / V, (scatter - n) / (2 * V)])
    # A year's clusters lie closer to their own fit than to the truth, hence the usual n - 1.
    count = clusters.groupby("year")["_cluster"].transform("nunique").to_numpy()
    scores *= np.sqrt(count / np.maximum(count - 1, 1))

    parts = scores[..., None] * J[:, cohort, life]
    cluster = clusters.groupby(["year", "_cluster"]).ngroup().to_numpy()
    rows = np.broadcast_to(cluster[:, None], parts.shape).ravel()
    columns = end.model.columns[:, cohort].ravel()
    shape = (cluster.max() + 1, end.model.size)
    gradients = sparse.csr_array((parts.ravel(), (rows, columns)), shape)  # which adds them up
    return np.asarray((gradients.T @ gradients).toarray())


def _survey_gradients(end: Optimum, V: Array, J: Array) -> Array:
    """How the gradient moves if all the fish of a survey are one SD too long: a column for each."""
    model = end.model
    grid = model.grid
    years = len(grid.years)
    moves = (grid.n / np.sqrt(V))[grid.at][:, None] * J[0][grid.at]
    cohort, _ = grid.at
    places = model.columns[0, cohort] * years + grid.year[grid.at][:, None]
    sums = np.bincount(places.ravel(), moves.ravel(), model.size * years)
    return np.asarray(sums.reshape(-1, years), float)


def cell_offsets(end: Optimum, estimates: Estimates, cells: pd.DataFrame) -> Array:
    """The covariance that offsets of single cells add to the estimates of the means.

    Their variance is that which accounts for the excess in the squared residuals.
    """
    model = end.model
    grid = model.grid
    _, V, J, inverse, _ = _linearised(end)
    pull = np.array([grid.n / V, 0 * V])  # on the gradient, by a unit offset of each cell
    moves = inverse @ model.sum_matrices(J, pull**2)
    left_in_residuals = pull.sum() - np.trace(moves)
    left_in_residuals *= effective_number(cells).sum() / grid.n.sum()
    excess = estimates.z @ estimates.z - estimates.degrees
    variance = max(excess, 0) / left_in_residuals if estimates.degrees > 0 else 0
    return np.asarray(variance * grid.unit**2 * moves @ inverse)


def _linearised(end: Optimum) -> tuple[Array, Array, Array, Array, Array]:
    """Return E, V, their Jacobian, the inverse information, and each parameter's flat share.

    That is its share in the directions that have no information.
    """
    model = end.model
    E, V = model.moments(end.x)
    J = model.jacobian(end.x, E, V)
    information = model.sum_matrices(J, model.grid.n / np.array([V, 2 * V**2]))
    # The engine's SVD would take longer than the whole search, so invert with a tiny ridge.
    diagonal = np.diagonal(information)
    unit = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    units = np.outer(unit, unit)
    ridge = _RIDGE * np.eye(len(unit))
    inverse = np.linalg.inv(information * units + ridge)
    return E, V, J, inverse * units, _RIDGE * np.diagonal(inverse)


def _as_reported(end: Optimum, covariance: Array) -> tuple[Array, Array]:
    """Change the parameters' scales, and carry the covariance along by the delta method."""
    model = end.model
    unit = model.grid.unit
    rB = end.x[0]
    variances = slice(1 + model.n_means, 1 + 2 * model.n_means)
    by_itself = np.full(model.size, unit)
    by_itself[0] = 1
    by_itself[variances] = 2 / rB * unit**2
    x = end.x * by_itself
    by_rB = np.zeros(model.size)
    by_rB[variances] = -x[variances] / rB
    if model.lasting:
        x[-1] = unit * np.sqrt(end.x[-1])
        # The slope of a root has no limit at zero, so take it half a standard error away.
        se = abs(covariance[-1, -1]) ** 0.5
        away = max(end.x[-1], se / 2)
        by_itself[-1] = unit / (2 * np.sqrt(away))
    for _ in range(2):  # the rows, and then the columns
        covariance = covariance.T * by_itself + np.outer(covariance[0], by_rB)
    return x, covariance


def effective_number(cells: pd.DataFrame) -> Array:
    """How many unweighted fish would give each cell's mean the same precision (Kish's number)."""
    n = cells["n"].to_numpy(float)
    return n**2 / cells["power0"].to_numpy(float) if "power0" in cells else n


def with_powers(sample: Sample, cells: pd.DataFrame) -> pd.DataFrame:
    """Add what a sandwich needs: each cell's sums of ``weight**2 * deviation**k``, k = 0 to 4.

    The deviations are shares of the cell's mean, so that no unit overflows.
    """
    cell, _ = sample.cell_index(["year"])
    mean = cells["mean"].to_numpy()
    deviation = sample.rows["size"].to_numpy() / mean[cell] - 1
    squared = sample.weights**2 / sample.counts
    sums = {f"power{k}": np.bincount(cell, squared * deviation**k) for k in range(5)}
    return cells.assign(**sums)


def _score_products(cells: pd.DataFrame, miss: Array, V: Array) -> Array:
    """Sum over each cell's fish the products of their weighted scores for E and for V."""
    mean = cells["mean"] / np.average(cells["mean"], weights=cells["n"])
    powers = np.array([cells[f"power{k}"] * mean**k for k in range(5)])
    # With d the fish's deviation from its cell's mean, each score is a + b d + c d^2.
    one = np.ones_like(V)
    for_mean = np.array([miss, one, 0 * one]) / V
    for_variance = np.array([miss**2 - V, 2 * miss, one]) / (2 * V**2)
    scores = np.array([for_mean, for_variance])
    products = powers[np.add.outer(range(3), range(3))]
    return np.asarray(np.einsum("aic,ijc,bjc->abc", scores, products, scores))
