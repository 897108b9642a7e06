"""Checks that the fish scatter as the model says, about the mean that it gives.

Each note needs two things: a test that chance would rarely pass, and an effect large enough to
change a conclusion. Among 100,000 fish, the smallest flaw passes the test.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.notes import Note, naming, rounded
from vbgtools.core.sample import Sample

_SIGNIFICANT = 0.005  # for each check, so that all of them together seldom flag clean data
MATERIAL_VARIANCE = 1.35  # at this ratio a 95% interval covers 91%
_MATERIAL_MISFIT = 0.1  # in standard deviations of a fish
_MATERIAL_SHIFT = 0.5  # in standard errors of an estimate
_LARGE_MISFIT = 0.05  # of the size; a smaller one is only for the record
_CLEAR = 2.5  # standard errors
_MOST_CLASSES = 25


@dataclass(frozen=True)
class Residuals:
    """A sample's cells, in order of age, beside the model's mean `E` and variance `V`.

    Attributes
    ----------
    jacobian : array
        The derivatives of `E` by the parameters that are fitted, a row for each cell.
    design_effect : float
        How many fish are worth one independent fish, given any weights and clusters.
    """

    sample: Sample
    age: Array
    n: Array
    mean: Array
    ss: Array
    E: Array
    V: Array
    jacobian: Array
    design_effect: float = 1.0
    in_logs: bool = False

    @cached_property
    def total(self) -> float:
        """The number of fish."""
        return float(self.n.sum())

    @cached_property
    def z(self) -> Array:
        """Each cell's mean, in standard deviations of a fish from the model's."""
        return np.asarray((self.mean - self.E) / np.sqrt(self.V))

    @cached_property
    def squares(self) -> Array:
        """Each cell's sum of squared standardised residuals, which should be about `n`."""
        return np.asarray(self.ss / self.V + self.n * self.z**2)

    @cached_property
    def influence(self) -> Array:
        """By how many standard errors each estimate moves if one fish moves by its SD."""
        design = self.jacobian * np.sqrt(self.n / self.V)[:, None]
        lengths = np.linalg.norm(design, axis=0)
        used = lengths > 0
        pull = np.linalg.pinv(design[:, used] / lengths[used], rtol=1e-9)
        se = np.linalg.norm(pull, axis=1, keepdims=True)
        pull /= np.maximum(se, 1e-300)
        return np.asarray(pull / np.sqrt(self.n))

    @cached_property
    def variance_trend(self) -> tuple[Array, float]:
        """Regress the squared residuals on size. Return the fitted ratio of variances, and p."""
        size = self.E - self.n @ self.E / self.total
        size_squares = self.n @ size**2
        level = self.squares.sum() / self.total
        if size_squares <= 0 or level <= 0:
            return np.ones_like(size), 1.0
        slope = size @ self.squares / level / size_squares
        chi2 = slope**2 * size_squares / 2 / self.design_effect  # Breusch and Pagan's statistic
        return 1 + slope * size, float(special.chdtrc(1, chi2))


def unequal_scatter(residuals: Residuals) -> Iterator[tuple[str, float]]:
    """Scatter that changes with size more, or less, than the model allows.

    It yields the finding, and the most by which that understates a standard error.
    """
    ratio, p = residuals.variance_trend
    if p > _SIGNIFICANT:
        return
    ratios = _sd_at_ends(residuals)
    worst_estimate = np.max(residuals.influence**2 @ (residuals.n * ratio), initial=0)
    if max(worst_estimate, *ratios**2) > MATERIAL_VARIANCE or min(ratios) < 0.7:
        finding = (
            f"The smallest fifth of the fish scatter {ratios[0]:.1f} times as widely as the model "
            f"says, and the largest fifth {ratios[1]:.1f} times."
        )
        yield finding, float(np.sqrt(worst_estimate))


def _sd_at_ends(residuals: Residuals) -> Array:
    """The scatter of the smallest and of the largest fish, as a share of the model's."""
    order = np.argsort(residuals.E)
    fish = np.append(0, np.cumsum(residuals.n[order]))
    squares = np.append(0, np.cumsum(residuals.squares[order]))
    smallest = np.interp(0.2 * residuals.total, fish, squares)
    largest = squares[-1] - np.interp(0.8 * residuals.total, fish, squares)
    shares = np.array([smallest, largest]) / squares[-1]
    return np.asarray(np.sqrt(shares / 0.2))


