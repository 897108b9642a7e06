"""How often `fit_tags`' 95% profile intervals hold the truth, on fish simulated from each model.

The fish are like the opakapaka.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import vbgtools as vbg
from benchmarks.harness import cautions
from vbgtools.engine import intervals

Rng = np.random.Generator
TRUTH = {"Linf": 61, "K": 0.3}
FALSE_ALARMS = {"outlier", "unequal_scatter", "no_asymptote", "not_converged", "not_identified"}


def increments(
    rng: Rng, n: int, nu: float = 0, bias: float = 0, p_outlier: float = 0, C: float = 0
) -> pd.DataFrame:
    """Fish that follow Francis's model, growing fastest at 0.6 of the year."""
    length1 = rng.uniform(20, 50, n)
    time1 = rng.uniform(2000, 2003, n)
    time2 = time1 + rng.gamma(1.5, 1.2, n)
    clock1, clock2 = (t + C * np.sin(2 * np.pi * (t - 0.6)) / (2 * np.pi) for t in (time1, time2))
    mean = (61 - length1) * (1 - np.exp(-0.3 * (clock2 - clock1)))
    growth = rng.normal(mean + bias, np.hypot(nu * mean, 1.5))
    stray = rng.uniform(growth.min(), growth.max(), n)
    length2 = length1 + np.where(rng.random(n) < p_outlier, stray, growth)
    return pd.DataFrame({"length1": length1, "length2": length2, "time1": time1, "time2": time2})


def own_asymptotes(rng: Rng, n: int, sd: float = 2.1, sd_log_age: float = 0.19) -> pd.DataFrame:
    """Fish that each have their own Linf, and are measured twice with error."""
    Linf = rng.normal(61, 5.3, n)
    age = rng.lognormal(0.95, sd_log_age, n)
    dt = rng.gamma(1.5, 1.2, n)
    length1 = rng.normal(Linf * (1 - np.exp(-0.3 * age)), sd)
    length2 = rng.normal(Linf * (1 - np.exp(-0.3 * (age + dt))), sd)
    return pd.DataFrame({"length1": length1, "length2": length2, "dt": dt})


def otoliths(rng: Rng, n: int) -> pd.DataFrame:
    """Aged fish of the same kind."""
    age = rng.uniform(1, 15, n)
    length = rng.normal(61, 5.3, n) * (1 - np.exp(-0.3 * (age + 0.3)))
    return pd.DataFrame({"age": age, "length": rng.normal(length, 1.7)})


CASES: dict[str, Callable[[Rng], vbg.Fit]] = {
    "Fabens, 30 fish": lambda rng: vbg.fit_tags(increments(rng, 30), "fabens"),
    "Francis, 150 fish": lambda rng: vbg.fit_tags(increments(rng, 150, nu=0.25)),
    "Francis with every term, 300 fish": lambda rng: vbg.fit_tags(
        increments(rng, 300, nu=0.25, bias=-0.5, p_outlier=0.03, C=0.6),
        terms=("nu", "bias", "outliers", "season"),
    ),
    "an asymptote for each of 150 fish": lambda rng: vbg.fit_tags(
        own_asymptotes(rng, 150), "random_linf"
    ),
    "the same, with 60 otoliths": lambda rng: vbg.fit_tags(
        own_asymptotes(rng, 150), "random_linf", otoliths=otoliths(rng, 60)
    ),
}


def profile(fit: Any) -> Any:
    """What `confint` gives for Linf and K, without the time that the other parameters take."""

    def wanted(**params: Any) -> dict[str, Any]:
        smooth = fit._model.smooth(**params)
        asymptote = "Linf" if "Linf" in smooth else "nearness"
        return {name: smooth[name] for name in (asymptote, "K")}

    return fit._model.from_smooth(intervals.profile(fit._estimate, wanted, 0.95))


def rows(runs: int = 400, cases: Sequence[str] = tuple(CASES)) -> list[dict[str, Any]]:
    """For each case, the share of runs that cover Linf and K, and that get a needless note."""
    table = []
    for case in cases:
        rng = np.random.default_rng(17)
        outcomes = []
        for _ in range(runs):
            fit = CASES[case](rng)
            held = dict(zip(TRUTH, covers(fit), strict=True))
            outcomes.append(held | {"noted": any(n.code in FALSE_ALARMS for n in cautions(fit))})
        table.append({"case": case, "runs": runs, **pd.DataFrame(outcomes).mean()})
    return table


def recaught(rng: Rng, fish: int = 50, times: int = 4) -> pd.DataFrame:
    """Fish that each keep a pace of their own, with a row from release to each recapture."""
    tag = np.arange(fish).repeat(times)
    length1 = rng.uniform(20, 50, fish)[tag]
    pace = rng.normal(1, 0.25, fish)[tag]
    dt = rng.gamma(1.5, 0.5, (fish, times)).cumsum(axis=1).ravel()
    growth = pace * (61 - length1) * (1 - np.exp(-0.3 * dt))
    shared_error = rng.normal(0, 1, fish)[tag]
    length2 = length1 + growth + rng.normal(shared_error, 1)
    return pd.DataFrame({"tag": tag, "length1": length1, "length2": length2, "dt": dt})


