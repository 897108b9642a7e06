"""Whatever a result of any release held, today's holds under the same name."""

import json
import re
import shlex

import pytest

import vbgtools as vbg
from vbgtools import cli

TABLES = """
load = vbg.datasets.load
bonito, herring, plaice = load("bonito"), load("herring"), load("plaice").query("year >= 2012")
site = load("mosquitofish").query("site == 4")
survey = load("survey_herring").eval("age = age + 0.9").eval("length = length + 2.5")
weighted = survey.assign(sample_weight=survey["length"] / 100)
trout = load("exponent_series").query("no == 10")[["age", "mass"]]
"""
CURVES = ("von_bertalanffy", "somers", "pauly", "gompertz", "logistic", "richards")
FIRST_CALLS = [
    *(f"fit_curve(bonito, {model!r})" for model in CURVES),
    "fit_curve(site)",
    "fit_curve(site, 'somers', bounds={'C': (0, 1)})",
    "fit_curve(survey, fixed={'t0': 0})",
    "fit_curve(survey, errors='lognormal')",
    "fit_curve(weighted)",
    "fit_cohorts(plaice)",
    "fit_cohorts(plaice, 'constant', age_groups=[3])",
    "fit_cohorts(plaice, shrink=False)",
    *(f"fit_levy(herring, {model!r})" for model in ("doleans", "time_change", "normal")),
    *(f"fit_levy(survey, {model!r})" for model in ("doleans", "time_change", "normal")),
    "fit_levy(survey, method='quasi')",
    "fit_levy(weighted, 'time_change', process='inverse_gaussian')",
    "fit_exponent(trout)",
    "fit_exponent(bonito)",
]
LATER_CALLS = [
    *(f"fit_curve(load('croaker'), {model!r})" for model in ("schnute", "lester")),
    *(f"fit_curve(load('croaker'), errors={errors!r})" for errors in ("cv", "linear")),
    "fit_curve(load('croaker').query('age > 2'), min_length=200)",
    "fit_curve(site, fixed={'L0': 7})",
    "fit_curve(load('peacock_grouper'), cluster='fish')",
    "fit_cohorts(plaice, lasting=True)",
    "fit_state_space(plaice)",
    "fit_state_space(plaice, load('north_sea_covariates').iloc[:, :2].ffill(), walk=False)",
    "fit_levy(load('peacock_grouper'), 'time_change', 'quasi', cluster='fish')",
    "fit_exponent(trout, errors='lognormal')",
    "fit_exponent(bonito, age_width=0.25)",
    *(f"fit_tags(load('opakapaka_tags'), {model!r})" for model in ("francis", "fabens")),
    "fit_tags(load('opakapaka_tags'), 'random_linf')",
    "fit_tags(load('opakapaka_tags'), 'random_linf', otoliths=load('opakapaka_otoliths'))",
    "fit_tags(load('opakapaka_tags'), terms=('nu', 'bias', 'outliers'))",
    "fit_tags(load('cutthroat_tags'), reference_lengths=(80, 120))",
    "fit_mixed(load('peacock_grouper'), 'fish')",
    "fit_mixed(load('peacock_grouper'), 'fish', ('Linf', 'K'), correlated=True)",
]
CALLS = {"8e8dc2e": FIRST_CALLS, "bd9b189": FIRST_CALLS + LATER_CALLS}
COMMANDS = [
    "fit data/croaker.csv --by sex --derived --age-at 300 --interval profile",
    "fit data/bonito.csv --model somers --bounds C=0,1 --where age<4 --interval wald",
    "cohorts data/plaice.csv --where year>=2012 --limitation constant",
    "forecast data/plaice.csv --where year>=2012 --years 2",
    "levy data/herring.csv --model time_change",
    "exponent data/bonito.csv --power 2.9",
    "tags data/opakapaka_tags.csv --terms nu,bias --interval wald",
    "mixed data/peacock_grouper.csv --by fish --random Linf,K",
]
RUN_COMMANDS = f"""
import contextlib, io, json, shlex
from vbgtools import cli
answer = {{}}
for line in {COMMANDS}:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        cli.main([*shlex.split(line), "--json"])
    answer[line] = json.loads(out.getvalue())
"""


def assert_holds(now, then, path):
    if isinstance(then, dict):
        for key, value in without_changed_notes(now, then, path).items():
            assert_holds(now[key], value, f"{path}/{key}")
    elif isinstance(then, list):
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{path}/{position}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-3, abs=1e-6), path
    else:
        assert now == then, path


def without_changed_notes(now, then, path):
    """Notes may be reworded, added, reordered or given another level, and the verdict follows."""
    if "notes" not in then:
        return then
    old = {(note["code"], note["serious"]) for note in then["notes"]}
    new = {(note["code"], note["serious"]) for note in now["notes"]}
    assert all((code, serious) in new or (code, True) in new for code, serious in old), path
    is_same = old == new and all(note["level"] != "info" for note in now["notes"])
    if is_same:  # but the cautions come in order of their effect
        then_words, now_words = (sorted(re.findall(r"\w+", one["verdict"])) for one in (then, now))
        assert now_words == then_words, path
    return {key: value for key, value in then.items() if key not in {"notes", "verdict"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commit", "call"), [(commit, call) for commit in CALLS for call in CALLS[commit]]
)
def test_a_result_holds_all_that_it_did(answer_of, commit, call):
    fits = ", ".join(f"{one!r}: vbg.{one}.to_dict()" for one in CALLS[commit])
    then = answer_of(commit, f"import vbgtools as vbg\n{TABLES}\nanswer = {{{fits}}}")[call]
    tables = {"vbg": vbg}
    exec(TABLES, tables)
    now = eval(f"vbg.{call}", tables).to_dict()

    assert_holds(now, then, call)
    assert (now["loglik"] or 0) == pytest.approx(then["loglik"] or 0, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_prints_all_that_it_did(release, answer_of, line, monkeypatch, capsys):
    then = answer_of("bd9b189", RUN_COMMANDS)[line]
    monkeypatch.chdir(release("bd9b189"))
    assert cli.main([*shlex.split(line), "--json"]) == 0
    assert_holds(json.loads(capsys.readouterr().out), then, line)
