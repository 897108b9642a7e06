"""The worked example under "Add a model" runs as it is written."""

import re

import numpy as np
import pytest
from scipy import optimize, stats

import vbgtools as vbg
from vbgtools.core.paths import ROOT


def test_the_worked_example_is_short_and_finds_scipys_optimum(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    guide = (ROOT / "CONTRIBUTING.md").read_text("utf-8").split("## Add a model")[1]
    example = re.search(r"```python\n(.+?)```", guide, re.DOTALL)[1]
    assert len(example.splitlines()) <= 28
    names = {"__name__": "example"}
    exec(example, names)
    fish, fit = names["fish"], names["fit"]
    age, length = fish[["age", "length"]].to_numpy().T
    island = fish["island"].factorize(sort=True)[0]

    def cost(x):
        K, t0, scale, *Linf = x
        mean = np.take(Linf, island) * (1 - np.exp(-K * (age - t0)))
        return -stats.t.logpdf(length, 4, mean, scale).sum()

    start = [0.1, 0, 30] + [450] * (island.max() + 1)
    theirs = optimize.minimize(
        cost, start, method="Nelder-Mead", tol=1e-9, options={"maxfev": 1e5, "maxiter": 1e5}
    )
    assert fit.loglik == pytest.approx(-theirs.fun, abs=1e-4)
    assert capsys.readouterr().out.startswith(fit.verdict[:20])
    again = vbg.load_fit("grouper.json", model=names["HeavyTails"])
    assert again.params.equals(fit.params)
