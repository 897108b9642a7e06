"""What to know of a tag table, and of a fit to it, before reporting the estimates."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.checks.years import isolated_year
from vbgtools.core.arrays import Array, Mask, Values
from vbgtools.core.notes import Note, naming
from vbgtools.core.sample import Sample
from vbgtools.core.tables import column_numbers
from vbgtools.engine import Estimate, intervals, notes
from vbgtools.engine.effects import Move
from vbgtools.engine.search import descend
from vbgtools.tags.increments import Increments
from vbgtools.tags.random_linf import RandomLinf
from vbgtools.tags.table import measurements

_REPORTED = {"rate": "Linf", "nu_squared": "nu", "cv_squared": "sd_Linf"}
_MAY_BE_ABSENT = {"nu_squared": "scatter that grows with growth", "p_outlier": "stray records"}
_FALSE_ALARMS = 0.002  # the share of sound samples in which a check of the residuals speaks
_LONGEST_LULL = 20  # years; a tag does sometimes come back long after all the others
_NEAR_FLOOR = 1.01
_MANY_ZEROS = 0.1  # as a share of the fish
_SIMPLIFY = "Try a simpler model, such as model='fabens'."
_NO_YOUNG_OTOLITHS = Note(
    "not_identified",
    "The aged fish are too old to show when growth began, so t0 is not identified: any earlier "
    "value fits as well. Do not report t0, or lengths at young ages. To find it, age young fish.",
)


def as_reported(name: str) -> str:
    """The reported parameter that stands for one which only the search sees."""
    return _REPORTED.get(name, name)


def of_table(rows: pd.DataFrame) -> Iterator[Note]:
    """The notes on fish that are kept, though they may look like mistakes."""

    def count(odd: Mask) -> str:
        return f"{odd.sum():,} of {len(rows):,} fish ({naming('row', rows.index[odd])})"

    length1, length2, dt = rows.to_numpy().T[:3]
    if (shrank := length2 < length1).any():
        why = "They are kept: to drop only the errors that fall one way would overstate growth."
        yield Note(
            "shrinking_fish", f"{count(shrank)} measured less at recapture. {why}", info=True
        )
    if (at_once := dt == 0).any():
        why = "They are kept, because they show the error of measurement."
        yield Note("zero_days", f"{count(at_once)} had zero days at liberty. {why}", info=True)
    if np.median(dt) > 40:
        message = "Most times at liberty are over 40, so they cannot be years. Convert them."
        yield Note("age_unit", f"{message} Until then K and all growth are per unit of your time.")
    if np.median(length2 / length1) > 8:
        message = "Most fish are over eight times as long at recapture. Check the two units."
        yield Note("mixed_units", message)
    elif _as_inches_to_cm(length1, length2, dt):
        message = (
            "Even the largest fish, and those that were recaught soonest, are about 2.5 times as "
            "long at recapture. Check that the lengths at release are not in inches."
        )
        yield Note("mixed_units", message, serious=True)
    elif (larger := _tenfold_larger(length1, length2)).any():
        message = f"{count(larger)} are about ten times as long as the rest, with none between."
        yield Note("mixed_units", f"{message} Put all the lengths in one unit, or fit them apart.")


def of_dates(tags: pd.DataFrame) -> Iterator[Note]:
    """The note on a year of release or of recapture that is far from all the others."""
    if "time1" not in tags or "time2" not in tags:
        return
    harm = "So long a time at liberty can decide the asymptote."
    for name in ("time1", "time2"):
        year = column_numbers(tags, name)
        year = year[year > 1000]  # other times count from some start, and are no dates
        yield from isolated_year(year, np.ones(len(year)), harm, _LONGEST_LULL)


def _as_inches_to_cm(length1: Array, length2: Array, dt: Array) -> bool:
    """Whether growth tends to a factor of 2.54, and not to nothing, as the time gets shorter."""
    ratio = length2 / length1
    times_differ = np.quantile(dt, 0.1) < np.quantile(dt, 0.9) / 4
    return bool(times_differ and 2.3 < np.quantile(ratio, 0.05) < 2.9)


def _tenfold_larger(length1: Array, length2: Array) -> Mask:
    """The longer fish, if the lengths fall into two sets as millimetres and centimetres do."""
    longest = np.maximum(length1, length2)
    ranked = np.sort(longest)
    gaps = ranked[1:] / ranked[:-1]
    larger = longest > ranked[gaps.argmax()]
    fewest = min(larger.sum(), (~larger).sum())
    if gaps.max() < 2 or fewest < 2:
        return np.zeros(len(larger), dtype=bool)
    ratio = np.median(longest[larger]) / np.median(longest[~larger])
    return np.asarray(larger & (ratio > 7))


def of_fit(estimate: Estimate, rows: pd.DataFrame) -> Iterator[Note]:
    """The notes on the estimates."""
    lost = notes.unidentified(estimate)
    vague = _K_is_vague(estimate)
    no_asymptote = list(_no_asymptote(estimate, vague))
    explained = {"Linf", "K", "rate"} if no_asymptote else set()
    if no_asymptote and no_asymptote[0].serious:
        lost = [name for name in lost if name not in explained]
    yield from no_asymptote
    if "t0" in estimate.named:
        if _is_on_floor(estimate, "sd_otolith"):  # level in its log, but known to be small
            lost = [name for name in lost if name != "sd_otolith"]
        if "t0" in lost or notes.open_ends(estimate, ["t0"], sides=[-1]):
            yield _NO_YOUNG_OTOLITHS
            lost = [name for name in lost if name != "t0"]
            explained.add("t0")
    yield from _exact_zeros(estimate, rows)
    yield from notes.not_identified(list(map(as_reported, lost)), _SIMPLIFY)
    if vague and "K" not in lost:
        yield from notes.no_limit(notes.open_ends(estimate, ["K"], sides=[1]))
    absent = [name for name in _MAY_BE_ABSENT if estimate.named.get(name) == 0]
    yield from notes.at_bounds(
        estimate, reported_as=_REPORTED | dict.fromkeys([*explained, *absent])
    )
    for name in absent:
        space = estimate.model.space
        is_free = np.less(*space.allowed)
        if is_free[space.names.index(name)]:
            message = f"{as_reported(name)} is zero: these fish show no {_MAY_BE_ABSENT[name]}."
            yield Note("at_bound", message, info=True)
    yield from notes.not_converged(estimate.converged, _SIMPLIFY)
    if "C" in estimate.named and abs(np.sin(np.pi * rows["dt"])).mean() < 0.1:
        message = "These fish were at liberty for nearly whole years, which hide the seasons."
        yield Note("not_identified", f"{message} Do not interpret C or ts.")


def _is_on_floor(estimate: Estimate, name: str) -> bool:
    floor, _ = estimate.model.space.parameters[name].bounds
    return bool(estimate.named[name] < _NEAR_FLOOR * floor)


def _exact_zeros(estimate: Estimate, rows: pd.DataFrame) -> Iterator[Note]:
    """The note on a fit that has bent its curve to pass exactly through fish that did not grow."""
    zero = (rows["length1"] == rows["length2"]).to_numpy()
    is_many = zero.sum() >= max(3, _MANY_ZEROS * len(zero))
    if is_many and "nu_squared" in estimate.named and _is_on_floor(estimate, "sd"):
        message = (
            f"{zero.sum():,} of {len(zero):,} fish ({naming('row', rows.index[zero])}) grew by "
            "exactly zero. The model takes them to be measured without error, so sd has collapsed "
            "and those zeros decide Linf and K. If a zero stands for a fish that shrank or was not "
            "measured again, mend it. Otherwise use model='fabens', with confint('robust')."
        )
        yield Note("variance_floor", message, serious=True)


def tag_model(estimate: Estimate) -> Increments | RandomLinf:
    """The estimate's model, without any covariates."""
    assert isinstance(estimate.model.base, Increments | RandomLinf)
    return estimate.model.base


