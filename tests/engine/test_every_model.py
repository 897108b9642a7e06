"""The tests that every model must pass. A new curve, scatter or `Model` cannot escape them."""

import inspect
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import vbgtools as vbg
from vbgtools.curves.registry import CURVES
from vbgtools.curves.scatter import ERRORS
from vbgtools.engine import Model, maximise
from vbgtools.levy import Doleans, GammaProcess

LENGTHS = ["length", "length1", "length2", "mean_length", "sd_length", "class_width"]


@cache
def aged_fish():
    """Simulated fish with a juvenile phase, seasons and growing scatter: work for every curve."""
    age = np.repeat(np.arange(0.6, 7, 0.27), 5)
    clock = age + 0.6 * np.sin(2 * np.pi * (age - 0.2)) / (2 * np.pi)
    mean = vbg.curves.lester(clock, L0=12, h=25, g=1.2 / 2, T=2.2)
    length = np.random.default_rng(1).normal(mean, 1 + 0.03 * mean)
    return pd.DataFrame({"age": age, "length": length}).query("length > 25")


@cache
def levy_fish():
    growth = Doleans(GammaProcess(3, 12, gamma=0.2), Linf=300, sd_Linf=15, t0=-0.3)
    lengths = growth.paths([0, 1, 2, 4, 8], n=100, seed=1)[np.arange(100), np.arange(100) // 20]
    return pd.DataFrame({"age": np.repeat([0, 1, 2, 4, 8], 20), "length": 5 * np.rint(lengths / 5)})


def table(name, query):
    return lambda: vbg.datasets.load(name).query(query)


def own_curve(age, top, half_age):
    return top * age / (half_age + age)


def curve(model, **options):
    def fit(data, unit=1):
        sizes = {name: unit * options[name] for name in {"min_length"} & set(options)}
        if "fixed" in options:
            sizes["fixed"] = {"L0": unit * options["fixed"]["L0"]}
        if "start" in options:
            sizes["start"] = options["start"] | {"top": unit * options["start"]["top"]}
        return vbg.fit_curve(data, model, **options | sizes)

    return aged_fish, fit


def other(data, fitter, *args, **options):
    return data, lambda data, unit=1: fitter(data, *args, **options)


TAGS = table("opakapaka_tags", "index % 4 == 0")
GROUPER = table("peacock_grouper", "fish <= 12")
CASES = {
    **{name: curve(name) for name in CURVES},
    **{f"{name}, cv": curve(name, errors="cv") for name in CURVES},
    **{errors: curve("von_bertalanffy", errors=errors) for errors in ERRORS},
    **{f"{name}, truncated": curve(name, min_length=25) for name in ("gompertz", "lester")},
    **{f"{name}, L0": curve(name, fixed={"L0": 12}) for name in ("von_bertalanffy", "logistic")},
    "own curve": curve(own_curve, start={"top": 100, "half_age": 1}),
    "covariate": other(
        lambda: aged_fish().assign(year=lambda fish: fish.index % 3),
        vbg.fit_curve,
        errors="cv",
        covariates={"K": "year"},
    ),
    "benchmark": other(levy_fish, vbg.fit_levy, "normal"),
    "time change": other(levy_fish, vbg.fit_levy, "time_change"),
    "doleans": other(levy_fish, vbg.fit_levy, "doleans"),
    "doleans, quasi": other(levy_fish, vbg.fit_levy, "doleans", "quasi"),
    "fabens": other(TAGS, vbg.fit_tags, "fabens"),
    "francis": other(TAGS, vbg.fit_tags, "francis"),
    "outliers": other(TAGS, vbg.fit_tags, "francis", terms=("nu", "outliers")),
    "random_linf": other(TAGS, vbg.fit_tags, "random_linf"),
    "mixed": other(GROUPER, vbg.fit_mixed, "fish"),
    "mixed, K too": other(GROUPER, vbg.fit_mixed, "fish", ("Linf", "K")),
    "state space": other(table("plaice", "year >= 2008 and age <= 5"), vbg.fit_state_space),
}
NEED_SINGLE_FISH = {"lognormal", "time change", "doleans", "fabens", "francis", "random_linf"}
NEED_SINGLE_FISH |= {"outliers"}
# These only serve a fit that is not a maximum of their likelihood, and are tested with it.
TESTED_WITH_THEIR_FAMILY = {"Means", "Variances", "FreeExponent"}
every_case = pytest.mark.parametrize("case", CASES)


@cache
def fitted(case):
    data, fit = CASES[case]
    return fit(data())


def subclasses(kind):
    for child in kind.__subclasses__():
        yield child
        yield from subclasses(child)


@pytest.mark.slow
def test_every_model_in_the_library_has_a_case():
    ours = [kind for kind in subclasses(Model) if kind.__module__.startswith("vbgtools")]
    concrete = {kind.__name__ for kind in ours if not inspect.isabstract(kind)}
    covered = {kind.__name__ for case in CASES for kind in type(fitted(case)._estimate.model).mro()}
    no_models = {"Level", "Lifetimes", "_ByNewton"}  # two doctests, and a way to search any model
    assert concrete - covered - no_models == TESTED_WITH_THEIR_FAMILY


@pytest.mark.slow
@every_case
def test_no_scipy_search_of_the_plain_likelihood_does_better(case):
    estimate = fitted(case)._estimate
    model, free = estimate.model, estimate.model.space.free
    lower, upper = model.space.to_coordinates(model.space.searched)[:, free]

    def cost_and_gradient(values):
        points = np.tile(estimate.x, (len(free) + 1, 1))
        steps = np.where(values + 1e-7 > upper, -1e-7, 1e-7)
        points[:, free] = values + np.vstack([0 * steps, np.diag(steps)])
        costs = np.nan_to_num(Model.cost(model, points, model.data), nan=1e12, posinf=1e12)
        return costs[0], (costs[1:] - costs[0]) / steps

    rng = np.random.default_rng(0)
    grid = model.space.to_coordinates(rng.permutation(model.starts())[:3])[:, free]
    near = estimate.x[free] + rng.normal(0, [[0], [0.1], [0.3]], (3, len(free)))
    assert estimate.converged
    with np.errstate(all="ignore"):
        assert cost_and_gradient(estimate.x[free])[0] == pytest.approx(-estimate.loglik, abs=1e-3)
        for start in np.clip(np.vstack([near, grid]), lower, upper):
            search = partial(optimize.minimize, jac=True, options={"maxiter": 60})
            theirs = search(cost_and_gradient, start, bounds=optimize.Bounds(lower, upper))
            assert -estimate.loglik <= theirs.fun + 1e-3


@pytest.mark.slow
@every_case
def test_the_unit_of_length_and_the_order_of_rows_change_nothing(case):
    data, fit = CASES[case]
    shuffled = data().sample(frac=1, random_state=0)
    rescaled = shuffled.assign(**{name: 1e4 * shuffled[name] for name in shuffled.filter(LENGTHS)})
    plain, moved = fitted(case), fit(rescaled, 1e4)

    assert [note.code for note in moved.notes] == [note.code for note in plain.notes]
    known = (plain.params != 0) & np.isfinite(plain.se)
    powers = np.log(moved.params[known] / plain.params[known]) / np.log(1e4)
    assert powers.to_numpy() == pytest.approx(powers.round(), abs=2e-3)
    assert powers.round().abs().max() >= 1
    z = [np.sort(one.residuals()["z"]) for one in (plain, moved)]
    assert z[0] == pytest.approx(z[1], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if case not in NEED_SINGLE_FISH])
