"""Several curves at once: tests between groups of fish, and averages over models."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from vbgtools.checks.other_columns import column_notes
from vbgtools.checks.screening import check_fit_table, with_column_notes
from vbgtools.core import display
from vbgtools.core.arrays import Array
from vbgtools.core.comparison import compare
from vbgtools.core.notes import DataError, DataWarning
from vbgtools.core.tables import column_names
from vbgtools.curves import options
from vbgtools.curves.custom import Start
from vbgtools.curves.model import Choices
from vbgtools.curves.result import CurveFit
from vbgtools.curves.robust import robust_p
from vbgtools.curves.sharing import Groups
from vbgtools.engine.parameters import Bounds, Fixed
from vbgtools.tags.groups import compare_tag_groups


def compare_groups(
    data: pd.DataFrame,
    by: str | Sequence[str],
    model: options.CurveName = "von_bertalanffy",
    fixed: Fixed = None,
    bounds: Bounds = None,
    errors: str = "normal",
    *,
    reference_ages: tuple[float, float] | None = None,
    start: Start = None,
    cluster: str | Sequence[str] | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    form: str | None = None,
    reference_lengths: ArrayLike | None = None,
    terms: Collection[str] | None = None,
) -> pd.DataFrame:
    """Test whether groups of fish share each parameter, and whether they share the whole curve.

    Each hypothesis is set against a curve for every group, by Kimura's likelihood-ratio test:
    ``chi2 = n * log(RSS_shared / RSS_separate)``. That takes all groups to scatter alike, and all
    fish to be independent. With other `errors`, or limits on length, each has its own scatter.

    A table of tags is tested too. Its `model` is one of those of `fit_tags`, by default Francis's,
    and its groups share their scatter and their reference lengths.

    Parameters
    ----------
    data, model, fixed, bounds, errors, reference_ages, start, cluster, min_length, max_length
        As for `fit_curve`.
    by : str or sequence of str
        The column or columns that name the groups, such as ``"sex"``.
    form : {"L0", "L1_L2"}, optional
        As for `fit_curve`, to test those parameters in place of the usual ones.
    reference_lengths, terms
        For tags alone, as for `fit_tags`.

    Returns
    -------
    DataFrame
        ``shared`` (a parameter's name, or ``"all"``), ``chi2``, ``df``, ``p`` and ``p_robust``. A
        small p is evidence that the groups differ in what the row has them share. Prefer
        ``p_robust``, from a score test with a sandwich variance: it stays right when the scatter is
        unequal, and with survey weights or `cluster`. It is missing if clusters are too few.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> tests = vbg.compare_groups(vbg.datasets.load("croaker"), by="sex")
    >>> tests["shared"].tolist(), tests["df"].tolist()
    (['Linf', 'K', 't0', 'all'], [1, 1, 1, 3])
    """
    keys = column_names("by", by)
    for_tags = {"reference_lengths": reference_lengths, "terms": terms}
    if isinstance(data, pd.DataFrame) and "length1" in data and "age" not in data:
        for_ages: dict[str, object] = {
            "reference_ages": reference_ages,
            "start": start,
            "form": form,
        }
        for_ages |= {"min_length": min_length, "max_length": max_length}
        _refuse(for_ages | {"errors": None if errors == "normal" else errors}, "aged fish")
        model = "francis" if model == "von_bertalanffy" else model
        shared = {"model": model, "fixed": fixed, "bounds": bounds, "cluster": cluster}
        given = {name: value for name, value in for_tags.items() if value is not None}
        return compare_tag_groups(data, keys, shared | given)
    _refuse(for_tags, "tags")
    original = check_fit_table(data, keys, cluster=cluster)
    sample = options.on_fitted_scale(original, errors)
    cells = sample.cells()
    age = cells["age"].to_numpy(float)
    name, curve = options.choose_curve(model, fixed, bounds, start, reference_ages, age, form)
    caught = options.catchable_range(original, min_length, max_length)
    pooled = options.build_model(Choices(name, curve, errors, fixed, bounds, caught), cells)
    groups = Groups(pooled, sample, keys)
    for note in with_column_notes(sample, column_notes(data, original, keys)):
        warnings.warn(note.message, DataWarning, stacklevel=2)

    free = pooled.free.tolist()
    hypotheses = {pooled.space.names[index]: [index] for index in free} | {"all": free}
    rows = []
    for name, indices in display.progress(hypotheses.items(), "Hypotheses"):
        chi2, params = groups.likelihood_ratio(indices)
        df = (groups.count - 1) * len(indices)
        p_robust = robust_p(groups, sample, keys, indices, params)
        rows.append([name, chi2, df, special.chdtrc(df, chi2), p_robust])
    return pd.DataFrame(rows, columns=["shared", "chi2", "df", "p", "p_robust"])


def _refuse(options: Mapping[str, object], meant_for: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise DataError(f"{name} is for a table of {meant_for} alone. Leave it out.")


def average_predictions(fits: Sequence[CurveFit], ages: ArrayLike) -> Array:
    """Average the predictions of several curves, each in proportion to its Akaike weight.

    Parameters
    ----------
    fits : sequence of CurveFit
        Fits of the same fish. `compare` shows their weights.
    ages : array_like
        The ages at which to predict.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> bonito = vbg.datasets.load("bonito")
    >>> fits = [vbg.fit_curve(bonito), vbg.fit_curve(bonito, "gompertz")]
    >>> vbg.average_predictions(fits, [1, 2]).round(1).tolist()
    [39.2, 46.6]
    """
    fits = list(fits) if isinstance(fits, Iterable) else []
    if not fits or not all(isinstance(fit, CurveFit) for fit in fits):
        raise DataError("Give a list of results of fit_curve, then the ages.")
    weights = compare(*fits)["weight"].sort_index()
    predictions = [fit.predict(ages) for fit in fits]
    return np.asarray(np.average(predictions, axis=0, weights=weights))
