"""Long tables of back-calculated lengths, whose rows all repeat their fish's age at capture."""

from itertools import product

import pandas as pd

from vbgtools.io.values import RISING, correlation, sample_of

Pair = tuple[str, str]  # the headings of an age and of a length

_MOST_EXCEPTIONS = 0.02  # the share of rows that may break a rule, as slips do
_LEAST_EARLIER = 0.1  # the share of rows that must be for an earlier age
_NEARLY_ALL = (0.7, 1.05)  # of its length at capture, which a fish had at its last ring


def find_pairs(
    cells: pd.DataFrame, ages: list[str], lengths: list[str]
) -> tuple[Pair, Pair] | None:
    """Return the age and length at capture, from among those given, and the earlier ones."""
    sample = sample_of(cells)
    for age, length in product(ages, lengths):
        others = sample.columns.difference([age, length], sort=False)
        earlier_ages = [name for name in others if _is_earlier(sample[name], sample[age])]
        for pair in product(earlier_ages, others):
            if pair[0] != pair[1] and _grows_towards(
                *(sample[one] for one in (*pair, age, length))
            ):
                return (age, length), pair
    return None


def _is_earlier(age: pd.Series, at_capture: pd.Series) -> bool:
    years_since = (at_capture - age).dropna()
    if age.nunique() < 2 or (age % 1 > 0).any():
        return False
    # A growing edge may be counted as one more ring.
    return bool(
        (years_since < -1).mean() <= _MOST_EXCEPTIONS and (years_since >= 1).mean() > _LEAST_EARLIER
    )


def _grows_towards(
    age: pd.Series, length: pd.Series, last_age: pd.Series, last_length: pd.Series
) -> bool:
    """Whether a fish had less of its last length the younger it was, and nearly all at the end."""
    grown = length / last_length.where(last_length > 0)
    lived = age / last_age.where(last_age > 0)
    at_last_ring = grown[(lived >= 1) & grown.notna()]
    if at_last_ring.empty:
        return False
    least, most = _NEARLY_ALL
    rises = min(correlation(lived, grown), correlation(age, length)) > RISING
    return bool(least < at_last_ring.median() < most and rises)
