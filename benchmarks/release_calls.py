"""Calls that the first release could also make, timed in whichever vbgtools is on the path.

``python benchmarks/release_calls.py NAME ...`` prints each call's processor time and answer as
JSON. It imports nothing from `benchmarks`, since the release has a folder of that name too.
"""

import inspect
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import vbgtools as vbg
from vbgtools.levy import Doleans, GammaProcess

Call = Callable[[], Any]  # it returns the numbers that both versions should agree on


def simulated_lakes(lakes: int, fish: int = 40) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    lake = np.arange(lakes).repeat(fish)
    age = rng.integers(1, 11, len(lake))
    Linf = rng.normal(300, 20, lakes)[lake]
    K = rng.lognormal(np.log(0.3), 0.1, lakes)[lake]
    length = Linf * (1 - np.exp(-K * (age + 0.5))) + rng.normal(0, 12, len(lake))
    return pd.DataFrame({"lake": lake, "age": age, "length": length})


def simulated_herring(fish: int) -> pd.DataFrame:
    """Fish that grow by the Doléans model, each with an age of its own."""
    rng = np.random.default_rng(1)
    age = rng.uniform(0.5, 9, fish)
    elapsed = age + 0.1
    Z = 0.4 * elapsed + rng.gamma(2 * elapsed, 1 / 10)
    return pd.DataFrame({"age": age, "length": rng.gamma(400, 0.75, fish) * (1 - np.exp(-Z))})


def simulated_plaice() -> pd.DataFrame:
    """Fish drawn from the survey's summary, since its own files take long to read."""
    cells = vbg.datasets.load("plaice").fillna(0)
    fish = cells.loc[cells.index.repeat(cells["n"].astype(int))]
    length = np.random.default_rng(1).normal(fish["mean_length"], fish["sd_length"])
    fish = fish[["year", "age"]].assign(length=np.maximum(length.round(), 1))
    return fish.value_counts(sort=False).reset_index()


def mosquitofish() -> pd.DataFrame:
    return vbg.datasets.original("mosquitofish").query("site == 4")


def lakes() -> Call:
    fish = simulated_lakes(150)
    return lambda: vbg.compare_groups(fish, "lake")["chi2"]


def pauly_profile() -> Call:
    fit = vbg.fit_curve(mosquitofish(), "pauly")
    return lambda: fit.confint("profile")


def moment_bootstrap() -> Call:
    fit = vbg.fit_levy(vbg.datasets.load("herring"))
    return lambda: fit.confint("bootstrap", samples=199, seed=1)


def doleans_fit() -> Call:
    fish = simulated_herring(8000)
    return lambda: vbg.fit_levy(fish).params


def doleans_profile() -> Call:
    fit = vbg.fit_levy(simulated_herring(8000))
    return lambda: fit.confint("profile")


def plaice() -> Call:
    rows = simulated_plaice()
    return lambda: vbg.fit_cohorts(rows).loglik


def jackknife() -> Call:
    cells = vbg.datasets.load("plaice")
    return lambda: vbg.fit_cohorts(cells).jackknife().select_dtypes("float").mean()


def pauly_bootstrap() -> Call:
    fit = vbg.fit_curve(mosquitofish(), "pauly")
    return lambda: fit.bootstrap(999, 1)[fit.params.index].median()


def exponents() -> Call:
    series = vbg.datasets.load("exponent_series").groupby("no")
    tables = [table.dropna(axis="columns") for _, table in series]
    # The first release did not refit without the bound on m_max, as the checks now do.
    has_checks = "checks" in inspect.signature(vbg.fit_exponent).parameters
    unchecked = {"checks": False} if has_checks else {}
    return lambda: [vbg.fit_exponent(table, **unchecked).profile["rss"].min() for table in tables]


def doleans_likelihood() -> Call:
    fish = vbg.datasets.load("survey_herring")[["age", "length"]].drop_duplicates()
    ages, lengths = fish.to_numpy().T
    model = Doleans(GammaProcess(alpha=1.3, lam=15, gamma=0.55), Linf=297, sd_Linf=12)
    return lambda: model.log_density(lengths + 2.5, ages + 0.9).sum()


def measured(call: Call, budget: float = 1.0) -> dict[str, Any]:
    """The best of as many runs as start within `budget` seconds."""
    seconds: list[float] = []
    while sum(seconds) < budget:
        start = time.process_time()
        answer = call()
        seconds.append(time.process_time() - start)
    return {"seconds": min(seconds), "answer": np.asarray(answer).tolist()}


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(json.dumps(measured(globals()[name]()) | {"package": vbg.__file__}), flush=True)
