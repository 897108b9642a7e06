"""Fitting a curve: check the data, search, and put the result together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from vbgtools.checks.screening import check_fit_table
from vbgtools.core.calls import recorded
from vbgtools.core.notes import DataError
from vbgtools.core.results import Fingerprint
from vbgtools.core.sample import Sample
from vbgtools.core.tables import require_growth
from vbgtools.curves import options
from vbgtools.curves.custom import Start, check_near_optimum
from vbgtools.curves.diagnosis import diagnose
from vbgtools.curves.model import Choices, CurveModel
from vbgtools.curves.resampling import allowing_for_sampling, curve_model
from vbgtools.curves.result import CurveFit
from vbgtools.engine import Estimate, maximise
from vbgtools.engine.covariates import Covariates, Design, with_tidy_covariates
from vbgtools.engine.linked import check_linkable, maximise_with
from vbgtools.engine.parameters import Bounds, Fixed


@recorded
def fit_curve(
    data: pd.DataFrame,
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
    covariates: Covariates = None,
    form: str | None = None,
    checks: bool = True,
) -> CurveFit:
    """Fit a mean growth curve by maximum likelihood. No starting values are needed.

    The search starts from a grid. Between sparse ages, a seasonal curve may have narrow optima
    that grow in leaps of a few days, which it can miss or hit. Bound the rate to rule them out.

    Parameters
    ----------
    data : DataFrame
        A fish table or a summary table, in any units. The seasonal curves need ages in years.
    model : str or callable
        ``"von_bertalanffy"`` (Linf, K, t0), ``"somers"`` (Linf, K, t0, C, ts), ``"pauly"``
        (Linf, Kprime, t0, ts, NGT), ``"gompertz"`` or ``"logistic"`` (Linf, K, ti),
        ``"richards"`` (Linf, K, ti, b), ``"schnute"`` (L1, L2, a, b) or ``"lester"`` (L0, h, g, T).
        If a Somers curve crosses zero more than once, a free `t0` is its last crossing.
        Or a function of your own, ``f(age, p, q, ...)``, which takes an array of ages.
    fixed : dict, optional
        Parameters to hold at given values, such as ``{"t0": 0}``. The von Bertalanffy, Gompertz
        and logistic curves also take a known size at birth, as in ``{"L0": 50}``; their `t0` or
        `ti` then follows from `Linf` and `K`.
    bounds : dict, optional
        Closed limits, such as ``{"C": (0, 1)}``, with None for an open end. `Linf` and `K` are
        always positive, `C` and `g` are at least 0, Richards' `b` at least -1, and `NGT` from 0
        to 0.99.
    errors : {"normal", "lognormal", "cv", "linear"}
        How fish scatter about the curve. ``"normal"`` has one standard deviation for all, which
        is least squares. With ``"cv"`` it is ``cv * mean``, and with ``"linear"`` it is
        ``a + b * mean``. ``"lognormal"`` is least squares on the logs, and needs single fish. The
        likelihood is always that of the sizes themselves, so `compare` can rank all four.
    reference_ages : (float, float), optional
        The ages at which Schnute's curve, or ``form="L1_L2"``, has the sizes `L1` and `L2`. By
        default they are the youngest and the oldest.
    start : dict, optional
        For your own function: a rough value, or several, for each parameter that is not fixed.
    cluster : str or sequence of str, optional
        The column, or columns, that say which rows belong together: a haul, a lake, or a fish that
        was measured many times. The estimates stay the same, but their errors allow for it.
    min_length, max_length : float, optional
        Only fish within these limits could be caught or kept. Put each at the edge of a length
        class. The correction leans on the scatter being normal, and on your choice of `errors`.
    covariates : dict, optional
        The columns on which parameters depend, as in ``{"Linf": ["sex", "latitude"], "K": "sex"}``.
        All fish share the other parameters. A column of text gives a contrast with its first level,
        and one of numbers a slope about its mean. Effects on a positive parameter, such as `Linf`
        or `K`, are on the log scale. The result's `params_at` gives the parameters of any fish.
    form : {"L0", "L1_L2"}, optional
        Write the von Bertalanffy curve in `Linf`, `K` and the size at age zero, `L0`; or in `L1`,
        `L2` and `K`. The curve is the same, but the other options can then name those parameters.
    checks : bool
        False skips the notes on sampling and residuals, which saves time in a loop.

    Returns
    -------
    CurveFit
        Print it to read its verdict.

    Raises
    ------
    DataError
        If there are fewer distinct ages than free parameters, or size does not rise with age; or
        if your own function raises an error, or returns NaN or the wrong shape.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> bonito = vbg.datasets.load("bonito")
    >>> fit = vbg.fit_curve(bonito, "somers", bounds={"C": (0, 1)})
    >>> fit.params.round(2).to_dict()
    {'Linf': 71.86, 'K': 0.27, 't0': -1.92, 'C': 1.0, 'ts': 0.09}
    >>> def power(age, c, p):
    ...     return c * (age + 1) ** p
    >>> own = vbg.fit_curve(bonito, power, start={"c": 30, "p": 1})
    >>> own.params.round(2).to_dict()
    {'c': 29.51, 'p': 0.42}
    """
    data, keys = with_tidy_covariates(data, covariates)
    original = check_fit_table(data, keys, cluster, checks)
    sample = options.on_fitted_scale(original, errors)
    original_cells = original.cells()
    cells = original_cells if sample is original else sample.cells()
    age = cells["age"].to_numpy(float)
    name, curve = options.choose_curve(model, fixed, bounds, start, reference_ages, age, form)
    caught = options.catchable_range(original, min_length, max_length)
    likelihood = options.build_model(Choices(name, curve, errors, fixed, bounds, caught), cells)

    plain = best_estimate(likelihood, sample.size)
    if callable(model):
        check_near_optimum(model, plain, age)
    if keys:
        sample = replace(sample, keys=tuple(keys))
        plain = with_covariates(plain, Design.of(covariates, sample), sample)
    estimate = allowing_for_sampling(plain, sample)
    fields = CurveFit._fields(estimate)
    fields["n"] = float(sample.counts.sum())
    return CurveFit(
        model=_label(likelihood.choices, plain.model.design),
        notes=diagnose(plain, estimate, sample, data),
        _fingerprint=Fingerprint.of(original, original_cells),
        _sample=sample,
        **fields,
    )


def with_covariates(shared: Estimate, design: Design, sample: Sample) -> Estimate:
    """Carry a fit on to its optimum with covariates, which are the sample's `keys`."""
    model = curve_model(shared)
    if model.choices.curve.corner:
        raise DataError(
            "The corner in Lester's curve needs a search of its own, which covariates cannot use. "
            "Fit each group by itself, or use compare_groups."
        )
    check_linkable(design, {name: model.space.parameters[name] for name in model.curve_names})
    cells = sample.cells()
    data = {name: cells[name].to_numpy(float)[None] for name in model.data}
    return maximise_with(shared, design, data | design.data(cells))


