"""The Doléans likelihood of the survey herring, beside one call of `quad` for each length."""

import numpy as np
import pandas as pd
from scipy import integrate, special

import vbgtools as vbg
from benchmarks.harness import Line, peak_mb, timed
from vbgtools.core.arrays import Array
from vbgtools.levy import Doleans, GammaProcess


def plain_densities(model: Doleans, lengths: Array, ages: Array) -> Array:
    """Adaptive quadrature over the jumps, with every constant taken out of the integrand."""
    assert isinstance(model.process, GammaProcess)
    alpha, lam, gamma = model.process.alpha, model.process.lam, model.process.gamma
    k = (model.Linf / model.sd_Linf) ** 2

    def integrand(j: float, x: float, s: float, constant: float) -> float:
        ratio = x / model.Linf / (1 - np.exp(-gamma * s - j))
        return np.exp(
            constant + (alpha * s - 1) * np.log(j) - lam * j + k * (np.log(ratio) - ratio)
        )

    densities = []
    for x, s in zip(lengths, ages - model.t0, strict=True):
        jumps = alpha * s * np.log(lam) - special.gammaln(alpha * s)
        asymptotes = k * np.log(k) - special.gammaln(k) - np.log(x)
        densities.append(integrate.quad(integrand, 0, np.inf, (x, s, jumps + asymptotes))[0])
    return np.array(densities)


def run() -> list[Line]:
    fish = vbg.datasets.load("survey_herring")
    fish = fish.assign(age=fish["age"] + 0.9, length=fish["length"] + 2.5)
    whole = timed(lambda: vbg.fit_levy(fish))
    model = whole.result.growth
    ages, lengths, counts = (
        fish.groupby(["age", "length"])["count"].sum().reset_index().to_numpy().T
    )

    def evaluate() -> float:
        return float(counts @ model.log_density(lengths, ages))

    ours = timed(evaluate, repeats=200)
    plain = timed(lambda: counts @ np.log(plain_densities(model, lengths, ages)))
    assert abs(ours.result - plain.result) < 0.01, (ours.result, plain.result)
    return [
        Line(
            "Doléans likelihood of the survey herring, one evaluation",
            ours.seconds,
            peak_mb(evaluate),
            plain.seconds,
            plain.seconds / ours.seconds,
            at_least=30,
            aim=300,
            remark=f"{len(counts)} distinct ages and lengths",
        ),
        Line("Doléans fit of the survey herring", whole.seconds),
        few_fish(),
    ]


def few_fish() -> Line:
    """The default intervals of small samples, whose asymptotes vary clearly or hardly at all."""
    process = GammaProcess(alpha=1.3, lam=15, gamma=0.55)
    ages = np.arange(1, 8)
    seconds = []
    for seed, sd_Linf in enumerate([12, 1] * 5):
        model = Doleans(process, Linf=297, sd_Linf=sd_Linf)
        rng = np.random.default_rng(seed)
        lengths = np.concatenate([model.paths([age], 4, rng)[:, 0] for age in ages])
        fit = vbg.fit_levy(pd.DataFrame({"age": ages.repeat(4), "length": lengths}))
        seconds.append(timed(fit.confint, repeats=1).seconds)
    remark = f"the median of ten simulated samples; the slowest took {max(seconds):.1f} s; aim: 5 s"
    return Line("Doléans intervals of 28 fish", float(np.median(seconds)), remark=remark)
