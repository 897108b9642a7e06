"""Fitting the subordinator models: check the data, search, and put the result together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vbgtools.checks.other_columns import column_notes
from vbgtools.checks.screening import check_fit_table, with_column_notes
from vbgtools.core.calls import recorded
from vbgtools.core.checks import check_choice
from vbgtools.core.notes import DataError, listing
from vbgtools.core.results import Fingerprint
from vbgtools.core.sample import Sample
from vbgtools.core.tables import require_growth
from vbgtools.levy import likelihoods
from vbgtools.levy.cells import Cells, distinct_fish
from vbgtools.levy.diagnosis import diagnose
from vbgtools.levy.moment_fit import fit_moments
from vbgtools.levy.parameters import PROCESSES, Family
from vbgtools.levy.result import LevyFit, with_sandwich

_FOR_SUMMARIES = {"doleans": "moments", "time_change": "quasi", "normal": "likelihood"}


@recorded
def fit_levy(
    data: pd.DataFrame,
    model: str = "doleans",
    method: str | None = None,
    process: str = "gamma",
    *,
    cluster: str | Sequence[str] | None = None,
    checks: bool = True,
) -> LevyFit:
    """Fit a model of growth that never shrinks, or the normal benchmark (Russo et al. 2009).

    Parameters
    ----------
    data : DataFrame
        A fish table or a summary table of lengths, at three ages or more. Lengths are taken as
        they stand, so give the midpoints of length classes.
    model : {"doleans", "time_change", "normal"}
        See `Doleans` (with gamma-distributed asymptotes) and `TimeChange`. The benchmark has
        normal lengths, with a variance for each age.
    method : {"likelihood", "moments", "quasi"}, optional
        Maximum likelihood; the paper's least squares on the means and then on the variances
        (sums of squares over n); or a normal likelihood with the model's mean and variance.
        The default is the likelihood. A summary has none for the subordinator models, and gets
        ``"moments"`` for the Doléans model and ``"quasi"`` for the time change.
    process : {"gamma", "inverse_gaussian"}
        The subordinator.
    cluster : str or sequence of str, optional
        The column whose rows belong together, such as a haul. The estimates stay the same, and
        their errors and intervals allow for it. It needs single fish, and not ``"moments"``.
    checks : bool
        False skips the notes on sampling and residuals, which saves time in a loop.

    Returns
    -------
    LevyFit

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_levy(vbg.datasets.load("herring"))
    >>> fit.params[["Linf", "K"]].round(2).tolist(), fit.notes[0].code
    ([292.51, 0.63], 'not_identified')
    """
    check_choice("model", model, list(_FOR_SUMMARIES))
    check_choice("process", process, list(PROCESSES))
    sample = check_fit_table(data, cluster=cluster, checks=checks)
    if method is None:
        method = _FOR_SUMMARIES[model] if sample.is_summary else "likelihood"
    others = [] if model == "normal" else ["moments", "quasi"]
    check_choice("method", method, ["likelihood", *others])
    if method == "likelihood" and model != "normal":
        sample.require_fish(f"The likelihood of model={model!r}")
    if sample.is_clustered:
        sample.require_fish("A fit with clusters")
        if method == "moments":
            raise DataError("A moment fit cannot allow for clusters. Use method='quasi'.")
    table = sample.cells()
    cells = Cells(*table[["age", "n", "mean", "ss"]].to_numpy(float).T)
    _check_data(sample, cells, method)

    family = Family(model, PROCESSES[process], cells)
    if method == "moments":
        estimate = fit_moments(family)
    elif model == "normal":
        estimate = likelihoods.fit_benchmark(family)
    elif method == "quasi":
        estimate = likelihoods.fit_quasi(family)
    else:
        estimate = likelihoods.fit_fish(family, distinct_fish(sample))
    no_true_likelihood = method == "quasi" or sample.is_weighted or sample.is_clustered
    if no_true_likelihood and method != "moments" and not sample.is_summary:
        estimate = with_sandwich(estimate, sample)

    can_cluster = method != "moments" and not sample.is_summary
    on_columns = column_notes(data, sample, can_cluster=can_cluster)
    fields = LevyFit._fields(estimate)
    fields["n"] = float(table["fish"].sum())
    fields["loglik"] = estimate.loglik if method == "likelihood" else None
    if model == "normal":
        fields["n_params"] += max(int(np.sum(cells.has_spread)), 1)  # the variances
    return LevyFit(
        model=model if model == "normal" else f"{model} ({process}, {method})",
        notes=[*with_column_notes(sample, on_columns), *diagnose(estimate, family, method, sample)],
        growth=family.growth(**{name: float(value) for name, value in estimate.named.items()}),
        _fingerprint=Fingerprint.of(sample, table),
        _family=family,
        _method=method,
        _sample=sample,
        **fields,
    )


def _check_data(sample: Sample, cohorts: Cells, method: str) -> None:
    age, n = cohorts.age, cohorts.n
    if sample.size != "length":
        raise DataError(
            "These models describe length, which unlike mass cannot fall. Give a 'length' column "
            "(the cube root of mass will serve), or fit masses with fit_exponent."
        )
    if len(age) < 3:
        raise DataError(
            f"A growth curve needs fish of three ages or more, but the ages are {listing(age)}."
        )
    if n.sum() < 8:
        raise DataError(
            f"{n.sum():g} fish are too few to fit both a curve and the spread about it: at least "
            "8 are needed. If the rows are means, give their 'n' and 'sd_length' too."
        )
    require_growth(sample.size, age, cohorts.mean, n)
    if method == "moments" and cohorts.has_spread.sum() < 3:
        raise DataError(
            "A moment fit needs the variance at three ages or more, but only "
            f"{cohorts.has_spread.sum()} have fish of different lengths. Use method='quasi', "
            "which needs no fish of the same age."
        )
