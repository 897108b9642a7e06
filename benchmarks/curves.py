"""Ogle's bootstrap of the Pauly curve, against a loop of SciPy fits, and Lester's slow case."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import vbgtools as vbg
from benchmarks.harness import Line, peak_mb, timed
from vbgtools.curves import pauly, von_bertalanffy

SAMPLES, SEED = 999, 1


def scipy_loop(age, length, optimum, draws):
    """Refit every fish for each sample, starting from the optimum, as R's nlsBoot does."""
    fitted = pauly(age, *optimum)
    residuals = length - fitted - np.mean(length - fitted)
    bounds = ([0, 0, -np.inf, -np.inf, 0], [np.inf, np.inf, np.inf, np.inf, 0.99])

    def misfit(params, sample):
        return pauly(age, *params) - sample

    return [
        least_squares(misfit, optimum, bounds=bounds, args=[fitted + residuals[d]]) for d in draws
    ]


def run() -> list[Line]:
    fish = vbg.datasets.original("mosquitofish").query("site == 4")
    fish = fish.sort_values("age", kind="stable")
    age, length = fish["age"].to_numpy(), fish["length"].to_numpy()
    fit = vbg.fit_curve(fish, "pauly")
    ours = timed(lambda: fit.bootstrap(SAMPLES, SEED), repeats=9)

    # The library's own draws, so that the two can be compared sample by sample.
    draws = np.random.default_rng(SEED).integers(len(fish), size=(SAMPLES, len(fish)))
    baseline = timed(lambda: scipy_loop(age, length, fit.params.to_numpy(), draws), repeats=1)
    refits = ours.result[fit.params.index].to_numpy()
    excess = (
        np.array(
            [
                np.sum((pauly(age, *params) - pauly(age, *theirs.x) + theirs.fun) ** 2)
                - 2 * theirs.cost
                for params, theirs in zip(refits, baseline.result, strict=True)
            ]
        )
        / fit.sd**2
    )
    worse, better = np.sum(excess > 0.01), np.sum(excess < -0.01)
    assert worse <= better, f"{worse} of our refits are worse than SciPy's, and {better} better"
    limits = [
        np.quantile(x, [0.025, 0.975], axis=0) for x in (refits, [r.x for r in baseline.result])
    ]
    assert (np.abs(limits[0] - limits[1]) < 0.1 * fit.se.to_numpy()).all(), "the limits differ"

    line = Line(
        "999 Pauly bootstrap samples, site 4",
        ours.seconds,
        peak_mb(lambda: fit.bootstrap(SAMPLES, SEED)),
        baseline.seconds,
        baseline.seconds / ours.seconds,
        at_least=50,
        aim=300,
        remark=f"same samples and limits; {better} refits better than SciPy's, {worse} worse",
    )
    return [line, lester()]


def lester() -> Line:
    """Lester's curve on fish with no juvenile line, so that its corner is vague and is profiled."""

    def fit(count: int) -> vbg.Fit:
        rng = np.random.default_rng(0)
        age = rng.uniform(0.5, 15, count)
        length = rng.normal(von_bertalanffy(age, 500, 0.25, -0.5), 20)
        return vbg.fit_curve(pd.DataFrame({"age": age, "length": length}), "lester")

    seconds = timed(lambda: fit(5000), repeats=1).seconds
    growth = timed(lambda: fit(50_000), repeats=1).seconds / seconds
    remark = f"aim: 2 s and 300 MB; ten times the fish take {growth:.1f} times as long"
    job = "Lester's curve, 5,000 simulated decimal ages"
    return Line(job, seconds, peak_mb(lambda: fit(5000)), remark=remark)
