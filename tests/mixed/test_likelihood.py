"""The likelihood and its derivatives, against SciPy's densities and against differences."""

import copy
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import vbgtools as vbg
from benchmarks.calibration_mixed import BOTH, CORRELATED, Case
from vbgtools.engine import Model, differences
from vbgtools.mixed import equations as likelihood
from vbgtools.mixed import fit as fitting

Z = np.linspace(-8, 8, 801)


def joint(unit, Linf, K, t0, sd, sd_Linf, sd_logK=0.0, rho=0.0, z=Z):
    """The log density of a unit's lengths and its z, on a grid, from the full covariance matrix."""
    f = 1 - np.exp(-np.outer(K * np.exp(sd_logK * z), unit["age"] - t0))
    miss = unit["length"] - (Linf + rho * sd_Linf * z)[:, None] * f
    covariance = sd_Linf**2 * (1 - rho**2) * f[:, :, None] * f[:, None] + sd**2 * np.eye(f.shape[1])
    squares = np.vecdot(miss, np.linalg.solve(covariance, miss[..., None])[..., 0])
    log_det = np.linalg.slogdet(2 * np.pi * covariance)[1]
    return -(squares + log_det + z**2 + np.log(2 * np.pi)) / 2 + np.log(z[1] - z[0])


def units_of(data, by):
    return [unit[["age", "length"]].to_records() for _, unit in data.groupby(by)]


def plain_loglik(units, *params, z=Z):
    return sum(special.logsumexp(joint(unit, *params, z=z)) for unit in units)


def loglik_at(fit, params):
    model = fit._estimate.model
    x = model.space.to_coordinates(np.array([params], dtype=float))
    return -model.cost(x, model.data)[0]


def test_with_linf_alone_the_lengths_are_multivariate_normal(grouper, fits):
    Linf, K, t0, sd, sd_Linf = fits["Linf"].params
    total = 0
    for unit in units_of(grouper, "fish"):
        f = 1 - np.exp(-K * (unit["age"] - t0))
        covariance = sd_Linf**2 * np.outer(f, f) + sd**2 * np.eye(len(f))
        total += stats.multivariate_normal(Linf * f, covariance).logpdf(unit["length"])
    assert fits["Linf"].loglik == pytest.approx(total, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "estimates", "loglik"),
    [
        ("Linf", (413.245, -2.33314, -2.33385, 12.2890, 90.675, 0, 0), -1980.3662),
        ("both", (437.799, -2.37005, -2.19722, 7.0896, 111.723, 0.38707, 0), -1806.0921),
        ("correlated", (452.024, -2.38437, -2.2401, 6.935, 144.995, 0.46446, -0.7918), -1791.5810),
    ],
)
def test_nlme_stops_short_of_the_maximum(fits, model, estimates, loglik):
    Linf, logK, *rest = estimates
    there = loglik_at(fits[model], [Linf, np.exp(logK), *rest])
    assert there == pytest.approx(loglik, abs=1e-3)
    assert there < fits[model].loglik - 0.3


populations = st.tuples(
    *(st.floats(350, 600), st.floats(0.06, 0.15), st.floats(-3, -1), st.floats(7, 40)),
    *(st.floats(60, 150), st.floats(0.15, 0.5), st.floats(-0.8, 0.8)),
)


@pytest.fixture(scope="module")
def few(grouper):
    fish = grouper[grouper["fish"].isin([2, 5, 8, 19, 28, 35])]
    return units_of(fish, "fish"), vbg.fit_mixed(fish, "fish", ("Linf", "K"), True)


@settings(max_examples=8)
@given(populations)
@example((350, 0.06, -1, 7, 5, 0.06, 0))  # some fish are over twenty SDs from this K
def test_the_quadrature_equals_a_fine_grid(few, params):
    units, fit = few
    z = np.linspace(-10, 35, 1801)
    assert loglik_at(fit, params) == pytest.approx(plain_loglik(units, *params, z=z), abs=1e-3)


