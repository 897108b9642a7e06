"""From the arguments of `fit_curve` to a checked sample and a model."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array, Values
from vbgtools.core.checks import check_choice, check_positive, finite
from vbgtools.core.notes import DataError, listing, naming
from vbgtools.core.sample import Sample
from vbgtools.curves import registry
from vbgtools.curves.corners import CornerModel, TruncatedCornerModel
from vbgtools.curves.custom import Start, own_curve
from vbgtools.curves.model import Choices, CurveModel, TruncatedModel
from vbgtools.curves.projection import ProjectedModel
from vbgtools.curves.scatter import ERRORS
from vbgtools.curves.shapes import SHAPES
from vbgtools.engine import maximise
from vbgtools.engine.parameters import UNBOUNDED, Bounds, Fixed, Range

CurveName = str | Callable[..., Values]


def choose_curve(
    model: CurveName,
    fixed: Fixed,
    bounds: Bounds,
    start: Start,
    reference_ages: Values,
    age: Array,
    form: str | None = None,
) -> tuple[str, registry.Curve]:
    """Return the name and the curve that these arguments ask for."""
    check_choice("form", form, [None, "L0", "L1_L2"])
    if form and model != "von_bertalanffy":
        raise DataError("form is for model='von_bertalanffy' alone.")
    if reference_ages is not None and model != "schnute" and form != "L1_L2":
        raise DataError("reference_ages is for model='schnute', or for form='L1_L2'.")
    if callable(model):
        name = getattr(model, "__name__", "")
        name = name if name.isidentifier() and name not in registry.CURVES else f"own {name}"
        return name.replace("<lambda>", "curve").strip(), own_curve(
            model, start, fixed, bounds, age
        )
    check_choice("model", model, list(registry.CURVES))
    if start is not None:
        raise DataError(f"model={model!r} finds its own starting values: leave out start.")
    if form:
        first, last = _reference_ages(reference_ages, age) if form == "L1_L2" else (0, 0)
        return model, registry.in_form(form, (first, last))
    if model == "schnute":
        t1, t2 = _reference_ages(reference_ages, age)
        return f"schnute at ages {t1:g} and {t2:g}", registry.between((t1, t2))
    limited = [name for one in (fixed, bounds) if isinstance(one, Mapping) for name in one]
    if "L0" in limited and model in registry.KNOWN_AT_BIRTH:
        if both := {"t0", "ti"}.intersection(limited):
            raise DataError(f"L0 and {both.pop()} both place the curve in time: limit only one.")
        return model, registry.from_birth(model)
    if "L0" in limited and registry.CURVES[model].formula in SHAPES:
        curves = listing([*registry.KNOWN_AT_BIRTH, "lester"])
        raise DataError(f"A known L0 can be given only for these curves: {curves}.")
    return model, registry.CURVES[model]


def catchable_range(sample: Sample, min_length: float | None, max_length: float | None) -> Range:
    """Check the sizes that could be caught, and that every fish is within them."""
    given = {"min_length": min_length, "max_length": max_length}
    limits = {name: value for name, value in given.items() if value is not None}
    check_positive(or_zero=False, **limits)
    low = -np.inf if min_length is None else float(min_length)
    high = np.inf if max_length is None else float(max_length)
    if low >= high:
        raise DataError(f"min_length={low:g} must be below max_length={high:g}.")
    size = sample.rows["size"]
    if (low, high) != UNBOUNDED and not size.between(low, high).all():
        rows = naming("row", size.index[~size.between(low, high)])
        raise DataError(
            f"Only fish from {max(low, 0):g} to {high:g} could be caught, yet the {sample.size} in "
            f"{rows} is outside that range. Leave those fish out, or move the limit."
        )
    return low, high


def on_fitted_scale(sample: Sample, errors: str) -> Sample:
    """Take logs of the sizes if the errors are lognormal."""
    check_choice("errors", errors, list(ERRORS))
    if not ERRORS[errors].in_logs:
        return sample
    sample.require_fish("A fit with lognormal errors")
    logs = np.log(sample.rows["size"])
    return replace(sample, rows=sample.rows.assign(size=logs))


def build_model(choices: Choices, cells: pd.DataFrame) -> CurveModel:
    """The model, with the fastest descent that suits it. Any other starts from least squares."""
    truncated = choices.caught != UNBOUNDED
    if choices.is_least_squares and choices.curve.formula in SHAPES:
        return ProjectedModel(choices, cells)
    if choices.curve.corner:
        return (TruncatedCornerModel if truncated else CornerModel)(choices, cells)
    model = (TruncatedModel if truncated else CurveModel)(choices, cells)
    if not choices.is_least_squares and len(cells) >= len(model.free):
        errors = "lognormal" if model.in_logs else "normal"
        simpler = build_model(replace(choices, errors=errors, caught=UNBOUNDED), cells)
        model.known_optima = maximise(simpler).optima.x[:, :-1]
    return model


def _reference_ages(given: Values, age: Array) -> Array:
    ages = age[[0, -1]] if given is None else finite("reference_ages", given)
    if ages.shape != (2,) or ages[0] >= ages[1]:
        raise DataError("L1 and L2 need two ages in order, as in reference_ages=(1, 10).")
    return ages
