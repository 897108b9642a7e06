"""Covariates, other forms of the curve, and groups of tags. The references are R's and SciPy's."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import vbgtools as vbg
from vbgtools import cli
from vbgtools.engine import maximise

CROAKER = vbg.datasets.load("croaker")
TROUT = vbg.datasets.load("cutthroat_tags")
EVERY = {"Linf": "sex", "K": "sex", "t0": "sex"}


def tidy(name):
    if not os.environ.get("VBGTOOLS_DATA"):
        pytest.skip("needs the original data files")
    return Path(os.environ["VBGTOOLS_DATA"], "tidy", name)


def simulated(seed=0, n=300):
    rng = np.random.default_rng(seed)
    fish = pd.DataFrame({"age": rng.integers(1, 10, n), "sex": rng.choice(["F", "M"], n)})
    fish = fish.assign(depth=rng.uniform(10, 90, n), haul=rng.integers(0, 25, n))
    Linf = 50 * np.exp(-0.2 * (fish["sex"] == "M") + 0.002 * (fish["depth"] - 50))
    return fish.assign(length=Linf * -np.expm1(-0.35 * fish["age"]) * rng.normal(1, 0.06, n))


@pytest.mark.parametrize(
    ("errors", "loglik", "values", "errors_of_effects", "lengths"),
    [
        (
            "normal",
            -27491.4934,
            [4.62221, -1.67750, -1.00826, 0.0070126, -0.243510, -0.0035758, 0.302650, 5.78903],
            [0.001116, 0.009840, 0.001976, 0.01780],  # as nls gives them
            "SD",
        ),
        (
            "cv",
            -27653.1454,
            [4.73359, -1.94158, -1.33596, 0.0020607, -0.25678, 0.0050607, 0.299416, 0.122414],
            [0.00181, 0.0145, 0.00261, 0.0211],
            "CV",
        ),
    ],
)
def test_the_lingcod_agree_with_nls_and_scipy(errors, loglik, values, errors_of_effects, lengths):
    fish = pd.read_csv(tidy("lingcod.csv")).query("sex in ['F', 'M']")
    covariates = dict.fromkeys(["Linf", "K"], ("latitude", "sex"))
    fit = vbg.fit_curve(fish, errors=errors, covariates=covariates)
    Linf, K, t0 = fit.params_at({"sex": "F", "latitude": 40}, "wald")["estimate"]
    ours = [np.log(Linf), np.log(K), t0, *fit.params.iloc[3:], *fit.spread]
    assert ours == pytest.approx(values, rel=3e-4)
    assert fit.se.iloc[3:].tolist() == pytest.approx(errors_of_effects, rel=0.01)
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    south, north = (fit.predict(5, at={"sex": "F", "latitude": x}) for x in (35, 45))
    manual = Path(__file__).parents[2].joinpath("book/reference/options.md").read_text("utf-8")
    (row,) = [line for line in manual.splitlines() if line.startswith(f"| a constant {lengths}")]
    assert f"{south:.1f} to {north:.1f} cm" in row


def test_the_cutthroat_agree_with_nls():
    both = vbg.fit_tags(TROUT, "fabens", covariates={"Linf": "section", "K": "section"})
    ours = [*np.log(both.params.iloc[:2]), *both.params.iloc[2:], both.loglik]
    assert ours == pytest.approx([5.46395, -1.74152, 6.3522, -0.22065, 0.119737, -2274.3468], 3e-4)
    one = vbg.fit_tags(TROUT, "fabens", covariates={"K": "section"})
    assert one.params["K: section=OG"] == pytest.approx(-0.343112, rel=1e-4)
    tests = vbg.compare_groups(TROUT, "section", "fabens").set_index("shared")
    assert tests["chi2"]["Linf"] == pytest.approx(2 * (2276.9295 - 2274.3468), abs=1e-3)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    st.integers(0, 1000),
    st.sampled_from(["normal", "lognormal"]),
    st.sampled_from([None, "L0", "L1_L2"]),
)
def test_groups_that_share_nothing_have_their_separate_curves(seed, errors, form):
    fish = simulated(seed, 80)
    names = vbg.fit_curve(fish, form=form).params.index
    fit = vbg.fit_curve(fish, errors=errors, form=form, covariates=dict.fromkeys(names, "sex"))
    for sex, rows in fish.groupby("sex"):
        alone = vbg.fit_curve(rows, errors=errors).predict([1, 4, 9])
        assert fit.predict([1, 4, 9], at={"sex": sex}) == pytest.approx(alone, rel=1e-4)


def test_a_shared_parameter_gives_the_test_of_compare_groups():
    shared = vbg.fit_curve(CROAKER, covariates={"K": "sex", "t0": "sex"})
    test = vbg.likelihood_ratio(shared, vbg.fit_curve(CROAKER, covariates=EVERY))
    assert test["chi2"] == pytest.approx(vbg.compare_groups(CROAKER, "sex")["chi2"][0], abs=1e-4)
    with pytest.raises(vbg.DataError, match="not nested"):
        vbg.likelihood_ratio(vbg.fit_curve(CROAKER, covariates={"Linf": "sex"}), shared)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"errors": "lognormal"},
        {"errors": "linear"},
        {"errors": "cv", "min_length": 5},
        {"cluster": "haul"},
        {"weights": True},
    ],
)
def test_every_kind_of_interval_holds_the_simulated_effects(options):
    fish = simulated()
    if options.pop("weights", False):
        fish["sample_weight"] = 1 + fish["haul"] % 3
    fit = vbg.fit_curve(fish, covariates={"Linf": ["sex", "depth"]}, **options)
    male = {"sex": "M", "depth": 80}
    for method in fit._methods():
        limits = fit.confint(method, 0.999, 1, samples=199)
        lower, upper = limits.loc["Linf: sex=M"]
        assert -0.35 < lower < -0.2 < upper < -0.05
        _, lower, upper = fit.params_at(male, method, 0.999, 1).loc["Linf"]
        assert 30 < lower < 50 * np.exp(-0.14) < upper < 60
    size = fit.band([4], at=male)["estimate"]
    assert fit.age_at(size, at=male) == pytest.approx(4)
    assert len(fit.plot(Figure().add_subplot()).lines) == 6
    assert fit.simulate(1).groupby("sex")["length"].mean().diff().iloc[1] < -2


@pytest.mark.parametrize(
    "options", [{"model": "random_linf"}, {"terms": ("nu", "outliers")}, {"cluster": "fish"}]
)
def test_every_tag_model_takes_a_covariate(options):
    tags = TROUT.iloc[::4]
    fit = vbg.fit_tags(tags, covariates={"K": "section"}, **options)
    assert vbg.likelihood_ratio(vbg.fit_tags(tags, **options), fit)["p"] < 0.001
    slow, fast = (fit.band(90, at={"section": name}).iloc[0] for name in ("OG", "CC"))
    assert slow["upper"] < fast["estimate"]
    assert slow["estimate"] < fast["lower"]
    assert len(fit.plot(Figure().add_subplot()).lines) == 2
    assert fit.simulate(1).shape == tags.shape


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"lake": "A"}, {"covariates": {"K": "lake"}}, "'lake' is A in every row"),
        (
            {"feet": lambda d: 3 * d["depth"]},
            {"covariates": {"K": ["depth", "feet"]}},
            "'feet' follows from 'depth'",
        ),
        (
            {"male": lambda d: d["sex"] == "M"},
            {"covariates": {"K": ["sex", "male"]}},
            "'male' follows",
        ),
        (
            {"label": lambda d: d.index.astype(str)},
            {"covariates": {"K": "label"}},
            "'label' has 300 levels",
        ),
        ({"day": pd.Timestamp("2020")}, {"covariates": {"K": "day"}}, "'day' holds dates"),
        ({}, {"covariates": {"K": "lake"}}, "column named 'lake'"),
        ({}, {"covariates": {"k": "sex"}}, "Choose from Linf, K, t0"),
        ({}, {"covariates": {"K": "length"}}, "'length' cannot be a covariate"),
        ({}, {"covariates": ["sex"]}, "must be a dictionary"),
        ({}, {"covariates": {"K": "sex"}, "fixed": {"K": 1}}, "both be fixed"),
        ({}, {"covariates": {"b": "sex"}, "model": "richards"}, "must stay between"),
        ({}, {"covariates": {"h": "sex"}, "model": "lester"}, "Lester"),
        ({}, {"form": "L0", "model": "gompertz"}, "form is for"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_named(change, options, message):
    with pytest.raises(vbg.DataError, match=message):
        vbg.fit_curve(simulated().assign(**change), **options)


def test_missing_values_are_left_out_with_a_note_and_unseen_levels_refused():
    fish = simulated()
    fish.loc[[3, 4], "sex"] = [None, " "]
    fish.loc[5, "depth"] = np.nan
    fit = vbg.fit_curve(fish, covariates={"Linf": ["sex", "depth"]})
    assert fit.n == 297
    assert any("no sex in rows 3, 4; no depth in row 5" in note.message for note in fit.notes)
    for at, message in [({"sex": "U"}, "'sex' has no level 'U'"), ({}, "'sex' must be given")]:
        with pytest.raises(vbg.DataError, match=message):
            fit.predict(1, at=at)


def test_a_group_that_never_levels_off_has_a_serious_note():
    fish = simulated()
    males = fish["sex"] == "M"
    fish.loc[males, "length"] = 5 + fish["age"] ** 1.3 + fish["depth"] / 100
    notes = vbg.fit_curve(fish, covariates=EVERY).notes
    assert any(note.code == "no_asymptote" and note.serious for note in notes)


def test_the_forms_are_one_curve():
    usual = vbg.fit_curve(CROAKER)
    at_birth = vbg.fit_curve(CROAKER, form="L0")
    two = vbg.fit_curve(CROAKER, form="L1_L2", reference_ages=(2, 8))
    assert [at_birth.loglik, two.loglik] == pytest.approx([usual.loglik] * 2, abs=1e-6)
    assert [at_birth.params["L0"], *two.params[:2]] == pytest.approx(usual.predict([0, 2, 8]), 1e-4)
    assert two.derived().loc["Linf"].tolist() == pytest.approx(
        usual.summary().loc["Linf"].drop("se"), 2e-3
    )


def test_the_scatters_profile_is_the_closed_form_and_derive_sees_it():
    fit = vbg.fit_curve(CROAKER)
    sd, _, lower, upper = fit.summary().loc["sd"]
    falls = [fit.n * (np.log(end / sd) + (sd / end) ** 2 / 2 - 0.5) for end in (lower, upper)]
    assert falls == pytest.approx([1.95, 1.95], abs=0.01)
    assert fit.derive(lambda Linf, sd: sd / Linf)["estimate"].iloc[0] == sd / fit.params["Linf"]
    assert fit.derive(lambda **params: len(params))["estimate"].iloc[0] == 3


@pytest.mark.parametrize(
    "fit",
    [
        lambda: vbg.fit_curve(CROAKER),
        lambda: vbg.fit_curve(CROAKER, errors="cv"),
        lambda: vbg.fit_tags(TROUT.iloc[::9], terms=("nu", "outliers")),
        lambda: vbg.fit_tags(TROUT.iloc[::9], "random_linf"),
        lambda: vbg.fit_mixed(vbg.datasets.load("peacock_grouper").query("fish < 12"), "fish"),
    ],
)
def test_a_subclass_that_changes_the_likelihood_is_not_ignored(fit):
    model = fit()._estimate.model

    class Pulled(type(model)):
        def log_density(self, data, /, **params):
            return super().log_density(data, **params) - 1e4 * (params["K"] - 0.4) ** 2

    model.__class__ = Pulled
    assert maximise(model).named["K"] == pytest.approx(0.4, abs=0.005)


@pytest.mark.slow
def test_the_robust_test_between_groups_of_tags_keeps_its_level_when_their_scatter_differs():
    rng = np.random.default_rng(0)
    p = []
    for _ in range(60):
        length1, dt = rng.uniform(10, 35, 120), rng.uniform(0.3, 3, 120)
        is_few = np.arange(120) < 30
        length2 = rng.normal(40 - (40 - length1) * np.exp(-0.4 * dt), np.where(is_few, 2, 0.5))
        tags = pd.DataFrame({"length1": length1, "length2": length2, "dt": dt, "few": is_few})
        p.append(vbg.compare_groups(tags, "few", "fabens").iloc[-1][["p", "p_robust"]])
    plain, robust = (pd.DataFrame(p) < 0.05).sum()
    assert robust <= 6 < 12 < plain


def test_groups_of_tags_share_their_reference_lengths_in_the_csv(tmp_path):
    assert (
        cli.main(["tags", str(tidy("rig_tags.csv")), "--by", "sex", "--csv", f"{tmp_path}/a.csv"])
        == 0
    )
    rows = pd.read_csv(tmp_path / "a.csv").query("parameter == 'g_alpha'").set_index("sex")
    assert rows["alpha"].nunique() == 1
    assert rows["estimate"]["F"] > rows["estimate"]["M"]


def test_the_flags_are_the_keywords(tmp_path, capsys):
    simulated().to_csv(tmp_path / "fish.csv", index=False)
    flags = "--covariate Linf=sex,depth --covariate K=sex --form L0 --derived --age-at 30"
    outputs = f"--save {tmp_path}/a.json --report {tmp_path}/a.html --csv {tmp_path}/a.csv"
    assert cli.main(f"fit {tmp_path}/fish.csv {flags} {outputs}".split()) == 0
    assert "sex = M, depth" in capsys.readouterr().out
    fit = vbg.fit_curve(simulated(), form="L0", covariates={"Linf": ["sex", "depth"], "K": "sex"})
    assert dict(vbg.load_fit(tmp_path / "a.json").params) == pytest.approx(dict(fit.params), 1e-5)


def test_a_curve_of_ones_own_that_takes_single_numbers_takes_covariates():
    def own(age, Linf, K, t0):
        return Linf * (1 - np.exp(-float(K) * (age - t0)))

    start = {"Linf": 400, "K": 0.3, "t0": -1}
    fit = vbg.fit_curve(CROAKER, own, start=start, covariates={"K": "sex"})
    assert fit.loglik == pytest.approx(vbg.fit_curve(CROAKER, covariates={"K": "sex"}).loglik)
