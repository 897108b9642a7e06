"""How often the cohort models' intervals hold the truth, and their notes name a fault.

All is simulated and seeded.
"""

import warnings

import numpy as np
import pandas as pd

import vbgtools as vbg
from benchmarks.harness import cautions
from vbgtools.cohorts import population, simulate_survey

NEW_NOTES = {"lack_of_fit", "length_stratified", "class_bounds", "mixed_units", "age_unit"}
NEW_NOTES |= {"repeated_fish", "pooled_groups", "outlier", "unequal_scatter", "overdispersed"}
NEW_NOTES |= {"survey_offsets"}
RB, LEVEL = 0.3, 400
GROWTH = {"rB": RB, "variance": 12_000, "first_variance": 400}
HAULS = {"n": 160, "hauls": 20, "haul_correlation": 0.3}
QUOTA = {"n": 3000, "otoliths_per_class": 10, "class_width": 10}


def rows(runs: int = 200, only: str = "") -> list[dict]:
    """A row for each `case` and `measure`: the `share` found, and the `target` range, if any."""
    table = []
    for case, (trial, options) in CASES.items():
        if only not in case:
            continue
        rng = np.random.default_rng(14)
        with warnings.catch_warnings(action="ignore", category=vbg.DataWarning):
            shares = pd.DataFrame([trial(rng, **options) for _ in range(runs)]).mean()
        for measure, share in shares.items():
            row = {"case": case, "measure": measure, "share": share, "runs": runs}
            table.append(row | {"target": _target(case, measure)})
    return table


def _target(case, measure):
    if measure == "new note":
        return 0, 0.05
    if measure == "called significant":
        return None if "no walk" in case else (0, 0.10)
    if measure.startswith("note "):
        return None if "faint" in case else (0.90, 1)
    if measure.startswith("remedy"):
        return 0.92, 0.98
    return (0.90, 0.98) if case.startswith(("state space", "clean")) else None


def survey(
    rng, years=16, ages=8, sd_step=0.0, sd_start=0.0, sd_cell=0.0, sd_year=0.0, n=30, **sampling
):
    """Return simulated fish, and the true asymptote of each step."""
    A = LEVEL + np.cumsum(rng.normal(0, sd_step, years - 1 + ages))
    if sd_year:  # good and bad years that are real
        A += rng.normal(0, sd_year, len(A))
    first = rng.normal(120, sd_start, years + ages)
    stock = population(range(-ages, years), range(ages), mean=A, first_mean=first, **GROWTH)
    stock = stock.query("year >= 0")
    stock = stock.assign(mean_length=stock["mean_length"] + rng.normal(0, sd_cell, len(stock)))
    caught = n * np.exp(-0.5 * stock["age"]) if "class_width" in sampling else n
    return simulate_survey(stock, caught, seed=rng, **sampling), A[ages:]


def covered(limits, truth):
    return np.mean((limits["lower"] < truth) & (truth < limits["upper"]))


def wald_covers(fit, truth):
    table = fit.limitation
    return np.mean(abs(table["mean"] - truth) < 1.96 * table["mean_se"])


def codes(fit):
    return {note.code for note in cautions(fit)}


def clean(rng, **design):
    fish, A = survey(rng, **design)
    fit = vbg.fit_cohorts(fish.drop(columns="haul"))
    return {"new note": bool(codes(fit) & NEW_NOTES), "default covers A": wald_covers(fit, A)}


def constant(rng, **design):
    fit = vbg.fit_cohorts(survey(rng, years=10, **design)[0].drop(columns="haul"), "constant")
    return {
        "default covers A": covered(fit.confint().loc["mean"], LEVEL),
        "note overdispersed": "overdispersed" in codes(fit),
        "remedy covers A": covered(fit.confint("jackknife").loc["mean"], LEVEL),
    }


def yearly(rng, **design):
    fish, A = survey(rng, **design)
    fit = vbg.fit_cohorts(fish.drop(columns="haul"))
    return {
        "default covers A": wald_covers(fit, A),
        "note naming robust": bool(codes(fit) & {"overdispersed", "survey_offsets"}),
        # The yearly rows of confint("robust"), without the cost of its jackknife.
        "remedy covers A": covered(fit._yearly_limits(0.95), A),
    }


def hauls_named(rng):
    fish, A = survey(rng, sd_step=10, **HAULS)
    fish["haul"] += 100 * fish["year"]
    noted = any("cluster=" in note.message for note in cautions(vbg.fit_cohorts(fish)))
    mended = vbg.fit_cohorts(fish, cluster="haul")
    return {"note on the hauls": noted, "remedy covers A": wald_covers(mended, A)}


def quota(rng):
    fish, _ = survey(rng, years=10, **QUOTA)
    plain = vbg.fit_cohorts(fish[["year", "age", "length"]], "constant")
    weighted = fish[["year", "age", "length"]].assign(sample_weight=fish["catch_weight"])
    mended = vbg.fit_cohorts(weighted, "constant")
    return {
        "default covers A": covered(plain.confint().loc["mean"], LEVEL),
        "note length_stratified": "length_stratified" in codes(plain),
        "remedy covers A": covered(mended.confint().loc["mean"], LEVEL),
    }


