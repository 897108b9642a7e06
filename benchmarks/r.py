"""The race against R's `nls`, `gnls` and `nlme`, on the same fish.

R is given good starts, and only its own call is timed. Our time includes finding the starts,
checking the table and writing the notes.
"""

import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import vbgtools as vbg
from benchmarks.harness import Line, Timing, timed
from benchmarks.release_calls import mosquitofish
from vbgtools.curves import CurveFit

SAMPLES = 999
SAME_OPTIMUM = 0.01  # in log-likelihood

PREAMBLE = """
library(nlme)
fish <- read.csv(file("stdin"))
vb <- function(age, Linf, K, t0) Linf * (1 - exp(-K * (age - t0)))
clock <- function(age, ts, NGT) {
  shifted <- age - ts - (1 - NGT) / 2
  years <- floor(shifted)
  grown <- pmax(shifted - years - NGT, 0) + (years + 0.5) * (1 - NGT)
  grown + (1 - NGT) / (2 * pi) * sin(2 * pi * grown / (1 - NGT))
}
pauly <- function(age, Linf, Kprime, t0, ts, NGT)
  vb(clock(age, ts, NGT), Linf, Kprime, clock(t0, ts, NGT))
attempt <- function(call)
  tryCatch(suppressMessages(suppressWarnings(call)), error = function(e) NULL)

# Print the processor time of a call, then the numbers that `answer` takes from its result.
# R's clock counts whole milliseconds, so a quick call is timed in batches.
race <- function(work, answer) {
  seconds <- function(times)
    sum(system.time(for (i in 1:times) result <<- attempt(work()), FALSE)[1:2]) / times
  best <- seconds(1)
  if (best < 1) for (batch in 1:3) best <- min(best, seconds(ceiling(0.05 / max(best, 0.002))))
  cat(format(c(best, if (!is.null(result)) answer(result)), digits = 12), "\\n")
}
"""
NLS = """
race(function() nls(curve, fish, start), logLik)
fit <- nls(curve, fish, start)
race(function() confint(fit), t)
errors <- resid(fit) - mean(resid(fit))
refit <- function(sample) {
  fish$length <- fitted(fit) + sample(errors, replace = TRUE)
  attempt(coef(nls(curve, fish, coef(fit))))
}
set.seed(1)
race(function() do.call(rbind, lapply(1:SAMPLES, refit)),
     function(refits) c(nrow(refits), apply(refits, 2, quantile, c(0.025, 0.975))))
"""
COVARIATES = """
fish$x <- fish$latitude - 40
fish$G <- as.numeric(fish$sex == "M")
curve <- length ~ exp(a0 + a1 * x + a2 * G) * (1 - exp(-exp(k0 + k1 * x + k2 * G) * (age - t0)))
start <- c(a0 = 4.6, a1 = 0.007, a2 = -0.24, k0 = -1.7, k1 = -0.0036, k2 = 0.3, t0 = -1)
race(function() nls(curve, fish, start), logLik)
"""
GNLS = """
# The likelihood that gnls prints is not quite that of its own estimates, so work that out.
loglik <- function(fit) {
  mean <- do.call(vb, c(list(fish$age), coef(fit)))
  cv <- sqrt(mean((fish$length / mean - 1)^2))
  sum(dnorm(fish$length, mean, cv * mean, log = TRUE))
}
race(function() gnls(curve, fish, start = start, weights = varPower(fixed = 1)), loglik)
"""
NLME = """
curve <- length ~ Linf * (1 - exp(-exp(logK) * (age - t0)))
start <- coef(nls(curve, fish, c(Linf = max(fish$length), logK = -2, t0 = -1)))
race(function() nlme(curve, fish, Linf + logK + t0 ~ 1, RANDOM, ~unit, start, method = "ML"),
     function(fit) c(fixef(fit), fit$sigma,
                     as.matrix(fit$modelStruct$reStruct[[1]]) * fit$sigma^2))
"""
CURVES = {
    "von_bertalanffy": "Linf * (1 - exp(-K * (age - t0)))",
    "pauly": "pauly(age, Linf, Kprime, t0, ts, NGT)",
}
RANDOM_EFFECTS = {
    "random Linf": (("Linf",), False, "pdDiag(Linf ~ 1)"),
    "random Linf and K": (("Linf", "K"), False, "pdDiag(Linf + logK ~ 1)"),
    "correlated": (("Linf", "K"), True, "pdSymm(Linf + logK ~ 1)"),
}