@settings(max_examples=12)
@given(populations)
def test_the_exact_derivatives_equal_the_engines_differences(few, params):
    model = copy.copy(few[1]._estimate.model)
    model.nodes = 64
    x = model.space.to_coordinates(np.array([params]))
    exact = model.derivatives(x, model.data)
    with mock.patch.object(likelihood, "_NEGLIGIBLE", 30.0):  # or moving nodes spoil differences
        cost, gradient, hessian = Model.derivatives(model, x, model.data)
    assert exact[0] == pytest.approx(cost)
    assert exact[1] == pytest.approx(gradient, rel=1e-4, abs=1e-4)
    assert exact[2] == pytest.approx(hessian, abs=3e-3 * np.abs(hessian).max())
    # The engine's Hessian is good to few digits. Differences of the gradient give more.
    _, closer = differences.jacobian(lambda x: model.derivatives(x, model.data)[1], x, model.space)
    assert exact[2] == pytest.approx(closer, rel=1e-4, abs=1e-3)


def test_more_nodes_are_taken_where_the_first_few_will_not_do(grouper, monkeypatch):
    last_two = grouper.query("age >= age_at_capture - 1")
    options = {"random": ("Linf", "K"), "correlated": True}
    options["fixed"] = {"Linf": 765, "K": 0.03, "t0": -6.6, "rho": -1}
    fit = vbg.fit_mixed(last_two, "fish", **options)
    plain = plain_loglik(units_of(last_two, "fish"), *fit.params, z=np.linspace(-8, 8, 2001))
    assert fit.loglik == pytest.approx(plain, abs=1e-3)
    assert fit._estimate.model.nodes > 24
    monkeypatch.setattr(fitting, "_NODES", (8, 64))
    assert vbg.fit_mixed(last_two, "fish", **options).verdict.endswith("(not_converged).")


def test_each_units_effects_are_its_conditional_moments(grouper, fits):
    fit = fits["correlated"]
    Linf, K, t0, sd, sd_Linf, sd_logK, rho = fit.params
    unit = units_of(grouper, "fish")[7]
    z, u = np.meshgrid(Z, Z)
    own_Linf = Linf + sd_Linf * (rho * z + np.sqrt(1 - rho**2) * u)
    own_logK = np.log(K) + sd_logK * z
    curves = own_Linf[..., None] * (1 - np.exp(-np.exp(own_logK)[..., None] * (unit["age"] - t0)))
    share = special.softmax(-(z**2 + u**2 + np.sum((unit["length"] - curves) ** 2, 2) / sd**2) / 2)
    covariance = np.cov(own_Linf.ravel(), own_logK.ravel(), aweights=share.ravel(), bias=True)
    own = fit.effects.loc[8]
    assert np.log(own["K"]) == pytest.approx(np.sum(share * own_logK), abs=1e-4)
    assert own[["se_Linf", "se_logK"]].to_numpy() == pytest.approx(np.diag(covariance) ** 0.5, 1e-3)
    assert abs(own["Linf"] - np.sum(share * own_Linf)) < 0.3 * own["se_Linf"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [Case("", 8, (2, 5)), Case("", 6, (3, 6), BOTH), Case("", 6, (4, 7), CORRELATED)],
    ids=["Linf", "both", "correlated"],
)
def test_no_start_takes_scipy_any_higher(case):
    rng = np.random.default_rng(3)
    fish = case.draw(rng)
    fit = case.fit(fish)
    units = units_of(fish, "unit")
    size = np.array([500, 0.25, 1, 10, 50, 0.2, 1])[: fit.n_params]
    bounds = [(0.3, 4), (0.1, 4), (-3, 0.9), (0.5, 5), (0, 5), (0, 2), (-0.99, 0.99)][: len(size)]
    z = np.linspace(-6, 6, 161 if len(size) > 5 else 13)

    def cost(x):
        return -plain_loglik(units, *x * size, z=z)

    starts = rng.uniform(*np.transpose(bounds), (5, len(size)))
    best = min(
        optimize.minimize(cost, start, method="SLSQP", bounds=bounds).fun for start in starts
    )
    assert -0.05 < -best - fit.loglik < 1e-3


def test_linf_and_k_can_stand_in_for_each_other_without_trapping_the_search():
    rng = np.random.default_rng(1)
    fish, age = np.indices((25, 6)).reshape(2, -1)
    length = rng.normal(25, 2, 25)[fish] * (age + 1) ** 1.5 + rng.normal(30, 8, 150)
    data = pd.DataFrame({"fish": fish, "age": age + 1, "length": length})
    one, other, both = (vbg.fit_mixed(data, "fish", name) for name in ("Linf", "K", ("Linf", "K")))
    assert both.loglik > max(one.loglik, other.loglik) - 1e-4
