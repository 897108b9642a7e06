"""Fitting the cohort model to a table of fish, or to their summaries."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from vbgtools.checks.screening import check_fit_table
from vbgtools.cohorts import diagnosis
from vbgtools.cohorts.grid import Grid, check_extent, yearly_cells
from vbgtools.cohorts.length_groups import search_groups
from vbgtools.cohorts.likelihood import CohortModel
from vbgtools.cohorts.options import Options, check_cuts
from vbgtools.cohorts.result import CohortFit
from vbgtools.cohorts.search import Optimum, scoring, search, subplex
from vbgtools.cohorts.uncertainty import Estimates, assess, with_powers
from vbgtools.core.calls import recorded
from vbgtools.core.checks import check_choice
from vbgtools.core.notes import DataError, Note
from vbgtools.core.results import Fingerprint
from vbgtools.core.sample import Sample
from vbgtools.core.tables import require_growth


@recorded
def fit_cohorts(
    data: pd.DataFrame,
    limitation: str = "yearly",
    age_groups: Sequence[float] | None = None,
    length_groups: Sequence[float] | None = None,
    shrink: bool = True,
    method: str = "scoring",
    *,
    lasting: bool = False,
    cluster: str | Sequence[str] | None = None,
    checks: bool = True,
) -> CohortFit:
    """Fit the cohort model of Croll and van Kooten (2022) by maximum likelihood.

    Each cohort enters with its own mean and variance of length, which `step` then carries from
    year to year. All cohorts share ``rB``, and those alive in a year share its limitation.

    The yearly model takes a survey's own offset for growth: if one survey's fish are all a little
    long, it reports a good year and then a bad one. A note says so if the series shows it
    clearly, but a short one cannot. `fit_state_space` allows for such offsets.

    Parameters
    ----------
    data : DataFrame
        A fish or summary table with ``year``, from surveys a year apart. Ages and years are
        whole numbers. Fish may have a ``sample_weight``.
    limitation : {"yearly", "constant"}
        Whether the limitation's mean and variance change from one step to the next.
    age_groups : sequence of int, optional
        Give age groups their own limitations: ``[3, 7]`` means ages up to 3, 4 to 7, and over 7.
        A step belongs to the group of the age at which it arrives.
    length_groups : sequence of float, optional
        The same by a cohort's mean length at the start of the step. The likelihood then jumps,
        so the result is the best of many searches, and its errors take the groups as known.
    shrink : bool
        If False, a cohort's mean stands still while it is above the year's asymptote.
    method : {"scoring", "sbplx"}
        Damped Fisher scoring, or the paper's Subplex on log parameters, which is far slower.
        Length groups are always assigned by scoring; Subplex then polishes the result.
    lasting : bool
        If True, each fish also keeps an offset to its asymptote for life, and ``params`` gains
        their standard deviation, ``sd_lasting``. This goes beyond the paper (chapter 19).
    cluster : str or sequence of str, optional
        The column that names each fish's haul within its year. The standard errors then allow
        for fish of one haul being alike. It takes about twenty hauls a year to do that well.
    checks : bool
        False skips the notes on sampling and residuals, which saves time in a loop.

    Returns
    -------
    CohortFit

    Raises
    ------
    DataError
        If the table cannot show cohorts growing, or has over 20,000 cells or 3,000 parameters.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_cohorts(vbg.datasets.load("plaice"))
    >>> print(fit.params["rB"].round(3), fit.n_params, fit.notes[0].code)
    0.281 147 overdispersed
    """
    check_choice("limitation", limitation, ["yearly", "constant"])
    check_choice("shrink", shrink, [True, False])
    check_choice("method", method, ["scoring", "sbplx"])
    check_choice("lasting", lasting, [True, False])
    ages = check_cuts("age_groups", age_groups)
    lengths = check_cuts("length_groups", length_groups)
    if ages.size and lengths.size:
        raise DataError("Give age_groups or length_groups, not both.")
    if np.any(ages % 1):
        raise DataError(f"age_groups={age_groups} must be whole ages, each the last of its group.")
    options = Options(limitation == "yearly", ages, lengths, shrink, bool(lasting), method)

    sample = check_fit_table(data, ["year"], cluster, checks)
    cells = yearly_cells(sample)
    if sample.is_weighted:
        cells = with_powers(sample, cells)
    notes = diagnosis.sample_notes(data, sample, cells)
    fit = _fit_cells(
        options, sample, Fingerprint.of(sample, cells), cells, notes, _clusters(sample)
    )
    # Overdispersed cells would pass for offsets, and their note names the same remedy.
    already_noted = any(note.serious or note.code == "overdispersed" for note in fit.notes)
    if checks and options.yearly and not already_noted:
        fit.notes.extend(diagnosis.survey_offsets(fit._end, fit._all))
    return fit


def _clusters(sample: Sample) -> pd.DataFrame | None:
    if not sample.is_clustered:
        return None
    clusters = sample.cells(["year", "_cluster"])
    usual = clusters.groupby("year")["_cluster"].nunique().median()
    if usual < 5:
        raise DataError(
            f"A typical year has {usual:g} of these clusters, which is too few to show how they "
            "vary. Leave out cluster=, and use confint('robust')."
        )
    return clusters


def _fit_cells(
    options: Options,
    sample: Sample,
    fingerprint: Fingerprint,
    cells: pd.DataFrame,
    notes: Sequence[Note] = (),
    clusters: pd.DataFrame | None = None,
) -> CohortFit:
    check_extent(cells, options.count_parameters)
    grid = Grid.of(cells)
    require_growth(fingerprint.size, *grid.sampled)
    group = np.searchsorted(options.age_cuts, grid.ages[0] + grid.age)
    cuts = options.length_cuts / grid.unit if options.length_cuts.size else None
    groups = len(options.labels)
    model = CohortModel(grid, options.yearly, options.lasting, group, groups, options.shrink, cuts)
    descend = scoring if options.method == "scoring" else subplex
    end = search(model, descend) if cuts is None else search_groups(model, descend)
    _refuse_empty_groups(end.model, options.labels)

    estimates = assess(end, cells, clusters)
    limitation = _limitation(end, estimates, options.labels)
    headline = _headline(end.model, options.labels)
    places = list(headline.values())
    n = float(grid.n.sum())
    scaled_loglik = -end.model.value(end.x)
    return CohortFit(
        model=options.name,
        params=pd.Series(estimates.x[places], list(headline)),
        limitation=limitation,
        dispersion=estimates.dispersion,
        loglik=scaled_loglik - n * float(np.log(grid.unit)),
        n_params=estimates.rank,
        n=n,
        converged=end.converged,
        notes=[*notes, *diagnosis.diagnose(end, estimates, limitation, sample.is_checked)],
        _fingerprint=fingerprint,
        _sample=sample,
        _options=options,
        _end=end,
        _all=estimates,
        _headline=places,
        _cells=cells,
        _refit=partial(_fit_cells, options, sample, fingerprint),
    )


def _refuse_empty_groups(model: CohortModel, labels: list[str]) -> None:
    used = model.crossed.any(axis=0)
    if not used.all():
        grid = model.grid
        means = grid.mean[grid.at] * grid.unit
        raise DataError(
            f"No cohort is followed through a step in the group {labels[used.argmin()]!r}."
            f" Steps arrive at ages {grid.ages[1]} to {grid.ages[-1]}, and mean sizes run from "
            f"{means.min():.4g} to {means.max():.4g}. Move or remove that limit."
        )


def _limitation(end: Optimum, estimates: Estimates, labels: list[str]) -> pd.DataFrame:
    model = end.model
    A = model.limitation_index.ravel()
    B = A + model.n_means
    step, group = np.divmod(range(A.size), model.groups)
    se = estimates.se
    flat = estimates.flat[A] | estimates.flat[B]
    table = {
        "year": model.grid.years[step],
        "group": pd.Categorical.from_codes(group, pd.Index(labels), ordered=True),
        "mean": estimates.x[A],
        "variance": estimates.x[B],
        "mean_se": se[A],
        "variance_se": se[B],
        "identified": model.isolated.ravel() & ~flat,
    }
    return pd.DataFrame(table, copy=False)


def _headline(model: CohortModel, labels: list[str]) -> dict[str, int]:
    """Name the parameters that do not change from year to year, and say where each stands."""
    places = {"rB": 0}
    if not model.yearly:
        for label, A in zip(labels, model.limitation_index[0], strict=True):
            suffix = "" if label == "all" else f" ({label})"
            places[f"mean{suffix}"] = A
            places[f"variance{suffix}"] = A + model.n_means
    if model.lasting:
        places["sd_lasting"] = model.size - 1
    return places
