"""The shipped tables: listed, credited, consistent with each other, and recomputed."""

import pandas as pd
import pytest

import vbgtools as vbg
from vbgtools.core.paths import ROOT
from vbgtools.datasets import __main__ as make_data
from vbgtools.datasets import catalogue, load, original
from vbgtools.datasets.shipped import FOLDER


def test_every_table_is_listed_once_with_its_credit():
    listed = catalogue()
    assert listed["name"].is_unique
    assert {*listed["file"], "catalogue.csv"} == {path.name for path in FOLDER.glob("*.csv")}
    assert (listed != "").all(axis=None)
    assert all(len(load(name)) for name in listed["name"])


def test_the_credits_name_every_table():
    credits = (ROOT / "book" / "reference" / "data-credits.md").read_text(encoding="utf-8")
    assert [name for name in catalogue()["name"] if f"`{name}`" not in credits] == []


@pytest.mark.parametrize(
    "name",
    [
        "opakapaka_tags",
        "opakapaka_otoliths",
        "cutthroat_tags",
        "peacock_grouper",
        "grouper_radii",
        "sns_plaice_2018_aged",
        "sns_plaice_2018_lengths",
        "north_sea_covariates",
        "amp_mass_at_age",
        "amp_series",
    ],
)
def test_a_table_that_is_passed_on_is_unchanged(originals, name):
    (source,) = (originals / "tidy").glob(f"{name}*.csv")
    pd.testing.assert_frame_equal(load(name), pd.read_csv(source))


def test_the_folder_stays_small():
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 1_800_000


@pytest.mark.parametrize(
    ("name", "fish"),
    [
        ("plaice", 172_164),
        ("plaice_lengths", 172_164),
        ("plaice_north_sea", 88_613),
        ("survey_herring", 4648),
        ("survey_herring_hauls", 4648),
        ("bonito", 251),
        ("lingcod", 9229),
    ],
)
def test_numbers_of_fish_match_independent_counts(name, fish):
    assert vbg.summarise(load(name))["n"].sum() == fish


def test_length_frequencies_agree_with_the_cells_to_within_a_class():
    cells, classes = load("plaice"), vbg.summarise(load("plaice_lengths"), by="year")
    pd.testing.assert_frame_equal(cells[["year", "age", "n"]], classes[["year", "age", "n"]])
    assert (cells["mean_length"] - classes["mean_length"]).between(-1e-6, 10).all()


def test_the_hauls_of_herring_add_up_to_the_survey():
    keys = ["age", "length", "class_width"]
    pooled = load("survey_herring_hauls").groupby(keys)["count"].sum()
    pd.testing.assert_series_equal(pooled, load("survey_herring").groupby(keys)["count"].sum())


def test_the_radii_give_the_lengths_of_the_grouper():
    rings = load("grouper_radii").merge(load("peacock_grouper"), on=["fish", "age"], how="outer")
    hatching = rings["radius_at_hatching"]
    hatching = hatching.fillna(hatching.groupby(rings["fish"]).first().mean())
    share = (rings["radius"] - hatching) / (rings["radius_at_capture"] - hatching)
    gain = rings["length_at_capture"] - rings["length_at_hatching"]
    assert ((rings["length_at_hatching"] + share * gain - rings["length"]).abs() < 0.02).all()


def test_text_keeps_each_cell_as_it_is_written():
    lines = (FOLDER / "bonito.csv").read_text().splitlines()
    assert [",".join(row) for row in load("bonito", text=True).to_numpy()] == lines[1:]


@pytest.mark.parametrize("function", [load, original])
def test_an_unknown_name_lists_the_known_ones(function):
    with pytest.raises(vbg.DataError, match="'bonito'"):
        function("bonitos")


def test_the_single_fish_summarise_to_the_shipped_table(originals):
    pd.testing.assert_frame_equal(vbg.summarise(original("bonito")), load("bonito"), rtol=1e-9)


@pytest.mark.slow
def test_make_data_recomputes_the_shipped_tables(originals, tmp_path, monkeypatch):
    monkeypatch.setattr(make_data, "FOLDER", tmp_path)
    assert make_data.main() == 0
    assert (tmp_path / "plaice.csv").exists()
    assert (tmp_path / "plaice_mass.csv").exists()
    assert (tmp_path / "lingcod.csv").exists()
    assert (tmp_path / "amp_exponents.csv").exists()
    for path in tmp_path.iterdir():
        shipped = pd.read_csv(FOLDER / path.name)
        # The exponents are stored to two decimals, which another machine may round otherwise.
        atol = 0.0101 if path.name == "amp_exponents.csv" else 1e-8
        made = pd.read_csv(path)
        pd.testing.assert_frame_equal(made, shipped, rtol=2e-9, atol=atol, obj=path.name)


def test_make_data_reports_a_wrong_folder_in_one_line(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("VBGTOOLS_DATA", str(tmp_path / "absent"))
    assert make_data.main() == 2
    assert "is no folder" in capsys.readouterr().err