def chained(rng: Rng) -> pd.DataFrame:
    """The same fish, with each row starting at the recapture before it."""
    tags = recaught(rng)
    before = tags.groupby("tag").shift()
    length1 = before["length2"].fillna(tags["length1"])
    return tags.assign(length1=length1, dt=tags["dt"] - before["dt"].fillna(0))


def labelled(rng: Rng, n: int = 150) -> pd.DataFrame:
    """Sound fish, with the columns that real files have. None of them bears on growth."""
    tags = increments(rng, n, nu=0.25)
    growth = tags["length2"] - tags["length1"]
    return tags.assign(
        tag=np.arange(n),
        sex=rng.choice(["F", "M"], n),
        site=rng.integers(15, size=n),
        growth=growth.round(),
        yearly=(growth / (tags["time2"] - tags["time1"])).round(),
        kg=(tags["length2"] ** 3 / 7e4).round(1),
    )


def sites(rng: Rng) -> pd.DataFrame:
    tags = labelled(rng, 300)
    pace = rng.normal(1, 0.15, 15)[tags["site"]]
    return tags.assign(length2=tags["length1"] + pace * (tags["length2"] - tags["length1"]))


def scaled(rng: Rng, factor: float) -> pd.DataFrame:
    """Every length of the males is so many times what it should be."""
    tags = labelled(rng, 300)
    tags.loc[tags["sex"] == "M", ["length1", "length2"]] *= factor
    return tags


def wild(rng: Rng) -> pd.DataFrame:
    tags = increments(rng, 150, nu=0.25)
    tags.loc[0, "length2"] += 40
    return tags


def females(tags: pd.DataFrame) -> vbg.Fit:
    return vbg.fit_tags(tags.query("sex == 'F'"))


def by(column: str) -> Callable[[pd.DataFrame], vbg.Fit]:
    return partial(vbg.fit_tags, cluster=column)


def from_release(tags: pd.DataFrame) -> vbg.Fit:
    each = tags.groupby("tag")
    tags = tags.assign(length1=each["length1"].transform("first"), dt=each["dt"].cumsum())
    return vbg.fit_tags(tags, cluster="tag")


FAULTS = {"repeated_fish", "pooled_groups", "mixed_units"}
SPOILED = {
    "clean, 30 fish": (partial(labelled, n=30), None),
    "clean, 150 fish": (labelled, None),
    "clean, 5,000 fish": (partial(labelled, n=5000), None),
    "clean, 100,000 fish": (partial(labelled, n=100_000), None),
    "one fish 40 cm too long": (wild, lambda tags: vbg.fit_tags(tags.drop(0))),
    "50 fish, each recaught four times": (recaught, by("tag")),
    "the same, each row from the last recapture": (chained, from_release),
    "15 sites that differ by 15% in growth": (sites, by("site")),
    "two species": (partial(scaled, factor=0.6), females),
    "millimetres and centimetres": (partial(scaled, factor=10), females),
}


def covers(fit: Any) -> list[bool]:
    limits = fit.confint() if fit._sample.is_clustered else profile(fit)
    return [limits.lower[name] <= TRUTH[name] <= limits.upper[name] for name in TRUTH]


def uneven_fabens(runs: int) -> "pd.Series[float]":
    """Fabens' model, fitted to increments whose scatter grows with them."""
    rng = np.random.default_rng(17)
    truth = pd.Series(TRUTH)
    outcomes = []
    for _ in range(runs):
        fit = vbg.fit_tags(increments(rng, 150, nu=0.25), "fabens")
        robust = fit.confint("robust").loc[truth.index]
        outcome = {"noted": any(note.code == "unequal_scatter" for note in cautions(fit))}
        outcome |= dict(zip(TRUTH, covers(fit), strict=True))
        held = truth.between(robust["lower"], robust["upper"])
        outcomes.append(outcome | held.add_prefix("robust ").to_dict())
    return pd.DataFrame(outcomes).mean()


def spoiled(case: str, runs: int) -> tuple[float, dict[str, Any]]:
    """The share of Francis fits with a note on the sample, and the coverage of Linf and K."""
    draw, remedy = SPOILED[case]
    rng = np.random.default_rng(17)
    samples = [draw(rng) for _ in range(runs)]
    fits = [vbg.fit_tags(tags) for tags in samples]
    codes = FAULTS | {"outlier"}
    noted = np.mean([any(note.code in codes for note in cautions(fit)) for fit in fits])
    covered = {"profile": np.mean([covers(fit) for fit in fits], axis=0)}
    if remedy:
        covered["remedy"] = np.mean([covers(remedy(tags)) for tags in samples], axis=0)
    return float(noted), covered
