"""Groups among the units of a mixed fit, which leave no trace in its residuals."""

import numpy as np
import pytest

import vbgtools as vbg
from benchmarks import calibration_mixed as study


def pooled(table, **options):
    notes = vbg.fit_mixed(table, "unit", **options).notes
    return [note.message for note in notes if note.code == "pooled_groups"]


@pytest.fixture
def sexes():
    return study.males_times(np.random.default_rng(0), 1.25)


@pytest.mark.parametrize("random", ["Linf", "K", ("Linf", "K")])
def test_two_sexes_get_one_note_which_fitting_each_removes(sexes, random):
    (message,) = pooled(sexes, random=random)
    assert "'sex'" in message
    assert not pooled(sexes.query("sex == 'F'"), random=random)


def test_groups_that_differ_only_in_K_are_found():
    table = study.labelled(np.random.default_rng(0))
    slower = np.expm1(-0.15 * (table["age"] + 0.5)) / np.expm1(-0.25 * (table["age"] + 0.5))
    table["length"] *= np.where(table["sex"] == "M", slower, 1)
    assert "'sex'" in pooled(table, random=("Linf", "K"))[0]


def test_many_sites_are_named():
    (message,) = pooled(study.at_sites(np.random.default_rng(0), fish=120, sites=15))
    assert "15 groups of 'site'" in message


def test_the_order_of_rows_and_odd_columns_change_nothing(sexes):
    untidy = sexes.assign(readings=[[1, 2]] * len(sexes), empty=np.nan, year=sexes["age"] + 2000)
    untidy = untidy.sample(frac=1, random_state=0).reset_index(drop=True)
    untidy.loc[0, "length"] = np.nan
    (message,) = pooled(untidy)
    assert "'sex'" in message


def test_a_column_that_the_fit_itself_reads_is_no_group(sexes):
    table = sexes.assign(class_width=np.where(sexes["sex"] == "M", 2, 1))
    assert not pooled(table.drop(columns="sex"))


def test_a_measure_of_each_fishs_size_is_no_group():
    table = study.labelled(np.random.default_rng(0), fish=200)
    at_four = table["length"].where(table["age"] == 4).groupby(table["unit"]).transform("max")
    assert not pooled(table.assign(size_class=at_four.round(-1)))
