"""The commands, run as a user runs them, on simulated files."""

import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import vbgtools as vbg
from vbgtools import cli
from vbgtools.cli.commands import FITTING, parser
from vbgtools.core import display
from vbgtools.core.paths import ROOT

NAMES = [command.name for command in FITTING]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "fit"),
    [
        ("fit", lambda fish: vbg.fit_curve(fish)),
        (
            "fit --model gompertz --errors lognormal",
            lambda fish: vbg.fit_curve(fish, "gompertz", errors="lognormal"),
        ),
        (
            "fit --fixed t0=-0.5 --bounds K=0.5,inf",
            lambda fish: vbg.fit_curve(fish, fixed={"t0": -0.5}, bounds={"K": (0.5, np.inf)}),
        ),
        ("fit --errors cv", lambda fish: vbg.fit_curve(fish, errors="cv")),
        ("fit --errors linear", lambda fish: vbg.fit_curve(fish, errors="linear")),
        ("fit --model lester", lambda fish: vbg.fit_curve(fish, "lester")),
        (
            "fit --model schnute --reference-ages 2,6",
            lambda fish: vbg.fit_curve(fish, "schnute", reference_ages=(2, 6)),
        ),
        (
            "fit --min-length 9 --max-length 45",
            lambda fish: vbg.fit_curve(fish, min_length=9, max_length=45),
        ),
        ("fit --cluster Jahr,sex", lambda fish: vbg.fit_curve(fish, cluster=["year", "sex"])),
        ("fit --where Sex=F", lambda fish: vbg.fit_curve(fish[fish["sex"] == "F"])),
        ("fit --where Jahr=2020,2021", lambda fish: vbg.fit_curve(fish[fish["year"] < 2022])),
        (
            "cohorts --limitation constant --age-groups 3",
            lambda fish: vbg.fit_cohorts(fish, "constant", age_groups=[3]),
        ),
        ("levy --model time_change", lambda fish: vbg.fit_levy(fish, "time_change")),
        (
            "levy --model time_change --cluster Jahr,sex",
            lambda fish: vbg.fit_levy(fish, "time_change", cluster=["year", "sex"]),
        ),
        ("exponent --power 2.9", lambda fish: vbg.fit_exponent(fish, 2.9)),
        ("cohorts --lasting", lambda fish: vbg.fit_cohorts(fish, lasting=True)),
        (
            "exponent --errors lognormal --age-width 1.4",
            lambda fish: vbg.fit_exponent(fish, errors="lognormal", age_width=1.4),
        ),
        ("exponent --mass Gewicht", lambda fish: vbg.fit_exponent(fish.drop(columns="length"))),
    ],
)
def test_json_is_the_librarys_result_and_nothing_else(fish, run, line, fit):
    status, out, _ = run(f"{line} fish.csv --json")
    printed = json.loads(out)
    expected = fit(fish).to_dict()
    for note in printed["notes"] + expected["notes"]:
        del note["message"], note["column"], note["remedy"]  # one has the file's headings
    del printed["suggested_flags"]
    assert (status, printed) == (0, expected)


@pytest.mark.parametrize("line", ["fit", "cohorts", "levy --model normal", "exponent"])
def test_one_command_gives_a_verdict_and_a_plot(fish, run, tmp_path, line):
    status, out, err = run(f"{line} fish.csv --plot fit.png")
    assert status == 0
    assert out.startswith(("Converged", "Do not report"))
    assert "length from 'Länge [cm]'" in err
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_zipped_datras_download(fish, run):
    columns = {"Year": fish["year"], "Quarter": 3, "ValidAphiaID": 127143, "LngtCode": "."}
    columns |= {"LngtClass": (10 * fish["length"]).round(), "Age": fish["age"], "CANoAtLngt": 1}
    with zipfile.ZipFile("survey.zip", "w") as archive:
        archive.writestr("Exchange.csv", pd.DataFrame(columns).to_csv(index=False))
    result = json.loads(run("fit survey.zip --species plaice --json")[1])
    assert result["params"]["Linf"] == pytest.approx(10 * vbg.fit_curve(fish).params["Linf"])
    assert "--species" in run("fit survey.zip")[2]
    assert "--midpoints" in " ".join(note["message"] for note in result["notes"])
    centred = json.loads(run("fit survey.zip --species plaice --midpoints --json")[1])
    assert centred["params"]["Linf"] == pytest.approx(result["params"]["Linf"] + 0.5)


