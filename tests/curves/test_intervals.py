"""Intervals and bands, against linear theory, SciPy and simulation."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import vbgtools as vbg
from vbgtools.curves import somers, von_bertalanffy
from vbgtools.engine import search


def jacobian(age, Linf, K, t0):
    decay = np.exp(-K * (age - t0))
    return np.column_stack([1 - decay, Linf * (age - t0) * decay, -Linf * K * decay])


def test_wald_limits_and_bands_follow_from_scipys_covariance(fish):
    fit, t, ages = vbg.fit_curve(fish), stats.t.ppf(0.95, 117), np.array([0.0, 3, 20])
    params, matrix = optimize.curve_fit(von_bertalanffy, *fish.to_numpy().T, [400, 0.3, 0])
    upper = params + t * np.sqrt(np.diag(matrix))
    assert fit.confint("wald", 0.9)["upper"].to_numpy() == pytest.approx(upper, rel=1e-4)
    variance = np.diag(jacobian(ages, *params) @ matrix @ jacobian(ages, *params).T)
    for kind, extra in (("confidence", 0), ("prediction", fit.rss / 117)):
        half = fit.band(ages, kind, 0.9).eval("estimate - lower").to_numpy()
        assert half == pytest.approx(t * np.sqrt(variance + extra), rel=1e-4)


def test_in_a_linear_model_the_profile_is_the_t_interval(fish):
    fit = vbg.fit_curve(fish, fixed={"K": 0.3, "t0": -0.5})
    assert fit.confint("profile").to_numpy() == pytest.approx(fit.confint("wald").to_numpy())


@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_fixing_a_parameter_at_its_profile_limit_gives_the_critical_F(fish, errors):
    fit = vbg.fit_curve(fish, errors=errors)
    ceiling = fit.rss * (1 + stats.f.ppf(0.95, 1, 117) / 117)
    for name, limits in fit.confint().iterrows():
        refits = [vbg.fit_curve(fish, fixed={name: end}, errors=errors).rss for end in limits]
        assert [*refits, *fit.profile(name, limits)] == pytest.approx([ceiling] * 4)


@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_bootstrap_bands_agree_with_the_delta_method(fish, errors):
    fit = vbg.fit_curve(fish, errors=errors)
    for kind in ("confidence", "prediction"):
        wald, boot = (
            fit.band([2, 9], kind, method=m, seed=1).eval("upper - lower")
            for m in ("wald", "bootstrap")
        )
        assert boot.tolist() == pytest.approx(wald.tolist(), rel=0.12)


def test_the_bootstrap_is_repeatable_and_says_what_it_drew(fish):
    fit = vbg.fit_curve(fish)
    own, normal = fit.bootstrap(seed=1), vbg.fit_curve(vbg.summarise(fish)).bootstrap(seed=1)
    assert own.equals(fit.bootstrap(seed=1))
    assert (own.columns.name, normal.columns.name) == ("residuals", "normal errors")
    for draws in (own, normal):
        assert draws.std().tolist() == pytest.approx(fit.se.tolist(), rel=0.1)
    assert (
        fit.confint("bootstrap", seed=1).loc["K"].tolist() == np.sort(own["K"])[[24, 974]].tolist()
    )


def test_failed_bootstrap_samples_are_counted_and_kept(fish, monkeypatch):
    fit = vbg.fit_curve(fish)
    monkeypatch.setattr(search, "descend", partial(search.descend, steps=1))
    with pytest.warns(vbg.DataWarning, match="20 of 20 bootstrap samples"):
        draws = fit.bootstrap(20)
    assert (len(draws), draws.attrs["failed"]) == (20, 20)


def test_bootstrap_samples_with_no_asymptote_make_the_limit_infinite():
    fit = vbg.fit_curve(vbg.datasets.load("mosquitofish").query("site == 4"))
    assert fit.confint("bootstrap", seed=1).loc["Linf", "upper"] == np.inf


def test_a_pauly_bootstrap_has_ogles_site_4_limits_for_t0prime():
    fit = vbg.fit_curve(vbg.datasets.load("mosquitofish").query("site == 4"), "pauly")
    limits = fit.confint("bootstrap", seed=1).loc["t0prime"]
    assert limits.tolist() == pytest.approx([-0.03, 0.18], abs=0.02)


def seasonal_fit(C):
    age = np.linspace(0.5, 4, 60)
    length = somers(age, 100, 0.5, -0.2, C, 0.0) + np.random.default_rng(2).normal(0, 2, 60)
    return vbg.fit_curve(pd.DataFrame({"age": age, "length": length}), "somers", {"K": 0.5})


def test_limits_for_ts_run_across_new_year():
    fit = seasonal_fit(C=0.8)
    assert 0 <= fit.params["ts"] < 1
    for method in ("wald", "profile", "bootstrap"):
        lower, upper = fit.confint(method, seed=1).loc["ts"] - round(fit.params["ts"])
        assert -0.1 < lower < 0 < upper < 0.1


def test_with_no_seasons_ts_may_be_any_time_of_year():
    fit = seasonal_fit(C=0)
    limits = fit.confint("profile")
    assert limits.loc["C", "lower"] == 0
    assert np.ptp(limits.loc["ts"].to_numpy()) == pytest.approx(1)
    assert (fit.bootstrap(99, seed=1)["C"] > 0).all()


@pytest.mark.parametrize("unit", [1, 1e6])
def test_survey_weights_give_scipys_weighted_fit_and_the_textbook_sandwich(fish, unit):
    weight = np.random.default_rng(1).uniform(0.1, 5, 120)
    fit, (age, length) = vbg.fit_curve(fish.assign(sample_weight=unit * weight)), fish.to_numpy().T
    params = optimize.curve_fit(von_bertalanffy, age, length, [400, 0.3, 0], weight**-0.5)[0]
    assert fit.params.to_numpy() == pytest.approx(params, rel=1e-5)
    slopes = jacobian(age, *params)
    bread = np.linalg.inv(slopes.T * weight @ slopes)
    scores = slopes.T * weight * (length - fit.predict(age))
    sandwich = bread @ scores @ scores.T @ bread * 120 / 117
    assert fit.covariance.to_numpy() == pytest.approx(sandwich, rel=1e-4)
    assert fit.confint().equals(fit.confint("wald"))
    for method in ("profile", "bootstrap"):
        with pytest.raises(vbg.DataError, match=r"survey weights.*'wald'"):
            fit.confint(method)
