"""Fitting the state-space model to a table of fish, or to their summaries."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vbgtools.checks.screening import check_fit_table
from vbgtools.cohorts import diagnosis
from vbgtools.cohorts.grid import check_extent, yearly_cells
from vbgtools.cohorts.state_space.model import OWN_NAMES, StateSpaceModel, check_surveys
from vbgtools.cohorts.state_space.result import StateSpaceFit
from vbgtools.cohorts.state_space.scale import CUBE_ROOTS, as_cube_roots
from vbgtools.cohorts.uncertainty import with_powers
from vbgtools.core.arrays import Index
from vbgtools.core.calls import recorded
from vbgtools.core.checks import check_choice
from vbgtools.core.notes import DataError, Note, listing
from vbgtools.core.results import Fingerprint
from vbgtools.core.tables import require_growth
from vbgtools.engine import ModelFit, maximise, notes

_MOST_COVARIATES = 20


@recorded
def fit_state_space(
    data: pd.DataFrame,
    covariates: pd.DataFrame | None = None,
    walk: bool = True,
    *,
    checks: bool = True,
) -> StateSpaceFit:
    """Fit cohorts' mean lengths, under a limitation that wanders and may follow covariates.

    The asymptote of each year is a level, plus the covariates' effects, plus a random walk. Each
    survey has an offset of its own, and so has each cell, so that neither passes for growth. Only
    the cell means are fitted, so the AIC cannot be set beside that of `fit_cohorts`.

    Parameters
    ----------
    data : DataFrame
        As for `fit_cohorts`, with at least four surveys. Years and cells may be missing.
        Masses are fitted through their cube roots, so that no forecast is negative.
    covariates : DataFrame, optional
        A column for each covariate, indexed by year or with a column ``year``. A value acts on the
        growth from that year's survey to the next, so every year from the first survey to the
        one before the last needs one. Older fish grew before the first survey: earlier values
        are used where there are any, and otherwise the nearest one stands in.
    walk : bool
        If False, the covariates must explain all change in the asymptote. Any that merely shares
        a trend with it will then seem significant.
    checks : bool
        False skips the notes on sampling and residuals, which saves time in a loop.

    Returns
    -------
    StateSpaceFit

    Raises
    ------
    DataError
        If the table cannot show cohorts growing or has over 20,000 cells, or if a covariate has
        gaps, does not vary, or is one of more than 20.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_state_space(vbg.datasets.load("plaice"))
    >>> fit.params[["rB", "sd_step"]].round(1).tolist(), fit.n_params
    ([0.3, 11.2], 7)
    """
    check_choice("walk", walk, [True, False])
    sample = check_fit_table(data, ["year"], checks=checks)
    cells = yearly_cells(sample)
    check_extent(cells, lambda years, ages: len(OWN_NAMES))
    require_growth(sample.size, *cells[["age", "mean", "n"]].to_numpy().T)
    check_surveys(cells)
    if sample.is_weighted:
        cells = with_powers(sample, cells)
    known = _checked_covariates(covariates, cells)
    is_mass = sample.size == "mass"
    model = StateSpaceModel(as_cube_roots(cells) if is_mass else cells, known, bool(walk))
    estimate = maximise(model)

    # The likelihood is that of means, so it must not be compared with one of fish.
    fingerprint = replace(Fingerprint.of(sample, cells), size=f"mean {sample.size}")
    name = "state space" if walk else "state space, no walk"
    fit = StateSpaceFit(
        model=f"{name} ({listing(known)})" if len(known.columns) else name,
        notes=diagnosis.sample_notes(data, sample, cells, CUBE_ROOTS, can_cluster=False),
        _fingerprint=fingerprint,
        _sample=sample,
        _model=model,
        **ModelFit._fields(estimate),
    )
    fit.notes.extend(_diagnose(fit))
    return fit


def _checked_covariates(covariates: pd.DataFrame | None, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the covariates as numbers, indexed by year."""
    if covariates is None:
        return pd.DataFrame()
    table = covariates.to_frame() if isinstance(covariates, pd.Series) else covariates
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            "covariates must be a DataFrame, with a row for each year. For covariates "
            "of single fish, use fit_curve."
        )
    table = table.rename(columns=str)
    names = list(table.columns)
    if clashing := {name for name in names if name in OWN_NAMES or names.count(name) > 1}:
        raise DataError(f"Rename the covariate {listing(sorted(clashing))}: that name is taken.")
    table = table.set_index("year") if "year" in table else table
    if not 0 < len(table.columns) <= _MOST_COVARIATES:
        raise DataError(f"Give from 1 to {_MOST_COVARIATES} covariates, besides the year.")
    table = table.dropna(how="all")
    labels = pd.Series(table.index).astype(str)
    years = pd.to_numeric(labels, errors="coerce")
    unusable = (years % 1 != 0) | years.duplicated()
    if wrong := list(labels[unusable]):
        raise DataError(f"The covariates need one row for each whole year. Check {listing(wrong)}.")
    table = table.set_axis(list(years.astype(int))).sort_index()
    surveys = cells["year"].astype(int)
    needed = np.arange(surveys.min(), surveys.max())
    return pd.DataFrame({name: _checked_column(table[name], needed) for name in table})


def _checked_column(column: "pd.Series[float]", needed: Index) -> "pd.Series[float]":
    values = pd.to_numeric(column, errors="coerce").astype(float)
    name = f"The covariate {column.name!r}"
    unreadable = column.notna() & ~np.isfinite(values)
    if text := list(column.index[unreadable]):
        raise DataError(f"{name} is no number in {listing(text)}. Correct it, or leave it out.")
    used = values.reindex(needed)
    if gaps := list(needed[used.isna()]):
        raise DataError(
            f"{name} has no value for {listing(gaps, 40)}. It needs one for each year from "
            f"{needed[0]} to {needed[-1]}, the start of the last step. Fill the gaps, or fit "
            "fewer years."
        )
    if used.nunique() == 1:
        raise DataError(f"{name} is the same in every surveyed year, so it can explain nothing.")
    return values


def _diagnose(fit: StateSpaceFit) -> list[Note]:
    found = list(notes.not_converged(fit.converged, "Try fewer covariates."))
    variance = pd.Series(np.diag(fit._estimate.covariance_of(dict)), fit.params.index)
    found += diagnosis.growth_notes(fit.params["rB"], np.sqrt(variance["rB"]))
    lost = fit.params.index[np.isinf(variance)].difference(["rB"])
    found += notes.not_identified(list(lost), "Add years or ages, or drop a covariate.")
    if fit.n < 3 * fit.n_params:
        message = f"{fit.n:.0f} cells are too few for {fit.n_params} parameters. Use fit_cohorts."
        found.append(Note("too_few_fish", message, serious=True))
    if not fit._sample.is_checked:
        return found
    age, observed, fitted, z = fit.residuals()[["age", "observed", "fitted", "z"]].to_numpy().T
    miss = (observed - fitted) / observed.mean()
    return found + diagnosis.misfit_by_age(age.astype(int), miss, z)
