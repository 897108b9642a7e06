"""The manual's examples run as written, and what it says of the product is so."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import vbgtools as vbg
from vbgtools import cli
from vbgtools.cli.selection import _MOST_GROUPS
from vbgtools.cohorts import population, simulate_survey
from vbgtools.cohorts.grid import MOST_CELLS, MOST_PARAMETERS
from vbgtools.cohorts.state_space.fit import _MOST_COVARIATES
from vbgtools.core.paths import ROOT
from vbgtools.core.sample import MOST_SINGLE_FISH
from vbgtools.core.simulation import MOST_FISH
from vbgtools.engine.covariates import MOST_COEFFICIENTS
from vbgtools.io.files import MAX_BYTES
from vbgtools.mixed.fit import _MOST_CELLS as MOST_MIXED_CELLS

REFERENCE = ROOT / "book/reference"
README = (ROOT / "README.md").read_text("utf-8")
PYTHON_AND_OUTPUT = re.compile(r"```python\n(.+?)```(?:\n\n```text\n(.+?)```)?", re.DOTALL)


def page(name):
    return (REFERENCE / f"{name}.md").read_text("utf-8")


def sections(text):
    """The text under each heading, by heading."""
    _, *parts = re.split(r"^##+ (.+)$", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


EXAMPLES = {
    heading: text
    for heading, text in (sections(README) | sections(page("how-do-i"))).items()
    if "```" in text
}


def simulated_fish(n):
    """Fish with an asymptote of 400 mm, and fewer at each age."""
    rng = np.random.default_rng(1)
    age = np.minimum(rng.geometric(0.25, n), 12)
    length = vbg.curves.von_bertalanffy(age, 400, 0.3, -0.5) * rng.normal(1, 0.08, n)
    return pd.DataFrame({"age": age, "length": length, "sex": np.resize(["F", "M"], n)})


@pytest.fixture(scope="module")
def readers_files(tmp_path_factory):
    """A folder with the files that the examples suppose the reader to have."""
    folder = tmp_path_factory.mktemp("reader")
    (folder / "data").mkdir()
    shutil.copy(ROOT / "data/croaker.csv", folder / "data")
    fish = simulated_fish(3000)
    fish.head(100).to_excel(folder / "fish.xlsx", index=False)
    fish[fish["length"] >= 200].to_csv(folder / "landings.csv", index=False)
    in_quota = fish.groupby(fish["length"] // 10).cumcount() < 10
    fish.assign(age=fish["age"].where(in_quota)).to_csv(folder / "catch.csv", index=False)
    return folder


def run_example(text):
    """Run a section's commands and code. Return the code's names, and the output that is shown."""
    names, shown = {}, ""
    for command in re.findall(r"^vbgtools (.+)$", text, re.MULTILINE):
        assert cli.main(shlex.split(command)) == 0
    for code, output in PYTHON_AND_OUTPUT.findall(text):
        exec(code, names)
        shown += output
    return names, shown


@pytest.mark.slow
@pytest.mark.parametrize(
    "heading",
    [
        pytest.param(heading, marks=[pytest.mark.slow] * ("--report" in text))
        for heading, text in EXAMPLES.items()
    ],
)
def test_an_example_runs_and_prints_what_is_shown(heading, readers_files, monkeypatch, capsys):
    monkeypatch.chdir(readers_files)
    text = EXAMPLES[heading]
    names, shown = run_example(text)

    assert " ".join(capsys.readouterr().out.split()).endswith(" ".join(shown.split()))
    for written in re.findall(r'(?:--report |savefig\("|to_csv\(")([\w.]+)', text):
        assert (readers_files / written).stat().st_size > 0
    if "fit" in names:
        assert not names["fit"].verdict.startswith("Do not report")


@pytest.mark.parametrize(
    "heading", ["Allow for a minimum size", "Allow for ageing a quota from each length class"]
)
def test_a_recipe_for_a_biased_sample_finds_the_true_curve(heading, readers_files, monkeypatch):
    monkeypatch.chdir(readers_files)
    names, _ = run_example(EXAMPLES[heading])
    naive = vbg.fit_curve(names["fish"][["age", "length"]])

    ages = np.arange(2, 9)
    truth = vbg.curves.von_bertalanffy(ages, 400, 0.3, -0.5)
    assert names["fit"].predict(ages) == pytest.approx(truth, rel=0.02)
    assert naive.predict(ages) != pytest.approx(truth, rel=0.02)


def test_the_francis_form_in_the_recipe_is_the_one_that_r_fits():
    names, _ = run_example(EXAMPLES["Report the L1–L2 or the Francis form"])
    lengths = names["francis"](**names["fit"].params)
    from_fishmethods_vbfr = {"La": 31.7587, "Lb": 72.4141, "Lc": 89.9491}
    assert lengths == pytest.approx(from_fishmethods_vbfr, abs=1e-3)


@pytest.mark.slow
def test_every_call_offered_to_r_users_runs():
    growth = {"rB": 0.3, "mean": 400, "variance": 3000, "first_mean": 150, "first_variance": 100}
    fish = simulate_survey(population(range(2000, 2004), range(1, 10), **growth), 20, seed=1)
    fish["sex"] = np.resize(["F", "M"], len(fish))
    fish["haul"] = fish["lake"] = np.resize(np.arange(11), len(fish))
    tags = vbg.datasets.load("opakapaka_tags")
    tags["time1"] = np.linspace(1990, 1994, len(tags))  # made up: the season term needs dates
    names = {"vbg": vbg, "fish": fish, "tags": tags}

    translations = page("coming-from-r").split("## What stays in R")[0]
    last_cells = re.findall(r"^\|.*\| (.+) \|$", translations, re.MULTILINE)
    calls = [code for cell in last_cells for code in re.findall(r"`([^`]*\.[^`]*)`", cell)]
    assert len(calls) > 40
    for call in calls:
        exec(call, names)


def test_the_sizes_in_the_manual_are_those_in_the_code():
    stated = re.findall(r"\| ([\d,]+)(?: GB)? \|", sections(page("limits"))["Sizes"])
    assert [int(size.replace(",", "")) for size in stated] == [
        MAX_BYTES / 10**9,
        MOST_CELLS,
        MOST_PARAMETERS,
        _MOST_COVARIATES,
        MOST_MIXED_CELLS,
        MOST_SINGLE_FISH,
        MOST_COEFFICIENTS,
        MOST_FISH,
        _MOST_GROUPS,
    ]


def chapters():
    return {int(path.name[:2]): path for path in ROOT.glob("book/*/[0-9][0-9]-*.ipynb")}


def test_the_course_takes_every_chapter_once():
    course = sections(page("teaching-guide"))["A twelve-week course"]
    linked = re.findall(r"\[(\d+)\]\((\S+?)\)", course)
    assert sorted((int(number), (REFERENCE / link).resolve()) for number, link in linked) == sorted(
        (number, path.resolve()) for number, path in chapters().items()
    )


def test_every_exercise_that_the_teaching_guide_sets_exists():
    book = "".join(path.read_text("utf-8") for path in chapters().values())
    assigned = set(re.findall(r"\b\d+\.\d\b", page("teaching-guide")))
    assert len(assigned) > 20
    assert assigned <= set(re.findall(r"### Exercise (\d+\.\d)", book))


def test_the_glossary_covers_every_chapter():
    glossary = sections(page("notation"))["Glossary"]
    assert {int(number) for number in re.findall(r"\[(\d+)\]\(", glossary)} == set(chapters())


def test_the_readme_links_lead_to_files():
    # The book's own links are checked when it is built.
    links = re.findall(r"\]\(([^)#]+)", README)
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
