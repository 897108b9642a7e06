"""Made-up files that were once misread in silence. The values are from SciPy or R's `nls`."""

import gzip
import shutil
from pathlib import Path

import pandas as pd
import pytest

import vbgtools as vbg

INPUTS = Path(__file__).parent / "inputs"


@pytest.fixture(autouse=True)
def _among_the_inputs(tmp_path, monkeypatch):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def notes(fit, code):
    return [note for note in fit["notes"] if note["code"] == code]


@pytest.mark.parametrize(
    ("line", "n", "values"),
    [
        ("fit tag_label_e.csv", 40, [87.78, 0.2776, -0.348]),
        ("fit log_length.csv", None, [67.6, 0.09084, -3.23]),
        ("fit backcalc_long.csv", 76, [574.6, 0.2839, 0.0178]),
        ("fit wide_days.csv --wide", 140, [117.62, 0.008155, -9.718]),
        ("tags label_as_header.csv", 40, [66.87, 0.3568]),
        ("tags capture_rows.csv --model fabens", 28, [641, 0.2621]),
        ("tags weeks.rds --model fabens", None, [68.06, 1.609]),
        ("tags integer_dates.rds --model fabens", None, [69.44, 0.2529]),
        ("tags hours.rds --model fabens", 30, [80.616, 0.29466]),
        ("tags local_times.rds --model fabens", 30, [80.616, 0.29466]),
        ("tags zero_growth.csv --model fabens", 70, [91.95, 0.1986]),
    ],
)
def test_the_estimates_are_the_reference_ones(result, line, n, values):
    fit = result(line)
    assert list(fit["params"].values())[: len(values)] == pytest.approx(values, rel=2e-3)
    assert n in (None, fit["n"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tags tags_in_inches.csv", "inches in 'Release length (in)' and cm in"),
        ("fit with_a_model.RData", "such as a list, a fitted model"),
        ("fit r_list.rda", "TropFishR"),
        ("fit capture_rows.csv", "vbgtools tags"),
        ("tags old_otoliths_tags.csv --age-unit days", "--time-unit"),
    ],
)
def test_a_refusal_gives_the_true_cause(run, line, cause):
    status, _, err = run(line)
    assert status == 2
    assert cause in err


def test_an_r_file_that_stops_short_is_not_said_to_hold_a_model(run):
    whole = gzip.decompress(Path("hours.rds").read_bytes())
    Path("cut.rds").write_bytes(whole[:300])
    assert "stops short" in run("tags cut.rds")[2]


def test_times_of_day_from_r_are_said_to_be_in_utc(result):
    assert "UTC" in notes(result("tags local_times.rds"), "check_file")[0]["message"]


def test_the_pair_at_capture_is_noted_as_repeated_if_it_is_chosen(result):
    assert notes(result("fit backcalc_long.csv --age Est.Age --length TL"), "repeated_fish")


def test_a_wide_column_in_another_unit_is_not_dropped_in_silence(run):
    table = pd.read_csv("wide_days.csv")
    headings = {name: f"{name} (mm)" for name in table.filter(regex=r"^L\d")}
    table.rename(columns=headings | {"L240": "L240 (cm)"}).to_csv("units.csv", index=False)
    status, _, err = run("fit units.csv --wide")
    assert status == 2
    assert "L240 (cm)" in err


def test_fork_is_not_fitted_against_total_length(run):
    table = pd.read_csv("tags_in_inches.csv")
    table.set_axis(["Release FL", "Recapture TL", "dt"], axis=1).to_csv("fl.csv", index=False)
    status, _, err = run("tags fl.csv")
    assert status == 2
    assert "different measurements" in err


def test_inches_that_no_heading_admits_are_a_serious_note(result):
    table = pd.read_csv("tags_in_inches.csv")
    table.set_axis(["length1", "length2", "dt"], axis=1).to_csv("bare.csv", index=False)
    assert notes(result("tags bare.csv --model fabens"), "mixed_units")[0]["serious"]


def test_where_compares_dates(result):
    assert result('tags dated_tags.csv --where "Release date>=2016-01-01"')["n"] == 27


def test_fish_that_were_never_seen_again_are_counted(result):
    assert "4 fish" in notes(result("tags capture_rows.csv"), "rows_dropped")[0]["message"]


def test_every_recapture_is_paired_with_the_first_release_whatever_the_order():
    rows = ["B,2021-01-01,35", "A,2020-01-01,20", "A,2022-01-01,41", "B,2020-01-01,22"]
    rows += ["A,2021-01-01,33"]
    Path("raw.csv").write_text("\n".join(["who,when,size", *rows]))
    with pytest.warns(vbg.DataWarning, match="3 recaptures of 2 fish"):
        tags = vbg.read_tags("raw.csv", fish="who", date="when", length="size")
    pairs = tags[["fish", "length1", "length2", "dt"]].round().to_numpy().tolist()
    assert sorted(pairs) == [["A", 20, 33, 1], ["A", 20, 41, 2], ["B", 22, 35, 1]]


@pytest.mark.parametrize("ages_run", ["across", "down"])
def test_a_table_of_years_by_ages_is_forecast(result, ages_run):
    if ages_run == "down":
        table = pd.read_csv("year_by_age.csv", index_col="year")
        table.T.rename_axis("age").to_csv("year_by_age.csv")
    fit = result("forecast year_by_age.csv")
    means = [row["mean_length"] for row in fit["forecast"][:6]]
    assert means == pytest.approx([27.5, 43.9, 57.0, 67.8, 75.9, 82.9], rel=0.01)
    assert any("equally precise" in note["message"] for note in fit["notes"])


def test_masses_are_forecast_through_their_cube_roots(result):
    rows = result("forecast mass_forecast.csv")["forecast"]
    means = [row["mean_mass"] for row in rows[:6]]
    assert means == pytest.approx([0.223, 1.109, 2.586, 4.237, 6.077, 8.205], rel=0.03)
    assert min(row["lower"] for row in rows) > 0


def test_old_otoliths_give_a_true_likelihood_and_no_t0(result):
    fit = result("tags old_otoliths_tags.csv --model random_linf --otoliths old_otoliths.csv")
    assert [fit["params"]["Linf"], fit["params"]["K"]] == pytest.approx([60, 0.4], rel=0.02)
    assert -5 * fit["n"] < fit["loglik"] < 0
    assert "t0" in notes(fit, "not_identified")[0]["message"]


def test_the_otoliths_have_their_own_age_unit(result):
    otoliths = pd.read_csv("old_otoliths.csv")
    otoliths.assign(age=12 * otoliths["age"]).to_csv("months.csv", index=False)
    line = "tags old_otoliths_tags.csv --model random_linf --otoliths"
    in_months = result(f"{line} months.csv --age-unit months")
    assert in_months["loglik"] == pytest.approx(result(f"{line} old_otoliths.csv")["loglik"])


def test_an_absurd_count_of_otoliths_is_refused():
    otoliths = pd.read_csv("old_otoliths.csv").assign(count=1e12)
    with pytest.raises(vbg.DataError, match="limit is 1,000,000"):
        vbg.fit_tags(pd.read_csv("old_otoliths_tags.csv"), "random_linf", otoliths=otoliths)


def test_exact_zeros_that_collapse_the_scatter_are_blamed(result):
    (note,) = notes(result("tags zero_growth.csv"), "variance_floor")
    assert note["serious"]
    assert "39 of 70" in note["message"]
