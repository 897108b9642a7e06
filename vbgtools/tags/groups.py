"""Tests between groups of tagged fish, each a fit with covariates against one with fewer."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.core.notes import DataError, DataWarning, listing
from vbgtools.core.tables import grouped_by, require_columns
from vbgtools.engine import Estimate
from vbgtools.engine.sandwich import score_test
from vbgtools.tags.fit import every_cluster, fit_tags
from vbgtools.tags.result import TagFit

_PAIRS = (("Linf", "K"), ("g_alpha", "g_beta"))


def compare_tag_groups(
    tags: pd.DataFrame, keys: Sequence[str], options: Mapping[str, Any]
) -> pd.DataFrame:
    """`compare_groups` for tags. The `options` are keywords of `fit_tags`."""
    require_columns(tags, keys)
    number = grouped_by(tags, keys).ngroup() if keys else pd.Series(0, tags.index)
    if number.nunique() < 2:
        raise DataError(f"The test needs two or more groups in {list(keys)!r}.")
    group = f"group of {listing(keys)}"
    tags = tags.assign(**{group: pd.Categorical(number)})
    pooled = fit_tags(tags[number.notna().to_numpy()], checks=False, **options)
    limited = set(pooled._user_limits.named)
    pairs = [pair for pair in _PAIRS if pair[0] in pooled.params]
    pairs = [pair for pair in pairs if limited & set(pair)] or pairs
    if set(options.get("bounds") or ()) & set(pairs[0]):
        raise DataError("A parameter that differs between groups of tags cannot have bounds.")

    def differing(names: Sequence[str]) -> TagFit:
        return fit_tags(tags, covariates=dict.fromkeys(names, group), checks=False, **options)

    rows = []
    for pair in pairs:
        free = [name for name in pair if name not in limited]
        if not free:
            raise DataError("The test needs a free parameter of growth.")
        full = differing(free)
        for name in free:
            others = [other for other in free if other != name]
            rows.append([name, *_test(differing(others) if others else pooled, full)])
    rows.append(["all", *_test(pooled, full)])
    for note in full._sample.notes:
        warnings.warn(note.message, DataWarning, stacklevel=3)
    return pd.DataFrame(rows, columns=["shared", "chi2", "df", "p", "p_robust"])


def _test(simple: TagFit, full: TagFit) -> tuple[float, int, float, float]:
    chi2 = max(2 * (full._estimate.loglik - simple._estimate.loglik), 0.0)
    df = full.n_params - simple.n_params
    model = full._estimate.model
    # The simple fit, as a point in the full model: its missing coefficients are zero.
    known = dict(simple.params) | simple._estimate.named
    values = [known.get(name, 0.0) for name in model.space.names]
    point = np.clip([values], *model.space.searched)
    restricted = Estimate(model, replace(simple._estimate.optima, x=point))
    tested = np.flatnonzero(~np.isin(model.space.names, list(known)))
    p_robust = score_test(restricted, tested, every_cluster(restricted, full._sample))
    return chi2, df, float(special.chdtrc(df, chi2)), p_robust
