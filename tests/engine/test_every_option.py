"""Every family with every option: it works, or is refused with a reason, as the manual says."""

import json
import pickle
import re
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import vbgtools as vbg
from vbgtools.core.paths import ROOT
from vbgtools.engine import Model, Parameter, fit_model

SAVED = Path(__file__).parents[1] / "io/saved"


class Normal(Model):
    def curve(self, age, Linf, K, sd):
        return Linf * -np.expm1(-K * age)

    def log_density(self, data, **params):
        return stats.norm.logpdf(data["length"], self.curve(data["age"], **params), params["sd"])

    def draw(self, data, rng, **params):
        return rng.normal(self.curve(data["age"], **params), params["sd"])


OWN = {
    name: Parameter(size, size, positive=True) for name, size in [("Linf", 50), ("K", 1), ("sd", 5)]
}
FUNCTIONS = {
    "fit_curve": vbg.fit_curve,
    "fit_tags": vbg.fit_tags,
    "fit_mixed": partial(vbg.fit_mixed, by="haul"),
    "fit_levy": partial(vbg.fit_levy, model="time_change"),
    "fit_cohorts": partial(vbg.fit_cohorts, limitation="constant"),
    "fit_state_space": vbg.fit_state_space,
    "fit_exponent": vbg.fit_exponent,
    "fit_model": partial(fit_model, model=Normal, parameters=OWN),
}


def table(family, n=420):
    """Simulated fish, with an asymptote near 40 and a K of 0.4."""
    rng = np.random.default_rng(2)
    haul = rng.integers(0, 12, n)
    Linf = rng.normal(40, 1, 12)[haul]
    others = {"haul": haul, "sex": rng.choice(["F", "M"], n), "angler": "private"}
    if family == "fit_tags":
        length1, dt = rng.uniform(10, 35, n).round(1), rng.uniform(0.3, 3, n).round(2)
        growth = (Linf - length1) * -np.expm1(-0.4 * dt) * rng.normal(1, 0.1, n)
        length2 = rng.normal(length1 + growth, 0.5).round(1)
        return pd.DataFrame({"length1": length1, "length2": length2, "dt": dt, **others})
    age = rng.integers(1, 8, n)
    length = (Linf * -np.expm1(-0.4 * age) * rng.normal(1, 0.05, n)).round(1)
    return pd.DataFrame(
        {"age": age, "length": length, "year": rng.integers(2000, 2006, n), **others}
    )


@cache
def fitted(family):
    return FUNCTIONS[family](table(family))


def refit(family, **options):
    return FUNCTIONS[family](table(family), **options)


def load(family, path):
    return vbg.load_fit(path, model=Normal if family == "fit_model" else None)


def covariates(family, _):
    fit = refit(family, covariates={"Linf": "sex"})
    assert vbg.likelihood_ratio(fitted(family), fit)["df"] == 1
    assert fit.params_at({"sex": "M"}, "wald")["estimate"]["Linf"] == pytest.approx(40, rel=0.05)


def fixed(family, _):
    fit = refit(family, fixed={"K": 0.5})
    assert (fit.params["K"], fit.se["K"]) == (0.5, 0)
    assert vbg.likelihood_ratio(fit, fitted(family))["p"] < 0.01


def bounds(family, _):
    fit = refit(family, bounds={"K": (0.5, 1)})
    assert fit.params["K"] == 0.5
    assert "at_bound" in fit.verdict


def cluster(family, _):
    fit = refit(family, cluster="haul")
    assert fit.params.equals(fitted(family).params)
    assert not np.allclose(fit.se, fitted(family).se, rtol=0.01)


def as_repeated_rows(column, family, _):
    fish = table(family)
    copies = np.where(fish.filter(like="length").iloc[:, -1].diff() > 0, 3, 1)
    fit = FUNCTIONS[family](fish.assign(**{column: copies}))
    repeated = FUNCTIONS[family](fish.loc[fish.index.repeat(copies)])
    assert fit.params.iloc[:2].tolist() == pytest.approx(repeated.params.iloc[:2], rel=0.01)
    assert not fit.params.equals(fitted(family).params)
    if column == "count":
        assert fit.loglik == pytest.approx(repeated.loglik, abs=1e-3)


def checks(family, _):
    fit = refit(family, checks=False)
    assert fit.params.equals(fitted(family).params)
    assert not [note for note in fit.notes if note.column]
    assert "skipped" in fit.verdict or "Do not report" in fit.verdict


def summary(family, _):
    fit = fitted(family)
    rows = fit.summary()
    assert list(rows) == ["estimate", "se", "lower", "upper"]
    assert rows["estimate"].iloc[: len(fit.params)].equals(fit.params)
    assert len(rows) >= fit.n_params or family == "fit_cohorts"  # which leaves out its recruits
    known = rows.dropna()
    assert known["estimate"].between(known["lower"] - 1e-9, known["upper"] + 1e-9).all()


