"""The notes on a Lévy fit: what the data could not tell, and what to do about it."""

from collections.abc import Iterator

import numpy as np

from vbgtools.checks import residuals
from vbgtools.core.arrays import Array
from vbgtools.core.notes import Note, listing
from vbgtools.core.sample import Sample
from vbgtools.engine import Estimate, notes
from vbgtools.levy.parameters import Family

_UNSETTLED = "Look for stray fish, or try method='quasi'."
_ENOUGH_FOR_DOLEANS = 200  # in simulation, the intervals of 100 fish still cover too seldom


def diagnose(estimate: Estimate, family: Family, method: str, sample: Sample) -> list[Note]:
    """Collect the notes, those on the mean curve first."""
    return [
        *_curve_notes(estimate, family),
        *notes.not_converged(estimate.converged, _UNSETTLED),
        *_spread_notes(estimate, family, method),
        *_cohort_notes(family, method),
        *(_residual_notes(estimate, family, sample) if sample.is_checked else []),
    ]


def _curve_notes(estimate: Estimate, family: Family) -> Iterator[Note]:
    cells = family.cells
    _, K, elapsed = estimate.params[:3]
    _, least_K, least_elapsed = estimate.model.space.searched[0, :3]
    rss = cells.scan(cells.n)[1] + cells.ss.sum()  # from the least K to the greatest
    df = cells.n.sum() - 3
    least_rss = rss.min()
    F = df * (rss - least_rss) / max(least_rss, 1e-300)
    straight = bool(np.e * least_K > K)
    if straight or F[0] < 3.84:
        message = (
            "A straight line fits the mean lengths about as well as a curve, so these fish put no "
            "upper limit on Linf. Report lengths at the sampled ages, or find older fish."
        )
        yield Note("no_asymptote", message, serious=straight)
    sudden = bool(K * (elapsed + cells.age[1] - cells.age[0]) > 7)
    if sudden or F[-1] < 3.84:
        message = "Growth may be over by the second age, so K has no upper limit. Add young fish."
        yield Note("not_identified", message, serious=sudden)
    if elapsed < 150 * least_elapsed:
        message = (
            f"The curve would reach zero at or after the youngest age, {cells.age[0]:g}, so t0 "
            "is held just below it. Check those fish's ages, or leave them out."
        )
        yield Note("at_bound", message, serious=True)


def _spread_notes(estimate: Estimate, family: Family, method: str) -> Iterator[Note]:
    space = estimate.model.space
    names = np.array(space.names)
    low = set(names[estimate.params <= space.searched[0]])
    high = set(names[estimate.params >= space.searched[1]])
    jumps = listing(list(family.report(**estimate.named))[5:])
    if "cv" in low:
        message = (
            "The asymptotes do not vary: their spread is at its floor, a thousandth of Linf. "
            "Old fish carry that information, so check that there are enough."
        )
        yield Note("at_bound", message)
    if high & {"cv", "noise"}:
        message = "Lengths vary more than this model allows. Look for stray values or mixed units."
        yield Note("at_bound", message, serious=True)
    if "noise" in low:
        message = (
            "There is no sign of jumps: differences between asymptotes explain all the spread. "
            f"Do not report {jumps}."
        )
        yield Note("not_identified", message)
    elif family.model == "doleans" and method != "likelihood":
        message = (
            f"Means and variances fix K and c, but not {jumps}: many sets fit equally well, and "
            "the one shown has no drift. To tell them apart, fit single fish by likelihood."
        )
        yield Note("not_identified", message)
    elif "share" in high:
        message = "The drift gamma is at its bound of zero: all growth is put down to jumps."
        yield Note("at_bound", message)
    elif "share" in low:
        message = f"Jumps are at their floor, a hundredth of all growth. Do not report {jumps}."
        yield Note("at_bound", message)


def _cohort_notes(family: Family, method: str) -> Iterator[Note]:
    cells = family.cells
    lone = cells.age[~cells.has_spread]
    fault = f"There is one fish, or one length, at age {listing(lone)}"
    if len(lone) and family.model == "normal":
        remedy = "shares the variance of the nearest age that has one, or else one for all ages"
        yield Note("too_few_fish", f"{fault}. Each such age {remedy}.")
    if len(lone) and method == "moments":
        remedy = "Such ages help to fit the means, but not the variances."
        yield Note("too_few_fish", f"{fault}. {remedy}")
    if family.model == "doleans" and method == "likelihood" and cells.n.sum() < _ENOUGH_FOR_DOLEANS:
        message = (
            f"With under {_ENOUGH_FOR_DOLEANS} fish, this model's intervals are too narrow. For "
            "those of Linf, K and t0, use fit_curve with confint('robust')."
        )
        yield Note("too_few_fish", message)
    own_variances = family.model == "normal" or method == "moments"
    sizes = cells.n[cells.has_spread]
    if own_variances and sizes.size and np.median(sizes) < 5:
        message = (
            "Most ages have under five fish, so their variances are rough and too low. "
            "Group the ages, or fit model='doleans' with method='likelihood' or 'quasi'."
        )
        yield Note("too_few_fish", message)


def _residual_notes(estimate: Estimate, family: Family, sample: Sample) -> Iterator[Note]:
    cells = family.cells
    space = estimate.model.space
    growth = family.growth(**estimate.named)

    def means(x: Array) -> Array:
        return family.mean(cells.age, **space.by_name(space.to_params(x)))

    found = residuals.Residuals(
        sample,
        **cells.data,
        E=growth.mean(cells.age),
        V=np.maximum(growth.variance(cells.age), 1e-300),
        jacobian=estimate.gradients(means)[:, :3],
        in_logs=False,
        design_effect=np.sum(sample.weights**2 / sample.counts) / cells.n.sum(),
    )
    with np.errstate(all="ignore"):
        wild = residuals.outliers(found)
        if wild.any() and family.model != "normal":  # these models expect a longer tail
            tail = 0.005 / found.total
            low, high = growth.quantile([[tail], [1 - tail]], sample.ages[wild])
            wild[wild] = (sample.sizes[wild] < low) | (sample.sizes[wild] > high)
        yield from residuals.outlier_note(sample, wild)
        if not wild.any():
            for finding, understated in residuals.unequal_scatter(found):
                message = f"{finding} The fitted spread of lengths is wrong, so try another model."
                if estimate.scores is None and understated**2 > residuals.MATERIAL_VARIANCE:
                    message += f" Some standard errors should be {understated:.1f} times as large."
                yield Note("unequal_scatter", message, _effect=0.02)
            yield from residuals.lack_of_fit(found, "Compare other mean curves with fit_curve.")
