import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vbgtools as vbg
from vbgtools.checks.screening import check_fit_table
from vbgtools.core.tables import check_table

seeds = st.integers(0, 2**32 - 1)


def simulated_fish(seed, n=60):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "year": rng.integers(2000, 2003, n),
            "sex": rng.choice(["F", "M"], n),
            "age": rng.integers(0, 5, n),
            "length": rng.uniform(50, 400, n),
        }
    )


@given(seeds)
def test_summary_equals_pandas_groupby(seed):
    fish = simulated_fish(seed)
    expected = fish.groupby(["year", "sex", "age"])["length"].agg(["size", "mean", "std"])
    summary = vbg.summarise(fish, by=["year", "sex"]).set_index(["year", "sex", "age"])
    assert list(summary.index) == list(expected.index)
    np.testing.assert_allclose(summary, expected)


@given(seeds)
def test_pooling_a_summary_equals_summarising_the_fish(seed):
    fish = simulated_fish(seed)
    pooled = vbg.summarise(vbg.summarise(fish, by=["year", "sex"]))
    pd.testing.assert_frame_equal(pooled, vbg.summarise(fish.sample(frac=1, random_state=1)))


@given(seeds)
def test_a_count_equals_repeating_the_row(seed):
    fish = simulated_fish(seed).assign(count=np.random.default_rng(seed).integers(1, 5, 60))
    repeated = fish.loc[fish.index.repeat(fish["count"])].drop(columns="count")
    pd.testing.assert_frame_equal(vbg.summarise(fish, "year"), vbg.summarise(repeated, "year"))


@pytest.mark.parametrize(
    "prepare", [lambda fish: fish, lambda f: vbg.summarise(f, ["year", "sex"])]
)
def test_pooling_block_by_block_changes_nothing(prepare, monkeypatch):
    table = prepare(simulated_fish(0).assign(count=0.7, class_width=np.resize([1, 5, np.nan], 60)))
    whole = vbg.summarise(table, "sex")
    monkeypatch.setattr("vbgtools.core.sample._BLOCK", 7)
    pd.testing.assert_frame_equal(vbg.summarise(table, "sex"), whole)


def test_survey_weights_have_no_unit_and_add_up_to_the_fish():
    fish = pd.DataFrame({"age": 1, "length": [100.0, 200.0], "sample_weight": [3e6, 1e6]})
    cell = check_table(fish).cells().iloc[0]
    assert (cell["fish"], cell["n"], cell["mean"]) == pytest.approx((2, 2, 125))
    assert cell["ss"] == pytest.approx(1.5 * 25**2 + 0.5 * 75**2)


def test_a_summary_of_weighted_fish_cannot_pass_for_an_unweighted_one():
    summary = vbg.summarise(simulated_fish(0).assign(sample_weight=np.arange(1, 61)))
    with pytest.raises(vbg.DataError, match=r"survey weights.*needs single fish"):
        check_fit_table(summary)


@pytest.mark.parametrize("fit", [vbg.fit_curve, vbg.fit_levy, vbg.fit_exponent])
def test_a_year_typed_as_an_age_gets_a_note(fit):
    fish = vbg.datasets.load("survey_herring").query("age > 0").reset_index(drop=True)
    assert "stray_age" not in [note.code for note in check_fit_table(fish).notes]
    fish.loc[len(fish) - 1, "age"] = 2005
    (note,) = (note for note in fit(fish).notes if note.code == "stray_age")
    assert f"2005 in row {len(fish) - 1}" in note.message


def test_length_is_fitted_where_there_is_mass_too():
    assert check_table(simulated_fish(0).assign(mass=1.0)).size == "length"
    assert check_table(simulated_fish(0).assign(mass=1.0, length=np.nan)).size == "mass"
    assert "mean_mass" in vbg.summarise(simulated_fish(0).rename(columns={"length": "mass"}))


def test_spreads_survive_a_large_offset():
    fish = pd.DataFrame({"age": 1, "length": 1e9 + np.array([1.0, 2.0, 3.0])})
    assert vbg.summarise(fish)["sd_length"].item() == pytest.approx(1.0)


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "string", "object", "category"])
def test_any_column_type_gives_the_same_summary(dtype):
    fish = pd.DataFrame({"age": [1, 1, 2, 2], "length": [10, 12, 20, 24]})
    pd.testing.assert_frame_equal(vbg.summarise(fish.astype(dtype)), vbg.summarise(fish))


def test_incomplete_rows_are_named_and_the_table_is_left_alone():
    fish = pd.DataFrame({"age": [1, None, 2, 2], "length": [9, 9, None, 20], "sex": [*"FFF", None]})
    before = fish.copy()
    with pytest.warns(
        vbg.DataWarning, match="3 of 4 rows.*sex in row 3.*age in row 1.*th in row 2"
    ):
        assert vbg.summarise(fish, "sex")["n"].tolist() == [1]
    pd.testing.assert_frame_equal(fish, before)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": [1, 2], "weight": [3, 4]}, "'length' or 'mass'.*age, weight"),
        ({"Age": [1, 2], "length": [3, 4]}, "column named 'age'.*Age, length"),
        ({"age": [1, "10+"], "length": [3, 4]}, r"a number, but row 1 has '10\+'"),
        ({"age": [1, 2], "length": [3, np.inf]}, "a number, but row 1 has inf"),
        ({"age": [True, False], "length": [3, 4]}, "'age' must be a number"),
        ({"age": pd.to_datetime(["2020-01-01"]), "length": [3]}, "'age' must be a number"),
        ({"age": [-9, 2], "length": [3, 4]}, "zero or more, but row 0 has -9"),
        ({"age": [1, 2], "length": [0, -1]}, "positive, but rows 0, 1 have 0, -1"),
        ({"age": [1], "length": [3], "count": [-1]}, "'count' must be zero or more"),
        ({"age": [1], "length": [3], "count": [0]}, "no usable rows: a count of zero"),
        ({"age": [], "length": []}, "no usable rows"),
        ({"age": [1], "n": [5], "mean_length": [3]}, "column named 'sd_length'"),
        ({"age": [1], "n": [5], "mean_length": [3], "sd_length": [None]}, "wherever n is above 1"),
    ],
)
def test_bad_input_names_its_cause(columns, message):
    with pytest.raises(vbg.DataError, match=message):
        vbg.summarise(pd.DataFrame(columns))


def test_a_path_or_a_doubled_column_is_refused():
    with pytest.raises(vbg.DataError, match=r"vbgtools\.read"):
        vbg.summarise("fish.csv")
    with pytest.raises(vbg.DataError, match="Two columns are named 'length'"):
        vbg.summarise(pd.DataFrame([[1, 2, 3]], columns=["age", "length", "length"]))
