"""The paper's lower bound on m_max, which misleads on long-lived fish."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import vbgtools as vbg
from vbgtools.exponent import mass_at_age


def long_lived(seed):
    """Simulated fish on a von Bertalanffy curve, so that the exponent is 2/3."""
    rng = np.random.default_rng(seed)
    survivors = np.exp(-np.arange(40) / 10)
    age = 1 + rng.choice(40, 1000, p=survivors / survivors.sum())
    mean = 500 * (1 - np.exp(-0.3 * (age + 0.5)))
    return pd.DataFrame({"age": age, "length": mean * rng.normal(1, 0.08, 1000)})


def holds_two_thirds(fit):
    lower, upper = fit.confint().loc["a"]
    return lower <= 0.67 <= upper


def test_an_interval_that_the_bound_spoils_has_a_serious_note_whose_remedy_works():
    misses = 0
    for seed in range(12):
        fish = long_lived(seed)
        fit = vbg.fit_exponent(fish)
        if not holds_two_thirds(fit):
            misses += 1
            assert any(note.serious and "free_asymptote=True" in note.message for note in fit.notes)
            assert holds_two_thirds(vbg.fit_exponent(fish, free_asymptote=True))
    assert misses >= 6


def test_the_free_curve_is_scipys_without_the_bound():
    fit = vbg.fit_exponent(long_lived(0), free_asymptote=True)
    age, mass = fit.points["age"].to_numpy(), fit.points["mass"].to_numpy()

    def misfit(logs):
        return (mass_at_age(age, 0.67, *np.exp(logs)) - mass) / 1e6

    plain = least_squares(misfit, np.log([1e6, 1e8, 1]))
    assert fit.profile["rss"][67] == pytest.approx(2e12 * plain.cost, rel=1e-5)
    assert fit.params["m_max"] < mass.max()
    assert fit.flag == "none"


def test_the_bound_moves_eight_best_exponents_and_decides_three_of_the_papers_sets():
    moved, decided = [], []
    for number, rows in vbg.datasets.load("exponent_series").groupby("no"):
        series = rows.filter(["age", "mass", "length"])
        fit = vbg.fit_exponent(series)
        if vbg.fit_exponent(series, free_asymptote=True).params["a"] != fit.params["a"]:
            moved.append(number)
            assert fit.flag == "C"
        decided += [number for note in fit.notes if note.code == "at_bound" and note.serious]
    assert (len(moved), decided) == (8, [5, 17, 19])
