"""Offsets of whole surveys in a yearly fit: the note, and the robust limits that allow for them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import vbgtools as vbg
from benchmarks.calibration_cohorts import codes, survey
from vbgtools.cohorts import offsets
from vbgtools.cohorts.uncertainty import cell_offsets


def simulated(seed=0, **design):
    return survey(np.random.default_rng(seed), **design)[0].drop(columns="haul")


def half_widths(fit):
    limits = fit._yearly_limits(0.95)
    return (limits["upper"] - limits["lower"]).to_numpy() / 2


@pytest.mark.parametrize("options", [{}, {"age_groups": [3]}, {"lasting": True}])
@pytest.mark.parametrize("missing", [[], [6]])
def test_offsets_are_noted_and_real_good_and_bad_years_are_not(options, missing):
    def noted(**design):
        fish = simulated(n=100, **design).query(f"year not in {missing}")
        return "survey_offsets" in codes(vbg.fit_cohorts(fish, **options))

    assert noted(sd_survey=8)
    assert not noted(sd_year=40)


def test_the_predicted_pull_of_a_survey_is_what_lengthening_its_fish_does():
    fish = simulated(years=8, n=400)
    fit = vbg.fit_cohorts(fish)
    sd = fish.merge(fit.predict(), "left", ["year", "age"])["sd_length"]
    longer = fish.assign(length=fish["length"] + 0.01 * sd * (fish["year"] == 4))
    moved = vbg.fit_cohorts(longer).limitation["mean"] - fit.limitation["mean"]
    predicted = 0.01 * fit._all.by_survey[fit._end.model.limitation_index.ravel(), 4]
    assert moved.to_numpy() == pytest.approx(predicted, abs=0.02)
    assert moved[3] > 1 > -0.5 > moved[4]


def test_scoring_finds_scipys_optimum(monkeypatch):
    fit = vbg.fit_cohorts(simulated(sd_survey=8, sd_step=10, sd_start=6))
    yearly = offsets.YearlyChanges.of(fit._end.model, fit._all, fit._all.covariance)

    def cost(roots):
        covariance = yearly.sampling + yearly.patterns.T @ (roots / 100) ** 2
        return -stats.multivariate_normal.logpdf(yearly.changes, cov=covariance)

    best = optimize.minimize(cost, [20, 2, 3, 3], method="Nelder-Mead")
    loglik = -best.fun + len(yearly.changes) * np.log(2 * np.pi) / 2
    assert yearly._fit(yearly.patterns)[1] == pytest.approx(loglik, abs=0.25)  # of 2.7 for a note
    monkeypatch.setattr(offsets, "_SCORING_STEPS", 30)
    assert yearly._fit(yearly.patterns)[1] == pytest.approx(loglik, abs=1e-3)


def test_cell_offsets_add_the_variance_that_simulation_finds():
    fits = [vbg.fit_cohorts(simulated(seed, years=8, n=200, sd_cell=7)) for seed in range(40)]
    places = fits[0]._end.model.limitation_index.ravel()
    found = np.mean([(fit.limitation["mean"] - 400) ** 2 for fit in fits])
    total = [fit._all.covariance + cell_offsets(fit._end, fit._all, fit._cells) for fit in fits]
    assert np.mean([np.diag(one)[places] for one in total]) == pytest.approx(found, rel=0.25)


@settings(max_examples=10)
@given(seed=st.integers(0, 99), years=st.integers(4, 12), power=st.integers(-6, 6))
def test_robust_limits_are_no_narrower_than_the_models_in_any_unit(seed, years, power):
    fish = simulated(seed, years=years, ages=5, sd_survey=4)
    fit = vbg.fit_cohorts(fish)
    scaled = vbg.fit_cohorts(fish.assign(length=fish["length"] * 10.0**power))
    assert (half_widths(fit) > 1.96 * fit.limitation["mean_se"]).all()
    assert half_widths(scaled) == pytest.approx(half_widths(fit) * 10.0**power, rel=1e-3)
    assert codes(scaled) == codes(fit)


def test_robust_limits_name_each_year_and_group():
    limits = vbg.fit_cohorts(simulated(years=6), age_groups=[2]).confint("robust")
    assert limits.index[:3].tolist() == ["rB", "mean 0 (ages 0-2)", "mean 0 (ages 3+)"]


def test_three_surveys_cannot_show_offsets():
    fit = vbg.fit_cohorts(simulated(years=3, sd_survey=20))
    assert "survey_offsets" not in codes(fit)
    with pytest.raises(vbg.DataError, match="4 surveys"):
        fit.confint("robust")