def run() -> Iterator[Line]:
    if not has_r():
        print("Skipped the race against R: it needs Rscript, with the packages nlme and MASS.")
        return
    tidy = Path(os.environ["VBGTOOLS_DATA"], "tidy")
    lingcod = pd.read_csv(tidy / "lingcod.csv").query("sex == 'F'")
    croaker = vbg.datasets.original("croaker")
    in_units = {
        "grouper": vbg.datasets.load("peacock_grouper").rename(columns={"fish": "unit"}),
        "lingcod": lingcod.rename(columns={"latitude": "unit"}),
        "bluegill": pd.read_csv(tidy / "bluegill_lakes.csv").rename(columns={"lake": "unit"}),
    }
    yield from against_nls("croaker", croaker, "von_bertalanffy")
    yield from against_nls("lingcod", lingcod, "von_bertalanffy")
    yield from against_nls("mosquitofish", mosquitofish(), "pauly")
    yield from with_covariates(pd.read_csv(tidy / "lingcod.csv").query("sex in ['F', 'M']"))
    yield against_gnls("croaker", croaker)
    yield against_gnls("lingcod", lingcod)
    for name, fish in in_units.items():
        yield from (against_nlme(name, fish, model) for model in RANDOM_EFFECTS)


def has_r() -> bool:
    command = ["Rscript", "-e", "library(nlme); library(MASS)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def in_r(script: str, fish: pd.DataFrame) -> list[Timing]:
    """The time and the answer of each `race` in the script. The answer is empty if R gave up."""
    command = ["Rscript", "-e", PREAMBLE + script]
    output = subprocess.check_output(command, input=fish.to_csv(index=False), text=True)
    rows = [np.array(row.replace("NA", "nan").split(), float) for row in output.splitlines()]
    return [Timing(row[0], row[1:]) for row in rows]


def good_start(fit: CurveFit, model: str) -> str:
    """R code for the curve, and for starts that are our own estimates to two figures."""
    values = ", ".join(f"{name} = {value:.2g}" for name, value in fit.params.items())
    return f"curve <- length ~ {CURVES[model]}\nstart <- c({values})\n"


def with_covariates(fish: pd.DataFrame) -> Iterator[Line]:
    """Sex and latitude on both Linf and K. R starts from our estimates, to two figures."""
    fish = fish[["age", "length", "sex", "latitude"]].dropna()
    covariates = dict.fromkeys(["Linf", "K"], ("sex", "latitude"))
    ours = timed(partial(vbg.fit_curve, fish, covariates=covariates), repeats=9)
    (theirs,) = in_r(COVARIATES, fish)
    assert abs(ours.result.loglik - theirs.result[0]) < SAME_OPTIMUM
    ratio = theirs.seconds / ours.seconds
    job = "nls with sex and latitude on Linf and K, lingcod"
    yield Line(job, ours.seconds, None, theirs.seconds, ratio, aim=1)

    # A latitude of its own for each fish, so that none are pooled.
    rng = np.random.default_rng(0)
    tables = (pd.concat([fish] * copies) for copies in (1, 10))
    apart = [one.assign(latitude=one["latitude"] + rng.random(len(one))) for one in tables]
    few, many = (timed(partial(vbg.fit_curve, one, covariates=covariates)) for one in apart)
    job = "the same with ten times the fish, each at its own latitude"
    yield Line(job, many.seconds, None, few.seconds, many.seconds / few.seconds, at_most=12)


def against_nls(name: str, fish: pd.DataFrame, model: str) -> list[Line]:
    fish = fish[["age", "length"]].dropna()
    fitting = timed(partial(vbg.fit_curve, fish, model), repeats=9)
    fit = fitting.result
    profile = timed(partial(fit.confint, "profile"))
    bootstrap = timed(partial(fit.bootstrap, SAMPLES, 1), repeats=5)
    script = good_start(fit, model) + NLS.replace("SAMPLES", str(SAMPLES))
    their_fit, their_profile, their_bootstrap = in_r(script, fish)

    def apart(ours: pd.DataFrame, theirs: np.ndarray) -> str:
        gaps = (ours - theirs.reshape(-1, 2)).div(fit.se, axis=0).abs()
        return f"the limits are within {gaps.max(axis=None):.2f} standard errors"

    def refits(theirs: np.ndarray) -> str:
        limits = bootstrap.result[fit.params.index].quantile([0.025, 0.975]).T
        failed = (
            f"R lost {SAMPLES - theirs[0]:.0f} refits, and we {bootstrap.result.attrs['failed']}"
        )
        return f"{failed}; {apart(limits, theirs[1:])}"

    job = f"{len(fish):,} {name}, {model}"
    return [
        raced(f"nls: {job}", fitting, their_fit, lambda R: optimum(fit.loglik, R[0])),
        raced(f"nls profile: {job}", profile, their_profile, partial(apart, profile.result)),
        raced(f"{SAMPLES} nls refits: {job}", bootstrap, their_bootstrap, refits, aim=100),
    ]


def against_gnls(name: str, fish: pd.DataFrame) -> Line:
    fish = fish[["age", "length"]].dropna()
    ours = timed(partial(vbg.fit_curve, fish, errors="cv"), repeats=5)
    (theirs,) = in_r(good_start(ours.result, "von_bertalanffy") + GNLS, fish)
    job = f"gnls: {len(fish):,} {name}, constant CV"
    return raced(job, ours, theirs, lambda R: optimum(ours.result.loglik, R[0]))


def against_nlme(name: str, fish: pd.DataFrame, model: str) -> Line:
    fish = fish[["age", "length", "unit"]]
    random, correlated, random_in_r = RANDOM_EFFECTS[model]
    ours = timed(partial(vbg.fit_mixed, fish, "unit", random, correlated), repeats=9)
    (theirs,) = in_r(NLME.replace("RANDOM", random_in_r), fish)

    def judge(estimates: np.ndarray) -> str:
        return optimum(ours.result.loglik, exact_loglik(ours.result, *estimates))

    return raced(f"nlme: {len(fish):,} {name}, {model}", ours, theirs, judge, at_least=1)


def exact_loglik(fit: Any, Linf: float, logK: float, t0: float, sd: float, *G: float) -> float:
    """Our likelihood at nlme's estimates, since its own is an approximation. G is a covariance."""
    params = {"Linf": Linf, "K": np.exp(logK), "t0": t0, "sd": sd}
    params |= {"sd_Linf": G[0] ** 0.5, "sd_logK": 0.0, "rho": 0.0}
    if len(G) > 1:
        params |= {"sd_logK": G[3] ** 0.5, "rho": G[1] / np.sqrt(G[0] * G[3])}
    model = fit._estimate.model
    columns = {name: np.array([[value]]) for name, value in params.items()}
    return float(model.log_density(model.data, **columns).sum())


def optimum(ours: float, theirs: float) -> str:
    assert theirs < ours + SAME_OPTIMUM, f"R found a higher log-likelihood: {theirs} and {ours}"
    if theirs > ours - SAME_OPTIMUM:
        return "both reach the best optimum"
    return f"R ends {ours - theirs:.2f} lower in log-likelihood"


def raced(
    job: str,
    ours: Timing,
    theirs: Timing,
    judge: Callable[[np.ndarray], str],
    aim: float = 1,
    at_least: float | None = None,
) -> Line:
    if not theirs.result.size:
        return Line(job, ours.seconds, remark=f"R gave up after {theirs.seconds:.2g} s")
    return Line(
        job,
        ours.seconds,
        baseline_seconds=theirs.seconds,
        ratio=theirs.seconds / ours.seconds,
        at_least=at_least,
        aim=aim,
        remark=judge(theirs.result),
    )
