"""Fitting growth to tagged fish: check the request, build the model, and hand it to the engine."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Index
from vbgtools.core.calls import recorded
from vbgtools.core.checks import check_choice, finite
from vbgtools.core.notes import DataError, Note
from vbgtools.core.results import Fingerprint
from vbgtools.core.sample import Sample
from vbgtools.engine import Data, Estimate, maximise
from vbgtools.engine.covariates import Covariates, Design, with_tidy_covariates
from vbgtools.engine.effects import design_effect, errors_of, rejected_values
from vbgtools.engine.linked import maximise_with, with_covariates
from vbgtools.engine.notes import not_converged, without_profiles
from vbgtools.engine.parameters import Bounds, Fixed
from vbgtools.engine.sandwich import for_sampling
from vbgtools.engine.search import descend
from vbgtools.tags import diagnosis
from vbgtools.tags.increments import TERMS, Increments, IncrementsWithOutliers
from vbgtools.tags.options import Limits
from vbgtools.tags.other_columns import column_notes
from vbgtools.tags.random_linf import RandomLinf
from vbgtools.tags.result import TagFit
from vbgtools.tags.table import check_otoliths, check_tags, measurements

MODELS = ("francis", "fabens", "random_linf")
_NODES = (11, 33, 99, 297, 600)  # each rule is checked against the next


@recorded
def fit_tags(
    tags: pd.DataFrame,
    model: str = "francis",
    reference_lengths: ArrayLike | None = None,
    terms: Collection[str] = ("nu",),
    otoliths: pd.DataFrame | None = None,
    *,
    cluster: str | Sequence[str] | None = None,
    fixed: Fixed = None,
    bounds: Bounds = None,
    covariates: Covariates = None,
    checks: bool = True,
) -> TagFit:
    """Fit von Bertalanffy growth to fish that were measured at release and at recapture.

    Parameters
    ----------
    tags : DataFrame
        A row for each recapture: ``length1``, ``length2``, and either ``dt``, the years at
        liberty, or ``time1`` and ``time2`` in years. `read_tags` makes one from a file. A row
        may have a whole ``count`` of such fish, and a survey weight, ``sample_weight``.
    model : {"francis", "fabens", "random_linf"}
        Fabens' is least squares on the increments, and Francis's adds the `terms` to it. Both
        give the mean growth of fish of a given length. ``"random_linf"`` gives each fish its own
        asymptote and an unknown age, so its `Linf` is the mean asymptote.
    reference_lengths : (float, float), optional
        The lengths at which Francis's model reports a year's growth, ``g_alpha`` and ``g_beta``.
        By default the 10th and 90th percentiles at release. They do not change the fit.
    terms : collection of {"nu", "bias", "outliers", "season"}
        What Francis's model allows for: scatter in proportion to growth (``nu``), a constant
        error in the increments (``bias``), stray records (``p_outlier``), and growth that
        varies through the year (``C`` and ``ts``, which need ``time1``).
    otoliths : DataFrame, optional
        A fish table of ``age`` and ``length``, in the same units, to join to ``"random_linf"``.
    cluster : str or sequence of str, optional
        The column whose rows belong together: the tag of a fish that was recaught several times,
        or the site of release. The estimates stay the same, but not their errors and intervals.
    fixed, bounds, covariates : dict, optional
        As for `fit_curve`. They may name ``Linf`` and ``K``, or else Francis's ``g_alpha`` and
        ``g_beta``, which are the same curve in other terms. The first two can also limit any other
        parameter but ``sd_Linf``.
    checks : bool
        False skips the notes on sampling and residuals, which saves time in a loop.

    Returns
    -------
    TagFit
        If growth does not slow with length, its `Linf` is infinite and its `K` is zero.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> tags = vbg.datasets.load("opakapaka_tags")
    >>> fit = vbg.fit_tags(tags, reference_lengths=(30, 45))
    >>> fit.params[["Linf", "g_alpha", "g_beta"]].round(1).tolist()
    [64.0, 7.7, 4.3]
    """
    check_choice("model", model, MODELS)
    chosen = _check_terms(terms, model)
    if reference_lengths is not None and model != "francis":
        raise DataError("Reference lengths belong to model='francis'. Leave them out, or use it.")
    if otoliths is not None and model != "random_linf":
        raise DataError("Only model='random_linf' has ages, so only it can be joined to otoliths.")
    tags, keys = with_tidy_covariates(tags, covariates)
    if otoliths is not None and keys:
        raise DataError("Covariates cannot be joined to otoliths. Fit each group's tables in turn.")
    sample = check_tags(tags, "season" in chosen, cluster, keys)
    check_choice("checks", checks, [True, False])
    sample = replace(sample, is_checked=bool(checks))
    rows = measurements(sample)
    notes = list(sample.notes)
    design = Design.of(covariates, sample)
    limits = _check_limits(Limits(fixed, bounds, design), model)
    extra = len(chosen) + ("season" in chosen) + len(list(design.coefficients()))
    _require_growth(rows, extra + (6 if model == "random_linf" else 3))
    data = {name: rows[name].to_numpy() for name in rows.columns}
    if sample.is_weighted:
        data["weight"] = sample.weights

    if model == "random_linf":
        aged, aged_notes = (None, []) if otoliths is None else check_otoliths(otoliths)
        estimate, quadrature_notes = _integrate_and_maximise(data, aged, limits, sample)
        notes += aged_notes + quadrature_notes
        modelled = "both lengths" if aged is None else "both lengths and of otoliths"
    else:
        lengths = reference_lengths_of(reference_lengths, rows) if model == "francis" else None
        kind = IncrementsWithOutliers if "outliers" in chosen else Increments
        shared = maximise(kind(data, chosen, lengths, limits))
        estimate = maximise_with(shared, design, shared.model.data | design.data(sample.rows))
        modelled = "increments"
    if not np.isfinite(estimate.loglik):
        raise DataError("No growth curve suits these fish. Check the lengths and the times.")

    residuals = diagnosis.residual_columns(estimate, sample)
    notes += diagnosis.of_table(rows)
    on_fit = list(diagnosis.of_fit(estimate, rows))
    plain = estimate
    estimate = for_sampling(plain, every_cluster(plain, sample), sample.is_weighted)
    if checks:
        notes += diagnosis.of_dates(sample.rows_of(tags))
        notes += column_notes(
            tags, sample, residuals, lambda: errors_of(estimate, plain.unit_scores())
        )
        on_fit += diagnosis.of_residuals(plain, residuals, rows.index)
        on_fit += rejected_values(plain, estimate, fixed, design_effect(plain, estimate))
    if estimate is not plain:  # the sandwich mends unequal scatter
        on_fit = list(without_profiles(note for note in on_fit if note.code != "unequal_scatter"))
    notes += on_fit
    details = [design.label] if design else []
    details += [f"{name}={value:g}" for name, value in (fixed or {}).items()]
    return TagFit(
        model=f"{model} ({', '.join(details)})" if details else model,
        terms=chosen,
        notes=notes,
        _sample=sample,
        _user_limits=limits,
        _fingerprint=_fingerprint(modelled, estimate.model.data),
        **TagFit._fields(estimate),
    )


def _integrate_and_maximise(
    data: Data, aged: pd.DataFrame | None, limits: Limits, sample: Sample
) -> tuple[Estimate, list[Note]]:
    """Add nodes until the likelihood at the optimum no longer depends on their number."""
    design = limits.design
    shared = maximise(RandomLinf(data, aged, limits, _NODES[0]))
    with_terms = shared.model.data | design.data(sample.rows)
    estimate = maximise_with(shared, design, with_terms)
    for nodes in _NODES[1:]:
        shared = replace(shared, model=RandomLinf(data, aged, limits, nodes))
        finer = with_covariates(shared, design, with_terms) if design else shared.model
        (cost,) = finer.cost(estimate.x[None], finer.data)
        if abs(estimate.loglik + cost) < 1e-3 or not estimate.converged:
            return estimate, []
        estimate = Estimate(finer, descend(finer, estimate.params[None]))
    remedy = "The integral over age is not exact here. Look for stray records."
    return estimate, list(not_converged(False, remedy))


def every_cluster(estimate: Estimate, sample: Sample) -> Index | None:
    """Any aged fish come after the tagged ones, and each is a cluster of its own."""
    cluster = sample.cluster
    if cluster is None:
        return None
    aged = np.arange(estimate.model.units - len(cluster))
    return np.append(cluster, cluster.max() + 1 + aged)


def _fingerprint(modelled: str, data: Data) -> Fingerprint:
    names = [name for name in ("length1", "length2", "dt", "weight") if name in data]
    observed = np.vstack([data[name] for name in names])
    return Fingerprint(modelled, "weight" in data, observed[:, np.lexsort(observed)])


def _check_limits(limits: Limits, model: str) -> Limits:
    if limits.named & {"g_alpha", "g_beta"} and limits.named & {"Linf", "K"} and model == "francis":
        raise DataError(
            "g_alpha and g_beta are Linf and K in other terms, so the options can name only one "
            "of the two pairs."
        )
    if "sd_Linf" in limits.named and model == "random_linf":
        raise DataError("sd_Linf is a share of Linf in the search, so no option can name it.")
    return limits


def _check_terms(terms: Collection[str], model: str) -> tuple[str, ...]:
    several = isinstance(terms, Iterable) and not isinstance(terms, str)
    given = list(terms) if several else [terms]
    for term in given:
        check_choice("terms", term, list(TERMS))
    if model != "francis" and set(given) - {"nu"}:
        raise DataError("Those terms belong to model='francis'. Leave them out, or use it.")
    return tuple(term for term in TERMS if term in given and model == "francis")


def _require_growth(rows: pd.DataFrame, parameters: int) -> None:
    length1, length2, dt = rows.to_numpy().T[:3]
    at_liberty = np.count_nonzero(dt)
    if at_liberty <= parameters:
        raise DataError(
            f"This model has {parameters} parameters, so it needs more fish than that with some "
            f"time at liberty. There are {at_liberty}."
        )
    if np.ptp(length1) == np.ptp(dt) == 0:
        raise DataError("These fish all have one length at release and one time at liberty.")
    if length2.sum() <= length1.sum():
        raise DataError(
            "On average these fish did not grow. Check that length1 is the length at release and "
            "length2 that at recapture, and that both are in the same unit."
        )


def reference_lengths_of(given: ArrayLike | None, rows: pd.DataFrame) -> Array:
    """The user's reference lengths, or else the 10th and 90th percentiles at release."""
    if given is None:
        return np.asarray(np.quantile(rows["length1"], [0.1, 0.9], method="nearest"))
    lengths = finite("reference lengths", given)
    if lengths.shape != (2,) or not 0 < lengths[0] < lengths[1]:
        raise DataError("Give two lengths, the smaller first, as in reference_lengths=(30, 45).")
    return lengths
