"""Renner-Martin et al. (2018): its counts, tests and claims, recomputed from its own tables."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from scipy import stats

from vbgtools.exponent.equations import EXPONENTS
from vbgtools.scorecard.rows import PRINTED, Row, claim, resting_on, value

_ROUNDED_TWICE = "The limit is 71.48, which gives 72 only if it is rounded twice."


def rows(table: pd.DataFrame) -> list[Row]:
    """Judge every summary of Table 3. Those that count flags rest on our model-labelled column."""
    fnr = table["high"] - table["low"] + 0.01
    table = table.assign(fnr=fnr.round(2))
    votes = pd.Series(0, EXPONENTS)
    for low, high in table[["low", "high"]].to_numpy():
        votes.loc[low:high] += 1
    judged = [*_counts(table, votes), *_claims(table, votes)]
    named = (replace(row, quantity=f"{row.quantity}, from the printed rows") for row in judged)
    return resting_on(PRINTED, named)


def _counts(table: pd.DataFrame, votes: "pd.Series[int]") -> Iterator[Row]:
    """The figures that the paper prints."""
    a = table["a"]
    fnr = table["fnr"]
    flag = table["flag"]
    fish = table["group"] == "fish"
    clean = a.between(0.01, 0.98) & (fnr < 1) & (flag == "none")
    contingency = pd.crosstab(clean, fish).to_numpy()
    fisher = stats.fisher_exact(contingency).pvalue
    counts = [
        ("Tables 1-2", "mean number of ages", "23", table["ages"].mean()),
        ("Tables 1-2", "fish sets", "37", fish.sum()),
        ("Results", "sets with FNR 1", "18", (fnr == 1).sum()),
        ("Results", "sets flagged A or B", "13", flag.isin(["A", "B"]).sum()),
        ("Results", "sets flagged A", "7", (flag == "A").sum()),
        ("Results", "sets flagged C", "15", (flag == "C").sum()),
        ("Results", "sets best at 0.99", "24", (a == 0.99).sum()),
        ("Results", "sets best at 0", "5", (a == 0).sum()),
        ("Results", "sets that do not refute 0.99", "55", votes[0.99]),
        ("Results", "sets with no trouble", "11", clean.sum()),
        ("Results", "% with trouble", "82", 100 * (~clean).mean()),
        ("Results", "% with trouble, lower limit", "72", _at_least((~clean).sum())),
        ("Results", "a, clean against the rest: p (%)", "20.3", _mann_whitney(a, clean)),
        ("Discussion", "fish with FNR 1", "17", (fnr[fish] == 1).sum()),
        ("Discussion", "mean FNR, fish", "0.8", fnr[fish].mean()),
        ("Discussion", "mean FNR, others", "0.38", fnr[~fish].mean()),
        ("Discussion", "FNR of cod", "0.1", fnr[3]),
        ("Discussion", "mean a, fish", "0.61", a[fish].mean()),
        ("Discussion", "mean a, others", "0.79", a[~fish].mean()),
        ("Discussion", "a, fish against others: p (%)", "4.7", _mann_whitney(a, fish)),
        ("Discussion", "clean by group, Fisher: p (%)", "100", 100 * fisher),
        ("Discussion", "lowest a of the clean sets", "0.14", a[clean].min()),
        ("Discussion", "highest a of the clean sets", "0.94", a[clean].max()),
    ]
    for item, quantity, published, ours in counts:
        reason = _ROUNDED_TWICE if "lower limit" in quantity else "The printed rows give ours."
        yield value(item, quantity, published, ours, reason=reason, exact=True)


def _claims(table: pd.DataFrame, votes: "pd.Series[int]") -> Iterator[Row]:
    """What it says of those tables with no exact figure."""
    low = _at_least(len(table) - votes.loc[:0.01].max())
    high = _at_least(votes.loc[0.89:].min())
    yield claim("Fig. 7", "% refuting any a up to 0.01", "at least 50", f"{low:.1f}", low >= 50)
    yield claim("Fig. 7", "% keeping any a from 0.89", "at least 80", f"{high:.1f}", high >= 80)

    fnr = table["fnr"]
    fish = table["group"] == "fish"
    controlled = table["controlled"]
    p = _mann_whitney(fnr, fish)
    yield claim("Discussion", "FNR, fish against others: p (%)", "below 0.01", f"{p:.1g}", p < 0.01)
    r, p = stats.pearsonr(table["a"], fnr)
    ours = f"{100 * p:.4f} (r = {r:.2f})"
    yield claim("Discussion", "a falls with FNR: p (%)", "below 0.01", ours, r < 0 and p < 1e-4)
    reared = fnr[fish & controlled].mean()
    wild = fnr[~controlled].mean()
    ours = f"{reared:.2f} against {wild:.2f}"
    yield claim("Discussion", "FNR of reared against wild fish", "lower", ours, reared < wild)


def _mann_whitney(values: "pd.Series[float]", group: "pd.Series[bool]") -> float:
    test = stats.mannwhitneyu(values[group], values[~group], method="asymptotic")
    return 100 * float(test.pvalue)


def _at_least(count: int) -> float:
    """The one-sided 95% Clopper-Pearson limit, as a percentage of the sixty sets."""
    test = stats.binomtest(count, 60, alternative="greater")
    return 100 * float(test.proportion_ci().low)
