"""Notes that name what matters, the next step, and a report that answers first."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vbgtools as vbg

INPUTS = Path(__file__).parent / "inputs"
CROAKER = vbg.datasets.load("croaker")


def cautions(fit):
    return {note["column"]: note for note in fit["notes"] if note["level"] != "info"}


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("sexes_unnoticed", "--by sex", "106 for 'F' and 74.1"),
        ("species_unnamed", "--by species", "104 for 'sp_F' down to 44.5"),
        ("cluster_column", "--cluster haul", "By 'haul'"),
    ],
)
def test_the_column_that_matters_is_named(result, name, flags, words):
    fit = result(f"fit {INPUTS / name}.csv")
    assert words in cautions(fit)[flags.split()[1]]["message"]
    assert flags in " ".join(fit["suggested_flags"])


def test_a_column_that_follows_size_is_not_split_whatever_its_heading():
    fish = vbg.read(INPUTS / "maturity_split.csv")
    for table in (
        fish,
        fish.set_axis([{"maturity": "x"}.get(name, name) for name in fish], axis=1),
    ):
        assert not [note for note in vbg.fit_curve(table).notes if "by" in note.remedy]


def test_two_small_yearlings_are_not_taken_for_inches(result):
    assert "Do not report" not in result(f"fit {INPUTS}/false_inches.csv")["verdict"]


def test_chained_recaptures_of_fish_that_have_stopped_growing_are_noted(result):
    assert (
        cautions(result(f"tags {INPUTS}/chained_recaptures.csv"))["id"]["code"] == "repeated_fish"
    )


def test_no_cluster_is_advised_on_a_column_that_the_reader_set_aside():
    tags = vbg.datasets.load("opakapaka_tags")
    grouped = vbg.fit_tags(tags).residuals()["z"].rank() // 13 * 7 % 30
    assert [note for note in vbg.fit_tags(tags.assign(site=grouped)).notes if note.column]
    assert not [note for note in vbg.fit_tags(tags.assign(dt_in_file=grouped)).notes if note.column]


@pytest.mark.parametrize(
    "options", [{"by": "fish"}, {"by": ["fish", "island"]}, {"by": "fish", "random": ("Linf", "K")}]
)
def test_the_groupers_islands_are_named_in_every_mixed_fit(options):
    notes = vbg.fit_mixed(vbg.datasets.load("peacock_grouper"), **options).notes
    assert [note.level for note in notes if note.column == "island"] == ["caution"]


def test_a_fixed_value_that_the_data_reject_is_noted():
    females = CROAKER.query("sex == 'F'")
    free = vbg.fit_curve(females).params["K"]
    (note,) = [
        note for note in vbg.fit_curve(females, fixed={"K": 0.9}).notes if "reject" in note.message
    ]
    assert f"K={free:.3g}" in note.message
    assert not any(
        "reject" in note.message for note in vbg.fit_curve(females, fixed={"K": 0.25}).notes
    )


def test_bookkeeping_is_kept_but_is_not_in_the_verdict():
    males = CROAKER.query("sex == 'M'")
    fit = vbg.fit_curve(pd.concat([males, males.head(1).assign(age=np.nan)]))
    assert [(note.code, note.level) for note in fit.notes] == [("rows_dropped", "info")]
    assert fit.verdict == "Converged, with no warnings."
    assert "For the record (rows_dropped): Left out 1 of 11 rows" in str(fit)


@pytest.mark.parametrize(
    "command", ["fit", "cohorts", "forecast", "levy", "exponent", "mixed --by year"]
)
def test_checks_can_be_skipped_and_the_verdict_says_so(fish, result, command):
    name, _, flags = command.partition(" ")
    checked = result(f"{name} fish.csv {flags}")
    unchecked = result(f"{name} fish.csv {flags} --no-checks")
    assert "Sex" in cautions(checked)
    assert "Sex" not in cautions(unchecked)
    assert unchecked["params"] == checked["params"]
    assert "were skipped" in unchecked["verdict"] or "Do not report" in unchecked["verdict"]


@pytest.mark.parametrize(
    "line", ["fit fish.csv", "fit fish.csv --errors normal", "levy fish.csv --method quasi"]
)
def test_the_printed_next_command_runs_and_ends_the_advice(fish, run, line):
    _, out, _ = run(line)
    program, *words = shlex.split(out.splitlines()[-1])
    assert (program, words[:2]) == ("vbgtools", line.split()[:2])
    status, out, err = run(shlex.join(words))
    assert status == 0
    assert "Next, " not in out
    assert "twice" not in err


def test_a_report_opens_with_the_answer_in_the_files_unit(fish, run):
    assert run("fit fish.csv --by Sex --report a.html")[0] == 0
    page = Path("a.html").read_text("utf-8")
    answer = re.search(r'<p class="answer">(.+?)</p>', page)[1]
    assert re.search(
        r"differ in growth \(p &lt; 0.001\).* is (39|40)\S* cm for Sex = F and 3[23]", answer
    )
    places = [
        page.index(part)
        for part in (answer, "<img", "Linf (cm)", "is the asymptote", "What was read")
    ]
    assert places == sorted(places)
    assert "schnute at ages" in page
    assert "lester" in page


@pytest.mark.slow
def test_labels_that_our_font_lacks_are_left_to_the_browser(fish, run):
    fish.assign(sex=fish["sex"].map({"F": "雌", "M": "雄"})).to_csv("fish.csv", index=False)
    status, _, err = run("fit fish.csv --by sex --report a.html --plot a.pdf")
    assert (status, err.count("Warning")) == (0, 1)
    assert "image/svg+xml" in Path("a.html").read_text("utf-8")
    assert b"/Type3" not in Path("a.pdf").read_bytes()


def test_groups_that_are_coded_as_numbers_are_not_given_a_slope():
    data = CROAKER.assign(sex=CROAKER["sex"].map({"F": 1, "M": 2}))
    mended = eval(str(vbg.fit_curve(data)).splitlines()[-1], {"vbg": vbg, "data": data})
    assert "Linf: sex=2" in mended.params
