"""How often `fit_mixed`'s 95% profile intervals hold the truth, on simulated fish and lakes.

``covered`` is the mean over a model's parameters, and ``least`` and
``most`` are those of its worst and best one.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import vbgtools as vbg
from benchmarks.harness import cautions
from vbgtools.engine.limits import allowance
from vbgtools.engine.profiles import ParameterProfiles
from vbgtools.mixed import MixedFit, fit_mixed

TRUTH = {"Linf": 500, "K": 0.25, "t0": -0.5, "sd": 10, "sd_Linf": 50}
BOTH = {"sd_logK": 0.2}
CORRELATED = BOTH | {"rho": -0.6}


@dataclass(frozen=True)
class Case:
    """Units with `lengths` each: a fish's at ages 1, 2, ..., or else at ages drawn from 1 to 12."""

    name: str
    units: int
    lengths: tuple[int, int] = (4, 14)
    changes: dict[str, float] = field(default_factory=dict)
    yearly: bool = True
    shared_error: float = 0.0  # the correlation between one length's error and the next

    @property
    def truth(self) -> dict[str, float]:
        return TRUTH | self.changes

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        true = {"sd_logK": 0, "rho": 0} | self.truth
        z, u = rng.standard_normal((2, self.units, 1))
        K = true["K"] * np.exp(true["sd_logK"] * z)
        Linf = true["Linf"] + true["sd_Linf"] * (
            true["rho"] * z + np.sqrt(1 - true["rho"] ** 2) * u
        )
        shape = (self.units, self.lengths[1])
        unit, position = np.indices(shape)
        age = position + 1 if self.yearly else rng.integers(1, 13, shape)
        error = rng.normal(0, true["sd"], shape)
        for column in range(1, shape[1]):
            error[:, column] *= np.sqrt(1 - self.shared_error**2)
            error[:, column] += self.shared_error * error[:, column - 1]
        length = Linf * (1 - np.exp(-K * (age - true["t0"]))) + error
        kept = position < rng.integers(*self.lengths, (self.units, 1), endpoint=True)
        return pd.DataFrame({"unit": unit[kept], "age": age[kept], "length": length[kept]})

    def fit(self, data: pd.DataFrame) -> MixedFit:
        random = ("Linf", "K") if "sd_logK" in self.changes else ("Linf",)
        return fit_mixed(data, "unit", random, "rho" in self.changes)


LAKES = {"sd": 20}
CASES = [
    Case("40 fish, random Linf", 40),
    Case("40 fish, random Linf and K", 40, changes=BOTH),
    Case("40 fish, correlated", 40, changes=CORRELATED),
    Case("100 fish with 1 to 3 lengths, random Linf", 100, (1, 3), yearly=False),
    Case("8 lakes, random Linf", 8, (10, 100), LAKES, yearly=False),
    Case("17 lakes, correlated", 17, (10, 100), LAKES | CORRELATED, yearly=False),
    Case("40 fish whose errors are correlated by 0.7", 40, shared_error=0.7),
]


def profile_covers(fit: MixedFit, truth: dict[str, float]) -> "pd.Series[bool]":
    """Whether each true value passes the test that defines its interval: a quick way to tell."""
    estimate = fit._estimate
    space = estimate.model.space
    true = np.array([truth.get(name, 0) for name in space.names], dtype=float)
    targets = space.to_coordinates(true)[space.free]
    starts = np.tile(estimate.params, (len(targets), 1))
    held = ParameterProfiles(estimate).refit(
        space.free, targets, starts, estimate.model.data, space.searched, 200
    )
    fall = held.value + estimate.loglik
    return pd.Series(fall <= allowance(estimate.model, 0.95), fit.params.index)


def covers(limits: pd.DataFrame, truth: dict[str, float]) -> "pd.Series[bool]":
    return pd.Series(truth).between(limits["lower"], limits["upper"])