def test_a_spreadsheet_is_weighted_by_its_catch_and_each_note_is_given_once(fish, result):
    quota = fish.groupby(fish["length"] // 4).cumcount() < 25
    fish.assign(age=fish["age"].where(quota & (fish["length"] > 12))).to_csv("quota.csv")
    for group in result("fit quota.csv --where 'year>2020' --by sex")["groups"].values():
        (note,) = (note for note in group["notes"] if note["code"] == "length_stratified")
        assert "--weights catch" in note["message"]

    weighted = result("fit quota.csv --weights catch --class-width 4")
    with pytest.warns(vbg.DataWarning):
        table = vbg.read("quota.csv", weights="catch", class_width=4)
    assert weighted["params"] == vbg.fit_curve(table).params.to_dict()
    assert [note["code"] for note in weighted["notes"]].count("unaged_classes") == 1


def test_derived_quantities_and_ages_reach_the_json_and_the_csv(fish, result):
    flags = "--derived --age-at 20 --age-at 30,99 --interval robust --level 0.9 --csv out.csv"
    found = result(f"fit fish.csv {flags}")
    Linf, K, t0 = found["params"].values()
    ages = [t0 - np.log(1 - length / Linf) / K for length in (20, 30)]
    assert [row["age"] for row in found["age_at"]] == pytest.approx([*ages, "inf"])
    table = pd.read_csv("out.csv", index_col="parameter")
    assert table.loc["age", "length"].tolist() == [20, 30, 99]
    assert table.loc["omega", "estimate"] == pytest.approx(Linf * K)
    expected = vbg.fit_curve(fish).derived("robust", 0.9)
    assert table.loc[expected.index, "upper"].tolist() == pytest.approx(expected["upper"].tolist())


def test_schnutes_groups_share_their_reference_ages(fish, run):
    fish.query("sex == 'F' or age < 7").to_csv("young_males.csv", index=False)
    _, out, _ = run("fit young_males.csv --model schnute --by sex --json")
    males = vbg.fit_curve(fish.query("sex == 'M' and age < 7"), "schnute")
    assert json.loads(out)["groups"]["M"]["params"]["L2"] == pytest.approx(males.predict(8), 1e-4)
    assert "at ages 1 and 8" in out


def test_groups_are_fitted_and_tested_with_intervals(fish, run):
    result = json.loads(run("fit fish.csv --by sex --interval wald --level 0.9 --json")[1])
    males = vbg.fit_curve(fish[fish["sex"] == "M"])
    assert result["groups"]["M"]["params"] == males.params.to_dict()
    limits = males.confint("wald", 0.9).to_dict("index")
    assert result["groups"]["M"]["intervals"]["limits"] == limits
    assert result["tests"] == display.as_json(vbg.compare_groups(fish, "sex"))


def test_rows_left_out_reach_the_verdict(fish, run):
    with open("fish.csv", "a") as file:
        file.write("-9;20;F;2020;80\n2;20;;2020;80\n")
    status, out, _ = run("fit fish.csv --by sex --plot groups.svg")
    text = " ".join(out.split())
    assert status == 0
    assert "rows_dropped)" in text
    assert "check_file" not in text
    assert "no 'Alter' in row 602" in text
    assert "no Sex: row 603" in text


def test_a_seasonal_model_refuses_ages_in_months(fish, run):
    fish.assign(age=12 * fish["age"]).rename(columns={"age": "age (months)"}).to_csv("months.csv")
    assert "Add --age-unit months" in run("fit months.csv --model somers")[2]
    in_months, in_years = run("fit months.csv --age-unit months")[1], run("fit fish.csv")[1]
    assert in_months.lower().split("next, ")[0] == in_years.lower().split("next, ")[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("fit absent.csv", "Cannot open absent.csv"),
        ("fit fish.csv --length TL", "'Länge [cm]'"),
        ("fit fish.csv --by lake", "--by names 'lake'"),
        ("fit fish.csv --by Gewicht", "groups"),
        ("fit fish.csv --where sex=U", "Choose from: "),
        ("fit fish.csv --where age", "in quotes"),
        ("fit fish.csv --where age>99", "No row is left"),
        ("fit fish.csv --where age>2,5", "needs a number"),
        ("fit fish.csv --where sex>2", "cannot compare 2 with the Sex"),
        ("fit fish.csv --where year=1999", "No row has year=1999"),
        ("fit fish.csv --by sex --where age=1", "No group can be fitted"),
        ("fit fish.csv --report fit.docx", ".html"),
        ("fit fish.csv --level 95 --interval wald", "--level 95"),
        ("fit fish.csv --fixed t0", "'='"),
        ("fit fish.csv --fixed t0=0,5", "decimal point"),
        ("fit fish.csv --fixed k=1", "Linf, K, t0"),
        ("fit fish.csv --bounds K=a,b", "numbers"),
        ("fit fish.csv --interval guess", "'profile'"),
        ("fit fish.csv --seed -1", "whole number"),
        ("fit fish.csv --plot fit.docx", ".png"),
        ("fit fish.csv --plot absent/fit.png", "does not exist"),
        ("fit fish.csv --species cod --age Alter", "--age is for one spreadsheet"),
        ("levy fish.csv --model linear", "doleans"),
    ],
)
def test_an_error_is_one_message_and_status_2(fish, run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("flag", ["--plot link.png", "--csv link.csv", "--report link.html"])
def test_no_output_overwrites_the_data_even_through_a_link(fish, run, tmp_path, flag):
    flag, link = flag.split()
    before = (tmp_path / "fish.csv").read_bytes()
    (tmp_path / link).hardlink_to("fish.csv")
    for name in ("fish.csv", link):
        assert "would overwrite" in run(f"fit fish.csv {flag} {name}")[2]
    assert (tmp_path / "fish.csv").read_bytes() == before


@pytest.mark.parametrize("command", [*NAMES, "book", "workbook", "reproduce"])
def test_the_example_in_each_help_is_a_valid_command(run, command):
    example = run(f"{command} --help")[1].split("example: vbgtools ")[1].splitlines()[0]
    assert parser().parse_args(example.split()).command == command


def test_the_manual_names_every_flag(run):
    helps = "".join(run(f"{command} --help")[1] for command in [*NAMES, "book", "workbook"])
    manual = (ROOT / "book/reference/command-line.md").read_text("utf-8")
    assert set(re.findall(r"--[a-z][a-z\d-]+", helps)) == set(
        re.findall(r"--[a-z][a-z\d-]+", manual)
    )


def test_the_manual_explains_every_note_code():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("vbgtools/**/*.py"))
    page = (ROOT / "book/reference/notes.md").read_text("utf-8")
    codes = {"check_file", *re.findall(r'\bNote\(\s*"(\w+)"', source)}
    assert codes == set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE))


