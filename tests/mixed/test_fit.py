"""`fit_mixed` on real and simulated fish: its estimates, notes, tests and refusals."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgtools as vbg
from benchmarks import calibration_mixed as calibration
from benchmarks.calibration_mixed import Case
from vbgtools.curves import von_bertalanffy

BOTH = ("Linf", "K")
MODELS = {"Linf": (), "both": (BOTH,), "correlated": (BOTH, True)}

# From a separate SciPy likelihood, by 61-point adaptive Gauss-Hermite quadrature: the
# log-likelihood; Linf, log K, t0, sd, sd_Linf, sd_logK and rho; and their errors, sd's aside.
EXACT = {
    ("grouper", "Linf"): (
        -1980.0112, "420.701 -2.37365 -2.41925 12.2796 92.263", "17.1 0.0497 0.127 10.5"),
    ("grouper", "both"): (
        -1805.4376, "452.561 -2.42360 -2.27557 7.0776 114.269 0.39546",
        "20.7 0.0738 0.0760 15.6 0.0511"),
    ("grouper", "correlated"): (
        -1790.6080, "478.53 -2.46855 -2.33266 6.9224 154.03 0.49956 -0.8242",
        "29.3 0.0918 0.0774 25.6 0.0722 0.075"),
    ("lingcod", "Linf"): (
        -17893.3504, "102.630 -1.69421 -1.04270 6.00974 3.0626", "1.14 0.0190 0.0260 0.560"),
    ("lingcod", "both"): (
        -17887.2921, "102.476 -1.68958 -1.04805 5.99043 3.697 0.04918",
        "1.30 0.0240 0.0272 1.02 0.0163"),
    ("lingcod", "correlated"): (
        -17878.5767, "101.938 -1.67515 -1.03693 5.98064 6.182 0.09015 -0.8944",
        "1.81 0.0309 0.0278 1.36 0.0215 0.063"),
    ("bluegill", "Linf"): (
        -10477.2670, "305.965 -1.73160 0.01119 20.7451 39.968", "9.57 0.0458 0.0427 4.72"),
    ("bluegill", "both"): (
        -10318.2861, "290.773 -1.51707 0.23321 18.6946 67.322 0.50577",
        "12.6 0.0887 0.0334 9.98 0.0636"),
    ("bluegill", "correlated"): (
        -10278.8209, "299.02 -1.54302 0.21877 18.6536 77.87 0.57192 -0.9428",
        "14.4 0.0988 0.0341 11.2 0.0682 0.020"),
}  # fmt: skip


def codes(fit):
    return [note.code for note in fit.notes]


def simulated(*arguments, seed=1, **options):
    return Case("", *arguments, **options).draw(np.random.default_rng(seed))


@pytest.mark.parametrize(("name", "model"), EXACT)
def test_it_reaches_the_exact_maximum(request, grouper, name, model):
    data, by = grouper, "fish"
    if name != "grouper":
        tidy = request.getfixturevalue("originals") / "tidy"
    if name == "lingcod":
        data, by = pd.read_csv(tidy / "lingcod.csv").query("sex == 'F'"), "latitude"
    if name == "bluegill":
        data, by = pd.read_csv(tidy / "bluegill_lakes.csv"), "lake"
    fit = vbg.fit_mixed(data, by, *MODELS[model])
    loglik, estimates, errors = EXACT[name, model]
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    params, se = fit.params.copy(), fit.se.drop("sd")
    se["K"] /= params["K"]
    params["K"] = np.log(params["K"])
    for ours, printed in zip(params, estimates.split(), strict=True):
        rounding = 0.5 * 10.0 ** -len(printed.partition(".")[2])
        assert ours == pytest.approx(float(printed), abs=1e-4 * abs(ours) + rounding)
    assert se.to_numpy() == pytest.approx(np.array(errors.split(), float), rel=0.05)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("length", "time"), [(1e-3, 365.0), (1e4, 0.1)])
def test_units_of_length_and_time_do_not_matter(grouper, fits, model, length, time):
    scaled = grouper.assign(length=grouper["length"] * length, age=grouper["age"] * time)
    fit = vbg.fit_mixed(scaled, "fish", *MODELS[model])
    factors = np.array([length, 1 / time, time, length, length, 1, 1])[: fit.n_params]
    assert np.allclose(fit.params / factors, fits[model].params, rtol=1e-5)
    assert np.allclose(fit.se / factors, fits[model].se, rtol=1e-4)
    assert codes(fit) == codes(fits[model])


@pytest.mark.parametrize("model", MODELS)
def test_a_summary_or_counts_in_any_order_give_the_same_as_the_fish(model):
    fish = simulated(10, (10, 60), calibration.CORRELATED, yearly=False).round()
    counted = fish.value_counts().reset_index()
    first, *others = (
        vbg.fit_mixed(table, "unit", *MODELS[model])
        for table in (fish, vbg.summarise(fish, "unit"), counted)
    )
    for fit in others:
        assert (fit.loglik, fit.n) == pytest.approx((first.loglik, len(fish)), abs=1e-6)
        assert np.allclose(fit.params, first.params, rtol=1e-5)
        assert np.allclose(fit.effects, first.effects, rtol=1e-4)


@pytest.mark.parametrize("name", ["unit", "mean", "K", "year", "Fisch Nr."])
def test_the_units_may_have_any_heading_and_any_labels(grouper, fits, name):
    labels = grouper["fish"].map(lambda number: f"$_{number}" if number % 2 else number)
    data = grouper.drop(columns="fish")
    data[name] = labels
    fit = vbg.fit_mixed(data, name)
    assert fit.loglik == pytest.approx(fits["Linf"].loglik)
    assert fit.predict(5, "$_3") == pytest.approx(fits["Linf"].predict(5, 3))
    assert fit.plot().get_ylabel() == "Length"


def test_fish_numbered_within_islands_are_told_apart_by_two_columns(grouper, fits):
    numbers = grouper.groupby("island")["fish"].rank("dense").astype(int)
    fit = vbg.fit_mixed(grouper.assign(fish=numbers), ["island", "fish"])
    assert fit.loglik == pytest.approx(fits["Linf"].loglik)
    assert fit.predict(5, ("Tuamotu", 1)) == pytest.approx(fits["Linf"].predict(5, 11))
    assert list(fit.to_dict()["effects"][0])[:3] == ["island", "fish", "n"]
    assert fit.plot().get_legend().get_texts()[1].get_text() == "Each island, fish"


def test_a_unit_with_one_length_is_kept_and_shrunk_most(grouper):
    fish = grouper.query("fish != 28 or age == 1")
    fit = vbg.fit_mixed(fish, "fish")
    Linf, K, t0, sd, sd_Linf = fit.params
    f = 1 - np.exp(-K * (1 - t0))
    weight = sd_Linf**2 / (sd_Linf**2 + sd**2 / f**2)
    assert fit.effects.loc[28, "Linf"] == pytest.approx(Linf + weight * (155.11 / f - Linf))
    assert fit.effects["se_Linf"].idxmax() == 28
    assert fit.effects["n"].sum() == fit.n == len(fish)


def test_predictions_residuals_and_the_plot_use_each_units_curve(grouper, fits):
    fit = fits["correlated"]
    own = fit.effects.loc[8]
    curve = von_bertalanffy(np.arange(1, 6), own["Linf"], own["K"], fit.params["t0"])
    assert fit.predict(range(1, 6), 8) == pytest.approx(curve)
    residuals = fit.residuals().loc[8]
    assert residuals["fitted"].to_numpy() == pytest.approx(curve)
    misses = grouper.query("fish == 8")["length"].to_numpy() - curve
    assert residuals["z"].to_numpy() == pytest.approx(misses / fit.params["sd"])
    drawn = fit.plot().lines[0].get_xydata().reshape(41, -1, 2)
    assert drawn[7, -2] == pytest.approx([5, curve[-1]])
    assert fit.plot(residuals=True).get_ylabel() == "Standardised residual"
    with pytest.raises(vbg.DataError, match="Give one of the units 1, 2, 3"):
        fit.predict(5, 99)


def test_the_mean_curve_is_the_mean_of_simulated_curves_and_not_the_typical_one(fits):
    fit = fits["correlated"]
    Linf, K, t0, _, sd_Linf, sd_logK, rho = fit.params
    z, u = np.random.default_rng(0).standard_normal((2, 200_000))
    own_Linf = Linf + sd_Linf * (rho * z + np.sqrt(1 - rho**2) * u)
    mean = von_bertalanffy(10, own_Linf, K * np.exp(sd_logK * z), t0).mean()
    assert fit.mean_curve(10) == pytest.approx(mean, abs=0.5)
    assert fit.predict(10) > mean + 15
    assert fits["Linf"].mean_curve([1, 9]) == pytest.approx(fits["Linf"].predict([1, 9]))


def test_a_profile_limit_is_where_the_likelihood_has_fallen_far_enough(grouper, fits):
    fit = fits["both"]
    limits = fit.confint()
    fall = 41 / 2 * np.log1p(stats.t.ppf(0.975, 40) ** 2 / 40)  # as in a t test of 41 fish
    for name in ("Linf", "sd_logK"):
        for limit in limits.loc[name]:
            held = vbg.fit_mixed(grouper, "fish", BOTH, fixed={name: limit})
            assert fit.loglik - held.loglik == pytest.approx(fall, abs=2e-3)


@pytest.mark.slow
def test_the_four_kinds_of_interval_agree_where_the_model_holds():
    fit = vbg.fit_mixed(simulated(150), "unit")
    profile = fit.confint()
    for method in ("wald", "robust", "bootstrap"):
        difference = fit.confint(method, seed=1, samples=299) - profile
        assert (difference.abs().max(axis=1) < 0.5 * fit.se)[:4].all(), method
    assert fit.derived().loc["omega", "estimate"] == pytest.approx(125, rel=0.03)
    assert fit.verdict == "Converged, with no warnings."


@pytest.mark.slow
def test_intervals_cover_as_often_as_they_claim():
    rng = np.random.default_rng(5)
    case = Case("", 20)
    covered = []
    for _ in range(100):
        fit = case.fit(case.draw(rng))
        covered.append(calibration.covers(fit.confint(), case.truth))
        assert covered[-1].equals(calibration.profile_covers(fit, case.truth))
    assert 0.92 <= np.mean(covered) <= 0.98
    assert 0.92 <= calibration.row(calibration.CASES[2], 50)["covered"] <= 0.98


def test_an_sd_of_zero_is_noted_and_gives_back_the_pooled_fit():
    fish = simulated(25, changes={"sd_Linf": 0}, seed=2)
    pooled = vbg.fit_curve(fish)
    fit = vbg.fit_mixed(fish, "unit")
    assert fit.params["sd_Linf"] == 0
    assert codes(fit) == ["at_bound"]
    assert "sd_Linf is zero" in fit.notes[0].message
    assert fit.loglik == pytest.approx(pooled.loglik, abs=1e-5)
    assert vbg.likelihood_ratio(pooled, fit)["p"] == 1
    for method in ("profile", "wald", "bootstrap"):
        lower, upper = fit.confint(method, seed=1, samples=199).loc["sd_Linf"]
        assert lower == 0 < upper < 10


def test_a_test_of_an_sd_allows_for_the_boundary_and_one_of_rho_does_not():
    fish = simulated(20, changes={"sd_Linf": 5, "sd_logK": 0.03}, seed=4)
    pooled = vbg.fit_curve(fish)
    one, both, correlated = (vbg.fit_mixed(fish, "unit", *model) for model in MODELS.values())
    held = vbg.fit_mixed(fish, "unit", fixed={"t0": -0.45})
    for simple, full, degrees in [
        (pooled, one, [0, 1]),
        (one, both, [0, 1]),
        (vbg.fit_curve(fish, fixed={"t0": -0.45}), held, [0, 1]),
        (vbg.fit_curve(fish, fixed={"L0": 55}), one, [1, 2]),
        (one, correlated, [1, 2]),
        (both, correlated, [1]),
        (held, one, [1]),
    ]:
        test = vbg.likelihood_ratio(simple, full)
        tails = [stats.chi2.sf(test["chi2"], df) if df else 0 for df in degrees]
        assert test["p"] == pytest.approx(np.mean(tails), rel=1e-9, abs=0)
    assert set(codes(both) + codes(correlated)) <= {"at_bound"}
    assert len(vbg.compare(pooled, one, both, correlated)) == 4


def test_models_that_are_not_nested_have_no_likelihood_ratio(grouper, fits):
    for simple, full in [
        (vbg.fit_curve(grouper, "gompertz"), fits["Linf"]),
        (vbg.fit_curve(grouper, errors="lognormal"), fits["Linf"]),
        (vbg.fit_curve(grouper, errors="cv"), fits["Linf"]),
        (vbg.fit_curve(grouper, min_length=50), fits["Linf"]),
        (vbg.fit_mixed(grouper, "island"), fits["both"]),
        (fits["Linf"], vbg.fit_mixed(grouper, "fish", BOTH, True, fixed={"t0": -2})),
    ]:
        with pytest.raises(vbg.DataError, match="not nested"):
            vbg.likelihood_ratio(simple, full)


def test_growth_in_a_straight_line_has_no_asymptote():
    fish = simulated(20, changes={"Linf": 1e5, "K": 5e-4, "sd_Linf": 1e4})
    fit = vbg.fit_mixed(fish, "unit")
    assert codes(fit) == ["no_asymptote"]
    assert fit.confint().loc["Linf", "upper"] == np.inf
    faster = fish.assign(length=fish["length"] ** 1.3)
    assert vbg.fit_mixed(faster, "unit").verdict == "Do not report these estimates (no_asymptote)."
    assert codes(vbg.fit_mixed(fish, "unit", fixed={"Linf": 1e4})) == []


@pytest.mark.parametrize(
    ("spoil", "code", "words"),
    [
        (lambda fish: fish.eval("length = length * (1 + 9 * (index == 50))"), "outlier", "row 50"),
        (
            lambda fish: fish.eval("length = length / (1 + 9 * (unit == 3))"),
            "mixed_units",
            "in one unit",
        ),
        (lambda fish: fish.assign(unit=fish["unit"].drop(4)), "rows_dropped", "label in row 4"),
        (lambda fish: fish.assign(unit=fish.index), "not_identified", "No unit has two"),
        (lambda fish: fish.rename(columns={"length": "mass"}), "fitted_to_mass", "cube roots"),
        (lambda _: simulated(30, changes={"sd": 0}), "variance_floor", "passes through"),
        (lambda _: simulated(30, shared_error=0.8), "lack_of_fit", "confint('robust')"),
    ],
)
def test_what_is_wrong_with_a_sample_is_noted(spoil, code, words):
    fit = vbg.fit_mixed(spoil(simulated(30)), "unit")
    assert words in {note.code: note.message for note in fit.notes}[code]


def test_a_pooled_fit_points_here_and_only_the_right_units_satisfy_it(grouper, fits):
    notes = {note.code: note.message for note in vbg.fit_curve(grouper).notes}
    assert "fit_mixed" in notes["repeated_fish"]
    assert "repeated_fish" in codes(vbg.fit_mixed(grouper, "island"))
    assert "repeated_fish" not in codes(fits["Linf"])


def test_a_perfect_correlation_is_noted():
    fish = simulated(15, changes={"sd_logK": 0.2, "rho": 1}, seed=2)
    fit = vbg.fit_mixed(fish, "unit", BOTH, True)
    assert fit.params["rho"] == 1
    assert "rho is at the end" in fit.notes[0].message


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (None, {"by": "lake"}, "columns are: fish, island"),
        (None, {"by": "age"}, "names each fish or lake"),
        (None, {"by": []}, "names each fish or lake"),
        (None, {"by": None}, "name of a column"),
        (None, {"random": ("Linf", "t0")}, "Choose from 'Linf', 'K'"),
        (None, {"random": ()}, "Choose from 'Linf', 'K'"),
        (None, {"correlated": True}, "needs two random"),
        (None, {"correlated": "no"}, "Choose from False, True"),
        (None, {"fixed": {"rho": 0.5}}, "no parameter 'rho'"),
        (None, {"fixed": {"sd_Linf": -1}}, "0 or more"),
        (None, {"fixed": 5}, "Give dictionaries"),
        (lambda fish: "grouper.csv", {}, "must be a pandas DataFrame"),
        (lambda fish: fish.query("fish < 3"), {}, "three or more, but fish has 2"),
        (lambda fish: fish.query("age < 3"), {}, "three distinct ages"),
        (lambda fish: fish.eval("length = 600 - length"), {}, "does not increase"),
        (lambda fish: fish.assign(sample_weight=2.0), {}, "survey weights"),
    ],
)
def test_bad_input_is_refused_with_its_cause(grouper, change, options, words):
    with pytest.raises(vbg.DataError, match=words):
        vbg.fit_mixed(change(grouper) if change else grouper, **{"by": "fish"} | options)


def test_too_large_a_table_is_refused_at_once():
    age = np.linspace(1, 9, 6000)
    fish = pd.DataFrame({"lake": np.maximum(np.arange(6000), 3000), "age": age, "length": age})
    with pytest.raises(vbg.DataError, match="Round the ages"):
        vbg.fit_mixed(fish, "lake")


def test_the_result_is_strict_json_with_a_record_for_each_unit(fits):
    stored = json.loads(json.dumps(fits["both"].to_dict(), allow_nan=False))
    assert stored["params"] == fits["both"].params.to_dict()
    assert stored["effects"][7] == {"fish": 8} | fits["both"].effects.loc[8].to_dict()
