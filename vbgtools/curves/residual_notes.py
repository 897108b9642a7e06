"""The engine's checks of the residuals, applied to a curve, with the remedies that a curve has."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.checks import residuals
from vbgtools.core.arrays import Mask
from vbgtools.core.notes import Note, naming
from vbgtools.core.sample import Sample
from vbgtools.curves.model import CurveModel, TruncatedModel
from vbgtools.curves.resampling import (
    cell_moments,
    curve_model,
    mean_gradients,
    mean_parameters,
    row_moments,
    with_sandwich,
)
from vbgtools.engine import Estimate, effects, search
from vbgtools.engine.effects import Move
from vbgtools.engine.linked import with_covariates
from vbgtools.engine.parameters import UNBOUNDED

_MOST_SCREENED = 200_000  # among more rows than this, one slip cannot move the curve
_ROUGHLY: dict[str, Any] = {
    "tolerance": 1e-4,
    "steps": 60,
}  # another fit need only show how much would change
_WIDER_SCATTER = 1.03  # stray fish that add less to the SD change no interval


def residual_notes(plain: Estimate, final: Estimate, sample: Sample) -> list[Note]:
    """Notes on wild fish or, if there are none to blame, on the scatter and the curve's shape."""
    with np.errstate(all="ignore"):
        found = _residuals(plain, final, sample)
        slipped = _slipped_lengths(plain, sample)
        wild = residuals.outliers(found)
        notes = list(_stray_notes(plain, final, sample, slipped, wild & ~slipped))
        if all(note.info for note in notes) or np.sum(wild | slipped) > 5:
            notes += _scatter_note(plain, final, found)
            notes += residuals.lack_of_fit(found, _shape_remedy(plain))
        fixed = curve_model(plain).choices.fixed
        notes += effects.rejected_values(plain, final, fixed, found.design_effect)
    return notes


def _residuals(plain: Estimate, final: Estimate, sample: Sample) -> residuals.Residuals:
    cells = {name: plain.model.data[name][0] for name in ("age", "n", "mean", "ss")}
    E, V = cell_moments(plain, caught=True)
    free = mean_parameters(plain)
    return residuals.Residuals(
        sample,
        **cells,
        E=E,
        V=V,
        jacobian=mean_gradients(plain)[:, free],
        design_effect=effects.design_effect(plain, final, free.tolist()),
        in_logs=curve_model(plain).in_logs,
    )


def _scatter_note(plain: Estimate, final: Estimate, found: residuals.Residuals) -> Iterator[Note]:
    for finding, by_trend in residuals.unequal_scatter(found):
        # The trend is a straight line, which can miss a few old fish that scatter far more.
        robust = with_sandwich(plain, found.sample)
        inflation = effects.design_effect(plain, robust, mean_parameters(plain).tolist())
        understated = max(by_trend, np.sqrt(inflation))
        are_errors_wrong = final is plain and understated**2 > residuals.MATERIAL_VARIANCE
        harms = []
        if are_errors_wrong:
            harms.append(f"Some standard errors should be {understated:.1f} times as large.")
        if curve_model(plain).choices.errors in ("linear", "lognormal"):
            remedy = {"interval": "robust"}
            advice = "Use confint('robust')." if are_errors_wrong else ""
            effect = 0.01
        else:
            move = Move.between(final, _with_linear_scatter(plain))
            if move.is_large():
                harms.append(f"Allowing for that, {move.text}.")
            remedy = {"errors": "linear"}
            advice = "Use errors='linear', which also mends the prediction bands."
            effect = min(move.share / 3, 0.04)
        message = " ".join([finding, *harms, advice]).rstrip()
        yield Note("unequal_scatter", message, info=not harms, remedy=remedy, _effect=effect)


def _with_linear_scatter(plain: Estimate) -> Estimate:
    """The same curve with ``errors="linear"``, searched only from where it is now."""
    base = curve_model(plain)
    kind = CurveModel if base.choices.caught == UNBOUNDED else TruncatedModel
    cells = pd.DataFrame({name: values[0] for name, values in base.data.items()})
    model = kind(replace(base.choices, errors="linear"), cells)
    model.known_optima = plain.params[None, : len(base.curve_names)]
    shared = Estimate(model, search.descend(model, model.starts()[:1], **_ROUGHLY))
    if not plain.model.design:
        return shared
    linked = with_covariates(shared, plain.model.design, plain.model.data)
    return Estimate(linked, search.descend(linked, linked.starts()[:1], **_ROUGHLY))


def _stray_notes(
    plain: Estimate, final: Estimate, sample: Sample, slipped: Mask, wild: Mask
) -> Iterator[Note]:
    if not (slipped | wild).any():
        return
    other = _without(plain, sample, slipped | wild)
    move = Move.between(final, other)
    narrower = np.mean(cell_moments(plain)[1] / cell_moments(other)[1]) ** 0.5
    effect = f"Without such fish, {move.text}, and the scatter is {1 - 1 / narrower:.0%} less."
    is_minor = not move.is_large(errors=0.5) and narrower < _WIDER_SCATTER
    for note in [
        *_slip_note(sample, slipped, effect),
        *residuals.outlier_note(sample, wild, effect),
    ]:
        yield replace(note, info=bool(is_minor), _effect=max(move.share, 0.05))


def _without(plain: Estimate, sample: Sample, rows: Mask) -> Estimate:
    """Refit with some rows taken out of their cells."""
    data = plain.model.data
    cell = sample.cell
    weights = sample.weights * ~rows
    deviation = sample.sizes - data["mean"][0, cell]
    n = np.bincount(cell, weights)
    shift = np.bincount(cell, weights * deviation) / np.maximum(n, 1e-300)
    ss = np.bincount(cell, weights * deviation**2) - n * shift**2
    cells = {"n": n[None], "mean": data["mean"] + shift, "ss": ss[None]}
    start = plain.params[None]
    optimum = search.descend(plain.model, start, data | cells)
    return Estimate(plain.model, optimum)


def _shape_remedy(plain: Estimate) -> str:
    model = curve_model(plain)
    others = ["schnute", "lester"]
    if np.any(model.scale.age % 1):
        others.append("somers")
    untried = [f"model={name!r}" for name in others if not model.choices.name.startswith(name)]
    return (
        f"Do not take the curve for the size at that age. Compare {' and '.join(untried)}. If the "
        "youngest lie above it, small fish may have escaped the sample."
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


def _slip_note(sample: Sample, slipped: Mask, effect: str) -> list[Note]:
    if not slipped.any():
        return []
    message = (
        f"The length in {naming('row', sample.rows.index[slipped])} is over three times too long "
        f"or too short for the curve. {effect} Check for a slipped decimal point, or mixed units."
    )
    return [Note("stray_length", message)]
