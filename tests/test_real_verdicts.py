"""The verdict on every real age-length file, against groups that SciPy finds to differ."""

import contextlib
import io
import json
import os
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import vbgtools as vbg
from vbgtools import cli

DATA = Path(os.environ.get("VBGTOOLS_DATA", "no data"))
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not DATA.is_dir(), reason="needs the originals")]

# Each file, with its columns of stocks and sexes, and those that are consequences of size.
FILES = {
    "AHerringChile.csv": ("", ""),
    "AnchovetaChile.csv": ("cohort", ""),
    "BlackDrum2001.csv": ("sex", ""),
    "BlueCatfish.csv": ("", ""),
    "Bonito.csv": ("sex", ""),
    "BullTroutRML2.csv": ("lake era", ""),
    "Cabezon.csv": ("", "maturity stage"),
    "Croaker2.csv": ("sex", ""),
    "EuroPerchTJ.csv": ("sex", ""),
    "Jonubi1.csv": ("", ""),
    "Kimura.rda": ("sex", ""),
    "LJCisco.csv": ("loc", ""),
    "LakeTroutALTER.csv": ("sex", "fl sl otorad"),
    "Morwong4.csv": ("", ""),
    "Mosquitofish.csv": ("sitenum", ""),
    "RWhitefishAI.csv": ("", ""),
    "RedDrum.csv": ("", ""),
    "RockBassLO1.csv": ("", ""),
    "SardineChile.csv": ("cohort", ""),
    "SiscowetMI2004.csv": ("sex locID", ""),
    "SpotVA1.csv": ("", ""),
    "SpottedSucker1.csv": ("", ""),
    "TroutBR.csv": ("species", ""),
    "TroutperchLM1.csv": ("sex", ""),
    "WalleyeErie2.csv": ("sex loc year", "mat"),
    "WhiteGrunt2.csv": ("sex", ""),
    "real/WalleyeML.csv": ("Sex year", "TL Est.Age Scale.Rad Dist.Ann"),
    "real/bio_nwfsc_combo.rda": ("Sex", ""),
    "real/bts_specimen_data.csv": ("sex", "maturity"),
    "real/datana.rda": ("", ""),
    "real/spottail.csv": ("Sex", "MatStage"),
    "real/zupa.csv": ("SEX", ""),
    "tidy/bayesgrowth_example.csv": ("", ""),
    "tidy/blacktip_last_band.csv": ("sex", ""),
    "tidy/bluegill_lakes.csv": ("lake", ""),
    "tidy/bluegill_other_lakes.csv": ("lake", ""),
    "tidy/haddock.csv": ("", ""),
    "tidy/haddock_latitude.csv": ("sex latitude", ""),
    "tidy/honeycomb_grouper_backcalc.csv": ("island", "length_at_capture"),
    "tidy/lingcod.csv": ("sex year latitude", ""),
    "tidy/marble_trout_repeated.csv": ("", ""),
    "tidy/opakapaka_otoliths.csv": ("", "source"),  # the method of ageing goes with the size
    "tidy/peacock_grouper_backcalc.csv": ("island", "length_at_capture"),
    "tidy/sns_dab_2018_aged.csv": ("", ""),
    "tidy/sns_plaice_2018_aged.csv": ("", ""),
}
READING = {
    "LakeTroutALTER.csv": {"length": "tl"},
    "Mosquitofish.csv": {"age": "age2", "length": "sl"},
    "real/spottail.csv": {"age": "AgeAgree", "length": "STL"},
    "real/bio_nwfsc_combo.rda": {"age": "Age", "length": "Length_cm"},
}
every_file = pytest.mark.parametrize("name", FILES)


@cache
def fish_in(name):
    with warnings.catch_warnings(action="ignore", category=vbg.DataWarning):
        return vbg.read(DATA / name, **READING.get(name, {}))


def command(name, flags=()):
    reading = [f"--{key}={value}" for key, value in READING.get(name, {}).items()]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.main(["fit", str(DATA / name), *reading, *flags, "--json"]) == 0
    return json.loads(out.getvalue())


def scipy_curve(rows):
    """Linf, the curve and the sum of squares, from several starts."""
    age, length, root = rows["age"], rows["length"], np.sqrt(rows["count"])

    def curve(x, age):
        return np.exp(x[0]) * -np.expm1(-np.exp(x[1]) * (age - x[2]))

    starts = ([np.log(length.max()), np.log(k / age.max()), -age.max() / 10] for k in (1, 5))
    with np.errstate(all="ignore"):
        fits = [
            optimize.least_squares(lambda x: root * (curve(x, age) - length), x) for x in starts
        ]
    best = min(fits, key=lambda fit: fit.cost)
    return np.exp(best.x[0]), lambda age: curve(best.x, age), 2 * best.cost