def lack_of_fit(residuals: Residuals, remedy: str) -> Iterator[Note]:
    """The note on mean sizes that stray from the curve, by an F test against the scatter at age."""
    n, cells = residuals.n, len(residuals.n)
    ratio, p = residuals.variance_trend
    variance = np.maximum(ratio, 0.2) if p < 0.05 else np.ones(cells)
    classes = int(min(_MOST_CLASSES, residuals.total / 3))
    age_class = np.arange(cells)
    if cells > classes:  # join neighbouring ages into classes of about equal numbers
        younger = np.cumsum(n) - n
        age_class = (younger * classes // residuals.total).astype(int)
    weight = np.bincount(age_class, n / variance)
    sums = np.bincount(age_class, n * residuals.z / variance)
    used = weight > 0
    between_df = used.sum() - residuals.jacobian.shape[1]
    within_df = residuals.total - used.sum()
    if between_df < 1 or within_df < 3:
        return
    between = np.sum(sums[used] ** 2 / weight[used])
    pure_error = max(np.sum(residuals.squares / variance) - between, 1e-12) / within_df
    F = between / between_df / pure_error / residuals.design_effect
    beyond_chance = max(F - 1, 0) * between_df * residuals.design_effect
    misfit = np.sqrt(beyond_chance / residuals.total)
    if misfit > _MATERIAL_MISFIT and special.fdtrc(between_df, within_df, F) < _SIGNIFICANT:
        yield _misfit_note(
            residuals, age_class, np.abs(sums) / np.sqrt(weight * pure_error + 1e-300), remedy
        )


def _misfit_note(residuals: Residuals, age_class: Index, t: Array, remedy: str) -> Note:
    """Describe the largest miss that is clear, where `t` is each class's in standard errors."""
    observed, fitted = residuals.mean, residuals.E
    if residuals.in_logs:
        observed, fitted = np.exp(observed), np.exp(fitted)
    fish = np.maximum(np.bincount(age_class, residuals.n), 1e-300)
    misses = np.bincount(age_class, residuals.n * (observed - fitted)) / fish
    is_clear = t >= min(_CLEAR * np.sqrt(residuals.design_effect), t.max())
    worst = np.argmax(np.abs(misses) * is_clear)
    age = np.bincount(age_class, residuals.n * residuals.age)[worst] / fish[worst]
    size = np.bincount(age_class, residuals.n * fitted)[worst] / fish[worst]
    side = "above" if misses[worst] > 0 else "below"
    finding = (
        f"The mean sizes stray from the curve, most of all near age {age:.3g}, where they lie "
        f"{rounded(abs(misses[worst]))} {side} its {rounded(size)}."
    )
    # Beyond the margin of chance, and against a typical fish, since a tiny one is easily missed.
    sure = abs(misses[worst]) * max(1 - 1 / t[worst], 0)
    share = sure / max(size, np.average(fitted, weights=residuals.n))
    if share < _LARGE_MISFIT:
        return Note("lack_of_fit", finding, info=True)
    return Note("lack_of_fit", f"{finding} {remedy}", _effect=min(share, 0.1) / 3)


def outliers(residuals: Residuals) -> Mask:
    """Which rows lie too far out for chance, and by themselves move an estimate or its error."""
    sample = residuals.sample
    found = np.zeros(len(sample.rows), dtype=bool)
    reach = np.abs(residuals.influence).max(axis=0, initial=0)
    to_move_an_estimate = _MATERIAL_SHIFT / np.maximum(reach, 1e-12)
    to_inflate_the_variance = np.sqrt(residuals.total / 10)
    needed = np.minimum(to_move_an_estimate, to_inflate_the_variance)
    needed = np.maximum(needed, 2.5)
    # No fish lies further out than the range of all sizes, or the root of its cell's squares.
    furthest = np.maximum(sample.sizes.max() - residuals.E, residuals.E - sample.sizes.min())
    possible = furthest > needed * np.sqrt(residuals.V)
    possible &= sample.is_weighted | (residuals.squares > needed**2)
    if sample.is_summary or not possible.any():
        return found
    cell = sample.cell
    z = (sample.sizes - residuals.E[cell]) / np.sqrt(residuals.V[cell])
    suspects = np.flatnonzero(np.abs(z) > needed[cell])
    if not suspects.size:
        return found

    # Judge each against the other fish of about its age.
    counts = sample.counts
    suspects_n = np.bincount(cell[suspects], counts[suspects], len(reach))
    others_n = np.bincount(cell, counts) - suspects_n
    usual = counts * z**2
    usual[suspects] = 0
    fish = np.append(0, np.cumsum(others_n))
    squares = np.append(0, np.cumsum(np.bincount(cell, usual)))
    window = min(max(40, fish[-1] / 4), fish[-1])
    middle = (fish[cell[suspects]] + fish[cell[suspects] + 1]) / 2
    first = np.clip(middle - window / 2, 0, fish[-1] - window)
    nearby = np.interp(first + window, fish, squares) - np.interp(first, fish, squares)
    df = window * (1 - residuals.jacobian.shape[1] / max(fish[-1], 1))
    if df >= 3:
        local_sd = np.sqrt(np.maximum(nearby / df, 1e-12))
        t = np.abs(z[suspects]) / local_sd
        found[suspects] = 2 * special.stdtr(df, -t) < _SIGNIFICANT / residuals.total  # Bonferroni
    return found


def outlier_note(sample: Sample, rows: Mask, effect: str = "") -> Iterator[Note]:
    """The note on `outliers`, with a sentence on their `effect` if that is known."""
    if rows.any():
        message = (
            f"The {sample.size} in {naming('row', sample.rows.index[rows])} is far from that of "
            f"other fish of its age. {effect or 'It sways the estimates or their errors.'} Check "
            "the record. Correct it if you can; otherwise report the fit with and without it."
        )
        yield Note("outlier", message)
