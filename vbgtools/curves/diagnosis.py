"""The notes on a fitted curve: what a biologist should know before reporting it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from vbgtools.checks.other_columns import Errors, column_notes
from vbgtools.checks.screening import with_column_notes
from vbgtools.core.notes import Note
from vbgtools.core.sample import Sample
from vbgtools.curves.registry import CURVES
from vbgtools.curves.resampling import cell_moments, curve_model, rows_as_cells
from vbgtools.curves.residual_notes import residual_notes
from vbgtools.engine import Estimate, notes
from vbgtools.engine.effects import errors_of

UNSEEN = 1000  # no data can place an asymptote so many times above their largest mean
_FOR_LENGTH = ("von_bertalanffy", "somers", "pauly", "lester")


def diagnose(plain: Estimate, final: Estimate, sample: Sample, data: pd.DataFrame) -> list[Note]:
    """Collect the notes, the sample's first. `final` is the estimate with any sandwich."""

    def errors() -> Errors:
        rows = rows_as_cells(sample) | plain.model.design.data(sample.rows)
        return errors_of(final, plain.unit_scores(rows))

    in_logs = curve_model(plain).in_logs
    measured = (
        replace(sample, rows=sample.rows.assign(size=np.exp(sample.sizes))) if in_logs else sample
    )
    on_table = with_column_notes(sample, column_notes(data, measured, sample.keys, errors=errors))
    if any(note.code == "mixed_units" and note.serious for note in on_table):
        return on_table  # any other advice would mislead until the units are mended
    floor = list(_floor_note(plain))
    on_parameters = _parameter_notes(plain)
    return [
        *on_table,
        *(on_parameters if final is plain else notes.without_profiles(on_parameters)),
        *([] if floor or not sample.is_checked else residual_notes(plain, final, sample)),
        *_mass_note(plain, sample),
        *_age_unit_note(plain),
        *floor,
        *notes.not_converged(plain.converged),
    ]


def _parameter_notes(estimate: Estimate) -> Iterator[Note]:
    model = curve_model(estimate)
    names = [name for name in estimate.named if name not in model.spread_names]
    lost = [name for name in notes.unidentified(estimate) if name in names]
    asymptote = _asymptote_name(estimate)
    mend = f"Sample older fish, or fix {asymptote} from other knowledge."
    beyond = UNSEEN * model.scale.largest
    if asymptote and _runs_to_infinity(estimate, asymptote):
        yield notes.no_asymptote(asymptote, True, mend)
        lost = [name for name in lost if name in names[3:]]  # that covers Linf, K and their age
    else:
        if asymptote and notes.open_ends(estimate, [asymptote], sides=[1]):
            yield notes.no_asymptote(asymptote, False, mend)
        else:
            yield from notes.on_coefficients(estimate, asymptote, beyond)
        if model.choices.curve.form.startswith("L1"):
            yield from _may_be_straight(estimate)
        if "Linf" not in names or model.choices.name not in CURVES:
            others = [name for name in model.curve_names if name not in [asymptote, *lost]]
            yield from notes.no_limit(notes.open_ends(estimate, others))
    yield from notes.not_identified(lost, _how_to_identify(estimate))
    yield from notes.at_bounds(estimate, ["Linf", "K", "Kprime", *model.spread_names])


def _may_be_straight(estimate: Estimate) -> Iterator[Note]:
    """A curve through `L1` and `L2` has no asymptote if `K` can be zero."""
    if notes.may_be_zero(estimate, "K"):
        message = (
            "A straight line fits about as well, so K may be zero and the data put no upper limit "
            "on the final size. L1 and L2 hold: report those, with the profile interval of K."
        )
        yield Note("no_asymptote", message, remedy=notes.PROFILE)


def _asymptote_name(estimate: Estimate) -> str:
    """The parameter that is the curve's asymptote, whatever the user has called it."""
    model = curve_model(estimate)
    if "Linf" in model.curve_names:
        return "Linf"
    family = model.choices.name.split()[0]
    if family in ("schnute", "lester") or model.choices.curve.form:
        return ""
    with np.errstate(all="ignore"):
        endless_age = np.array([1e12 * model.scale.span])
        final_size = model.curve(endless_age, **estimate.named)[0]
    equal = [
        name for name in model.curve_names if abs(estimate.named[name] / final_size - 1) < 1e-6
    ]
    return equal[0] if equal else ""


def _runs_to_infinity(estimate: Estimate, asymptote: str) -> bool:
    model = curve_model(estimate)
    space = estimate.model.space
    if np.isfinite(space.allowed[1, space.names.index(asymptote)]):
        return False
    ran_down, _ = space.ran_off(estimate.params)
    rate_vanished = any(name in ("K", "Kprime") for name in np.array(space.names)[ran_down])
    return rate_vanished or estimate.named[asymptote] > UNSEEN * model.scale.largest


def _how_to_identify(estimate: Estimate) -> str:
    model = curve_model(estimate)
    times_of_year = len(np.unique(np.round(model.scale.age % 1, 6) % 1))
    if model.choices.name in ("somers", "pauly") and times_of_year < 3:
        return (
            "Seasonal growth needs decimal ages from three or more times of year, and these have "
            f"{times_of_year}. Add the date of capture to each age, or fit a curve with no seasons."
        )
    return "Sample more of the ages at which size changes, fix a parameter, or drop one."


def _mass_note(estimate: Estimate, sample: Sample) -> Iterator[Note]:
    if sample.size == "mass" and curve_model(estimate).choices.name in _FOR_LENGTH:
        message = (
            "This is a curve for length, but it was fitted to masses, which usually grow in an S "
            "shape. Its cube is the Richards curve with b fixed at -1/3: try that."
        )
        yield Note("fitted_to_mass", message)


def _floor_note(estimate: Estimate) -> Iterator[Note]:
    model = curve_model(estimate)
    sd = np.sqrt(cell_moments(estimate)[1])
    unit = 1 if model.in_logs else model.scale.largest
    if not estimate.model.df or np.max(sd) <= 1e-8 * unit:
        message = (
            "Nothing is left over from which to judge the scatter: the curve passes through every "
            "point, or has a parameter for each. Do not use its errors, intervals or AIC."
        )
        yield Note("variance_floor", message)
    elif model.choices.errors == "linear" and np.min(sd) < 1e-3 * np.max(sd):
        age = estimate.model.data["age"][0, np.argmin(sd)]
        message = (
            f"The SD has fallen to zero at age {age:g}, where the curve "
            "passes through a lone fish and the likelihood has no maximum. Use errors='cv'."
        )
        yield Note("variance_floor", message, serious=True, remedy={"errors": "cv"})


def _age_unit_note(estimate: Estimate) -> Iterator[Note]:
    """Seasons repeat each year, so ages in any other unit give a wave that means nothing."""
    model = curve_model(estimate)
    if model.choices.name not in ("somers", "pauly"):
        return
    oldest = model.scale.age[-1]
    span = model.scale.span  # and not the oldest age, since dates may stand in for ages
    rate = estimate.params[1]
    if span > 60 or (span > 15 and rate < 0.04):
        message = (
            f"A seasonal curve needs ages in years, but these run to {oldest:g}. If they are days, "
            "weeks or months, convert them, or read the file with age_unit='days' or the like."
        )
        yield Note("age_unit", message, serious=bool(oldest > 150))
