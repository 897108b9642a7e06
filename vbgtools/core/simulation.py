"""A table like the one that was fitted, with sizes that a model has drawn."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.core.arrays import Array, Index, Values
from vbgtools.core.notes import DataError
from vbgtools.core.sample import Sample

# Given the position of each fish's row in the sample, it returns a size for each fish.
Draw = Callable[[Index], Array]

MOST_FISH = 20_000_000
_SIZES = [f"{kind}{size}" for kind in ("", "mean_", "sd_") for size in ("length", "mass")]


def simulated_table(table: pd.DataFrame, sample: Sample, draw: Draw) -> pd.DataFrame:
    """The rows of `table` that were fitted, with new sizes. A whole count becomes so many rows."""
    used = without_sizes(sample.rows_of(table))
    counts = sample.counts
    is_weight = (counts % 1).any() and not sample.is_summary
    fish = np.ones(len(counts)) if is_weight else np.ceil(counts)
    if fish.sum() > MOST_FISH:
        raise DataError(f"A simulation draws at most {MOST_FISH:,} fish, not {fish.sum():.3g}.")
    row = np.arange(len(fish)).repeat(fish.astype(int))
    sizes = draw(row)
    if sample.is_summary:
        by_row = pd.Series(sizes).groupby(row)
        moments = {"mean": by_row.mean(), "sd": by_row.std()}
        used = used.assign(**{f"{key}_{sample.size}": moments[key].to_numpy() for key in moments})
    else:
        used = used.iloc[row].assign(**{sample.size: sizes})
        if "count" in used and not is_weight:
            used = used.assign(count=1).reset_index(drop=True)
    return used[table.columns.intersection(used.columns, sort=False)]


def without_sizes(table: pd.DataFrame) -> pd.DataFrame:
    """The table with no lengths or masses of the real fish, and no reader's notes on them."""
    table = table.drop(columns=_SIZES, errors="ignore")
    table.attrs = {}
    return table


def normal_between(
    mean: Values, sd: Values, rng: np.random.Generator, low: float = 0.0, high: float = np.inf
) -> Array:
    """Draw from normal distributions that are cut off at two limits; by default, at zero.

    >>> bool(normal_between(np.zeros(100), 1.0, np.random.default_rng(1)).min() > 0)
    True
    """
    sd = np.maximum(sd, 1e-300)
    # Work in the lower tail, where a tiny chance does not round to zero.
    side = np.where(mean < low, -1.0, 1.0)
    with np.errstate(over="ignore"):
        first, last = (special.ndtr(side * (limit - mean) / sd) for limit in (low, high))
    chance = first + (last - first) * rng.random(np.shape(mean))
    return np.asarray(mean + side * sd * special.ndtri(chance))