def residual_columns(estimate: Estimate, sample: Sample) -> dict[str, Array]:
    """Each tagged fish's growth, beside what is expected of a fish of its length."""
    rows = measurements(sample)
    by_column = rows.to_numpy().T[:, None]
    data = dict(zip(rows.columns, by_column, strict=True))
    own = estimate.own(estimate.model.design.data(sample.rows))
    mean, variance = tag_model(estimate).moments(data, **own)
    growth = data["length2"] - data["length1"]
    columns = {"length1": data["length1"], "dt": data["dt"], "observed": growth, "fitted": mean}
    columns["z"] = (growth - mean) / np.sqrt(variance)
    return {name: columns[name][0] for name in columns}


def _K_is_vague(estimate: Estimate) -> bool:
    """Whether K is uncertain enough to be worth a profile."""
    K = partial(_K, estimate)
    gradient = estimate.gradients_of(K)
    if estimate.unidentified(gradient).any():
        return True
    se = np.linalg.norm(gradient @ estimate.root)
    return not K(**estimate.named)["K"] > 5 * se


def _K(estimate: Estimate, /, **params: Values) -> dict[str, Values]:
    model = tag_model(estimate)
    return {"K": model.rate_and_K(params)[1] if isinstance(model, Increments) else params["K"]}