def plainly_differ(name, column):
    """Whether groups of 20 fish or more differ, at p < 0.001, by 6% at an age that both hold."""
    fish = fish_in(name).dropna(subset=["age", "length", column])
    fish = fish if "count" in fish else fish.assign(count=1)
    is_sexed = ~fish[column].astype(str).str.fullmatch("(?i)u|i|unknown|undetermined")
    is_sexed &= (fish[column] != 3) | (column != "sex")
    groups = [rows for _, rows in fish[is_sexed].groupby(column) if rows["count"].sum() >= 20]
    groups = sorted(groups, key=len)[-12:]
    if len(groups) < 2:
        return False
    fits = [scipy_curve(rows) for rows in groups]
    pooled = pd.concat(groups)
    rss = sum(fit[2] for fit in fits)
    df = 3 * len(groups) - 3, pooled["count"].sum() - 3 * len(groups)
    p = stats.f.sf((scipy_curve(pooled)[2] / rss - 1) * df[1] / df[0], *df)
    youngest = max(rows["age"].quantile(0.2) for rows in groups)
    oldest = min(rows["age"].quantile(0.8) for rows in groups)
    sizes = np.array([curve(np.linspace(youngest, oldest)) for _, curve, _ in fits])
    apart = np.max(1 - sizes.min(axis=0) / sizes.max(axis=0)) * (youngest <= oldest)
    if all(
        Linf < 1.3 * rows["length"].max() for (Linf, *_), rows in zip(fits, groups, strict=True)
    ):
        apart = max(apart, 1 - min(fit[0] for fit in fits) / max(fit[0] for fit in fits))
    return p < 0.001 and apart > 0.06


@every_file
def test_every_column_that_plainly_differs_is_named_and_no_consequence_of_size(name):
    stocks, consequences = (names.split() for names in FILES[name])
    cautions = [note for note in vbg.fit_curve(fish_in(name)).notes if note.level != "info"]
    for column in stocks:
        if plainly_differ(name, column):
            assert any(repr(column) in note.message for note in cautions), column
    for note in cautions:
        assert not set(map(str, note.remedy.values())) & set(consequences)
        says_how_much = any(character.isdigit() for character in note.message)
        assert says_how_much or note.serious


@every_file
def test_the_next_step_runs_and_leaves_nothing_to_suggest(name):
    flags = command(name)["suggested_flags"]
    if flags:
        assert command(name, flags)["suggested_flags"] == []
    printed = str(vbg.fit_curve(fish_in(name)))
    if "Next, " in printed:
        mended = eval(printed.splitlines()[-1], {"vbg": vbg, "data": fish_in(name)})
        assert "Next, " not in str(mended)
        options = mended._call.options.items()
        assert not any(
            note.remedy.get(key) == value for note in mended.notes for key, value in options
        )


def test_the_walleye_are_told_about_their_sexes_first_and_in_millimetres():
    fit = command("WalleyeErie2.csv")
    assert "Linf is 676 for 'female' and 568 for 'male'" in fit["notes"][0]["message"]
    assert " ".join(fit["suggested_flags"]) == "--by sex --cluster setID --errors linear"
    by_haul = vbg.fit_curve(fish_in("WalleyeErie2.csv"), cluster="setID")
    assert by_haul.notes[0].column == "sex"
    times = by_haul.se["t0"] / fit["se"]["t0"]
    assert any(f"t0 is {times:.1f} times as large" in note["message"] for note in fit["notes"])


@pytest.mark.parametrize("by", ["year", "latitude"])
def test_two_mixed_fits_of_the_lingcod_do_not_point_at_each_other(by):
    notes = vbg.fit_mixed(fish_in("tidy/lingcod.csv"), by).notes
    assert [note.remedy for note in notes if note.column] == [{"by": "sex"}, {}]


def test_the_manual_counts_the_verdicts_rightly():
    fits = [vbg.fit_curve(fish_in(name)) for name in FILES]
    counts = {
        "files": len(fits),
        "with no warnings": sum(fit.verdict.endswith("no warnings.") for fit in fits),
        "columns that plainly differ": sum(
            plainly_differ(name, column) for name in FILES for column in FILES[name][0].split()
        ),
    }
    for level in ("caution", "info"):
        misfits = [
            any((n.code, n.level) == ("lack_of_fit", level) for n in fit.notes) for fit in fits
        ]
        counts[f"`lack_of_fit` as {level}"] = sum(misfits)
    page = Path(__file__).parents[1].joinpath("book/reference/calibration.md").read_text("utf-8")
    for what, count in counts.items():
        assert any(what in line and line.endswith(f"| {count} |") for line in page.splitlines()), (
            what
        )
