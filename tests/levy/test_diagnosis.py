"""Each note on a Lévy fit, and each way in which an interval can end, has data that bring it on."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vbgtools as vbg
from vbgtools.engine import intervals, search
from vbgtools.levy import Doleans, GammaProcess, TimeChange

HERRING = vbg.datasets.load("herring")
AGE = np.repeat([0.0, 1, 2, 4, 8], 21)
Z = np.tile(stats.norm.ppf(np.arange(0.5, 21) / 21), 5)
CURVE = vbg.curves.von_bertalanffy(AGE, 300, 0.5, -0.5)


def fish(length):
    return pd.DataFrame({"age": AGE, "length": length})


def by_quantiles(model):
    return fish(model.quantile(stats.norm.cdf(Z), AGE))


def serious_with(fit, words):
    """Whether each note that has these words is serious."""
    return [note.serious for note in fit.notes if words in note.message]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "words", "serious"),
    [
        (fish((50 + 20 * AGE) * (1 + Z / 20)), ["time_change"], "straight line", True),
        (fish((50 + 20 * AGE - AGE**2 / 4) * (1 + Z / 6)), ["time_change"], "straight line", False),
        (fish(np.where(AGE, 300, 50) * (1 + Z / 20)), ["time_change"], "second age", True),
        (fish(np.select([AGE == 0, AGE == 1], [50, 294], 300) * (1 + Z / 8)),
         ["normal"], "second age", False),
        (fish(CURVE + Z / 100), ["time_change"], "asymptotes do not vary", False),
        (fish(CURVE * np.exp(1.6 * Z)), ["time_change"], "vary more than", True),
        (fish(CURVE * (1 + Z * (AGE + 2) / 100)), ["doleans", "quasi"], "no sign of jumps", False),
        (by_quantiles(Doleans(GammaProcess(0.05, 40, gamma=0.5), 300, 9, -0.5)).assign(
            length=lambda table: table["length"] * np.where(np.arange(105) == 20, 1.25, 1)
        ), ["doleans"], "Jumps are at their floor", False),
        (fish(CURVE * (1 + Z / 20)).iloc[::7], ["normal"], "under five fish", False),
        (fish(CURVE * (1 + Z * np.where(AGE < 1, 0.2, 0.02))), ["time_change"], "as widely", False),
    ],
)  # fmt: skip
def test_each_note_has_its_cause(table, options, words, serious):
    assert serious_with(vbg.fit_levy(table, *options), words) == [serious]
    truth = Doleans(GammaProcess(3, 12, gamma=0.2), 300, 15, -0.3)
    if words == "as widely":  # the scatter of that truth is no time change's either
        truth = TimeChange(GammaProcess(390, 1.3), K=0.5, t0=-0.5)
    assert not serious_with(vbg.fit_levy(by_quantiles(truth), *options), words)


def test_a_search_that_runs_out_of_steps_is_not_to_be_reported(monkeypatch):
    monkeypatch.setattr(search, "descend", partial(search.descend, steps=1))
    monkeypatch.setattr(search, "_NEWTON_STEPS", 1)
    for method in ("moments", "quasi"):
        assert "not_converged" in vbg.fit_levy(HERRING, method=method).verdict


def test_bootstrap_refits_that_do_not_converge_are_counted_and_kept(monkeypatch):
    fit = vbg.fit_levy(HERRING)
    assert fit.confint(samples=20, seed=1).attrs["failed"] == 0
    monkeypatch.setattr(search, "descend", partial(search.descend, steps=1))
    with pytest.warns(vbg.DataWarning, match="20 of 20 bootstrap samples"):
        assert fit.confint(samples=20, seed=1).attrs["failed"] == 20


def test_a_lone_fish_is_resampled_with_the_models_variance():
    lone = HERRING.assign(n=[1, *HERRING["n"][1:]], sd_length=[np.nan, *HERRING["sd_length"][1:]])
    widths = [
        np.ptp(vbg.fit_levy(t).confint(samples=99, seed=1).loc["t0"]) for t in (HERRING, lone)
    ]
    assert widths[1] > 3 * widths[0]


@pytest.mark.slow
def test_a_ridge_leaves_linf_no_upper_limit_and_k_no_lower_one_but_t0_both():
    limits = vbg.fit_levy(fish((50 + 20 * AGE - AGE**2 / 4) * (1 + Z / 6)), "time_change").confint()
    assert (limits.loc["Linf", "upper"], limits.loc["K", "lower"]) == (np.inf, 0)
    assert np.isfinite(
        [limits.loc["Linf", "lower"], limits.loc["K", "upper"], *limits.loc["t0"]]
    ).all()


@pytest.mark.slow
def test_a_spread_that_may_be_zero_has_that_lower_limit():
    truth = Doleans(GammaProcess(3, 12, gamma=0.2), 300, 0.5, -0.3)
    young = by_quantiles(truth).query("age < 8").iloc[::3]
    estimate = vbg.fit_levy(young)._estimate

    def spread(Linf, cv, **_):  # alone, since the profiles of the jumps are slow for so few fish
        return {"sd_Linf": Linf * cv}

    limits = intervals.profile(estimate, spread, 0.95, logged=["sd_Linf"]).loc["sd_Linf"]
    assert limits["lower"] == 0 < limits["upper"] < 100


def test_wald_limits_keep_the_drift_from_going_negative_and_the_rest_in_logs():
    fit = vbg.fit_levy(by_quantiles(Doleans(GammaProcess(6, 12), 300, 15, -0.3)))
    limits = fit.confint("wald")
    assert fit.params["gamma"] < 1.96 * fit.se["gamma"]
    assert limits.loc["gamma", "lower"] == 0
    assert limits.loc["alpha"].prod() == pytest.approx(fit.params["alpha"] ** 2)


def test_what_moments_cannot_identify_has_no_error_and_no_interval():
    quasi = vbg.fit_levy(HERRING, method="quasi")
    assert np.isinf(quasi.se).tolist() == [False] * 5 + [True] * 3
    assert list(quasi.confint().index) == ["Linf", "K", "t0", "sd_Linf", "c"]
    with pytest.raises(vbg.DataError, match="no likelihood"):
        _ = vbg.fit_levy(HERRING).se


@pytest.mark.slow
def test_the_benchmark_contains_the_plain_curve_and_the_others_contain_nothing():
    table = fish(CURVE * (1 + Z / 20))
    benchmark, doleans = vbg.fit_levy(table, "normal"), vbg.fit_levy(table)
    assert vbg.likelihood_ratio(vbg.fit_curve(table), benchmark)["df"] == 4
    with pytest.raises(vbg.DataError, match="not a special case"):
        vbg.likelihood_ratio(vbg.fit_levy(table, "time_change"), doleans)


@pytest.mark.parametrize(
    "options", [{"model": "time_change"}, {"method": "quasi"}, {"model": "normal"}]
)
def test_copies_of_a_fish_add_nothing_once_they_are_a_cluster(options):
    once = by_quantiles(TimeChange(GammaProcess(200, 0.5), K=0.3, t0=-0.5)).assign(haul=range(105))
    plain = vbg.fit_levy(once, **options)
    copied = vbg.fit_levy(pd.concat([once] * 4), **options, cluster="haul")
    widths = [np.ptp(fit.confint("robust").iloc[:3], axis=1) for fit in (plain, copied)]
    assert list(widths[1]) == pytest.approx(list(widths[0]), 0.02)
    assert copied.confint().equals(copied.confint("robust"))


def test_clusters_need_single_fish_and_a_likelihood():
    with pytest.raises(vbg.DataError, match="clusters needs single fish"):
        vbg.fit_levy(HERRING.assign(haul=HERRING.index), cluster="haul")
    with pytest.raises(vbg.DataError, match="Use method='quasi'"):
        vbg.fit_levy(fish(CURVE + Z).assign(haul=Z), method="moments", cluster="haul")


def test_a_doleans_likelihood_of_few_fish_warns_that_its_intervals_are_narrow():
    few = by_quantiles(Doleans(GammaProcess(3, 12, gamma=0.2), 300, 15, -0.5))
    assert serious_with(vbg.fit_levy(few), "under 200 fish") == [False]
    assert serious_with(vbg.fit_levy(few.assign(count=2)), "under 200 fish") == []
    assert serious_with(vbg.fit_levy(few, "time_change"), "under 200 fish") == []


def test_a_likelihood_with_one_asymptote_says_at_once_why_it_has_no_profile():
    model = vbg.levy.Doleans(vbg.levy.GammaProcess(alpha=1.3, lam=15, gamma=0.55), 297, 1)
    rng = np.random.default_rng(3)
    age = np.arange(1, 8).repeat(4)
    length = [model.paths([one], 1, rng)[0, 0] for one in age]
    fit = vbg.fit_levy(pd.DataFrame({"age": age, "length": length}))
    with pytest.raises(vbg.DataError, match="asymptotes do not vary"):
        fit.confint("profile")
    lower, upper = fit.confint().loc["Linf"]
    assert 290 < lower < upper < 305
