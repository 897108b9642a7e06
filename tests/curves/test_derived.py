"""A known length at birth, derived quantities, the inverse curve, and which fits are nested."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import vbgtools as vbg
from vbgtools import curves
from vbgtools.curves.registry import CURVES

AGES = np.linspace(1, 10, 19)


@given(st.floats(-0.5, 1), st.floats(-2, 2))
def test_schnutes_curve_is_its_textbook_formula_and_smooth_through_zero(a, b):
    a, b = (value if abs(value) > 1e-3 else 1e-3 for value in (a, b))
    w = (1 - np.exp(-a * (AGES - 1))) / (1 - np.exp(-a * 9))
    textbook = (30**b + (90**b - 30**b) * w) ** (1 / b)
    assert curves.schnute(AGES, 30, 90, a, b, (1, 10)) == pytest.approx(textbook, rel=1e-9)
    for tiny in (-1e-13, 0, 1e-13):
        assert curves.schnute(AGES, 30, 90, a, tiny, (1, 10)) == pytest.approx(30 * 3**w, rel=1e-9)
        line = 30 + 60 * (AGES - 1) / 9
        assert curves.schnute(AGES, 30, 90, tiny, 1, (1, 10)) == pytest.approx(line, rel=1e-9)


@given(st.floats(0.01, 2), st.floats(0, 11))
def test_lesters_curve_is_its_textbook_formula(g, T):
    adult = 33 / g - (33 / g - 19 - 11 * T) * (1 + g / 3) ** (T - AGES)
    textbook = np.where(AGES <= T, 19 + 11 * AGES, adult)
    assert curves.lester(AGES, 19, 11, g, T) == pytest.approx(textbook, rel=1e-9)


@pytest.mark.parametrize("model", ["von_bertalanffy", "gompertz", "logistic"])
def test_a_known_length_at_birth_matches_scipy_with_it_written_in(fish, model):
    def through_60(age, Linf, K):
        decay = np.exp(-K * age)
        return {
            "von_bertalanffy": Linf - (Linf - 60) * decay,
            "gompertz": Linf * (60 / Linf) ** decay,
            "logistic": Linf / (1 + (Linf / 60 - 1) * decay),
        }[model]

    fit = vbg.fit_curve(fish, model, fixed={"L0": 60})
    params, matrix = optimize.curve_fit(through_60, fish["age"], fish["length"], [400, 0.4])
    assert fit.params.iloc[:2].tolist() == pytest.approx(params, rel=1e-5)
    assert fit.se.iloc[:2].tolist() == pytest.approx(np.sqrt(np.diag(matrix)), rel=1e-3)
    assert CURVES[model].formula(0, *fit.params) == pytest.approx(60)
    assert fit.n_params == 3
    assert fit.derived().loc["L0"].tolist() == pytest.approx([60] * 3)
    np.testing.assert_allclose(fit.confint(), fit.confint("wald"), rtol=0.03)


@pytest.mark.parametrize("errors", ["normal", "cv"])
def test_a_derived_quantitys_profile_is_that_of_a_curve_written_in_it(fish, errors):
    def in_omega(age, omega, K, L0):
        return omega / K - (omega / K - L0) * np.exp(-K * age)

    rewritten = vbg.fit_curve(fish, in_omega, errors=errors, start={"omega": 90, "K": 1, "L0": 9})
    expected = rewritten.confint()
    table = vbg.fit_curve(fish, errors=errors).derived()
    np.testing.assert_allclose(table.iloc[:2, 1:], expected.loc[["L0", "omega"]], rtol=3e-4)
    half_lives = np.log(2) / expected.loc["K", ["upper", "lower"]]
    np.testing.assert_allclose(table.loc["half_life"].iloc[1:], half_lives, rtol=3e-4)
    omega, K, _ = rewritten.params
    assert table.loc["phi_prime", "estimate"] == pytest.approx(np.log10(omega**2 / K))


def test_on_a_ridge_only_the_quantities_that_run_off_have_no_limit():
    table = vbg.fit_curve(vbg.datasets.load("bonito")).derived()
    assert np.isinf(table["upper"]).tolist() == [False, False, True, True]
    assert np.isfinite(table["lower"]).all()


@pytest.mark.parametrize("method", ["wald", "robust", "bootstrap"])
def test_every_method_gives_a_derived_quantity_much_the_same_interval(fish, method):
    fit = vbg.fit_curve(fish)

    def log_omega(K, Linf):
        return math.log(K * Linf)

    widths = [fit.derive(log_omega, m, seed=1).eval("upper - lower") for m in ("profile", method)]
    assert widths[1]["log_omega"] == pytest.approx(widths[0]["log_omega"], rel=0.12)


def test_a_fit_off_the_engine_derives_by_the_delta_method():
    fit = vbg.fit_cohorts(vbg.datasets.load("plaice").query("year >= 2015"))
    (half_life, lower, upper), rB = fit.derive(lambda rB: np.log(2) / rB).iloc[0], fit.params["rB"]
    assert half_life == pytest.approx(np.log(2) / rB)
    assert (upper - lower) / 2 == pytest.approx(1.96 * half_life / rB * fit.se["rB"], rel=1e-3)


@pytest.mark.parametrize("model", CURVES)
def test_age_at_is_the_inverse_of_predict(fish, model):
    fixed = {"somers": {"C": 0.8, "ts": 0.2}, "pauly": {"ts": 0.2, "NGT": 0.2}}.get(model)
    fit, ages = vbg.fit_curve(fish, model, fixed), np.array([0.25, 1.1, 4.3, 14.2])
    assert fit.age_at(fit.predict(ages)) == pytest.approx(ages)
    assert fit.age_at(1e4) == np.inf


def test_the_limits_of_an_age_are_where_the_band_reaches_the_length(fish):
    fit = vbg.fit_curve(fish)
    _, _, lower, upper = fit.age_at([300], interval=True, level=0.9).iloc[0]
    band = fit.band([lower, upper], level=0.9)
    assert (band["upper"][0], band["lower"][1]) == pytest.approx((300, 300))
    assert fit.age_at(fit.params["Linf"] - 1, interval=True)["upper"][0] == np.inf


@pytest.mark.parametrize(
    ("simple", "full", "nested"),
    [
        ({"fixed": {"t0": 0}}, {"errors": "lognormal"}, False),
        ({"errors": "lognormal", "fixed": {"t0": 0}}, {}, False),
        ({"fixed": {"t0": 0}}, {"errors": "cv"}, False),
        ({"model": "gompertz", "fixed": {"K": 0.4}}, {}, False),
        ({"fixed": {"t0": 0, "K": 0.3}}, {"fixed": {"Linf": 400}}, False),
        ({"fixed": {"t0": 0, "K": 0.3}}, {"fixed": {"t0": -0.5}}, False),
        ({"model": "logistic"}, {"model": "lester"}, False),
        ({"model": "logistic"}, {"model": "richards", "bounds": {"b": (-1, 0)}}, False),
        ({"fixed": {"t0": 0}}, {"min_length": 50}, False),
        ({"fixed": {"t0": 0, "K": 0.3}}, {"fixed": {"t0": 0}}, True),
        ({"fixed": {"L0": 50}}, {}, True),
        ({}, {"errors": "linear"}, True),
        ({"errors": "cv"}, {"errors": "linear"}, True),
        ({"model": "gompertz"}, {"model": "richards"}, True),
        ({"model": "logistic"}, {"model": "schnute"}, True),
        ({}, {"model": "somers", "bounds": {"C": (0, 1)}}, True),
    ],
)
def test_only_nested_fits_get_a_likelihood_ratio(fish, simple, full, nested):
    fits = [vbg.fit_curve(fish, **options) for options in (simple, full)]
    if nested:
        assert 0 <= vbg.likelihood_ratio(*fits)["p"] <= 1
    else:
        with pytest.raises(vbg.DataError, match="is not a special case"):
            vbg.likelihood_ratio(*fits)


def test_compare_gives_aicc_and_tells_fits_of_one_name_apart(fish):
    plain, bounded = vbg.fit_curve(fish), vbg.fit_curve(fish, bounds={"K": (0.4, 1)})
    table = vbg.compare(plain, bounded, plain).sort_index()
    assert table["aicc"][0] == pytest.approx(plain.aic + 2 * 4 * 5 / (120 - 4 - 1))
    assert table["model"].is_unique
    assert "K from 0.4 to 1" in table["model"][1]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda fit, _: fit.confint(level="95%"), "between 0 and 1"),
        (lambda fit, _: fit.confint(0.9), "Choose from"),
        (lambda fit, _: fit.confint(["wald"]), "Choose from"),
        (lambda fit, _: fit.confint("bootstrap", seed="x"), "whole number"),
        (lambda fit, _: fit.bootstrap(99.5), "whole number"),
        (lambda fit, _: fit.band([1], level=None), "between 0 and 1"),
        (lambda fit, _: fit.predict(None), "finite numbers"),
        (lambda fit, _: fit.age_at("big"), "finite numbers"),
        (lambda fit, _: fit.profile(["K"], [1]), "Choose from"),
        (lambda fit, _: fit.profile("K", [-1]), "positive"),
        (lambda fit, _: fit.plot("prediction"), "Matplotlib axes"),
        (lambda fit, _: fit.plot_diagnostics(3), "Matplotlib figure"),
        (lambda fit, _: fit.derive("K"), "Give a function"),
        (lambda fit, _: fit.derive(lambda k: k), "takes 'k'"),
        (lambda fit, _: fit.derive(lambda K: "fast"), "raised ValueError"),
        (lambda fit, _: vbg.compare([fit, fit]), "one by one"),
        (lambda _, fish: vbg.fit_curve(fish, ["somers"]), "Choose from"),
        (lambda _, fish: vbg.fit_curve(fish, errors=None), "Choose from"),
        (lambda _, fish: vbg.fit_curve(fish, "schnute", reference_ages=3), "two ages"),
        (lambda _, fish: vbg.fit_curve(fish, reference_ages=(1, 5)), "is for model='schnute'"),
        (lambda _, fish: vbg.fit_curve(fish, fixed={"L0": 50, "t0": 0}), "only one"),
        (lambda _, fish: vbg.fit_curve(fish, "somers", {"L0": 50}), "only for these curves"),
        (lambda _, fish: vbg.fit_curve(fish, fixed={"L0": -1}), "0 or more"),
        (lambda _, fish: vbg.fit_curve(fish, cluster=3.5), "name of a column"),
        (lambda _, fish: vbg.fit_curve(fish, cluster="haul"), "column named 'haul'"),
        (lambda _, fish: vbg.fit_curve(fish.assign(haul=1), cluster="haul"), "needs several"),
        (lambda _, fish: vbg.fit_curve(fish, min_length="20"), "one number"),
        (lambda _, fish: vbg.fit_curve(fish, min_length=200), "rows 0, 1.*outside"),
        (lambda _, fish: vbg.fit_curve(fish, min_length=9, max_length=5), "below max_length"),
        (lambda _, fish: vbg.compare_groups(fish, None), "name of a column"),
        (lambda _, fish: vbg.summarise(fish, by=2.5), "name of a column"),
        (lambda _, fish: vbg.fit_levy(fish, {}), "Choose from"),
    ],
)
def test_misuse_gets_a_data_error(fish, misuse, message):
    with pytest.raises(vbg.DataError, match=message):
        misuse(vbg.fit_curve(fish), fish)