def check_fittable(free: int, cells: dict[str, np.ndarray], size: str) -> None:
    """Refuse cells that cannot give a growth curve with so many free parameters."""
    ages = len(cells["age"])
    if ages < free:
        raise DataError(
            f"This curve has {free} free parameters, but the number of distinct ages is only "
            f"{ages}. Sample more ages, choose a simpler curve, or fix a parameter, as in "
            "fixed={'Linf': 500}."
        )
    if ages > 1:
        require_growth(size, cells["age"], cells["mean"], cells["n"])


def best_estimate(model: CurveModel, size: str) -> Estimate:
    """Refuse data that cannot give a growth curve, and search those that can."""
    check_fittable(len(model.free), {name: rows[0] for name, rows in model.data.items()}, size)
    estimate = maximise(model)
    if not np.isfinite(estimate.loglik):
        raise DataError(
            f"No curve within the fixed values and bounds has a positive {size} at age "
            f"{model.scale.age[0]:g} and above. Loosen them, or leave out the youngest fish."
        )
    return estimate


def _label(choices: Choices, design: Design) -> str:
    details = [label for label in (choices.curve.form, design.label) if label]
    details += [f"{name}={value:g}" for name, value in (choices.fixed or {}).items()]
    if choices.errors != "normal":
        details.append(choices.errors)
    low, high = choices.caught
    if low > 0:
        details.append(f"min_length={low:g}")
    if high < np.inf:
        details.append(f"max_length={high:g}")
    return f"{choices.name} ({', '.join(details)})" if details else choices.name
