"""A length for every fish and an age for a few: the weights, and the note that asks for them."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import vbgtools as vbg

SMALL = "age,length\n1,10.2\n,10.4\n,10.9\n1,11.0\n2,11.5\n,11.9\n3,13.3\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, quiet=False, **keywords):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / "fish.csv").write_text(text)
        with warnings.catch_warnings():
            if quiet:
                warnings.simplefilter("ignore", vbg.DataWarning)
            return vbg.read(tmp_path / "fish.csv", **keywords)

    return write_and_read


def codes(table):
    return [note["code"] for note in table.attrs.get("notes", [])]


def catch(size, seed):
    rng = np.random.default_rng(seed)
    age = rng.geometric(0.35, size).clip(max=12)
    length = 50 * (1 - np.exp(-0.3 * (age + 0.5))) * rng.normal(1, 0.1, size)
    return pd.DataFrame({"age": age, "length": length.round(1)})


def aged_if(fish, chosen):
    return fish.assign(age=fish["age"].where(chosen))


def by_quota(fish, quota, width):
    return aged_if(fish, fish.groupby(fish["length"] // width).cumcount() < quota)


def test_weights_match_a_hand_calculation_and_no_length_moves(read):
    fish = read(SMALL, weights="catch", class_width=1)
    assert fish["sample_weight"].to_dict() == {2: 3, 5: 1.5, 6: 1.5, 8: 1}
    assert fish["length"].tolist() == [10.2, 11, 11.5, 13.3]
    assert fish["age"].dtype == "int64"
    assert codes(fish) == []


def test_a_class_width_alone_only_becomes_a_column(read):
    fish = read("age,length\n1,10\n2,15\n", class_width=5)
    assert fish.to_dict("list") == {"age": [1, 2], "length": [10, 15], "class_width": [5, 5]}


def test_counts_and_years_are_weighed_apart_and_a_total_is_no_catch(read):
    rows = "2020,1,10,2\n2020,,10,8\n2021,2,10,1\n2021,NA,10,1\n2022,,10,50\nTotal,,10,62\n"
    with pytest.warns(vbg.DataWarning, match="Left out 1 of 6 rows: a total"):
        fish = read("year,age,length,count\n" + rows, weights="catch", class_width=1)
    assert fish["sample_weight"].tolist() == [5, 2]


def test_an_unaged_row_with_words_for_a_length_is_left_out_of_the_catch_with_a_warning(read):
    with pytest.warns(vbg.DataWarning, match="no number for 'length' in row 9"):
        fish = read(SMALL + ",about 10\n", weights="catch", class_width=1)
    assert fish["sample_weight"].tolist() == [3, 1.5, 1.5, 1]


def test_a_length_on_a_bound_belongs_to_the_class_above(read):
    fish = read("age,length\n1,0.2\n2,0.3\n,0.35\n", weights="catch", class_width=0.1)
    assert fish["sample_weight"].tolist() == [1, 2]


def test_real_plaice_give_the_independent_reference_fits(read, originals):
    aged = pd.read_csv(originals / "tidy/sns_plaice_2018_aged.csv")
    lengths = pd.read_csv(originals / "tidy/sns_plaice_2018_lengths.csv")
    both = pd.concat([aged, lengths.eval("count = caught - aged")[["length", "count"]]])
    plain = read(both, quiet=True)
    with pytest.warns(vbg.DataWarning, match="% of the catch is in length classes") as caught:
        weighted = read(both, weights="catch", class_width=1)
    share = lengths.query("aged == 0")["caught"].sum() / lengths["caught"].sum()
    assert f"{100 * share:.2g}%" in str(caught[0].message)
    assert (codes(plain), codes(weighted)) == (["length_stratified"], ["unaged_classes"])
    assert list(vbg.fit_curve(plain).params) == pytest.approx([34.3367, 0.2894, -1.5071], abs=1e-4)
    reference = [33.5456, 0.2793, -1.4874]
    assert list(vbg.fit_curve(weighted).params) == pytest.approx(reference, abs=1e-4)


def test_classes_that_are_chosen_for_you_give_back_the_catch_in_each_class_of_the_quota(read):
    fish = catch(20_000, 1)
    with pytest.warns(vbg.DataWarning) as caught:
        weighted = read(by_quota(fish, 30, 2), weights="catch")
    assert "Took length classes of width" in str(caught[0].message)
    raised = weighted.groupby(weighted["length"] // 2)["sample_weight"].sum()
    assert list(raised) == pytest.approx(list(fish.groupby(fish["length"] // 2).size()))


@pytest.mark.parametrize(
    ("content", "keywords", "message"),
    [
        ("age,length\n1,10\n2,20\n", {}, "measured but not aged"),
        ("age,length\n,10\n,20\n", {}, "no fish has an 'age'"),
        ("age,weight\n1,10\n,20\n", {}, "not masses or means"),
        ("age,n,mean length,sd\n1,5,10,1\n,5,20,1\n", {}, "not masses or means"),
        ("age,length,sample_weight\n1,10,2\n,20,2\n", {}, "already"),
        (SMALL + ",1O.5\n", {}, "row 9 has '1O.5'"),
        (SMALL, {"class_width": 0}, "positive"),
        (SMALL, {"weights": "inverse_cpue"}, "Choose from 'catch'"),
    ],
)
def test_weights_that_cannot_be_made_are_refused(read, content, keywords, message):
    with pytest.raises(vbg.DataError, match=message):
        read(content, **({"weights": "catch"} | keywords))


def test_a_quota_is_noticed_and_ageing_at_random_is_not(read):
    samples = [catch(600, seed) for seed in range(20)]
    quotas = [codes(read(by_quota(fish, 4, 2), quiet=True)) for fish in samples]
    at_random = [codes(read(aged_if(fish, fish.index < 80), quiet=True)) for fish in samples]
    assert quotas == [["length_stratified"]] * 20
    assert sum(map(bool, at_random)) <= 1


def test_a_dependence_that_is_significant_but_moves_no_length_gets_no_note(read):
    fish = catch(100_000, 2)
    chance = 0.5 + 0.002 * (fish["length"] - 30)
    chosen = np.random.default_rng(3).random(len(fish)) < chance
    assert np.corrcoef(chosen, fish["length"])[0, 1] * len(fish) ** 0.5 > 5
    assert codes(read(aged_if(fish, chosen), quiet=True)) == []


def test_small_fish_that_were_never_aged_are_noticed(read):
    fish = catch(1000, 4)
    assert codes(read(aged_if(fish, fish["length"] > 18), quiet=True)) == ["length_stratified"]


def test_a_year_without_ageing_is_no_selection_by_length(read):
    first = catch(1000, 5).assign(year=2020)
    second = catch(1000, 6).query("age < 3").assign(year=2021, age=np.nan)
    assert codes(read(pd.concat([first, second]), quiet=True)) == []


def test_the_notes_can_be_saved_with_the_table(read):
    table = read(by_quota(catch(600, 0), 4, 2), quiet=True)
    (note,) = json.loads(json.dumps(table.attrs))["notes"]
    assert "weights='catch'" in vbg.Note(**note).message


def test_a_warning_says_by_its_code_whether_rows_were_dropped(read):
    with pytest.warns(vbg.DataWarning) as caught:
        read("age (months),length\n1,10\n,2O\n")
    assert [warning.message.code for warning in caught] == ["rows_dropped", "check_file"]
    assert {warning.filename for warning in caught} == {__file__}
