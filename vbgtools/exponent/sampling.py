"""Notes on means that are not what the method assumes: alike in error, and independent."""

import numpy as np
from scipy import special

from vbgtools.core.arrays import Array
from vbgtools.core.notes import Note
from vbgtools.exponent.equations import mass_at_age
from vbgtools.exponent.means import Means


def sampling_notes(
    means: Means, profile: dict[str, Array], errors: str, age_width: float | None
) -> list[Note]:
    """Return the notes on single or repeated fish, unequal scatter and runs in the residuals."""
    if _are_single_fish(means):
        return [_single_fish_note(means, age_width)]

    # The best curve and its neighbour in the profile, on the scale of the fit.
    best = int(profile["rss"].argmin())
    pair = [best, abs(best - 1)]
    params = [profile[name][pair, None] for name in ("a", "m0", "m_max", "q")]
    curves = np.asarray(mass_at_age(means.age, *params))
    in_logs = errors == "lognormal"
    fitted, neighbour = np.log(curves) if in_logs else curves
    observed = np.log(means.mass) if in_logs else means.mass
    unit = np.ones_like(fitted) if in_logs else fitted

    notes = []
    if in_logs and _understated_variance(means, neighbour - fitted) > 1.3:
        message = (
            "The masses that decide the exponent vary by a larger percentage than the rest, so "
            "the fit on the log scale refutes too many exponents. Use errors='normal'."
        )
        message += f" {_from_single_fish(means)}"
        notes.append(Note("unequal_scatter", message, remedy={"errors": "normal"}))
    if _too_smooth(means, curves[0]):
        message = (
            "The means lie far nearer the curve than their standard errors allow, as they do when "
            "the same fish are measured at every age. An average of different curves has another "
            "exponent than any of them, so fit each fish by itself. Report the median of their "
            "exponents, with the interval of a sign test. Their mean is biased."
        )
        notes.append(Note("repeated_fish", message))
    if _residuals_run(observed - fitted, unit):
        message = (
            "The means lie above and below the best curve in long runs, so too many exponents "
            "are refuted. Either the curve is wrong, or the same animals were weighed again. "
            "Plot the residuals; a wider age_width= makes the means more nearly independent."
        )
        notes.append(Note("lack_of_fit", message))
    return notes


def _are_single_fish(means: Means) -> bool:
    """Whether many ages each hold a fish or a few, and zigzag as single fish do."""
    if len(means.age) < 20 or np.median(means.fish) > 5:
        return False
    # With one row for each age, only uneven ages tell fish from a table of means.
    gaps = np.diff(means.age)
    uneven = gaps.min() < np.median(gaps) / 3
    if means.fish.max() == 1 and not uneven:
        return False
    growing = means.mass[means.mass < 0.75 * means.mass.max()]
    falls = np.diff(growing) < 0
    return bool(falls.sum() > 0.2 * len(falls))


def _single_fish_note(means: Means, age_width: float | None) -> Note:
    width = float(f"{np.ptp(means.age) / 12:.1g}")
    points = "ages" if age_width is None else "age classes"
    message = (
        f"Most of the {len(means.age):,} {points} hold one fish or a few, but the method takes "
        "each as a mean, and the heaviest fish as a floor for m_max. That can refute the true "
        f"exponent. Pool the ages into classes, as with age_width={width:g}."
    )
    message += f" {_from_single_fish(means)}"
    return Note("single_fish_means", message, serious=True, remedy={"age_width": width})


def _from_single_fish(means: Means) -> str:
    """Schnute's curve is the same model, and `fit_curve` can give each fish its due weight."""
    errors, exponent = "linear", f"1 - b / {means.power:g}"
    if means.power == 1:
        errors, exponent = "lognormal", "1 - b"
    return (
        "Its limits are cautious. For a 95% interval from the single fish, use "
        f"fit_curve(model='schnute', errors={errors!r}), where the exponent is {exponent}."
    )


def _understated_variance(means: Means, influence: Array) -> float:
    """How much more the log means that decide the exponent vary than a typical one does.

    `influence` is how the curve moves with the exponent. The answer is 1 unless the fish show
    clearly that their CV changes with mass.
    """
    known = (means.fish >= 3) & (means.cv > 0)
    log_mass = np.log(means.mass)
    distinct = len(np.unique(log_mass[known]))
    if distinct < 5 or not influence.any():
        return 1.0
    precision = np.sqrt(2 * (means.fish[known] - 1))  # one over the standard error of a log CV
    log_cv = np.log(means.cv[known])
    line, covariance = np.polyfit(log_mass[known], log_cv, 1, w=precision, cov="unscaled")
    if line[0] ** 2 < 9 * covariance[0, 0]:
        return 1.0
    smoothed_cv = np.exp(np.polyval(line, log_mass))
    variance = smoothed_cv**2 / means.fish
    deciding = np.average(variance, weights=influence**2)
    return float(deciding / np.median(variance))


def _too_smooth(means: Means, fitted: Array) -> bool:
    """Whether means of independent fish would fit so well less than once in a thousand times."""
    known = (means.fish >= 3) & (means.cv > 0)
    df = known.sum() - 4
    standard_error = (means.mass * means.cv / np.sqrt(means.fish))[known]
    z = (means.mass - fitted)[known] / standard_error
    return bool(df > 0 and special.chdtr(df, z @ z) < 0.001)


def _residuals_run(residual: Array, unit: Array) -> bool:
    """Whether the residuals are strongly autocorrelated, and more than the grid of a explains."""
    size = np.sqrt(residual @ residual / (unit @ unit))
    if size < 0.002:
        return False
    by_chance = 2 / np.sqrt(len(residual))
    return bool(autocorrelation(residual) > max(0.4, by_chance))


def autocorrelation(residual: Array) -> Array:
    """The correlation of each residual with the next, along the last axis."""
    lagged = np.vecdot(residual[..., 1:], residual[..., :-1])
    return np.asarray(lagged / np.vecdot(residual, residual))
