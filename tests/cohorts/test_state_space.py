"""The state-space model, against one dense normal distribution and against reference values."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vbgtools as vbg
from benchmarks import calibration_cohorts as calibration
from benchmarks.cohorts import DenseStateSpace

SDS = ["sd_step", "sd_start", "sd_survey", "sd_cell"]


@pytest.fixture(scope="module")
def wandering():
    design = {"sd_step": 15, "sd_start": 8, "sd_survey": 4, "sd_cell": 4}
    fish, _ = calibration.survey(np.random.default_rng(1), years=12, ages=5, **design)
    return fish.drop(columns="haul").assign(year=fish["year"] + 2000)


@pytest.fixture(scope="module")
def warmth():
    return pd.DataFrame({"warmth": np.cos(np.arange(20.0))}, range(1996, 2016))


@pytest.mark.parametrize(
    ("name", "walk", "loglik", "rB", "sds"),
    [
        ("plaice", True, -1317.771, 0.2983, [11.23, 6.48, 1.30, 6.85]),
        ("plaice", False, -1405.783, 0.2972, [0, 21.16, 22.48, 6.89]),
        ("plaice_north_sea", True, -1331.267, 0.2746, [10.40, 10.55, 2.40, 6.28]),
    ],
)
def test_plaice_match_the_reference_values(name, walk, loglik, rB, sds):
    fit = vbg.fit_state_space(vbg.datasets.load(name), walk=walk)
    assert (fit.converged, fit.n_params) == (True, 6 + walk)
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    assert fit.params["rB"] == pytest.approx(rB, abs=1e-4)
    assert fit.params[SDS].tolist() == pytest.approx(sds, abs=0.02)


def test_walleye_match_the_reference_values(originals):
    walleye = pd.read_csv(originals / "WalleyeErie2.csv").rename(columns={"tl": "length"})
    fit = vbg.fit_state_space(walleye.query("1 <= age <= 10"))
    assert fit.loglik == pytest.approx(-496.199, abs=1e-3)
    assert fit.params[SDS].tolist() == pytest.approx([0, 14.19, 8.79, 10.45], abs=0.02)


def test_warming_is_a_shared_trend():
    fish = vbg.datasets.load("plaice_north_sea").query("year <= 2020")
    sea = vbg.datasets.load("north_sea_covariates")[["year", "sst_c"]]
    rigid, free = (vbg.fit_state_space(fish, sea, walk) for walk in (False, True))
    assert [rigid.params["sst_c"], rigid.se["sst_c"]] == pytest.approx([-73.0, 6.2], abs=0.05)
    assert free.params["sst_c"] == pytest.approx(0.5, abs=0.05)
    assert 9.0 < free.se["sst_c"] < 11  # 9.0 if sd_step is taken as known


@pytest.mark.slow
def test_plaice_limitation_and_hindcast_match_the_reference_values(plaice):
    fit = vbg.fit_state_space(plaice)
    assert fit.limitation["mean"][::10].tolist() == pytest.approx(
        [443.0, 390.3, 381.9, 331.1], abs=0.06
    )
    scores = fit.hindcast()
    assert scores["rmse"].tolist() == pytest.approx([10.5, 10.6, 10.9], abs=0.06)
    assert scores["rmse_recent_mean"].tolist() == pytest.approx([10.8, 12.6, 14.2], abs=0.06)
    assert scores["coverage"].min() > 0.95
    assert scores["rmse_increment"].tolist() == pytest.approx([8.9, 9.5, 10.6], abs=0.06)
    assert scores["rmse_combined"].tolist() == pytest.approx([8.7, 9.0, 9.7], abs=0.06)


@pytest.mark.parametrize(
    "keep", ["age >= 0", "year not in (2001, 2005, 2006)", "(year + 2 * age) % 5 > 0", "age != 2"]
)
def test_filter_and_smoother_equal_the_dense_normal_distribution(wandering, keep):
    cells = vbg.summarise(wandering.query(keep), "year")
    fit = vbg.fit_state_space(cells)
    dense = DenseStateSpace(cells)
    estimates = fit.params[["rB", *SDS]].to_numpy()
    assert fit.loglik == pytest.approx(-dense.cost(estimates), abs=1e-4)
    assert fit.loglik > -dense.minimise().fun - 1e-3
    A = dense.limitation(estimates)[-11:]
    assert fit.limitation["mean"].tolist() == pytest.approx(A, abs=0.05)


@settings(max_examples=4)
@given(power=st.integers(-30, 30))
def test_units_order_and_summaries_change_nothing(wandering, warmth, power):
    unit = 10.0**power
    fit = vbg.fit_state_space(wandering, warmth)
    cells = vbg.summarise(wandering.assign(length=wandering["length"] * unit), "year")
    other = vbg.fit_state_space(cells[::-1], (warmth[::-1] + 50) * 1000)
    scale = [1, *[unit] * 6, unit / 1000]
    assert np.allclose(other.params / scale, fit.params, rtol=1e-3)
    assert np.allclose(other.se / scale, fit.se, rtol=1e-2)


@pytest.mark.slow
def test_catch_weights_give_the_asymptote_that_they_give_the_constant_model():
    rng = np.random.default_rng(0)
    gaps = []
    for _ in range(20):
        fish, _ = calibration.survey(rng, years=12, **calibration.QUOTA)
        fish["sample_weight"] = fish["catch_weight"]
        level = vbg.fit_state_space(fish).params["level"]
        gaps.append(level - vbg.fit_cohorts(fish, "constant").params["mean"])
    assert abs(np.mean(gaps)) < 2  # mm; each cell's own effective number would give about 4


def test_equal_weights_and_means_alone_are_fitted(wandering):
    fit = vbg.fit_state_space(wandering)
    weighted = vbg.fit_state_space(wandering.assign(sample_weight=7.0))
    assert weighted.loglik == pytest.approx(fit.loglik, abs=1e-6)
    means = wandering.groupby(["year", "age"], as_index=False)["length"].mean()
    assert vbg.fit_state_space(means).params["sd_cell"] > fit.params["sd_cell"]


def test_forecast_follows_the_recursion_and_known_covariates(warmth):
    growth = {"rB": 0.3, "variance": 100, "first_mean": 120, "first_variance": 100}
    A = 400 - 20 * warmth["warmth"]
    stock = vbg.cohorts.population(range(1996, 2017), range(5), mean=A, **growth)
    fit = vbg.fit_state_space(stock.query("2000 <= year <= 2012").assign(n=1000), warmth)
    assert fit.params["warmth"] == pytest.approx(-20, abs=0.01)
    truth = stock.query("year > 2012")["mean_length"].tolist()
    assert fit.forecast(4)["mean_length"].tolist() == pytest.approx(truth, abs=0.01)
    with pytest.warns(vbg.DataWarning, match="warmth has no value"):
        assert fit.forecast([2018])["year"].tolist() == [2018] * 5


def test_hindcast_sees_nothing_of_the_future(wandering):
    six = wandering.query("year < 2006")
    ahead = vbg.fit_state_space(six.query("year < 2005")).forecast(1)
    found = six.query("year == 2005").groupby("age")["length"].mean()
    rmse = np.sqrt(np.mean((ahead["mean_length"] - found) ** 2))
    assert vbg.fit_state_space(six).hindcast(1)["rmse"].item() == pytest.approx(rmse)
    with pytest.raises(vbg.DataError, match="six surveys"):
        vbg.fit_state_space(six.query("year < 2005")).hindcast()


def plain_rival(means, origin, year, age):
    """The cohort plus its increments, for one cell, from a dictionary of means by year and age."""
    if year == origin:
        return means.get((year, age), np.nan)
    ends = [y for y in range(origin - 4, origin + 1) if {(y, age), (y - 1, age - 1)} <= set(means)]
    gains = [means[y, age] - means[y - 1, age - 1] for y in ends]
    before = plain_rival(means, origin, year - 1, age - 1)
    if gains and not np.isnan(before):
        return before + np.mean(gains)
    recent = [means[y, age] for y in range(origin - 2, origin + 1) if (y, age) in means]
    return np.mean(recent) if recent else np.nan


@pytest.mark.parametrize(
    ("size", "kept"),
    [
        ("length", "year < 2009"),
        ("length", "year < 2009 and year != 2005 and not (year == 2006 and age == 1)"),
        ("length", "year < 2007 and age != 2"),
        ("mass", "year < 2007"),
    ],
)
def test_hindcast_rivals_match_a_plain_computation(wandering, size, kept):
    fish = wandering.query(kept)
    if size == "mass":
        fish = fish.assign(mass=fish["length"] ** 3 / 1e5).drop(columns="length")
    means = fish.groupby(["year", "age"])[size].mean().to_dict()
    misses = {1: [], 2: []}
    for origin in sorted(set(fish["year"]))[4:-1]:
        ahead = vbg.fit_state_space(fish[fish["year"] <= origin]).forecast(2)
        for year, age, ours, *_ in ahead.itertuples(index=False):
            if (year, age) in means:
                rival = plain_rival(means, origin, year, age)
                forecasts = np.array([rival, (rival + ours) / 2])
                misses[year - origin].append(forecasts - means[year, age])
    expected = [np.sqrt(np.mean(np.square(rows), axis=0)) for rows in misses.values()]

    scores = vbg.fit_state_space(fish).hindcast(2)
    assert list(scores)[:5] == ["horizon", "cells", "rmse", "rmse_recent_mean", "coverage"]
    assert scores["cells"].tolist() == [len(rows) for rows in misses.values()]
    np.testing.assert_allclose(scores[["rmse_increment", "rmse_combined"]], expected, rtol=1e-6)


def test_with_surveys_in_alternate_years_the_rivals_are_the_same(wandering):
    scores = vbg.fit_state_space(wandering.query("year % 2 == 0")).hindcast(2, by_age=True)
    assert scores["rmse_increment"].tolist() == scores["rmse_recent_mean"].tolist()


def test_result_can_be_shown_saved_and_compared(wandering, warmth):
    rigid, free = (vbg.fit_state_space(wandering, walk=walk) for walk in (False, True))
    warm = vbg.fit_state_space(wandering, warmth)
    assert len(json.loads(json.dumps(warm.to_dict(), allow_nan=False))["limitation"]) == 11
    assert pickle.loads(pickle.dumps(free)).forecast(1).equals(free.forecast(1))
    assert free.residuals()["z"].std() == pytest.approx(1, abs=0.1)
    assert np.array_equal(free.plot().lines[0].get_ydata(), free.limitation["mean"])
    assert free.plot_forecast(2).lines[1].get_xdata().tolist() == [2012, 2013]
    assert vbg.likelihood_ratio(rigid, warm)["df"] == 2
    other = vbg.fit_state_space(wandering, warmth**2, walk=False)
    with pytest.raises(vbg.DataError, match="not a special case"):
        vbg.likelihood_ratio(other, warm)
    with pytest.raises(vbg.DataError, match="different data"):
        vbg.compare(free, vbg.fit_cohorts(wandering))


def test_covariates_that_say_the_same_are_not_identified(wandering, warmth):
    fit = vbg.fit_state_space(wandering, warmth.assign(twice=2 * warmth["warmth"]))
    assert fit.verdict == "Do not report these estimates (not_identified)."
    assert np.isinf(fit.se[["warmth", "twice"]]).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: table.drop([2003, 2007]), "no value for 2003, 2007"),
        (lambda table: table.loc[2001:], "no value for 2000"),
        (lambda table: table.reset_index(drop=True), "no value for 2000"),
        (lambda table: table * 0, "the same in every"),
        (lambda table: table.astype(str).replace("1.0", "warm"), "no number in 1996"),
        (lambda table: pd.concat([table, table.head(1)]), "Check 1996"),
        (lambda table: table.rename(index={1999: "mean"}), "Check mean"),
        (lambda table: table.rename(columns={"warmth": "level"}), "name is taken"),
        (lambda table: table[[]], "from 1 to 20"),
        (lambda table: [1, 2], "must be a DataFrame"),
    ],
)
def test_bad_covariates_are_refused_by_name(wandering, warmth, change, cause):
    with pytest.raises(vbg.DataError, match=cause):
        vbg.fit_state_space(wandering, change(warmth))


def test_three_surveys_are_too_few(wandering):
    with pytest.raises(vbg.DataError, match="at least 4 surveys"):
        vbg.fit_state_space(wandering.query("year < 2003"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", ["state space, wandering, 12", "yearly fit, survey offsets", "idle covariate, 13"]
)
def test_a_small_calibration_study(case):
    shares = {row["measure"]: row["share"] for row in calibration.rows(25, case)}
    if "called significant" in shares:
        assert shares["called significant"] <= 0.12
    else:
        assert 0.87 < shares.get("covers A", shares.get("remedy covers A")) < 0.995
