"""What a column's values say it holds: a length rises with age, and mass goes as its cube."""

from itertools import product

import numpy as np
import pandas as pd

from vbgtools.io.headings import hints, meaning
from vbgtools.io.numbers import rough_numbers

_SAMPLE_ROWS = 2000
_FEWEST_ROWS = 4
CALENDAR = (1800, 2200)  # a number in this range can be a year
_LARGEST_LOG = 16  # that of nine million
RISING = 0.5  # the least rank correlation of two columns that rise together


def sample_of(cells: pd.DataFrame, having: str | None = None) -> pd.DataFrame:
    """Return as numbers some evenly spaced rows, of those with a value in column `having`."""
    rows = np.arange(len(cells))
    if having:
        rows = rows[cells[having].notna()]
    step = len(rows) // _SAMPLE_ROWS + 1
    sample = cells.iloc[rows[::step]]
    columns = {name: rough_numbers(sample[name]) for name in sample}
    numbers = pd.DataFrame(columns, dtype=float)
    return numbers.where(numbers >= 0)


def correlation(first: pd.Series, second: pd.Series) -> float:
    """Return the rank correlation of two columns, or zero where there is too little to tell."""
    both = first.notna() & second.notna()
    ranks = [column[both].rank() for column in (first, second)]
    if both.sum() < _FEWEST_ROWS or not all(map(np.ptp, ranks)):
        return 0.0
    return float(np.corrcoef(ranks)[0, 1])


def power(x: pd.Series, y: pd.Series) -> float:
    """Return b if `y` closely follows a power `x` ** b, and otherwise NaN."""
    positive = (x > 0) & (y > 0)
    if correlation(x[positive], y[positive]) < 0.85:
        return np.nan
    logs = np.log([x[positive], y[positive]])
    ends = np.quantile(logs, [0.1, 0.9], axis=1)  # which a stray value cannot move
    run, rise = ends[1] - ends[0]
    return float(rise / run) if run else np.nan


def is_serial(column: pd.Series) -> bool:
    """Tell whether a column numbers the fish: it runs 1, 2, 3, or never repeats in many rows."""
    values = rough_numbers(column.head(1000)).dropna()
    return _counts_up(column) or (values.is_unique and len(values) > 30)


def unnamed_lengths(cells: pd.DataFrame, chosen: dict[str, str]) -> tuple[list[str], list[str]]:
    """Return the unclaimed columns that are almost surely lengths, and those that may be."""
    unclaimed = cells.columns.difference(list(chosen.values()), sort=False)
    names = [name for name in unclaimed if meaning(name) in (None, "mean", "unit")]
    names = [name for name in names if not hints(name, "mass") and not hints(name, "logarithm")]
    if not names:
        return [], []
    wanted = [*chosen.values(), *names]
    sample = sample_of(cells[wanted], having=chosen["age"])
    known = {role: sample[chosen[role]] for role in chosen}
    sure, possible = [], []
    for name in names:
        column = sample[name]
        rises = correlation(known["age"], column) > RISING
        hinted = hints(name, "length")
        if "length" in known:
            fits = (hinted and rises) or _is_in_proportion(known["length"], column)
        elif "mass" in known:
            fits = 2.2 < power(column, known["mass"]) < 3.9
        else:
            fits = hinted and rises
        if fits and not hints(name, "organ") and not hints(name, "grouped"):
            sure.append(name)
        elif (hinted and cells[name].notna().any()) or (rises and not _counts_up(cells[name])):
            possible.append(name)
    return sure, possible


def logarithms(cells: pd.DataFrame) -> dict[str, str]:
    """Return each column that is the logarithm of another, with the heading of that other."""
    sample = sample_of(cells)
    sample = sample.loc[:, sample.nunique() >= _FEWEST_ROWS]
    small = sample.columns[sample.max() < _LARGEST_LOG]
    logs = np.log(sample.where(sample > 0).to_numpy())
    found = {}
    for name, base in product(small, (np.e, 10)):
        miss = np.abs(logs / np.log(base) - sample[[name]].to_numpy())
        # Its rounding may be coarse, but not beside the range that it covers.
        allowed = min(0.051, sample[name].std() / 4)
        compared = np.isfinite(miss).sum(axis=0)
        agrees = (miss < allowed).sum(axis=0) > 0.9 * np.maximum(compared, _FEWEST_ROWS)
        if agrees.any():
            found[name] = sample.columns[agrees.argmax()]
    return found


def likeliest(cells: pd.DataFrame, role: str, other: str | None) -> pd.Series:
    """Score each column as the age or the length, given the `other` of the two. Best first.

    Rising with `other` earns up to 1, and so does a heading that hints at the role.
    """
    sample = sample_of(cells, having=other)
    scores = pd.Series(dtype=float)
    for name, column in sample.drop(columns=other or []).items():
        heading = str(name)
        score = correlation(sample[other], column) if other else 0.0
        if column.count():
            score += 0.1 + hints(heading, role) + hints(heading, "agreed") / 2
        unlikely = meaning(heading) not in (None, role, "unit")
        unlikely |= hints(heading, "mass") or (role == "length" and hints(heading, "organ"))
        unlikely |= hints(heading, "logarithm")
        scores[heading] = score - unlikely - _counts_up(cells[heading]) / 4
    return scores.sort_values(ascending=False, kind="stable")


def are_readings(cells: pd.DataFrame) -> bool:
    """Tell whether the first two columns mostly agree, as two readers' ages of the same fish do."""
    sample = sample_of(cells.iloc[:, :2]).dropna()
    first, second = sample.to_numpy().T
    alike = (first == second) & (first > 0)
    return bool(alike.sum() > len(sample) / 4)


def _is_in_proportion(length: pd.Series, column: pd.Series) -> bool:
    ratio = column / length
    return 0.85 < power(length, column) < 1.2 and 0.5 < ratio.median() < 2


def _counts_up(column: pd.Series) -> bool:
    steps = rough_numbers(column.head(1000)).dropna().diff()
    return bool((steps == 1).mean() > 0.6)
