"""The notes on a cohort fit: what a biologist should know before reporting it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.checks.other_columns import column_notes
from vbgtools.checks.residuals import outlier_note
from vbgtools.checks.screening import with_column_notes
from vbgtools.checks.years import isolated_year
from vbgtools.cohorts.layout import RB_RANGE
from vbgtools.cohorts.offsets import YearlyChanges
from vbgtools.cohorts.search import Optimum
from vbgtools.cohorts.uncertainty import Estimates
from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.notes import Note, listing, naming
from vbgtools.core.sample import Sample

_MOST_SCREENED = 200_000  # among more rows than this, one slip cannot move the fit
_MOST_STEPS_SCREENED = 20  # the latest; more would slow every fit
_LEAST_MISFIT = 0.005  # of the mean size; less would change no conclusion
_LARGE_MISFIT = 0.02  # the same; this model is there to find changes of a few percent
_MASS = Note(
    "fitted_to_mass",
    "The model describes growth in length, but was fitted to the masses as they are. "
    "Their cube roots, in a column named 'length', will usually suit it better.",
)


def sample_notes(
    data: pd.DataFrame,
    sample: Sample,
    cells: pd.DataFrame,
    on_mass: Note = _MASS,
    can_cluster: bool = True,
) -> list[Note]:
    """The notes that the fish earn before they are fitted."""
    on_columns = column_notes(data, sample, ["year"], can_cluster=can_cluster)
    notes = with_column_notes(sample, on_columns)
    harm = "That stretches the series over years with no fish, and can move a forecast's start."
    notes += isolated_year(cells["year"].to_numpy(), cells["fish"].to_numpy(), harm)
    if sample.size == "mass":
        notes.append(on_mass)
    if sample.is_checked and not sample.is_summary and len(sample.rows) <= _MOST_SCREENED:
        notes += outlier_note(sample, _wild_fish(sample, cells["year"].nunique()))
    return notes


def _wild_fish(sample: Sample, years: int) -> Mask:
    """Which fish lie too far from the others of their age for chance, and inflate a variance."""
    age, _ = pd.factorize(sample.ages)
    counts = sample.counts
    n = np.bincount(age, counts)
    mean = np.bincount(age, counts * sample.sizes) / np.maximum(n, 1)
    squares = (sample.sizes - mean[age]) ** 2
    ss = np.bincount(age, counts * squares)

    # Studentise by the other fish: t**2 = df * share / (1 - share), for a fish's share of ss.
    df = np.maximum(n - 2, 1)
    by_chance = special.stdtrit(df, 0.0025 / n.sum()) ** 2  # Bonferroni, in both tails
    material = n.sum() / years / 10  # it adds a tenth to the squared residuals of one survey
    needed = np.maximum(by_chance, material)
    share = needed / (df + needed)
    limit = np.where((n >= 5) & (ss > 0), share * ss * (1 - 1 / np.maximum(n, 1)), np.inf)
    return np.asarray(squares > limit[age])


def diagnose(
    end: Optimum, estimates: Estimates, limitation: pd.DataFrame, checks: bool
) -> list[Note]:
    """Collect the notes, those on the fit as a whole first."""
    grid = end.model.grid
    notes = list(_search(end, estimates))
    notes += growth_notes(end.x[0], estimates.se[0])
    notes += _gaps(end, limitation)
    notes += _bounds(end)
    if not checks:
        return notes
    notes += _scatter(estimates, end.model.yearly)
    age = grid.ages[grid.age[grid.at]]
    return notes + misfit_by_age(age, estimates.miss, estimates.z)


def _search(end: Optimum, estimates: Estimates) -> Iterator[Note]:
    if not end.converged:
        message = "The search stopped short of an optimum. Try a simpler model or fewer groups."
        yield Note("not_converged", message, serious=True)
    fish = end.model.grid.n.sum()
    if fish < 3 * estimates.rank:
        message = (
            f"{fish:.0f} fish are too few for {estimates.rank} parameters: the model can pass "
            "through single fish, and its errors mean nothing. Use fit_curve, or a simpler model."
        )
        yield Note("too_few_fish", message, serious=True)


def growth_notes(rB: float, se: float) -> Iterator[Note]:
    """Say so if the data do not show how fast the fish grow, or towards what."""
    if np.isinf(se):
        message = (
            "Any rB fits these data equally well, each with its own limitation. "
            "Add ages or years, or use fewer groups."
        )
        yield Note("not_identified", message, serious=True)
    elif rB >= RB_RANGE[1] or 2 * se > rB > 2:
        message = "The fish seem fully grown within one step, so the data do not show how fast."
        yield Note("at_bound", f"{message} Add younger fish.", serious=True)
    elif rB <= RB_RANGE[0] or 2 * se > rB:
        message = (
            "Growth does not clearly slow with age, so the data do not show what size the fish "
            "grow towards. Use predict(), not rB or the limitation, or add older fish."
        )
        yield Note("no_asymptote", message, serious=True)


def _gaps(end: Optimum, limitation: pd.DataFrame) -> Iterator[Note]:
    grid = end.model.grid
    vague = ~limitation["identified"].to_numpy()
    if vague.any():
        unsampled = np.delete(grid.years, grid.year[grid.at])
        cause = f"No fish were sampled in {listing(unsampled)}. " if len(unsampled) else ""
        steps = listing(limitation["year"][vague].unique())
        yield Note(
            "not_identified",
            f"{cause}The data cannot isolate the limitation of the steps from {steps} (see "
            "'identified' in .limitation). A step that ends in no sample of its group shares "
            "one value with its neighbour. Do not read these values year by year."
            + " With groups, the sharing is an assumption that can move rB."
            * (end.model.groups > 1),
        )
    if len(grid.n) < len(grid.years) + len(grid.ages) - 1:
        possible = np.subtract.outer(grid.years, grid.ages)
        empty = np.setdiff1d(possible, grid.born)
        yield Note(
            "empty_cohorts",
            f"No fish were caught from {naming('cohort', empty)}. "
            "Such a cohort has no predictions, and AIC does not count its parameters.",
            info=True,
        )


def _bounds(end: Optimum) -> Iterator[Note]:
    model = end.model
    grid = model.grid
    low = end.x <= model.bounds[0] * (1 + 1e-4)
    low_mean, low_variance = low[model.start_index]
    n = grid.n[:, 0]
    no_spread = grid.ss[:, 0] <= n * grid.floor / 1e6
    alike = (n > 0) & no_spread
    if (low_variance | alike).any():
        yield Note(
            "variance_floor",
            f"The first sample of {naming('cohort', grid.born[low_variance | alike])} has one "
            "fish, or too little spread to measure. A floor keeps the starting variance above "
            "zero, where the likelihood can be infinite. Do not interpret that spread.",
        )
    if low_mean.any():
        cohorts = naming("Cohort", grid.born[low_mean])
        message = f"{cohorts} would have to start below size zero. Check those fish's ages."
        yield Note("at_bound", message)
    mend = "Look for a change in sampling, or fit a simpler model."
    if steps := _steps(end, low[model.limitation_index]):
        fault = "mean is at zero, as if the fish shrank as fast as they can"
        yield Note("at_bound", f"In the steps from {steps}, a limitation's {fault}. {mend}")
    if steps := _steps(end, low[model.limitation_index + model.n_means]):
        fault = "variance is at its floor, as if it added no spread"
        if model.lasting:
            mend = "Lasting differences alone account for the spread there."
        yield Note("variance_floor", f"In the steps from {steps}, a limitation's {fault}. {mend}")
    if model.lasting and low[-1]:
        message = "sd_lasting is zero: the spread of length shows no lasting differences."
        yield Note("at_bound", message)


def _steps(end: Optimum, which: Mask) -> str:
    """List the years in which the chosen steps start."""
    starts = end.model.grid.years[:-1]
    return listing(starts[which.any(axis=1)])


def _scatter(estimates: Estimates, yearly: bool) -> Iterator[Note]:
    excess = estimates.dispersion or 0
    p = special.chdtrc(estimates.degrees, estimates.z @ estimates.z)
    if excess > 1.15 and p < 0.02:
        yield Note(
            "overdispersed",
            f"The cell means scatter {excess:.1f} times as widely as the model allows. Fish from "
            "one haul may be alike, or the model may miss something. Its standard errors, AIC "
            "differences and p-values overstate the evidence: use confint('jackknife')"
            + (", or confint('robust') for each year's asymptote too." if yearly else "."),
            remedy={"interval": "robust" if yearly else "jackknife"},
        )


def survey_offsets(end: Optimum, estimates: Estimates) -> list[Note]:
    """Note yearly asymptotes that zigzag as they would if each survey had an offset."""
    yearly = YearlyChanges.of(end.model, estimates, estimates.covariance, _MOST_STEPS_SCREENED)
    if yearly is None or yearly.p_of_no_offsets() > 0.01:
        return []
    message = (
        "The asymptotes zigzag in step with the lengths of the youngest fish, as they do when all "
        "the fish of a survey are a little long or short. Such offsets pass for good and bad "
        "years, so the errors of the asymptotes are too small and AIC favours this model too "
        "much. Use confint('robust'), or fit_state_space."
    )
    return [Note("survey_offsets", message, remedy={"interval": "robust"})]


def misfit_by_age(age: Index, miss: Array, z: Array) -> list[Note]:
    """Note residuals that follow age, by an analysis of variance with the years as replicates.

    `miss` is each cell's residual as a share of the mean size, and `z` its standardised residual.
    """
    ages, at, count = np.unique(age, return_inverse=True, return_counts=True)
    spare = len(z) - len(ages)
    if spare < 1:
        return []
    mean_z = np.bincount(at, z) / count
    between = count @ mean_z**2 / len(ages)
    within = np.sum((z - mean_z[at]) ** 2) / spare
    F = between / max(within, 1)
    p = special.fdtrc(len(ages), spare, F)
    worst = np.argmax(count * mean_z**2)
    share = miss[at == worst].mean()
    if p > 0.01 or abs(share) < _LEAST_MISFIT:
        return []
    message = (
        f"The residuals follow age: on average, fish of age {ages[worst]} are "
        f"{'larger' if share > 0 else 'smaller'} than the model says, by {abs(share):.1%} of the "
        "mean size. The curve's shape is wrong, or the gear selects by size, so rB and the "
        "asymptotes depend on the ages used. See plot_residuals(), and refit without the youngest "
        "or oldest age."
    )
    return [Note("lack_of_fit", message, info=bool(abs(share) < _LARGE_MISFIT), _effect=abs(share))]
