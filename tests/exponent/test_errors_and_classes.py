"""The fit on the log scale, classes of ages, and the notes on how the means were sampled."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import vbgtools as vbg
from benchmarks import calibration_exponent as calibration
from vbgtools.exponent import best_curves, mass_at_age


def codes(fit):
    return [note.code for note in fit.notes]


def scipy_log_rss(age, mass, a):
    """The lowest RSS of the logs from three starts, in the paper's own parameters."""
    lower = np.log([mass.min() / 1e9, mass.min(), 1e-9])
    upper = np.log([mass.max(), 100 * mass.max(), 1e5])

    def residuals(x):
        return np.log(mass_at_age(age, a, *np.exp(x)) / mass)

    starts = [np.log([mass.min(), mass.max(), k / age.max() / (1 - a)]) for k in (0.5, 3, 10)]
    fits = [optimize.least_squares(residuals, x, bounds=(lower, upper)) for x in starts]
    return 2 * min(fit.cost for fit in fits)


@pytest.fixture(scope="module")
def trout(exponent_fits):
    return vbg.fit_exponent(exponent_fits[10].points[["age", "mass"]], errors="lognormal")


@pytest.mark.slow
def test_scipy_finds_no_lower_rss_of_the_logs_on_the_28_sets(exponent_fits):
    ratios = []
    for fit in exponent_fits.values():
        age, mass = fit.points[["age", "mass"]].to_numpy().T
        for row in best_curves(age, mass, [0.2, 0.95], errors="lognormal").itertuples():
            curve = mass_at_age(age, row.a, row.m0, row.m_max, row.q)
            assert row.rss == pytest.approx(np.sum(np.log(curve / mass) ** 2))
            ratios.append(row.rss / scipy_log_rss(age, mass, row.a))
    assert max(ratios) < 1 + 1e-8
    assert np.median(ratios) > 1 - 1e-6


def test_the_loglik_is_scipys_lognormal_density_of_the_masses(trout, exponent_fits):
    mass, fitted = trout.points["mass"], trout.points["fitted"]
    sd = np.sqrt(np.mean(np.log(mass / fitted) ** 2))
    assert trout.loglik == pytest.approx(stats.lognorm.logpdf(mass, sd, scale=fitted).sum())
    assert vbg.compare(trout, exponent_fits[10])["model"].is_unique
    assert trout.to_dict()["errors"] == "lognormal"


def test_residuals_are_standardised_on_the_scale_of_the_fit(trout, exponent_fits):
    for fit, scale in [(trout, np.log), (exponent_fits[10], np.asarray)]:
        table = fit.residuals()
        gap = np.asarray(scale(table["observed"]) - scale(table["fitted"]))
        assert table["z"].to_numpy() == pytest.approx(gap / np.sqrt(gap @ gap / (14 - 4)))


def test_the_log_fit_is_free_of_the_two_bounds_that_the_true_curve_breaks():
    age = np.arange(3.0, 30)
    mass = mass_at_age(age, 0.75, 1e-3, 1000, 2)
    assert mass[0] / 100 > 1e-3
    exact = vbg.fit_exponent(pd.DataFrame({"age": age, "mass": mass}), errors="lognormal")
    assert exact.params.tolist() == pytest.approx([0.75, 1e-3, 1000, 2], rel=1e-4)
    mass *= 1 + 0.05 * (-1) ** age
    noisy = vbg.fit_exponent(pd.DataFrame({"age": age, "mass": mass}), errors="lognormal")
    assert noisy.params["m_max"] == pytest.approx(1000, rel=0.01)
    assert noisy.flag == "none"


def test_the_log_fit_refutes_three_quarters_as_often_as_in_an_independent_study():
    age = np.linspace(0, 16, 13)
    truth = mass_at_age(age, 2 / 3, 0.15**3, 1, 0.75)
    shocks = np.random.default_rng(14).standard_normal((300, 13))[:150]
    refuted = []
    for error in (0.01, 0.02, 0.03, 0.05, 0.1):
        masses = truth * np.exp(error * shocks)
        true, rival = (best_curves(age, masses, a, errors="lognormal").rss for a in (2 / 3, 3 / 4))
        refuted.append(round(100 * np.mean(13 * np.log(rival / true) > 2 * np.log(39))))
    assert refuted == [100, 97, 75, 31, 2]