def test_the_module_runs_as_a_program(tmp_path):
    line = [sys.executable, "-m", "vbgtools", "fit", "absent.csv"]
    done = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stderr.split(":")[0]) == (2, "Cannot open absent.csv")


def test_only_the_size_that_is_fitted_is_named(fish, capsys):
    assert cli.main(["exponent", "fish.csv"]) == 0
    told = capsys.readouterr().err
    assert "mass from" not in told
    assert "add --mass Gewicht" in told


def test_groups_that_differ_only_in_case_are_pointed_out(fish, capsys):
    fish.loc[(fish["sex"] == "F") & (fish.index < 200), "sex"] = "f"
    fish.to_csv("cases.csv", index=False)
    assert cli.main(["fit", "cases.csv", "--by", "sex", "--json"]) == 0
    assert "'F', 'f' were fitted as separate groups" in capsys.readouterr().err


def test_a_missing_year_says_how_to_name_one(fish, capsys):
    fish.drop(columns="year").to_csv("undated.csv", index=False)
    assert cli.main(["cohorts", "undated.csv"]) == 2
    assert "--year" in capsys.readouterr().err


def test_a_length_curve_through_masses_is_noted_and_its_cube_finds_the_rate(fish):
    masses = fish[["age", "mass"]]
    assert "fitted_to_mass" in vbg.fit_curve(masses).verdict
    cubed = vbg.fit_curve(masses, "richards", fixed={"b": -1 / 3})
    assert "fitted_to_mass" not in cubed.verdict
    assert cubed.params["K"] == pytest.approx(0.4, rel=0.15)  # the rate that was simulated


@pytest.mark.parametrize("fit", [vbg.fit_curve, vbg.fit_cohorts, vbg.fit_levy, vbg.fit_exponent])
def test_every_fit_notes_survey_weights(fish, fit):
    weighted = fish.assign(length=fish["length"].round(), sample_weight=1 + fish.index % 3)
    assert "survey_weights" in [note.code for note in fit(weighted).notes]


def test_cohorts_allow_for_hauls(fish, result):
    fish = fish.assign(haul=fish.index % 12)
    fish.to_csv("hauls.csv", index=False)
    printed = result("cohorts hauls.csv --limitation constant --cluster Haul")["covariance"]
    by_haul, plain = (vbg.fit_cohorts(fish, "constant", cluster=name) for name in ("haul", None))
    assert printed["rB"]["rB"] == pytest.approx(by_haul.se["rB"] ** 2)
    assert printed["rB"]["rB"] != pytest.approx(plain.se["rB"] ** 2)
