"""Lasting differences between fish, against algebra, simulated fish and reference values."""

import numpy as np
import pytest
import sympy as sp

import vbgtools as vbg
from vbgtools.cohorts import population, simulate_fish, simulate_survey
from vbgtools.cohorts.equations import lasting_variance

GROWTH = {"rB": 0.3, "mean": 380, "variance": 6000, "first_mean": 120, "first_variance": 300}


@pytest.fixture(scope="module")
def unequal():
    return population(range(2000, 2008), range(1, 9), sd_lasting=45, **GROWTH)


def test_recursion_follows_from_the_solution_for_one_fish():
    rB, S, t, s = sp.symbols("r_B S t s", positive=True)
    share_of_offset = sp.integrate(rB * sp.exp(-rB * (t - s)), (s, 0, t))
    V = S * share_of_offset**2
    added = sp.lambdify((rB, S, t), V.subs(t, t + 1) - sp.exp(-2 * rB) * V)
    for point in [(0.3, 2000, 0), (0.17, 900, 4), (1.3, 35, 7)]:
        assert lasting_variance(*point) == pytest.approx(added(*point))


def test_recursion_matches_simulated_fish(unequal):
    start = np.random.default_rng(0).normal(120, 300**0.5, 10_000)
    growth = {"rB": 0.3, "mean": 380, "variance": 6000, "sd_lasting": 45}
    paths = simulate_fish(10_000, 7, start=start, steps_per_year=40, seed=1, **growth)
    expected = unequal.query("year == 2000")["sd_length"]
    assert paths.iloc[::40].std(axis=1).tolist() == pytest.approx(expected.tolist(), rel=0.025)


@pytest.mark.parametrize(
    ("limitation", "optimum", "rB", "sd"),
    [("constant", 900171.8, 0.254, 75), ("yearly", 896674.6, 0.297, 60)],
)
def test_plaice_reaches_the_reference_optimum(plaice, limitation, optimum, rB, sd):
    fit = vbg.fit_cohorts(plaice, limitation, lasting=True)
    assert fit.converged
    assert optimum - 1 < -fit.loglik < optimum + 0.05
    assert fit.params["rB"] == pytest.approx(rB, abs=1e-3)
    assert fit.params["sd_lasting"] == pytest.approx(sd, abs=0.6)


@pytest.mark.parametrize(
    "options", [{}, {"age_groups": [4]}, {"length_groups": [250]}, {"shrink": False}]
)
def test_exact_cells_give_back_the_truth_and_its_future(unequal, options):
    fit = vbg.fit_cohorts(unequal.assign(n=10**6), "constant", lasting=True, **options)
    assert fit.params[["rB", "sd_lasting"]].tolist() == pytest.approx([0.3, 45], rel=1e-3)
    truth = unequal["sd_length"].tail(16).tolist()
    assert fit.forecast(2)["sd_length"].tolist() == pytest.approx(truth, rel=1e-3)


def test_weighted_errors_match_the_scatter_of_estimates(unequal):
    rng = np.random.default_rng(1)
    fits = []
    for _ in range(40):
        fish = simulate_survey(unequal, 100, seed=rng)
        fish["sample_weight"] = rng.uniform(0.1, 3, len(fish))
        fits.append(vbg.fit_cohorts(fish, "constant", lasting=True))
    z = [(fit.params["sd_lasting"] - 45) / fit.se["sd_lasting"] for fit in fits]
    assert 0.7 < np.sqrt(np.mean(np.square(z))) < 1.3
    lower, upper = fits[0].confint("jackknife").loc["sd_lasting"]
    assert 20 < lower < 45 < upper < 70


def test_no_lasting_differences_is_the_edge_of_the_range(stock):
    narrowing = stock.assign(n=100, sd_length=stock["sd_length"] - stock["age"] ** 2 / 5)
    simple = vbg.fit_cohorts(narrowing, "constant")
    full = vbg.fit_cohorts(narrowing, "constant", lasting=True)
    assert "sd_lasting is zero" in repr(full)
    assert full.loglik == pytest.approx(simple.loglik, abs=1e-3)
    assert 5 < full.confint().loc["sd_lasting", "upper"] < 50
    assert vbg.likelihood_ratio(simple, full)["p"] >= 0.49