def _no_asymptote(estimate: Estimate, vague: bool) -> Iterator[Note]:
    mend = "Report the growth at the lengths that were tagged, and not Linf or K."
    with np.errstate(all="ignore"):
        Linf = estimate.model.report(**estimate.named)["Linf"]
    beyond = 100 * estimate.model.data["length2"].max()
    if Linf > beyond:
        message = f"Growth does not slow as these fish get longer, so there is no asymptote. {mend}"
        yield Note("no_asymptote", message, serious=True)
    elif vague and _may_be_straight(estimate):
        message = f"The data put no upper limit on Linf: its 95% interval has no end. {mend}"
        yield Note("no_asymptote", message)
    else:
        yield from notes.on_coefficients(estimate, "Linf", beyond)


def _may_be_straight(estimate: Estimate) -> bool:
    if "Linf" in estimate.named:
        return bool(notes.open_ends(estimate, ["Linf"], sides=[1]))
    limits = intervals.profile(estimate, partial(_K, estimate), 0.95)
    return bool(limits["lower"]["K"] <= 0)


def of_residuals(
    estimate: Estimate, table: dict[str, Array], index: "pd.Index[Any]"
) -> Iterator[Note]:
    """The notes on stray records, and on scatter that the model does not allow."""
    z = table["z"]
    limit = -special.ndtri(_FALSE_ALARMS / 2 / len(z))
    stray = abs(z) > limit
    if stray.any() and "p_outlier" not in estimate.named:
        move = Move.between(estimate, _without(estimate, stray))
        message = (
            f"The growth in {naming('row', index[stray])} is up to {np.nanmax(abs(z)):.1f} "
            f"standard deviations from the model's. Without such fish, {move.text}. Check the "
            "records. Francis's model can allow for them, with terms=('nu', 'outliers')."
        )
        yield Note("outlier", message, info=not move.is_large(0.5), _effect=move.share)
    if isinstance(estimate.model.base, Increments) and "nu_squared" not in estimate.named:
        sound = ~stray
        with np.errstate(all="ignore"):
            correlation = np.corrcoef(abs(z[sound]), table["fitted"][sound])[0, 1]
        if correlation * np.sqrt(sound.sum()) > -special.ndtri(_FALSE_ALARMS):
            message = (
                "The scatter widens with the expected growth, so these intervals are too narrow. "
                "Use model='francis' with terms=('nu',), or confint('robust')."
            )
            yield Note("unequal_scatter", message, remedy={"interval": "robust"}, _effect=0.02)


def _without(estimate: Estimate, rows: Mask) -> Estimate:
    """Refit with no weight on some of the tagged fish."""
    model = estimate.model
    weight = np.ones((1, model.units)) * model.data.get("weight", 1.0)
    weight[0, np.flatnonzero(rows)] = 0
    data = model.data | {"weight": weight}
    start = estimate.params[None]
    optimum = descend(model, start, data, tolerance=1e-4, steps=60)
    return Estimate(model, optimum)
