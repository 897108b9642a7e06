"""The notes on real samples, and their remedies. benchmarks/ has the full calibration study."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgtools as vbg
from benchmarks import calibration_curves as study
from vbgtools.core.paths import ROOT
from vbgtools.curves import von_bertalanffy

INPUTS = ROOT / "tests/cli/inputs"
GROUPER = vbg.datasets.load("peacock_grouper")


def notes(fit):
    return {note.code: note.message for note in fit.notes}


def levy(fish):
    return vbg.fit_levy(fish.drop(columns="weight_to_use", errors="ignore"), "time_change")


@pytest.mark.slow
@pytest.mark.parametrize(("n", "runs", "most"), [(30, 60, 4), (400, 40, 3), (100_000, 2, 0)])
def test_clean_data_seldom_carry_a_note(n, runs, most):
    share = study.share_noted(lambda rng: study.catch(rng, n), study.plain, study.NEW_NOTES, runs)
    assert share * runs <= most


def test_a_flaw_that_is_significant_but_changes_nothing_gets_no_note():
    fish = study.catch(np.random.default_rng(0), 100_000)
    residual = fish["length"] - von_bertalanffy(fish["age"], **study.TRUTH)
    fish["length"] += (
        0.01 * residual * fish["age"] + 0.5 * (fish["age"] % 2) + (fish["boat"] == "A")
    )
    plain, linear = (vbg.fit_curve(fish, errors=errors) for errors in ("normal", "linear"))
    assert vbg.likelihood_ratio(plain, linear)["p"] < 1e-6
    assert plain.notes == []


@pytest.mark.slow
@pytest.mark.parametrize("fitter", [study.plain, levy])
@pytest.mark.parametrize(
    ("simulate", "code"),
    [
        (study.one_wild_fish, "outlier"),
        (study.repeated, "repeated_fish"),
        (study.in_hauls, "pooled_groups"),
        (study.quota, "length_stratified"),
        (study.two_species, "pooled_groups"),
        (study.two_units, "mixed_units"),
        (lambda rng: study.two_units(rng).drop(columns="boat"), "mixed_units"),
    ],
)
def test_each_trouble_is_named(simulate, code, fitter):
    assert study.share_noted(simulate, fitter, {code}, 5) == 1


@pytest.mark.slow
@pytest.mark.parametrize("fitter", [study.plain, levy])
def test_a_curve_that_is_wrong_by_three_percent_is_noted_for_the_record(fitter):
    fit = fitter(study.wrong_curve(np.random.default_rng(0)))
    assert {note.code: note.level for note in fit.notes}["lack_of_fit"] == "info"


def test_a_curve_that_misses_the_bonitos_seasons_is_a_caution():
    assert "lack_of_fit" in vbg.fit_curve(vbg.datasets.load("bonito")).verdict


def test_ages_in_days_spoil_a_seasonal_curve_alone():
    fish = study.in_days(np.random.default_rng(0))
    assert "age_unit" in vbg.fit_curve(fish, "somers").verdict
    assert "age_unit" not in notes(vbg.fit_curve(fish))
    in_years = vbg.fit_curve(fish.eval("age = age / 365.25"), "somers")
    assert (in_years.notes, in_years.params["C"]) == ([], pytest.approx(0.8, abs=0.15))


def test_a_table_with_unaged_rows_shows_a_quota_without_a_reader():
    fish = study.catch(np.random.default_rng(0), 2000)
    aged = np.random.default_rng(1).random(2000) < np.where(fish["length"] > 300, 0.6, 0.05)
    assert "length_stratified" in notes(vbg.fit_curve(fish.assign(age=fish["age"].where(aged))))
    at_random = fish.assign(age=fish["age"].where(fish.index % 5 == 0))
    assert list(notes(vbg.fit_curve(at_random))) == ["rows_dropped"]


def test_columns_that_measure_size_or_age_are_not_groups():
    fish = study.catch(np.random.default_rng(0), 600)
    fish["grams"] = np.rint(1e-5 * fish["length"] ** 3 / 10)
    fish["class"] = pd.cut(fish["length"], 15).astype(str)
    fish["second reader"] = fish["age"] + (fish.index % 7 == 0)
    fish["remarks"] = [[row] for row in fish.index]
    fish["number"] = fish.index
    assert vbg.fit_curve(fish).notes == []


def test_pooled_sexes_are_found_in_a_summary_and_after_dropped_rows():
    plaice = vbg.datasets.load("plaice_by_sex")
    assert "groups of 'sex' differ" in notes(vbg.fit_curve(plaice))["pooled_groups"]
    fish = study.two_species(np.random.default_rng(0))
    fish.loc[::3, "length"] = np.nan
    assert "'boat'" in notes(vbg.fit_curve(fish.set_axis([0] * 200)))["pooled_groups"]


def test_the_real_walleye_scatter_unequally_about_another_curve(originals):
    fish = pd.read_csv(originals / "WalleyeErie2.csv").rename(columns={"tl": "length"})
    assert {"unequal_scatter", "lack_of_fit"} <= set(notes(vbg.fit_curve(fish[["age", "length"]])))


def test_the_groupers_errors_by_cluster_are_the_reference_ones():
    plain, clustered = vbg.fit_curve(GROUPER), vbg.fit_curve(GROUPER, cluster="fish")
    assert "cluster='fish'" in notes(plain)["repeated_fish"]
    assert "repeated_fish" not in notes(clustered)
    assert clustered.params.equals(plain.params)
    assert clustered.se.tolist() == pytest.approx([53.49, 0.0269, 0.4306], rel=2e-3)
    least = stats.t.ppf(0.975, 40) * clustered.se
    assert (clustered.confint().eval("(upper - lower) / 2") >= least - 1e-9).all()
    widths = [np.ptp(fit.band([10]).iloc[0, 2:]) for fit in (plain, clustered)]
    assert widths[1] > 3 * widths[0]
    with pytest.raises(vbg.DataError, match="clusters are not"):
        clustered.confint("profile")


def test_the_cluster_bootstrap_matches_refits_of_whole_fish():
    draws = vbg.fit_curve(GROUPER, cluster=["island", "fish"]).bootstrap(3, seed=1)
    fish = [rows for _, rows in GROUPER.groupby(["island", "fish"])]
    for row, times in enumerate(np.random.default_rng(1).multinomial(41, [1 / 41] * 41, 3)):
        resampled = pd.concat(rows for rows, n in zip(fish, times, strict=True) for _ in range(n))
        assert draws.iloc[row].tolist() == pytest.approx(vbg.fit_curve(resampled).params, rel=2e-3)


def test_the_sandwich_of_a_straight_line_sums_the_moves_of_leaving_out_each_fish():
    fish = study.catch(np.random.default_rng(0), 12, cv=0.1)
    fit = vbg.fit_curve(fish, lambda age, p, q: p + q * age, start={"p": 100, "q": 30})
    others = (fish.drop(row) for row in fish.index)
    moves = [np.polyfit(rest["age"], rest["length"], 1)[::-1] - fit.params for rest in others]
    expected = np.transpose(moves) @ np.array(moves)
    assert fit._robust().covariance.to_numpy() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("options", [{"cluster": "haul"}, {}])
def test_a_note_that_asks_for_a_profile_says_if_the_fit_has_none(options):
    fish = study.catch(np.random.default_rng(0), 200)
    message = notes(vbg.fit_curve(fish, bounds={"K": (0.4, 1)}, **options))["at_bound"]
    assert ("without weights or clusters" in message) == bool(options)


def test_a_column_of_few_groups_does_not_dull_the_test_of_the_hauls():
    rng = np.random.default_rng(0)
    samples = [study.in_hauls(rng, 200, sd=0.025) for _ in range(20)]
    idle = {f"mark {number}": rng.integers(2, size=200) for number in range(8)}
    alone = ["pooled_groups" in notes(vbg.fit_curve(fish)) for fish in samples]
    among = ["pooled_groups" in notes(vbg.fit_curve(fish.assign(**idle))) for fish in samples]
    assert alone == among
    assert 0 < sum(alone) < 20


def test_the_sandwich_of_a_summary_is_that_of_its_fish():
    fish = study.catch(np.random.default_rng(0), 400, cv=0.1)
    fits = [vbg.fit_curve(table) for table in (fish, vbg.summarise(fish))]
    errors = [np.sqrt(np.diag(fit._robust().covariance)) for fit in fits]
    assert errors[0] == pytest.approx(errors[1])
    assert errors[0][0] > fits[0].se["Linf"]  # old fish scatter more than the plain fit allows


@pytest.mark.parametrize("limits", [{"min_length": 55}, {"min_length": 40, "max_length": 85}])
def test_a_limit_on_length_gives_scipys_truncated_likelihood_and_the_truth(limits):
    rng = np.random.default_rng(0)
    age = rng.geometric(0.22, 1500).clip(max=15)
    fish = pd.DataFrame({"age": age, "length": rng.normal(von_bertalanffy(age, 100, 0.2, -1), 5)})
    ends = np.array([[limits["min_length"]], [limits.get("max_length", np.inf)]])
    fish = fish[fish["length"].between(*ends[:, 0])]
    fit = vbg.fit_curve(fish, **limits)
    mean, sd = fit.predict(fish["age"]), fit.spread["sd"]
    expected = stats.truncnorm.logpdf(fish["length"], *(ends - mean) / sd, mean, sd).sum()
    assert fit.loglik == pytest.approx(expected)
    assert fit.notes == []
    assert (np.abs(fit.params - [100, 0.2, -1]) < 3 * fit.se).all()
    assert fit.bootstrap(99, seed=1).std().tolist() == pytest.approx(fit.se, rel=0.3)


def test_a_bootstrap_of_few_points_is_as_wide_as_the_t_interval():
    fit = vbg.fit_curve(vbg.read(INPUTS / "bootstrap_few.csv"))
    limits = fit.confint("bootstrap", seed=1).loc["Linf"].tolist()
    assert limits == pytest.approx([47.59, 51.85], abs=0.8)


def test_a_bootstrap_of_few_points_has_no_upper_limit_if_the_likelihood_has_none():
    fish = pd.DataFrame({"age": [1, 2, 3, 4, 5], "length": [10, 17.4, 22.3, 28.2, 32.1]})
    fit = vbg.fit_curve(fish)
    assert "no_asymptote" in notes(fit)
    assert all(
        fit.confint("bootstrap", seed=s, samples=19).loc["Linf", "upper"] == np.inf
        for s in range(4)
    )


def test_the_robust_test_of_one_linear_parameter_is_the_closed_form():
    fish, _ = study.unequal_groups(np.random.default_rng(0))
    share = von_bertalanffy(fish["age"], 1, 0.3, -0.5)
    residual = fish["length"] - share * (share @ fish["length"]) / (share @ share)
    moves = share * residual / (share**2).groupby(fish["sex"]).transform("sum")
    statistic = np.ptp(moves.groupby(fish["sex"]).sum()) ** 2 / (moves**2).sum()
    tests = vbg.compare_groups(fish, "sex", fixed={"K": 0.3, "t0": -0.5})
    assert tests["p_robust"][0] == pytest.approx(stats.chi2.sf(statistic, 1), rel=0.02)
    each_its_own = vbg.compare_groups(fish.assign(own=range(len(fish))), "sex", cluster="own")
    np.testing.assert_allclose(
        each_its_own["p_robust"], vbg.compare_groups(fish, "sex")["p_robust"]
    )


@pytest.mark.parametrize("errors", ["normal", "linear"])
def test_the_robust_test_finds_groups_that_differ(errors):
    fish = study.two_species(np.random.default_rng(0))
    tests = vbg.compare_groups(fish, "boat", errors=errors).set_index("shared")
    assert tests.loc[["Linf", "all"], ["p", "p_robust"]].max(axis=None) < 0.01
    assert tests.loc["K", "p_robust"] > 0.05


@pytest.mark.slow
def test_a_small_calibration_study():
    noted, covered = study.study("40 fish, each measured often", 40)
    assert noted == 1
    assert covered["default"].min() < 0.8 < 0.87 < covered["cluster"].min()
    with pytest.warns(vbg.DataWarning):
        alarms = study.false_alarms("survey weights", 25)
    assert alarms.loc["all", "p_robust"] <= 0.12 < alarms.loc["all", "p"]


def test_the_diagnostic_figure_shows_the_residuals_that_it_names():
    fish = study.catch(np.random.default_rng(0), 300, cv=0.1)
    fit = vbg.fit_curve(fish, errors="cv")
    _, by_age, by_size, quantiles = fit.plot_diagnostics().axes
    z = np.sort(fit.residuals()["z"])
    assert np.sort(by_age.collections[0].get_offsets()[:, 1].data) == pytest.approx(z)
    size, sd = by_size.lines[-1].get_data()
    assert sd == pytest.approx(fit.spread["cv"] * size)
    expected, seen = quantiles.lines[0].get_data()
    assert (expected[0], seen[0]) == pytest.approx((stats.norm.ppf(0.5 / 300), z[0]))


@pytest.mark.parametrize("seed", range(3))
def test_repeated_fish_are_a_caution_where_only_the_band_widens(seed):
    rng = np.random.default_rng(seed)
    label = np.repeat(np.arange(30), 6)
    age = np.tile(np.arange(1, 7), 30)
    mean = von_bertalanffy(age, rng.normal(500, 40, 30)[label], 0.3, 0)
    fish = pd.DataFrame({"age": age, "length": rng.normal(mean, 5), "fish": label})
    plain, clustered = vbg.fit_curve(fish), vbg.fit_curve(fish, cluster="fish")
    widths = [np.ptp(fit.band([4]).iloc[0, 2:]) for fit in (plain, clustered)]
    assert widths[1] > 1.5 * widths[0]
    assert {note.code: note.level for note in plain.notes}["repeated_fish"] == "caution"
