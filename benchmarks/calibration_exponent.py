"""How often `fit_exponent`'s 95% interval holds the true exponent, on simulated fish.

Their lengths follow a von Bertalanffy curve, so the exponent is 2/3.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import vbgtools as vbg
from benchmarks.harness import cautions

Rng = np.random.Generator
NOTES = {"single_fish_means", "unequal_scatter", "lack_of_fit", "outlier"}
NOTES |= {"repeated_fish", "pooled_groups", "mixed_units", "length_stratified", "class_bounds"}


def curve(age: Any, Linf: Any = 500, K: Any = 0.3) -> Any:
    return Linf * (1 - np.exp(-K * (age + 0.5)))


def clean(rng: Rng, n: int = 400) -> pd.DataFrame:
    age = rng.integers(1, 11, n)
    return pd.DataFrame({"age": age, "length": rng.normal(curve(age), 20)})


def proportional(rng: Rng, decimal: bool = False) -> pd.DataFrame:
    age = rng.uniform(1, 11, 400) if decimal else rng.integers(1, 11, 400)
    return pd.DataFrame({"age": age, "length": curve(age) * rng.normal(1, 0.1, 400)})


def long_lived(rng: Rng, ages: int = 40, n: int = 1000) -> pd.DataFrame:
    survivors = np.exp(-4 * np.arange(ages) / ages)
    age = 1 + rng.choice(ages, n, p=survivors / survivors.sum())
    return pd.DataFrame({"age": age, "length": curve(age) * rng.normal(1, 0.08, n)})


def stray(rng: Rng) -> pd.DataFrame:
    fish = clean(rng, 300)
    fish.loc[fish["age"].idxmax(), "length"] += 24 * 20
    return fish


def repeated(rng: Rng, K_spread: float = 0.1, error: float = 10) -> pd.DataFrame:
    fish = np.repeat(np.arange(40), 10)
    age = np.tile(np.arange(1, 11), 40)
    Linf = rng.normal(500, 30, 40)[fish]
    K = 0.3 * rng.lognormal(0, K_spread, 40)[fish]
    length = rng.normal(curve(age, Linf, K), error)
    return pd.DataFrame({"fish": fish, "age": age, "length": length})


def hauls(rng: Rng) -> pd.DataFrame:
    fish = clean(rng).assign(haul=rng.integers(0, 20, 400))
    return fish.assign(length=fish["length"] + rng.normal(0, 15, 20)[fish["haul"]])


def minimum_size(rng: Rng) -> pd.DataFrame:
    return clean(rng, 500).query("length > 270")


def quota(rng: Rng) -> pd.DataFrame:
    age = np.minimum(rng.geometric(0.3, 20_000), 10)
    catch = pd.DataFrame({"age": age, "length": rng.normal(curve(age), 20)})
    return catch.groupby(catch["length"] // 10).head(10)


def class_bounds(rng: Rng) -> pd.DataFrame:
    fish = clean(rng)
    return fish.assign(length=fish["length"] // 10 * 10)


def two_species(rng: Rng) -> pd.DataFrame:
    small = clean(rng, 200).assign(species="B")
    small["length"] = rng.normal(curve(small["age"], 300, 0.5), 15)
    return pd.concat([clean(rng, 200).assign(species="A"), small], ignore_index=True)


def two_units(rng: Rng) -> pd.DataFrame:
    in_cm = clean(rng, 200).assign(survey="B").eval("length = length / 10")
    return pd.concat([clean(rng, 200).assign(survey="A"), in_cm], ignore_index=True)


def masses(rng: Rng) -> pd.DataFrame:
    return proportional(rng, decimal=True).eval("mass = length**3 / 1e5").drop(columns="length")


def covers(fit: vbg.exponent.ExponentFit) -> bool:
    lower, upper = fit.confint().loc["a"]
    return bool(lower <= 0.67 <= upper)  # 2/3, as the grid of exponents shows it


def age_classes(fish: pd.DataFrame) -> bool:
    return covers(vbg.fit_exponent(fish, age_width=1))


def normal_errors(fish: pd.DataFrame) -> bool:
    return covers(vbg.fit_exponent(fish))


def free_asymptote(fish: pd.DataFrame) -> bool:
    return covers(vbg.fit_exponent(fish, free_asymptote=True))


def schnute(fish: pd.DataFrame) -> bool:
    errors, power = ("linear", 3) if "length" in fish else ("lognormal", 1)
    lower, upper = vbg.fit_curve(fish, "schnute", errors=errors).confint().loc["b"]
    return bool(1 - upper / power <= 2 / 3 <= 1 - lower / power)


def fish_by_fish(table: pd.DataFrame) -> bool:
    exponents = [vbg.fit_exponent(rows).params["a"] for _, rows in table.groupby("fish")]
    lower, upper = stats.quantile_test(exponents).confidence_interval()  # of their median
    return bool(lower <= 0.67 <= upper)


@dataclass(frozen=True)
class Case:
    """Simulated fish, and the remedies that their note names. Each says whether it held 2/3."""

    name: str
    draw: Callable[[Rng], pd.DataFrame]
    remedies: tuple[Callable[[pd.DataFrame], bool], ...] = ()
    options: dict[str, Any] = field(default_factory=dict)


LOGS = {"errors": "lognormal"}
CASES = [
    Case("clean, 30 fish", partial(clean, n=30)),
    Case("clean, 400 fish", clean),
    Case("clean, 100,000 fish", partial(clean, n=100_000)),
    Case("scatter in proportion to length", proportional),
    Case("the same, with errors='lognormal'", proportional, options=LOGS),
    Case("constant scatter, with errors='lognormal'", clean, (normal_errors, schnute), LOGS),
    Case("decimal ages", partial(proportional, decimal=True), (age_classes, schnute)),
    Case("decimal ages, and masses", masses, (age_classes, schnute)),
    Case("long-lived fish, 40 ages", long_lived, (free_asymptote,)),
    Case("one old fish 24 SDs too long", stray),
    Case("repeated lengths of the same fish", repeated, (fish_by_fish,)),
    Case(
        "the same, varied and precisely measured",
        partial(repeated, K_spread=0.2, error=2),
        (fish_by_fish,),
    ),
    Case("hauls", hauls),
    Case("a minimum size", minimum_size),
    Case("a quota for each length class", quota),
    Case("lower class bounds as lengths", class_bounds),
    Case("two species", two_species),
    Case("mm and cm", two_units),
]


def row(case: Case, runs: int) -> dict[str, Any]:
    """One case: the share of intervals that cover, of fits with a note, and of remedied ones."""
    rng = np.random.default_rng(14)
    covered, noted, remedied, codes = [], [], [], []
    for _ in range(runs):
        fish = case.draw(rng)
        fit = vbg.fit_exponent(fish, **case.options)
        found = NOTES.intersection(note.code for note in cautions(fit))
        found |= {note.code for note in cautions(fit) if note.code == "at_bound" and note.serious}
        covered.append(covers(fit))
        noted.append(bool(found))
        codes += sorted(found)
        remedied.append({remedy.__name__: remedy(fish) for remedy in case.remedies})
    return {
        "case": case.name,
        "runs": runs,
        "covered": np.mean(covered),
        "noted": np.mean(noted),
        "note": max(codes, key=codes.count, default=""),
        "remedies": pd.DataFrame(remedied).mean().to_dict(),
    }


def rows(runs: int = 200) -> list[dict[str, Any]]:
    return [row(case, runs) for case in CASES]