def lengthen_one(fish):
    """Make one old fish 24 SDs too long, and return its row."""
    old = fish.query("year == 5 and age == 7")["length"]
    fish.loc[old.index[0], "length"] += 24 * old.std()
    return old.index[0]


def wild_fish(rng):
    fish = survey(rng, years=10)[0].drop(columns="haul")
    row = lengthen_one(fish)
    fit = vbg.fit_cohorts(fish, "constant")
    mended = vbg.fit_cohorts(fish.drop(row), "constant")
    return {
        "default covers A": covered(fit.confint().loc["mean"], LEVEL),
        "default covers the variance": covered(fit.confint().loc["variance"], GROWTH["variance"]),
        "note outlier": "outlier" in codes(fit),
        "remedy covers A": covered(mended.confint().loc["mean"], LEVEL),
    }


def small_fish_escape(rng):
    fish = survey(rng, n=100)[0].drop(columns="haul").query("age > 0 or length > 125")
    fit = vbg.fit_cohorts(fish)
    mended = vbg.fit_cohorts(fish.query("age > 0"))
    return {
        "default covers rB": covered(fit.confint().loc["rB"], RB),
        "note lack_of_fit": "lack_of_fit" in codes(fit),
        "remedy covers rB": covered(mended.confint().loc["rB"], RB),
    }


def state_space(rng, **design):
    fish, A = survey(rng, **design)
    last = fish["year"].max()
    fit = vbg.fit_state_space(fish.query(f"year < {last}").drop(columns="haul"))
    found = fish.query(f"year == {last}").groupby("age")["length"].mean().to_numpy()
    return {
        "new note": bool(codes(fit) & NEW_NOTES),
        "covers A": covered(fit.limitation, A[:-1]),
        "covers rB": covered(fit.confint().loc["rB"], RB),
        "covers next survey": covered(fit.forecast(1), found),
    }


def spoiled_state_space(rng, wild=False, **design):
    fish, A = survey(rng, years=12, **VARIED, **design)
    if wild:
        lengthen_one(fish)
    table = fish[["year", "age", "length"]]
    fit = vbg.fit_state_space(table)
    found = {"covers A": covered(fit.limitation, A), "noted": bool(codes(fit) & NEW_NOTES)}
    if "catch_weight" in fish:
        mended = vbg.fit_state_space(table.assign(sample_weight=fish["catch_weight"]))
        found["remedy covers A"] = covered(mended.limitation, A)
    return found


def idle_covariate(rng, walk=True, **design):
    fish, A = survey(rng, **design)
    years = np.arange(-8, len(A))
    wandering = pd.DataFrame({"x": rng.normal(size=len(years)).cumsum()}, years)
    fit = vbg.fit_state_space(fish.drop(columns="haul"), wandering, walk)
    return {"called significant": 1 - covered(fit.confint().loc["x"], 0)}


PLAICE_LIKE = {"years": 31, "sd_step": 11, "sd_start": 6, "sd_survey": 2, "sd_cell": 7, "n": 100}
VARIED = {"sd_step": 10, "sd_start": 6}
SHORT = {"years": 13, "sd_survey": 8}
CASES = {
    "clean, 5 fish a cell": (clean, {"n": 5}),
    "clean, 100,000 fish": (clean, {"n": 780, "sd_step": 10}),
    "clean, real good and bad years": (clean, {"n": 100, "sd_year": 20, "sd_start": 4}),
    "constant fit, hauls": (constant, HAULS),
    "constant fit, survey offsets": (constant, {"sd_survey": 8}),
    "yearly fit, hauls named": (hauls_named, {}),
    "yearly fit, hauls not named": (yearly, HAULS | {"sd_step": 10}),
    "yearly fit, survey offsets": (yearly, {"sd_survey": 8}),
    "faint: survey offsets, 16 surveys": (yearly, VARIED | {"sd_survey": 8}),
    "faint: survey offsets, 8 surveys": (yearly, VARIED | {"sd_survey": 8, "years": 8}),
    "faint: hauls not named": (yearly, VARIED | HAULS),
    "yearly fit, cell offsets": (yearly, {"sd_cell": 7, "sd_step": 10, "n": 200}),
    "yearly fit, like the plaice": (yearly, PLAICE_LIKE),
    "constant fit, otolith quota": (quota, {}),
    "constant fit, one wild fish": (wild_fish, {}),
    "yearly fit, small fish escape": (small_fish_escape, {}),
    "state space, still, 12 surveys": (state_space, SHORT),
    "state space, wandering, 12 surveys": (state_space, SHORT | {"sd_step": 10}),
    "state space, still, 30 surveys": (state_space, PLAICE_LIKE | {"sd_step": 0}),
    "state space, wandering, 30 surveys": (state_space, PLAICE_LIKE),
    "spoiled series, hauls not named": (spoiled_state_space, HAULS),
    "spoiled series, one wild fish": (spoiled_state_space, {"wild": True}),
    "spoiled series, otolith quota": (spoiled_state_space, QUOTA),
    "idle covariate, 13 surveys": (idle_covariate, SHORT | {"sd_step": 10}),
    "idle covariate, 31 surveys": (idle_covariate, PLAICE_LIKE),
    "idle covariate, 31 surveys, no walk": (idle_covariate, PLAICE_LIKE | {"walk": False}),
}