def test_a_summary_gives_the_same_fit_as_its_fish(case):
    data, fit = CASES[case]
    fish = data()
    if "n" in fish:  # stand in for each cell by two sizes with its mean and spread
        reach = fish["sd_length"] * np.sqrt(1 - 1 / fish["n"])
        halves = [fish.assign(length=fish["mean_length"] + side * reach) for side in (-1, 1)]
        fish = pd.concat(halves).eval("count = n / 2")[["year", "age", "length", "count"]]
    named = fish.rename(columns={"fish": "name"})
    summary = vbg.summarise(named, by=list(named.filter(["name", "year"])))
    plain, pooled = fit(fish), fit(summary.rename(columns={"name": "fish"}))
    assert pooled.params.to_numpy() == pytest.approx(plain.params, rel=1e-3, abs=1e-6)
    assert (pooled.aic or 0) == pytest.approx(plain.aic or 0, abs=1e-4)


@every_case
def test_errors_covariance_and_residuals_are_alike_on_every_fit(case):
    fit = fitted(case)
    assert list(fit.covariance.index) == list(fit.covariance.columns) == list(fit.params.index)
    assert fit.to_dict()["covariance"].keys() == set(fit.params.index)
    assert fit.se.to_numpy() ** 2 == pytest.approx(np.diag(fit.covariance), nan_ok=True)
    assert {"observed", "fitted", "z"} <= set(fit.residuals())
    assert 0.7 < fit.residuals()["z"].std() < 1.3


@pytest.mark.parametrize("errors", ["normal", "lognormal"])
@pytest.mark.parametrize("name", ["von_bertalanffy", "somers", "pauly", "gompertz", "richards"])
def test_variable_projection_agrees_with_the_engines_own_descent(name, errors):
    fast = vbg.fit_curve(aged_fish(), name, errors=errors)
    model = fast._model
    plain = maximise(
        vbg.curves.model.CurveModel(
            model.choices,
            pd.DataFrame({column: values[0] for column, values in model.data.items()}),
        )
    )
    assert type(model) is not type(plain.model)
    assert plain.loglik == pytest.approx(fast._estimate.loglik, abs=1e-5)
    assert plain.reported.to_numpy() == pytest.approx(fast.params, rel=1e-3, abs=1e-4)
