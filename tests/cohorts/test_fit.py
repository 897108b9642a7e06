"""Optima, invariances, coverage, and honest answers to hard data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vbgtools as vbg
from vbgtools.cohorts import population, simulate_survey, step

OPTIONS = [{}, {"limitation": "constant"}, {"age_groups": [2]}, {"shrink": False}]


def codes(fit):
    return {note.code for note in fit.notes}


@pytest.mark.parametrize(
    ("limitation", "n_params", "optimum", "rB", "sigma2"),
    [("constant", 87, 903558.346, 0.2507, 0.036), ("yearly", 147, 899357.704, 0.2811, 0.032)],
)
def test_plaice_optimum_matches_vbgfit(plaice, limitation, n_params, optimum, rB, sigma2):
    fit = vbg.fit_cohorts(plaice, limitation)
    assert (fit.converged, fit.n_params, codes(fit)) == (
        True,
        n_params,
        {"overdispersed", "lack_of_fit"},
    )
    assert -fit.loglik == pytest.approx(optimum, abs=0.02)
    assert fit.params["rB"] == pytest.approx(rB, abs=1e-4)
    assert fit.limitation["variance"].mean() / 780**2 == pytest.approx(sigma2, abs=1e-3)


def test_plaice_age_groups_beat_vbgfit(plaice):
    fit = vbg.fit_cohorts(plaice, age_groups=[3, 7])
    sigma2 = fit.limitation.groupby("group", observed=True)["variance"].mean() / 780**2
    assert -fit.loglik <= 895496.75
    assert fit.n_params == 271
    assert sigma2.tolist() == pytest.approx([0.021, 0.036, 0.061], abs=1e-3)
    assert sigma2.index.tolist() == ["ages 0-3", "ages 4-7", "ages 8+"]


def test_plaice_without_shrinking_beats_vbgfit(plaice):
    fit = vbg.fit_cohorts(plaice, shrink=False)
    assert fit.converged
    assert -fit.loglik < 899350.06 < 901219.87
    assert fit.predict().groupby("cohort")["mean_length"].diff().min() >= 0


@pytest.mark.parametrize(
    ("limitation", "optimum"), [("constant", 163057.552), ("yearly", 162253.438)]
)
def test_walleye_optimum_matches_vbgfit(originals, limitation, optimum):
    walleye = pd.read_csv(originals / "WalleyeErie2.csv").rename(columns={"tl": "length"})
    fit = vbg.fit_cohorts(walleye.query("1 <= age <= 10"), limitation)
    assert -fit.loglik == pytest.approx(optimum, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"shrink": False}, {"length_groups": [200]}])
def test_subplex_and_scoring_agree(fish, options):
    small = fish.query("year < 2003 and age < 5")
    slow, fast = (vbg.fit_cohorts(small, method=m, **options) for m in ("sbplx", "scoring"))
    assert slow.converged
    assert slow.loglik == pytest.approx(fast.loglik, abs=1e-3)
    assert slow.params["rB"] == pytest.approx(fast.params["rB"], rel=0.02)


@pytest.mark.parametrize("options", OPTIONS)
def test_fish_summaries_and_row_order_agree(fish, options):
    fit = vbg.fit_cohorts(fish, **options)
    for same in (vbg.summarise(fish, "year"), fish.sample(frac=1, random_state=1)):
        other = vbg.fit_cohorts(same, **options)
        assert other.aic == pytest.approx(fit.aic, abs=1e-6)
        pd.testing.assert_frame_equal(other.limitation, fit.limitation, rtol=1e-6)


@settings(max_examples=12)
@given(power=st.integers(-60, 60), options=st.sampled_from([*OPTIONS, {"length_groups": [230]}]))
def test_units_change_nothing(stock, power, options):
    fish, unit = simulate_survey(stock, 40, seed=2).assign(sample_weight=1.0), 10.0**power
    scaled = {key: [230 * unit] if key == "length_groups" else v for key, v in options.items()}
    fit = vbg.fit_cohorts(fish, **options)
    other = vbg.fit_cohorts(fish.assign(length=fish["length"] * unit), **scaled)
    assert other.loglik + len(fish) * np.log(unit) == pytest.approx(fit.loglik, abs=1e-4)
    for column, factor in (("mean", unit), ("mean_se", unit), ("variance_se", unit**2)):
        assert np.allclose(other.limitation[column] / factor, fit.limitation[column], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("weighted", [False, True])
def test_95_percent_intervals_cover_93_to_97(stock, true_means, weighted):
    rng, hits = np.random.default_rng(1), []
    for _ in range(150):
        fish = simulate_survey(stock, 200, seed=rng)
        if weighted:
            fish["sample_weight"] = rng.uniform(0.1, 3, len(fish))
        table = vbg.fit_cohorts(fish).limitation
        truths = {"mean": true_means, "variance": 12_000}
        hits.append([abs(table[c] - truths[c]) < 1.96 * table[f"{c}_se"] for c in truths])
    assert np.mean(hits, axis=(0, 2)) == pytest.approx([0.95, 0.95], abs=0.02)


def test_length_groups_recover_a_change_of_diet():
    rows = []
    for born in range(1993, 2008):
        E, V = 100.0 + 7 * (born % 5), 300.0
        for age in range(8):
            rows.append((born + age, age, E, V**0.5))
            E, V = step(E, V, 0.3, 350 if E <= 230 else 480, 8_000)
    stock = pd.DataFrame(rows, columns=["year", "age", "mean_length", "sd_length"])
    fish = simulate_survey(stock.query("2000 <= year <= 2007"), 300, seed=1)
    fit = vbg.fit_cohorts(fish, "constant", length_groups=[230])
    truth = [0.3, 350, 8_000, 480, 8_000]
    assert ((fit.params - truth).abs() < 3.5 * fit.se).all()
    assert not fit.notes


@pytest.mark.parametrize("fitter", [vbg.fit_cohorts, vbg.fit_state_space])
def test_a_wild_fish_is_named(fish, fitter):
    row = fish["age"].idxmax()
    slipped = fish.assign(length=fish["length"].mask(fish.index == row, 2 * fish["length"]))
    (note,) = [note for note in fitter(slipped).notes if note.code == "outlier"]
    assert f"in row {row} is" in note.message


def test_clean_data_has_no_notes(fish):
    assert vbg.fit_cohorts(fish).verdict == "Converged, with no warnings."


@pytest.mark.parametrize("gap", [[2003], [2001], [2002, 2003, 2004]])
def test_steps_around_unsampled_years_share_a_value(stock, gap):
    exact = stock.assign(n=10**6)
    fit = vbg.fit_cohorts(exact[~exact["year"].isin(gap)])
    shared = fit.limitation[~fit.limitation["identified"]]
    assert shared["year"].tolist() == [gap[0] - 1, *gap]
    assert shared["mean"].nunique() == shared["variance"].nunique() == 1
    assert "not_identified" in codes(fit)
    assert fit.n_params == 41 - 2 * len(gap)
    assert fit.predict().notna().all(axis=None)
    # Sharing costs nothing: the fit still passes through every cell.
    assert np.allclose(fit.residuals()["fitted"], fit.residuals()["observed"], rtol=1e-5)


def test_a_group_with_no_fish_in_one_year_is_flagged(fish):
    fit = vbg.fit_cohorts(fish.query("not (year == 2007 and age > 2)"), age_groups=[2])
    flagged = fit.limitation.query("not identified")
    assert flagged[["year", "group"]].to_numpy().tolist() == [[2006, "ages 3+"]]


@pytest.mark.parametrize("keep", ["age != 2", "year < 2002", "age % 2 == 0", "year % 2 == 0"])
def test_missing_ages_and_years_leave_rB_right(stock, keep):
    fit = vbg.fit_cohorts(stock.assign(n=10**6).query(keep))
    assert fit.params["rB"] == pytest.approx(0.3, rel=1e-3)


def test_gap_longer_than_a_life(fish):
    fit = vbg.fit_cohorts(pd.concat([fish, fish.assign(year=fish["year"] + 30)]))
    assert fit.loglik == pytest.approx(2 * vbg.fit_cohorts(fish).loglik, abs=1e-3)
    assert fit.n_params == 2 * 41 - 1


def test_empty_cohort_is_not_counted_or_predicted(fish):
    fit = vbg.fit_cohorts(fish.query("year - age != 2002"))
    assert (fit.n_params, codes(fit)) == (39, {"empty_cohorts"})
    assert set(fit.predict().query("mean_length.isna()")["cohort"]) == {2002}
    assert fit.forecast(2)["mean_length"].notna().all()


@pytest.mark.parametrize(("width", "floor"), [(10, 10 / 12**0.5), (np.nan, 0.12)])
def test_a_lone_starting_fish_meets_the_floor(fish, width, floor):
    lone = pd.DataFrame({"year": [2007], "age": [0], "length": [120.0]})
    table = pd.concat([fish.query("year - age != 2007"), lone]).assign(class_width=width)
    fit = vbg.fit_cohorts(table)
    assert codes(fit) == {"variance_floor"}
    assert fit.predict().query("cohort == 2007")["sd_length"].item() == pytest.approx(floor)


def test_north_sea_plaice_with_its_lone_fish_of_1990():
    north_sea = vbg.datasets.load("plaice_north_sea")
    fit = vbg.fit_cohorts(north_sea)
    assert fit.params["rB"] == pytest.approx(0.247, abs=1e-3)
    assert "variance_floor" in codes(fit)
    assert (
        -vbg.fit_cohorts(north_sea, age_groups=[3, 7]).loglik < 450037.65
    )  # the floor's is 450040


def test_hauls_cause_overdispersion(stock):
    fish = simulate_survey(stock, 400, hauls=3, haul_correlation=0.2, seed=1)
    assert "overdispersed" in codes(vbg.fit_cohorts(fish, "constant"))


def test_weights_have_no_unit_and_are_not_counts(fish):
    weight = 1 + np.arange(len(fish)) % 3
    fit, scaled = (vbg.fit_cohorts(fish.assign(sample_weight=weight * k)) for k in (1, 1e6))
    counted = vbg.fit_cohorts(fish.assign(count=weight))
    assert (scaled.aic, scaled.se["rB"]) == pytest.approx((fit.aic, fit.se["rB"]))
    assert fit.params["rB"] == pytest.approx(counted.params["rB"], rel=1e-3)
    assert fit.se["rB"] > 1.3 * counted.se["rB"]
    assert codes(fit) == {"survey_weights"}


def test_catch_weights_undo_stratified_sampling():
    growth = {"rB": 0.3, "mean": 400, "variance": 16_667, "first_mean": 110, "first_variance": 400}
    stock = population(range(20), range(9), **growth)
    caught = 10_000 * np.exp(-0.5 * stock["age"])
    aged = simulate_survey(stock, caught, otoliths_per_class=25, class_width=10, seed=1)
    assert vbg.fit_cohorts(aged, "constant").params["mean"] > 450
    fit = vbg.fit_cohorts(aged.assign(sample_weight=aged["catch_weight"]), "constant")
    assert abs(fit.params["mean"] - 400) < 3 * fit.se["mean"] < 20


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda fish: fish.query("age < 2"), "not_identified"),
        (lambda fish: fish.assign(length=fish["length"] + 30 * fish["age"] ** 2), "no_asymptote"),
        (lambda fish: fish.groupby(["year", "age"]).head(1), "too_few_fish"),
    ],
)
def test_hopeless_data_is_not_to_be_reported(fish, change, code):
    verdict = vbg.fit_cohorts(change(fish)).verdict
    assert verdict.startswith("Do not report")
    assert code in verdict


def test_masses_and_missing_values_are_noted(fish):
    fish.loc[5, "length"] = np.nan
    fit = vbg.fit_cohorts(fish.rename(columns={"length": "mass"}))
    assert (codes(fit), fit.n) == ({"fitted_to_mass", "rows_dropped"}, len(fish) - 1)
    assert {"mean_mass", "sd_mass"} <= set(fit.predict()) & set(fit.forecast(1))


def typo(column, value):
    return lambda fish: fish.assign(**{column: fish[column].mask(fish.index == 7, value)})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fish: fish.drop(columns="year"), "column named 'year'"),
        (lambda fish: fish.query("year == 2003"), "two years.*2003"),
        (lambda fish: fish.query("age == 3"), "two ages"),
        (lambda fish: fish.query("year in (2000, 2007)"), "No cohort was sampled twice"),
        (lambda fish: fish.assign(age=5 - fish["age"]), "does not increase"),
        (lambda fish: fish.assign(length=3.3), "does not increase"),
        (typo("age", 1.5), "'age' must be whole numbers, but row 7 has 1.5"),
        (typo("year", 2000.5), "'year' must be whole numbers, but row 7"),
        (typo("length", 0), "'length' must be positive, but row 7"),
        (typo("year", 20019), "Is year 20019 a typing error"),
        (typo("year", 19), "Is year 19 a typing error"),
        (typo("age", 9999), "Is age 9999 a typing error"),
    ],
)
def test_bad_tables_are_refused_by_name(fish, change, cause):
    with pytest.raises(vbg.DataError, match=cause):
        vbg.fit_cohorts(change(fish))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"limitation": "monthly"}, "'yearly', 'constant'"),
        ({"method": "bfgs"}, "'scoring', 'sbplx'"),
        ({"age_groups": [3, 2]}, "rising numbers"),
        ({"age_groups": "young"}, "rising numbers"),
        ({"age_groups": [2.5]}, "whole ages"),
        ({"age_groups": [2, 9]}, r"group 'ages 10\+'"),
        ({"age_groups": [0, 2]}, "group 'ages 0-0'"),
        ({"length_groups": [20]}, "group '0-20'"),
        ({"age_groups": [2], "length_groups": [200]}, "not both"),
    ],
)
def test_bad_options_are_refused_by_name(fish, options, cause):
    with pytest.raises(vbg.DataError, match=cause):
        vbg.fit_cohorts(fish, **options)
