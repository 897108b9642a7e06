"""Fitting growth to tagged fish: check the request, build the model, and hand it to the engine."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Index
from vbgtools.core.checks import check_choice, finite
from vbgtools.core.notes import DataError, Note
from vbgtools.core.results import Fingerprint
from vbgtools.engine import Estimate, maximise
from vbgtools.engine.notes import not_converged, without_profiles
from vbgtools.engine.search import descend
from vbgtools.tags import diagnosis
from vbgtools.tags.increments import TERMS, Increments, IncrementsWithOutliers
from vbgtools.tags.other_columns import column_notes
from vbgtools.tags.random_linf import RandomLinf
from vbgtools.tags.result import TagFit
from vbgtools.tags.table import check_otoliths, check_tags

MODELS = ("francis", "fabens", "random_linf")
_NODES = (11, 33, 99, 297, 600)  # each rule is checked against the next


def fit_tags(
    tags: pd.DataFrame,
    model: str = "francis",
    reference_lengths: ArrayLike | None = None,
    terms: Collection[str] = ("nu",),
    otoliths: pd.DataFrame | None = None,
    *,
    cluster: str | Sequence[str] | None = None,
) -> TagFit:
    """Fit von Bertalanffy growth to fish that were measured at release and at recapture.

    Parameters
    ----------
    tags : DataFrame
        A row for each recapture: ``length1``, ``length2``, and either ``dt``, the years at
        liberty, or ``time1`` and ``time2`` in years. `read_tags` makes one from a file.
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
    checked = check_tags(tags, "season" in chosen, cluster)
    rows = checked.rows
    notes = list(checked.notes)
    extra = len(chosen) + ("season" in chosen)
    _require_growth(rows, 6 if model == "random_linf" else 3 + extra)
    observed = rows.to_numpy()[:, :3]

    if model == "random_linf":
        aged, aged_notes = (None, []) if otoliths is None else check_otoliths(otoliths)
        estimate, quadrature_notes = _integrate_and_maximise(rows, aged)
        notes += aged_notes + quadrature_notes
        modelled = "both lengths" if aged is None else "both lengths and of otoliths"
        observed = np.vstack(list(estimate.model.data.values())).T
    else:
        lengths = _reference_lengths(reference_lengths, rows) if model == "francis" else None
        kind = IncrementsWithOutliers if "outliers" in chosen else Increments
        estimate = maximise(kind(rows, chosen, lengths))
        modelled = "increments"
    if not np.isfinite(estimate.loglik):
        raise DataError("No growth curve suits these fish. Check the lengths and the times.")

    residuals = diagnosis.residual_columns(estimate, rows)
    notes += diagnosis.of_table(rows)
    notes += diagnosis.of_dates(tags, checked.kept)
    notes += column_notes(tags, checked, residuals["z"])
    on_fit = diagnosis.of_fit(estimate, rows, residuals)
    if checked.cluster is not None:
        estimate = _with_clusters(estimate, checked.cluster)
        # The sandwich mends unequal scatter.
        on_fit = without_profiles(note for note in on_fit if note.code != "unequal_scatter")
    notes += on_fit
    in_order = observed[np.lexsort(observed.T)]
    return TagFit(
        model=model,
        terms=chosen,
        notes=notes,
        _rows=rows,
        _fingerprint=Fingerprint(modelled, False, in_order),
        **TagFit._fields(estimate),
    )


def _integrate_and_maximise(
    rows: pd.DataFrame, aged: pd.DataFrame | None
) -> tuple[Estimate, list[Note]]:
    """Add nodes until the likelihood at the optimum no longer depends on their number."""
    estimate = maximise(RandomLinf(rows, aged, _NODES[0]))
    for nodes in _NODES[1:]:
        finer = RandomLinf(rows, aged, nodes)
        (cost,) = finer.cost(estimate.x[None], finer.data)
        if abs(estimate.loglik + cost) < 1e-3 or not estimate.converged:
            return estimate, []
        estimate = Estimate(finer, descend(finer, estimate.params[None]))
    remedy = "The integral over age is not exact here. Look for stray records."
    return estimate, list(not_converged(False, remedy))


def _with_clusters(estimate: Estimate, cluster: Index) -> Estimate:
    """Any aged fish come after the tagged ones, and each is a cluster of its own."""
    aged = np.arange(estimate.model.units - len(cluster))
    every = np.append(cluster, cluster.max() + 1 + aged)
    return estimate.with_clusters(estimate.unit_scores(), every)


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


def _reference_lengths(given: ArrayLike | None, rows: pd.DataFrame) -> Array:
    if given is None:
        return np.asarray(np.quantile(rows["length1"], [0.1, 0.9], method="nearest"))
    lengths = finite("reference lengths", given)
    if lengths.shape != (2,) or not 0 < lengths[0] < lengths[1]:
        raise DataError("Give two lengths, the smaller first, as in reference_lengths=(30, 45).")
    return lengths
