"""The notes on a tag table's other columns, and ``cluster=``. Only the trout are real."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vbgtools as vbg
from benchmarks import calibration_tags as simulated
from vbgtools.cli import main


def faults(tags, **options):
    notes = vbg.fit_tags(tags, **options).notes
    return {note.code: note.message for note in notes if note.code in simulated.FAULTS}


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def test_repeated_recaptures_are_noted_until_their_column_is_named(rng):
    tags = simulated.recaught(rng).round(1)
    assert "cluster='tag'" in faults(tags)["repeated_fish"]
    assert not faults(tags, cluster="tag")


def test_rows_that_start_at_a_recapture_are_noted_even_with_clusters(rng):
    tags = simulated.chained(rng).round(1).sample(frac=1, random_state=1)
    assert "first release" in faults(tags, cluster="tag")["repeated_fish"]


def test_sites_species_and_units_are_each_called_what_they_are(rng):
    assert "cluster='site'" in faults(simulated.sites(rng))["pooled_groups"]
    assert "'sex'" in faults(simulated.scaled(rng, 0.6))["pooled_groups"]
    unlabelled = simulated.scaled(rng, 10).drop(columns="sex")
    assert "ten times" in faults(unlabelled)["mixed_units"]


def test_the_trout_of_the_two_sections_differ_and_neither_needs_parting_again():
    trout = vbg.datasets.load("cutthroat_tags")
    assert "'section'" in faults(trout)["pooled_groups"]
    assert not any(faults(tagged) for _, tagged in trout.groupby("section"))
    z = vbg.fit_tags(trout).residuals()["z"]
    yearly = z.groupby([trout["time1"] // 1, trout["section"]]).mean().unstack()
    assert (yearly["CC"] > yearly["OG"]).tolist() == [True] * 11  # as chapter 17 says


def test_a_growth_rate_with_a_long_tail_is_no_group_among_100_000_fish():
    tags = simulated.labelled(np.random.default_rng(0), 100_000)
    assert not faults(tags.drop(columns="site"))


def test_a_clustered_fit_does_not_simply_ask_for_a_profile_that_it_lacks():
    trout = vbg.datasets.load("cutthroat_tags").query("section == 'OG'")
    (note,) = vbg.fit_tags(
        trout, "fabens", bounds={"K": (0.5, 1)}, cluster="fish", checks=False
    ).notes
    assert note.code == "at_bound"
    assert "Only a fit without weights or clusters has profiles" in note.message


def test_robust_intervals_are_not_said_to_be_too_narrow():
    snapper = vbg.datasets.load("opakapaka_tags").assign(tag=range(387))
    assert "unequal_scatter" in vbg.fit_tags(snapper, "fabens").verdict
    assert "unequal_scatter" not in vbg.fit_tags(snapper, "fabens", cluster="tag").verdict


@pytest.mark.slow
def test_the_asymptotes_of_the_two_sections_are_as_chapter_17_says():
    sections = vbg.datasets.load("cutthroat_tags").groupby("section")
    fits = {name: vbg.fit_tags(tagged, "random_linf") for name, tagged in sections}
    assert "no_asymptote" in fits["CC"].verdict
    assert fits["OG"].confint().loc["Linf"].round(-1).tolist() == [180, 510]


def test_dropped_rows_and_a_repeated_index_do_not_misalign_the_columns(rng):
    tags = simulated.recaught(rng)
    lost = tags.head(37).assign(length2=np.nan, tag=-1)
    assert faults(pd.concat([lost, tags])) == faults(tags)
    fits = [vbg.fit_tags(table, cluster="tag") for table in (pd.concat([lost, tags]), tags)]
    assert fits[0].se.tolist() == pytest.approx(fits[1].se.tolist())


def test_cluster_errors_are_those_of_the_least_squares_sandwich(rng):
    tags = simulated.recaught(rng)
    fit = vbg.fit_tags(tags, "fabens", cluster="tag")
    Linf, K = fit.params[["Linf", "K"]]
    kept = np.exp(-K * tags["dt"])
    gap = Linf - tags["length1"]
    jacobian = pd.DataFrame({"Linf": 1 - kept, "K": gap * tags["dt"] * kept})
    miss = tags["length2"] - tags["length1"] - gap * (1 - kept)
    totals = jacobian.mul(miss, axis=0).groupby(tags["tag"]).sum().to_numpy()
    bread = np.linalg.inv(jacobian.T @ jacobian)
    covariance = bread @ totals.T @ totals @ bread * 50 / 49
    assert fit.se[["Linf", "K"]].tolist() == pytest.approx(np.sqrt(np.diag(covariance)), 1e-4)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(copies=st.integers(2, 5), model=st.sampled_from(["fabens", "francis", "random_linf"]))
def test_copies_of_a_row_add_nothing_once_they_are_a_cluster(copies, model):
    tags = simulated.own_asymptotes(np.random.default_rng(1), 60).assign(tag=range(60))
    once = vbg.fit_tags(tags, model).confint("robust")
    copied = vbg.fit_tags(pd.concat([tags] * copies), model, cluster="tag").confint()
    wanted = ["Linf", "K"]
    assert copied.loc[wanted].to_numpy() == pytest.approx(once.loc[wanted].to_numpy(), 5e-3)


def test_each_aged_fish_is_a_cluster_of_its_own(rng):
    tags = simulated.own_asymptotes(rng, 60).assign(tag=range(60))
    options = {"model": "random_linf", "otoliths": simulated.otoliths(rng, 30)}
    robust = vbg.fit_tags(tags, **options).confint("robust")
    pd.testing.assert_frame_equal(vbg.fit_tags(tags, **options, cluster="tag").confint(), robust)


def test_misused_clusters_are_explained(rng):
    tags = simulated.recaught(rng).assign(sea="North")
    with pytest.raises(vbg.DataError, match="needs a column named 'fish'"):
        vbg.fit_tags(tags, cluster="fish")
    with pytest.raises(vbg.DataError, match="makes 1 cluster"):
        vbg.fit_tags(tags, cluster="sea")
    with pytest.raises(vbg.DataError, match="Choose from 'robust'"):
        vbg.fit_tags(tags, cluster="tag").confint("profile")
    fit = vbg.fit_tags(tags.assign(tag=tags["tag"].where(tags.index != 5)), cluster="tag")
    assert "no tag in row 5" in fit.notes[0].message


def test_the_command_names_the_flag_and_the_flag_is_the_keyword(rng, tmp_path, capsys):
    tags = simulated.recaught(rng).round(2)
    tags.to_csv(file := tmp_path / "tags.csv", index=False)
    main(["tags", str(file), "--json"])
    assert "--cluster tag" in capsys.readouterr().out
    report = tmp_path / "tags.html"
    main(["tags", str(file), "--cluster", "tag", "--json", "--report", str(report)])
    printed = json.loads(capsys.readouterr().out)
    assert printed["se"]["Linf"] == pytest.approx(vbg.fit_tags(tags, cluster="tag").se["Linf"])
    assert "allow for clusters by tag" in report.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in simulated.SPOILED if ",000" not in case])
def test_a_small_calibration_study(case):
    noted, covered = simulated.spoiled(case, 25)
    if case.startswith("clean"):
        assert noted <= 0.08
    else:
        assert noted >= 0.85
        assert covered["remedy"].min() >= 0.84
