"""What the checks of the sampling and of the residuals add to the time of a fit."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import vbgtools as vbg
from benchmarks.harness import Line, timed
from benchmarks.release_calls import mosquitofish, simulated_plaice


def run() -> list[Line]:
    lingcod = pd.read_csv(Path(os.environ["VBGTOOLS_DATA"], "tidy", "lingcod.csv"))
    grouper = vbg.datasets.load("peacock_grouper")
    fits = {
        "a curve of 400 clean simulated fish": partial(vbg.fit_curve, clean_fish(400, 2)),
        "30,000 such fish, with 30 other columns": partial(vbg.fit_curve, clean_fish(30_000, 30)),
        f"a curve of {len(lingcod):,} lingcod": partial(vbg.fit_curve, lingcod),
        "a Pauly curve of mosquitofish": partial(vbg.fit_curve, mosquitofish(), "pauly"),
        "cohorts of simulated plaice": partial(vbg.fit_cohorts, simulated_plaice()),
        "a mixed fit of the grouper": partial(vbg.fit_mixed, grouper, "fish"),
    }
    return [with_and_without(name, fit) for name, fit in fits.items()]


def clean_fish(count: int, columns: int) -> pd.DataFrame:
    """Fish on one curve, with columns of labels, whole numbers and decimals that mean nothing."""
    rng = np.random.default_rng(0)
    age = rng.integers(1, 13, count)
    fish = {"age": age, "length": rng.normal(400 * -np.expm1(-0.3 * age), 20)}
    for number in range(columns):
        values = rng.integers(0, 2 + number**2, count)
        fish[f"x{number}"] = [values.astype(str), values, rng.random(count)][number % 3]
    return pd.DataFrame(fish)


def with_and_without(name: str, fit: Callable[..., Any]) -> Line:
    checked, bare = [], []
    for _ in range(9):  # in turns, so that a busy spell slows both
        checked.append(timed(fit, repeats=1).seconds)
        bare.append(timed(partial(fit, checks=False), repeats=1).seconds)
    job = f"{name}, with the checks and without"
    return Line(job, min(checked), None, min(bare), min(checked) / min(bare))