def derive(family, _):
    name = fitted(family).params.index[1]
    doubled = fitted(family).derive(lambda **params: 2 * params[name], "wald").iloc[0]
    assert doubled["lower"] < 2 * fitted(family).params[name] < doubled["upper"]


def predict(family, _):
    if family == "fit_tags":
        size = fitted(family).predict(1e-9, 3)
    elif family in ("fit_cohorts", "fit_state_space"):
        size = fitted(family).predict().query("age == 3")["mean_length"].mean()
    else:
        size = fitted(family).predict(3) ** (1 / 3 if family == "fit_exponent" else 1)
    assert size == pytest.approx(40 * (1 - np.exp(-1.2)), rel=0.03)


def band(family, _):
    where = [20 if family == "fit_tags" else 3]
    curve = fitted(family).band(where).iloc[0]
    assert 0.8 * curve["estimate"] < curve["lower"] < curve["estimate"] < curve["upper"]
    if family in ("fit_curve", "fit_mixed", "fit_levy"):
        fish = table(family).query("age == 3")["length"]
        lower, upper = fitted(family).band(where, "prediction").iloc[0][["lower", "upper"]]
        assert fish.between(lower, upper).mean() > 0.85
        assert upper - lower < 6 * fish.std()


def age_at(family, _):
    age_at = fitted(family).age_at
    ages = age_at(fitted(family).predict([3]), interval=True).iloc[0]
    assert ages["lower"] < ages["estimate"] == pytest.approx(3)
    assert ages["upper"] > 3


def plot(family, _):
    ax = Figure().add_subplot()
    for colour, label in [("red", "North"), ("blue", "$outh $")]:
        fitted(family).plot(ax, color=colour, label=label, ls="--")
    lines, labels = ax.get_legend_handles_labels()
    shown = {
        (line.get_color(), label.split(":")[0])
        for line, label in zip(lines, labels, strict=True)
        if hasattr(line, "get_linestyle") and line.get_linestyle() == "--"
    }
    assert shown == {("red", "North"), ("blue", r"\$outh \$")}


def simulate(family, _):
    fit = fitted(family)
    new = fit.simulate(seed=1)
    assert new.equals(fit.simulate(seed=1))
    assert not new.equals(fit.simulate(seed=2))
    again = FUNCTIONS[family](new)
    name = "m_max" if family == "fit_exponent" else fit.params.index[0]
    assert again.params[name] == pytest.approx(fit.params[name], rel=0.15)
    assert family == "fit_exponent" or list(new) == list(table(family))


def save(family, folder):
    fit = fitted(family)
    fit.save(folder / "fit.json")
    assert "private" not in (folder / "fit.json").read_text()
    assert load(family, folder / "fit.json").to_dict() == fit.to_dict()


def pickled(family, _):
    assert pickle.loads(pickle.dumps(fitted(family))).to_dict() == fitted(family).to_dict()


TRIALS = {one.__name__: one for one in (covariates, fixed, bounds, cluster, summary, derive)}
TRIALS |= {one.__name__: one for one in (predict, band, age_at, plot, simulate, save, checks)}
TRIALS |= {name: partial(as_repeated_rows, name) for name in ("count", "sample_weight")}
TRIALS["pickle"] = pickled


def cells_of_the_manual():
    page = (ROOT / "book/reference/options.md").read_text("utf-8")
    tables = [block for block in page.split("\n\n") if block.startswith("| | `fit_")]
    for table in tables:
        head, _, *rows = table.splitlines()
        families = re.findall(r"`(\w+)`", head)
        for row in rows:
            option = re.search(r"`(\w+)", row)[1]
            answers = re.findall(r"\| (yes|no) ", row)
            for family, answer in zip(families, answers, strict=True):
                yield family, option, answer


def test_the_manual_crosses_every_family_with_every_option():
    assert len(list(cells_of_the_manual())) == len(FUNCTIONS) * len(TRIALS)


@pytest.mark.parametrize(("family", "option", "answer"), list(cells_of_the_manual()))
def test_an_option_works_or_is_refused_with_a_reason(family, option, answer, tmp_path):
    if answer == "yes":
        TRIALS[option](family, tmp_path)
    else:
        with pytest.raises(vbg.DataError, match=r"fit_curve"):
            TRIALS[option](family, tmp_path)


@pytest.mark.parametrize("family", FUNCTIONS)
def test_a_fit_that_was_saved_in_the_first_format_still_opens(family):
    path = SAVED / f"{family}.json"
    saved = json.loads(path.read_text())
    assert saved["fit_format"] == 1
    assert dict(load(family, path).params) == pytest.approx(saved["params"], rel=1e-3, abs=1e-6)
