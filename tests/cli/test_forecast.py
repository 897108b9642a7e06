"""``vbgtools forecast``, run as a user runs it."""

import json

import numpy as np
import pandas as pd
import pytest

import vbgtools as vbg
from vbgtools import cli
from vbgtools.cohorts import population, simulate_survey

WARMTH = pd.DataFrame({"warmth": np.sin(np.arange(10)).round(2)}, range(2000, 2010))


@pytest.fixture
def fish(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    growth = {"rB": 0.3, "variance": 8000, "first_mean": 120, "first_variance": 300}
    stock = population(range(2000, 2008), range(5), mean=400 - 30 * WARMTH["warmth"][:7], **growth)
    table = simulate_survey(stock, 40, seed=1).drop(columns="haul").round(1)
    table.to_csv("fish.csv", index=False)
    return table


def run(line):
    return cli.main(["forecast", "fish.csv", *line.split()])


def test_the_forecast_is_the_librarys_in_every_output(fish, tmp_path, capsys):
    assert run("--years 2 --json --csv out.csv --plot fan.png --report page.html") == 0
    expected = vbg.fit_state_space(fish).forecast(2)
    printed = pd.DataFrame(json.loads(capsys.readouterr().out)["forecast"])
    pd.testing.assert_frame_equal(printed, expected)
    saved = pd.read_csv("out.csv").query("parameter == 'mean_length'")
    assert np.allclose(saved[["year", "age", "estimate", "lower", "upper"]], expected)
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / "page.html").read_text()
    assert "Errors of past forecasts" in page
    assert "plus its recent increment" in page


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}])
def test_covariates_are_read_as_people_save_them(fish, capsys, style):
    WARMTH.rename_axis("Jahr").to_csv("sea.csv", **style)
    assert run("--covariates sea.csv --no-walk --json") == 0
    expected = vbg.fit_state_space(fish, WARMTH, walk=False).params
    assert json.loads(capsys.readouterr().out)["params"] == pytest.approx(expected.to_dict())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "column named 'year'"),
        ("t,x\n2000,1\n", "column named 'year'"),
        ("year,x\n", "with the years in it"),
        ("year,x\n2000,warm\n", "row 2"),
        (WARMTH.drop(2003).to_csv(index_label="year"), "no value for 2003"),
    ],
)
def test_bad_covariates_are_refused_by_name(fish, tmp_path, capsys, text, cause):
    (tmp_path / "sea.csv").write_text(text)
    assert run("--covariates sea.csv") == 2
    assert cause in capsys.readouterr().err