@given(days=st.floats(-6, 6), grams=st.floats(-30, 30))
def test_units_do_not_change_the_log_fit(trout, days, grams):
    table = trout.points[["age", "mass"]] * [10**days, 10**grams]
    scaled = vbg.fit_exponent(table, errors="lognormal")
    assert scaled.profile["rss"].to_numpy() == pytest.approx(trout.profile["rss"], rel=1e-7)
    assert codes(scaled) == codes(trout)


@given(mass=st.lists(st.floats(1e-6, 1e6), min_size=6, max_size=9), first=st.floats(0, 50))
def test_any_positive_series_gives_finite_numbers_on_the_log_scale(mass, first):
    table = pd.DataFrame({"age": first + np.arange(len(mass)), "mass": mass})
    assert np.isfinite(vbg.fit_exponent(table, errors="lognormal").profile.to_numpy(float)).all()


@pytest.mark.parametrize("width", [0.5, 1])
def test_a_class_is_its_fishs_mean_age_and_mean_length(width):
    fish = calibration.proportional(np.random.default_rng(1), decimal=True).round(1)
    by_hand = fish.groupby(fish["age"] // width).mean()
    for table in (fish, vbg.summarise(fish)):
        points = vbg.fit_exponent(table, age_width=width).residuals()
        assert points["age"].to_numpy() == pytest.approx(by_hand["age"])
        assert points["observed"].to_numpy() == pytest.approx(by_hand["length"] ** 3)
        assert points["n"].sum() == len(fish)


def test_an_age_on_an_edge_opens_the_next_class():
    age = np.arange(1, 9) / 10
    fit = vbg.fit_exponent(pd.DataFrame({"age": age, "mass": age}), age_width=0.1)
    assert fit.n == 8


@pytest.mark.parametrize("per_year", [1, 365])
def test_single_fish_get_a_serious_note_whose_remedy_removes_it(per_year):
    fish = calibration.proportional(np.random.default_rng(2), decimal=True)
    fish["age"] = (fish["age"] * per_year).round(6 if per_year == 1 else 0)
    fit = vbg.fit_exponent(fish)
    (note,) = (note for note in fit.notes if note.code == "single_fish_means")
    assert note.serious
    assert fit.high < 0.6
    width = float(note.message.split("age_width=")[1].split(". ")[0])
    pooled = vbg.fit_exponent(fish, age_width=width)
    assert "single_fish_means" not in codes(pooled)
    assert pooled.low <= 0.67 <= pooled.high


@pytest.mark.parametrize(("size", "power", "formula"), [("length", 3, "b / 3"), ("mass", 1, "b")])
def test_schnutes_curve_gives_the_exponent_as_the_note_says(size, power, formula):
    rng = np.random.default_rng(0)
    age = rng.uniform(1, 11, 100)
    exact = mass_at_age(age, a=0.75, m0=2, m_max=500, q=2) ** (1 / power)
    noisy = pd.DataFrame({"age": age, size: exact * rng.lognormal(0, 0.3 / power, 100)})
    (note,) = [note for note in vbg.fit_exponent(noisy).notes if note.code == "single_fish_means"]
    assert note.message.endswith(f"the exponent is 1 - {formula}.")
    b = vbg.fit_curve(noisy.assign(**{size: exact}), "schnute").params["b"]
    assert 1 - b / power == pytest.approx(0.75, abs=1e-4)


def test_no_table_of_means_in_the_paper_is_taken_for_single_fish(exponent_fits):
    assert not [no for no, fit in exponent_fits.items() if "single_fish_means" in codes(fit)]


def test_a_wrong_curve_leaves_runs_in_the_residuals():
    age = np.arange(30.0)
    logistic = pd.DataFrame({"age": age, "mass": 100 / (1 + np.exp((12 - age) / 3))})
    assert "lack_of_fit" in codes(vbg.fit_exponent(logistic))


@pytest.mark.slow
@pytest.mark.parametrize("case", calibration.CASES, ids=lambda case: case.name)
def test_the_interval_covers_or_a_note_names_a_remedy(case):
    row = calibration.row(case, runs=15)
    if case.remedies:
        assert min(row["noted"], *row["remedies"].values()) >= 0.8
    else:
        assert row["covered"] >= 0.8
    if case.name.startswith("clean"):
        assert row["noted"] <= 0.1
