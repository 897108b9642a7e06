"""Fitting a model of the user's own, with every option that the library's models have."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vbgtools.checks.other_columns import column_notes
from vbgtools.checks.screening import check_fit_table, with_column_notes
from vbgtools.core.calls import recorded
from vbgtools.core.notes import DataError
from vbgtools.core.results import Fingerprint
from vbgtools.core.tables import Columns
from vbgtools.engine import notes
from vbgtools.engine.covariates import Covariates, Design, with_tidy_covariates
from vbgtools.engine.effects import design_effect, rejected_values
from vbgtools.engine.growth_fit import GrowthFit
from vbgtools.engine.linked import check_linkable, maximise_with
from vbgtools.engine.model import Model
from vbgtools.engine.parameters import Bounds, Fixed, Parameter, restrict
from vbgtools.engine.sandwich import for_sampling
from vbgtools.engine.search import maximise


@recorded
def fit_model(
    data: pd.DataFrame,
    model: type[Model],
    parameters: Mapping[str, Parameter],
    *,
    fixed: Fixed = None,
    bounds: Bounds = None,
    covariates: Covariates = None,
    cluster: Columns = None,
    checks: bool = True,
) -> GrowthFit:
    """Fit a `Model` of single fish. Its data are ``age``, and ``length`` or ``mass``.

    The keywords are those of `fit_curve`. CONTRIBUTING.md has an example.
    """
    data, keys = with_tidy_covariates(data, covariates)
    sample = check_fit_table(data, keys, cluster, checks)
    on_table = with_column_notes(sample, column_notes(data, sample, keys))
    sample.require_fish("A model of your own")
    fingerprint = Fingerprint.of(sample, sample.cells())
    sample = replace(sample.single_fish(), keys=tuple(keys))
    design = Design.of(covariates, sample)
    restricted = restrict(parameters, fixed, bounds)
    check_linkable(design, restricted)
    fish = {"age": sample.ages, sample.size: sample.sizes, "mean": sample.sizes}
    if sample.is_weighted:
        fish["weight"] = sample.weights

    shared = maximise(model(restricted, fish))
    if not np.isfinite(shared.loglik):
        raise DataError("The likelihood is not finite at any of the starting values.")
    plain = maximise_with(shared, design, shared.model.data | design.data(sample.rows))
    estimate = for_sampling(plain, sample.cluster, sample.is_weighted)
    found = notes.shared_notes(plain)
    if checks:
        found += rejected_values(plain, estimate, fixed, design_effect(plain, estimate))
    return GrowthFit(
        model=f"{model.__name__} ({design.label})" if design else model.__name__,
        notes=[*on_table, *(found if estimate is plain else notes.without_profiles(found))],
        _fingerprint=fingerprint,
        _sample=sample,
        **GrowthFit._fields(estimate),
    )
