"""How often `read` notices fish chosen for ageing by length, and whether its weights mend that.

All the fish are simulated, and seeded.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import vbgtools as vbg

TRUTH = pd.Series({"Linf": 50, "K": 0.3, "t0": -0.5})
SD, WIDTH = 3, 2
# The fish measured, how they are chosen for ageing, and the share of the samples to draw.
DESIGNS = [
    (30, {"share": 0.5}, 1),
    (300, {"share": 0.1}, 1),
    (100_000, {"share": 0.1}, 0.3),
    (150, {"quota": 2}, 1),
    (3000, {"quota": 10}, 1),
    (100_000, {"quota": 50}, 0.3),
]


def simulate(rng, measured: int, share: float = 0, quota: int = 0) -> pd.DataFrame:
    age = rng.geometric(0.35, measured).clip(max=15)
    length = vbg.curves.von_bertalanffy(age, *TRUTH) + rng.normal(0, SD, measured)
    fish = pd.DataFrame({"age": age, "length": length.round(1)})
    within_quota = fish.groupby(fish["length"] // WIDTH).cumcount() < quota
    fish["age"] = fish["age"].where(within_quota | (rng.random(measured) < share))
    return fish


def covers(fish: pd.DataFrame) -> pd.Series:
    limits = vbg.fit_curve(fish).confint()
    return TRUTH.between(limits["lower"][TRUTH.index], limits["upper"][TRUTH.index])


def trial(fish: pd.DataFrame, path: Path, has_quota: bool) -> dict[str, float]:
    fish.to_csv(path, index=False)
    plain = vbg.read(path)
    outcome = {"aged": len(plain), "noted %": 100 * bool(plain.attrs.get("notes"))}
    if has_quota:
        weighted = vbg.read(path, weights="catch", class_width=WIDTH)
        outcome["unweighted Linf %"] = 100 * covers(plain)["Linf"]
        outcome |= (100 * covers(weighted)).add_suffix(" %").to_dict()
    return outcome


def study(samples: int) -> pd.DataFrame:
    rng = np.random.default_rng(16)
    rows = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "fish.csv")
        for measured, design, part in DESIGNS:
            catches = (simulate(rng, measured, **design) for _ in range(int(samples * part)))
            trials = [trial(fish, path, "quota" in design) for fish in catches]
            rows[f"{measured:,} measured, {design}"] = pd.DataFrame(trials).mean()
    return pd.DataFrame(rows).T
