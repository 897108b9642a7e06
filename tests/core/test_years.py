"""A mistyped year, and a column that is also the index, in every family that could meet them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vbgtools as vbg
from vbgtools.checks.years import isolated_year


@pytest.fixture
def fish():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 8, 700)
    length = 40 * (1 - np.exp(-0.4 * age)) * rng.lognormal(0, 0.06, 700)
    columns = {"year": rng.integers(2000, 2010, 700), "haul": rng.integers(0, 20, 700)}
    return pd.DataFrame({"age": age, "length": length, **columns})


@pytest.fixture
def tags():
    rng = np.random.default_rng(0)
    length1 = rng.uniform(20, 60, 80)
    dt = rng.uniform(0.3, 3, 80)
    length2 = rng.normal(80 - (80 - length1) * np.exp(-0.3 * dt), 1)
    time1 = rng.uniform(2000, 2005, 80)
    times = {"time1": time1, "time2": time1 + dt, "haul": np.arange(80) // 2}
    return pd.DataFrame({"length1": length1, "length2": length2, **times})


def isolated(fit):
    return [note for note in fit.notes if note.code == "isolated_year"]


@pytest.mark.parametrize("function", [vbg.fit_cohorts, vbg.fit_state_space])
@pytest.mark.parametrize("slip", [2100, 1905])
def test_one_fish_in_a_far_year_is_a_serious_note(fish, function, slip):
    assert not isolated(function(fish))
    fish.loc[3, "year"] = slip
    (note,) = isolated(function(fish))
    assert note.serious
    assert f"1 fish is dated {slip}" in note.message


def test_a_recapture_in_a_far_year_is_a_serious_note(tags):
    tags["dt"] = tags["time2"] - tags["time1"]
    assert not isolated(vbg.fit_tags(tags))
    tags.loc[3, ["time2", "dt"]] += 100
    assert isolated(vbg.fit_tags(tags))[0].serious


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.integers(1, 9), min_size=2, max_size=20))
def test_whole_surveys_are_not_isolated_by_gaps_of_a_few_years(gaps):
    years = 1950.0 + np.cumsum([0, *gaps])
    assert not list(isolated_year(years, np.full(len(years), 200.0), ""))


@pytest.mark.parametrize("index", [["haul"], ["age"], ["haul", "year"]])
@pytest.mark.parametrize("function", [vbg.fit_curve, vbg.fit_cohorts])
def test_a_column_that_is_also_the_index_changes_nothing(fish, function, index):
    indexed = function(fish.set_index(index, drop=False), cluster="haul")
    assert indexed.se.equals(function(fish, cluster="haul").se)


def test_nor_does_it_among_tags(tags):
    tags["dt"] = tags["time2"] - tags["time1"]
    indexed = vbg.fit_tags(tags.set_index("haul", drop=False), cluster="haul")
    assert indexed.se.equals(vbg.fit_tags(tags, cluster="haul").se)


@pytest.mark.parametrize("options", [{"cluster": "haul"}, {"min_length": 5}, {}])
@pytest.mark.parametrize("weighted", [False, True])
def test_every_interval_that_a_fit_offers_can_be_had(fish, options, weighted):
    fit = vbg.fit_curve(fish.assign(sample_weight=2.0) if weighted else fish, **options)
    with pytest.raises(vbg.DataError, match="Choose from") as refusal:
        fit.confint("unknown")
    offered = str(refusal.value).split("Choose from")[1].split("'")[1::2]
    assert "wald" in offered
    for method in offered:
        assert np.isfinite(fit.confint(method, seed=1, samples=19).loc["Linf"]).all()
