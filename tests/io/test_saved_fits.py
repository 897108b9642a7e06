"""Saving a fit with all kinds of options and tables, and opening files that are not right."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import vbgtools as vbg

CROAKER = vbg.datasets.load("croaker")


def hyperbola(age, top, half):
    return top * age / (half + age)


@pytest.fixture
def path(tmp_path):
    vbg.fit_curve(CROAKER).save(tmp_path / "fit.json")
    return tmp_path / "fit.json"


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": {"K": (0.3, np.inf), "t0": (None, 0)}},
        {"fixed": {"L0": np.float32(50)}, "errors": "linear"},
        {"model": "schnute", "reference_ages": np.array([2, 8])},
        {"model": "gompertz", "fixed": {"L0": 50}, "covariates": {"K": ["sex"]}},
        {"form": "L1_L2", "covariates": {"L2": "sex"}, "errors": "cv"},
        {"model": hyperbola, "start": {"top": [400, 500], "half": 1}},
    ],
)
def test_every_option_of_a_curve_survives_a_file_and_a_pickle(path, options):
    sex = pd.Categorical(CROAKER["sex"], ["M", "F"])
    fish = CROAKER.assign(sex=sex).set_index(["sex", "age"], drop=False)
    fit = vbg.fit_curve(fish, **options)
    fit.save(path)
    loaded = vbg.load_fit(path, model=hyperbola if "start" in options else None)
    for again in (loaded, pickle.loads(pickle.dumps(fit))):
        assert again.to_dict() == fit.to_dict()
        assert list(again.residuals().index) == list(fit.residuals().index)


def test_tables_that_are_options_survive(path):
    load = vbg.datasets.load
    warmth = load("north_sea_covariates").set_index("year")["sst_c"].dropna()
    tags, otoliths = load("opakapaka_tags").head(60), load("opakapaka_otoliths").head(60)
    for fit in (
        vbg.fit_state_space(load("plaice").query("2005 < year < 2015"), warmth),
        vbg.fit_tags(tags, "random_linf", otoliths=otoliths),
    ):
        fit.save(path)
        assert vbg.load_fit(path).params.equals(fit.params)


def test_a_later_change_to_the_table_does_not_reach_the_file(path):
    fish = CROAKER.copy()
    fit = vbg.fit_curve(fish)
    fish.loc[:, "mean_length"] *= 2
    fit.save(path)
    assert vbg.load_fit(path).params.equals(fit.params)


def test_estimates_that_have_moved_bring_a_warning(path):
    saved = json.loads(path.read_text())
    saved["params"]["Linf"] = 500
    path.write_text(json.dumps(saved))
    with pytest.warns(vbg.DataWarning, match="Linf from 500 to 416"):
        vbg.load_fit(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:300], "stops short"),
        (lambda text: "age,length\n1,2", "not a fit that was saved"),
        (lambda text: json.dumps(vbg.fit_curve(CROAKER).to_dict()), "not a fit that was saved"),
        (lambda text: "[" * 100_000, "not a fit that was saved"),
        (lambda text: text.replace('"fit_format": 1', '"fit_format": 2'), "later version"),
        (lambda text: text.replace('"fit_curve"', '"os.system"'), "damaged"),
        (lambda text: text.replace('"values": [', '"values": ["x", '), "damaged"),
        (lambda text: text.replace('"values": [1, ', '"values": ['), "damaged"),
        (lambda text: text.replace('"options": {}', '"options": {"shell": 1}'), "damaged"),
    ],
)
def test_a_file_that_is_not_right_gets_a_clear_error(path, change, message):
    path.write_text(change(path.read_text()))
    with pytest.raises(vbg.DataError, match=message):
        vbg.load_fit(path)


def test_a_curve_of_ones_own_must_be_passed_in_again(path):
    vbg.fit_curve(CROAKER, hyperbola, start={"top": 400, "half": 1}).save(path)
    with pytest.raises(vbg.DataError, match=r"'hyperbola'.*model="):
        vbg.load_fit(path)
