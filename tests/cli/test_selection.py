"""--where, --by, and flags that are given twice."""

import pandas as pd
import pytest

import vbgtools as vbg


def messages(fit):
    return " ".join(note["message"] for note in fit["notes"])


@pytest.mark.parametrize(
    ("flags", "query"),
    [
        ("--where sex!=M", "sex != 'M'"),
        ("--where Jahr!=2020,2021", "year > 2021"),
        ("--where age<6", "age < 6"),
        ("--where 'age <= 6'", "age <= 6"),
        ("--where year>2021", "year > 2021"),
        ("--where year>=2021 --where year<2022.5", "2021 <= year <= 2022"),
        ("--where year==2021.0", "year == 2021"),
        ("--where date>=2022-06-01", "year >= 2022"),
        ("--where 'depth<9=yes'", "sex == 'F'"),
    ],
)
def test_where_keeps_the_rows_that_pandas_does(fish, result, flags, query):
    extra = {"date": fish["year"].astype(str) + "-06-01"}
    extra["depth<9"] = fish["sex"].map({"F": "yes", "M": "no"})
    fish.assign(**extra).rename(columns={"year": "Jahr"}).to_csv("more.csv", index=False)
    fitted = result(f"fit more.csv --year Jahr {flags}")
    assert fitted["params"] == vbg.fit_curve(fish.query(query)).params.to_dict()


def test_rows_that_where_cannot_judge_are_named(fish, result):
    fish.assign(depth=fish["age"].where(fish.index > 1)).to_csv("depths.csv", index=False)
    assert "with no depth: rows 2, 3" in messages(result("fit depths.csv --where depth>0"))
    assert result("fit depths.csv --where depth!=99")["n"] == 600


@pytest.mark.slow
@pytest.mark.parametrize("by", ["--by sex --by Jahr", "--by sex,Jahr", "--by sex,year --by Sex"])
def test_by_takes_several_columns(fish, result, by):
    found = result(f"fit fish.csv --where year<2022 {by}")
    assert found["by"] == ["Sex", "year"]
    assert list(found["groups"]) == ["F, 2020", "F, 2021", "M, 2020", "M, 2021"]
    assert found["tests"][-1]["df"] == 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "codes"),
    [
        ("sex", ["F", "M", "U"]),
        ("Sexo", ["H", "M", "Indet."]),
        ("kind", ["female", "male", "juvenile"]),
        ("lake", ["Upper", "I", "unknown"]),
    ],
)
def test_fish_of_unknown_sex_are_fitted_but_not_tested(fish, result, heading, codes):
    group = fish["sex"].map({"F": codes[0], "M": codes[1]}).mask(fish.index < 100, codes[2])
    table = fish[["age", "length"]].assign(**{heading: group})
    table.to_csv("three.csv", index=False)
    found = result(f"fit three.csv --by {heading}")
    assert set(found["groups"]) == set(codes)
    assert "not in the tests" in messages(found["groups"][codes[0]])
    expected = vbg.compare_groups(table[100:], heading)
    assert pd.DataFrame(found["tests"])["chi2"].tolist() == pytest.approx(expected["chi2"].tolist())


def test_a_third_sex_whose_code_says_nothing_is_pointed_out(fish, result):
    fish.assign(sex=fish.index % 3).to_csv("coded.csv", index=False)
    assert "3 sexes were tested" in messages(result("fit coded.csv --by sex")["groups"]["0"])


def test_an_impossible_value_stops_the_command_and_does_not_cost_its_group(fish, run):
    fish.assign(length=fish["length"].mask(fish.index == 5, -3.5)).to_csv("bad.csv", index=False)
    status, out, err = run("fit bad.csv --by sex")
    assert (status, out) == (2, "")
    assert "row 7" in err


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("--model logistic", "--model gompertz"),
        ("--model von_bertalanffy", "--model gompertz"),
        ("--level 0.95", "--level 0.9"),
        ("--fixed t0=0", "--fixed t0=-1"),
        ("--length Gewicht", "--length 'Länge [cm]'"),
    ],
)
def test_the_last_of_a_repeated_flag_counts_and_the_first_is_named(fish, run, first, last):
    _, out, err = run(f"fit fish.csv {first} {last}")
    assert f"{first.split()[0]} " in err
    assert "twice" in err
    _, alone, quiet = run(f"fit fish.csv {last}")
    assert out.split("Next, ")[0] == alone.split("Next, ")[0]
    assert "twice" not in quiet
