"""The engine's checks of the residuals, applied to a curve, with the remedies that a curve has."""

import numpy as np

from vbgtools.core.arrays import Mask
from vbgtools.core.notes import Note, naming
from vbgtools.core.sample import Sample
from vbgtools.curves.resampling import (
    cell_moments,
    curve_model,
    mean_gradients,
    mean_parameters,
    row_moments,
)
from vbgtools.engine import Estimate, residuals

_MOST_SCREENED = 200_000  # among more rows than this, one slip cannot move the curve


def residual_notes(plain: Estimate, final: Estimate, sample: Sample) -> list[Note]:
    """Notes on wild fish or, if there are none to blame, on the scatter and the curve's shape."""
    with np.errstate(all="ignore"):
        found = _residuals(plain, final, sample)
        slipped = _slipped_lengths(plain, sample)
        wild = residuals.outliers(found)
        notes = [*_slip_note(sample, slipped), *residuals.outlier_note(sample, wild & ~slipped)]
        if not notes or np.sum(wild | slipped) > 5:
            notes += residuals.unequal_scatter(found, _scatter_remedy(plain, final))
            notes += residuals.lack_of_fit(found, _shape_remedy(plain))
    return notes


def _residuals(plain: Estimate, final: Estimate, sample: Sample) -> residuals.Residuals:
    cells = {name: plain.model.data[name][0] for name in ("age", "n", "mean", "ss")}
    E, V = cell_moments(plain, caught=True)
    free = mean_parameters(plain)
    jacobian = mean_gradients(plain)[:, free]
    design_effect = 1.0
    if final is not plain:
        variances = [np.sum(one.root[free] ** 2, axis=1) for one in (final, plain)]
        design_effect = np.max(np.nan_to_num(variances[0] / variances[1]), initial=1)
    return residuals.Residuals(
        sample, **cells, E=E, V=V, jacobian=jacobian, design_effect=design_effect
    )


def _scatter_remedy(plain: Estimate, final: Estimate) -> str:
    errors = curve_model(plain).choices.errors
    better = (
        "compare errors='cv' and errors='lognormal'"
        if errors == "linear"
        else "use errors='linear'"
    )
    if final is not plain:
        return f"The standard errors allow for that, but prediction bands do not: {better}."
    return (
        f"Intervals and prediction bands are then wrong: {better}. "
        "Or keep these estimates, and use confint('robust')."
    )


def _shape_remedy(plain: Estimate) -> str:
    model = curve_model(plain)
    others = ["schnute", "lester"] + ["somers"] * bool(np.any(model.scale.age % 1))
    untried = [f"model={name!r}" for name in others if not model.choices.name.startswith(name)]
    return (
        f"Look at the residuals, and compare {' and '.join(untried)}. If the youngest lie above "
        "it, small fish may have escaped the sample."
    )


def _slipped_lengths(estimate: Estimate, sample: Sample) -> Mask:
    """Which fish are three times too long or short for the curve, and far beyond the scatter."""
    if sample.size != "length" or sample.is_summary or len(sample.rows) > _MOST_SCREENED:
        return np.zeros(len(sample.rows), dtype=bool)
    size = sample.sizes
    E, _ = row_moments(estimate, sample)
    miss = np.abs(size - E)
    if curve_model(estimate).in_logs:
        threefold = miss > np.log(3)
    else:
        threefold = (size > 3 * E) | (3 * size < E)
    if threefold.any():
        threefold &= miss > 9 * np.median(miss)  # six SDs, robustly
    return np.asarray(threefold)


def _slip_note(sample: Sample, slipped: Mask) -> list[Note]:
    if not slipped.any():
        return []
    message = (
        f"The length in {naming('row', sample.rows.index[slipped])} is over three times too long "
        "or too short for the curve. Check for a slipped decimal point, or for mixed units."
    )
    return [Note("stray_length", message)]