def row(case: Case, runs: int) -> dict[str, Any]:
    """One case: the share of intervals that cover, of fits with a note, and of remedied ones."""
    rng = np.random.default_rng(18)
    covered, noted, remedied, codes = [], [], [], []
    for _ in range(runs):
        fit = case.fit(case.draw(rng))
        covered.append(profile_covers(fit, case.truth))
        noted.append(bool(cautions(fit)))
        codes += [note.code for note in cautions(fit)]
        if case.shared_error:
            remedied.append(covers(fit.confint("robust"), case.truth))
    shares = pd.DataFrame(covered).mean()
    if remedied:  # the two SDs no longer mean what the model takes them to
        shares = shares[["Linf", "K", "t0"]]
    return {
        "case": case.name,
        "runs": runs,
        "covered": shares.mean(),
        "least": shares.min(),
        "most": shares.max(),
        "noted": np.mean(noted),
        "note": max(codes, key=codes.count, default=""),
        "remedy": "confint('robust')" if remedied else "",
        "remedy_covered": pd.DataFrame(remedied)[shares.index].mean(axis=None)
        if remedied
        else np.nan,
    }


def labelled(rng: np.random.Generator, fish: int = 40, sites: int = 8) -> pd.DataFrame:
    """Fish with their own Linf, and with a sex and a site that mean nothing."""
    table = Case("", fish).draw(rng)
    sex = rng.choice(["F", "M"], fish)
    return table.assign(sex=sex[table["unit"]], site=table["unit"] % sites)


def wild(rng: np.random.Generator) -> pd.DataFrame:
    table = labelled(rng).sort_values("age", ascending=False, ignore_index=True)
    table.loc[0, "length"] += 24 * TRUTH["sd"]
    return table


def proportional(rng: np.random.Generator) -> pd.DataFrame:
    table = Case("", 40, changes={"sd": 0}).draw(rng)
    return table.assign(length=table["length"] * rng.normal(1, 0.04, len(table)))


def males_times(rng: np.random.Generator, factor: float) -> pd.DataFrame:
    table = labelled(rng)
    return table.assign(length=table["length"] * np.where(table["sex"] == "M", factor, 1))


def at_sites(rng: np.random.Generator, fish: int, sites: int) -> pd.DataFrame:
    table = labelled(rng, fish, sites)
    return table.assign(length=table["length"] * rng.normal(1, 0.1, sites)[table["site"]])


def without(rows: str) -> Callable[[pd.DataFrame], vbg.Fit]:
    return lambda table: fit_mixed(table.query(f"not ({rows})"), "unit")


BY_SITE = partial(vbg.fit_curve, cluster="site")
SPOILED = {
    "clean, 40 fish": (labelled, None),
    "clean, 2,000 fish": (partial(labelled, fish=2000), None),
    "scatter of 4% of length": (proportional, None),
    "one length 24 SDs too long": (wild, without("index == 0")),
    "two species": (partial(males_times, factor=1.25), without("sex == 'M'")),
    "millimetres and centimetres": (partial(males_times, factor=0.1), without("sex == 'M'")),
    "120 fish at 15 sites": (partial(at_sites, fish=120, sites=15), BY_SITE),
    "faint: 40 fish at 8 sites": (partial(at_sites, fish=40, sites=8), BY_SITE),
}


def spoiled(case: str, runs: int) -> tuple[float, dict[str, Any]]:
    """The share of fits with any note, and the coverage of Linf, K and t0."""
    draw, remedy = SPOILED[case]
    rng = np.random.default_rng(18)

    def held(fit: vbg.Fit) -> "pd.Series[bool]":
        if isinstance(fit, MixedFit):
            return profile_covers(fit, TRUTH).iloc[:3]
        return covers(fit.confint(), {name: TRUTH[name] for name in fit.params.index})

    noted, covered = [], defaultdict(list)
    for _ in range(runs):
        table = draw(rng)
        fit = fit_mixed(table, "unit")
        noted.append(bool(cautions(fit)))
        covered["profile"].append(held(fit))
        if remedy:
            covered["remedy"].append(held(remedy(table)))
    return float(np.mean(noted)), {name: np.mean(rows, axis=0) for name, rows in covered.items()}


def false_alarms(runs: int) -> float:
    """How often the test of sd_Linf = 0 gives p under 0.05, when 40 fish share one curve."""
    rng = np.random.default_rng(18)
    case = Case("", 40, changes={"sd_Linf": 0})
    samples = (case.draw(rng) for _ in range(runs))
    tests = [vbg.likelihood_ratio(vbg.fit_curve(fish), case.fit(fish)) for fish in samples]
    return float(np.mean([test["p"] < 0.05 for test in tests]))


def rows(runs: int = 400) -> list[dict[str, Any]]:
    return [row(case, runs) for case in CASES]
