"""``vbgtools tags``."""

from pathlib import Path

import pandas as pd
import pytest

import vbgtools as vbg


@pytest.fixture(autouse=True)
def snapper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tags = vbg.datasets.load("opakapaka_tags")
    typed = tags.assign(dt=tags["dt"] * 365.25, site=["north", "south", "south"] * 129)
    headings = ["Release FL", "Recapture FL", "Days at liberty", "site"]
    typed.to_csv("tags.csv", sep=";", decimal=",", header=headings, index=False)
    vbg.datasets.load("opakapaka_otoliths").to_csv("aged.csv", index=False)


@pytest.mark.parametrize(
    ("flags", "loglik"),
    [
        ("", -987.8022),
        ("--model fabens", -1051.6297),
        ("--terms none", -1051.6297),
        ("--terms nu,outliers", -976.6572),
        ("--model random_linf --otoliths aged.csv", -2586.5404),
    ],
)
def test_each_model_reaches_its_reference_value(result, flags, loglik):
    assert result(f"tags tags.csv {flags}")["loglik"] == pytest.approx(loglik, abs=1e-3)


@pytest.mark.slow
def test_every_output_for_each_group(run):
    outputs = "--csv out.csv --report out.html --plot out.png"
    status, out, err = run(f"tags tags.csv --by site --reference-lengths 30,45 {outputs}")
    assert status == 0, err
    assert "alpha = 30, beta = 45" in out
    assert "dt from 'Days at liberty'" in err
    table = pd.read_csv("out.csv").query("parameter == 'g_alpha'")
    assert table["n"].tolist() == [129, 258]
    assert table.eval("lower < 7.73 < upper").all()
    page = Path("out.html").read_text("utf-8")
    assert "allowing for growth variability" in page
    assert page.count("<img") == 3  # the two groups' fits, and the residuals of each


def test_remedies_are_given_as_flags(run):
    assert "--terms nu" in " ".join(run("tags tags.csv --model fabens")[1].split())
    Path("dates.csv").write_text("L1,L2,date1,date2\n30,36,03/04/2019,05/04/2020\n")
    status, _, err = run("tags dates.csv")
    assert (status, "--date-order dmy" in err) == (2, True)
    status, _, err = run("tags tags.csv --otoliths aged.csv")
    assert (status, "--model random_linf" in err) == (2, True)
