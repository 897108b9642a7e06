"""A checked table, and its cells: the count, mean and sum of squares at each age.

A normal likelihood depends on the fish only through those three numbers. Every such fit
therefore starts with ``check_table(data).cells()``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vbgtools.core.arrays import Array, Index
from vbgtools.core.notes import DataError, Note

MOST_SINGLE_FISH = 1_000_000  # for a model that needs a row for each
_BLOCK = 250_000  # rows pooled at once, so that the work stays in the processor's cache


@dataclass(frozen=True)
class Sample:
    """A table that has passed `check_table`, with only the columns that a fit uses.

    Attributes
    ----------
    rows : DataFrame
        ``age``, ``size`` (a fish's, or a summary row's mean) and the grouping columns. Where
        the table has them, also ``count`` (a summary's ``n``), ``sd`` (summaries alone),
        ``sample_weight``, ``class_width`` and ``_cluster`` (numbered from zero).
    size : str
        What was measured: ``"length"`` or ``"mass"``.
    notes : list of Note
        Which rows were dropped, if any.
    kept : array of int, optional
        If some were, the positions of the others in the user's table.
    keys : tuple of str
        The covariates. Only rows that agree in these, and in age, are pooled into one cell.
    is_checked : bool
        False if the user has turned off the notes on sampling and residuals.
    """

    rows: pd.DataFrame
    size: str
    notes: list[Note]
    kept: Index | None = None
    keys: tuple[str, ...] = ()
    is_checked: bool = True

    @property
    def is_summary(self) -> bool:
        """Whether the rows are means and spreads, not single fish."""
        return "sd" in self.rows

    @property
    def is_weighted(self) -> bool:
        """Whether the fish carry survey weights."""
        return "sample_weight" in self.rows

    @property
    def is_clustered(self) -> bool:
        """Whether the user has said which rows belong together."""
        return "_cluster" in self.rows

    @property
    def cluster(self) -> Index | None:
        """Each row's cluster, numbered from zero, if there are clusters."""
        return self.rows["_cluster"].to_numpy() if self.is_clustered else None

    def rows_of(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of the user's table that are in the sample."""
        return table if self.kept is None else table.iloc[self.kept]

    def single_fish(self) -> "Sample":
        """The sample with a row for each fish, however many a row of the table counts."""
        if "count" not in self.rows:
            return self
        if np.any(self.counts % 1):
            raise DataError("This model needs whole counts. Give fractions as 'sample_weight'.")
        if (total := self.counts.sum()) > MOST_SINGLE_FISH:
            largest = self.rows.index[int(self.counts.argmax())]
            raise DataError(
                f"The counts add up to {total:.3g} fish, but the limit is {MOST_SINGLE_FISH:,}. "
                f"The largest is in row {largest}. A count is the number of fish that were "
                "measured, and not the catch that they stand for."
            )
        each = np.arange(len(self.rows)).repeat(self.counts.astype(int))
        kept = each if self.kept is None else self.kept[each]
        return replace(self, rows=self.rows.iloc[each].drop(columns="count"), kept=kept)

    @cached_property
    def cell(self) -> Index:
        """The position of each row among the `cells`."""
        return self.cell_index()[0] if self.keys else self.distinct_ages[0]

    @cached_property
    def ages(self) -> Array:
        """Each row's age."""
        return self.rows["age"].to_numpy(float)

    @cached_property
    def distinct_ages(self) -> tuple[Index, Array]:
        """The position of each row's age among the distinct ages, and those in order."""
        return pd.factorize(self.ages, sort=True)

    @cached_property
    def sizes(self) -> Array:
        """Each row's size, or mean size."""
        return self.rows["size"].to_numpy(float)

    @cached_property
    def counts(self) -> Array:
        """The number of fish behind each row."""
        if "count" in self.rows:
            return self.rows["count"].to_numpy(float)
        return np.ones(len(self.rows))

    @property
    def weights(self) -> Array:
        """Each row's weight in a likelihood. They add up to the number of fish."""
        counts = self.counts
        if not self.is_weighted:
            return counts
        weights = counts * self.rows["sample_weight"].to_numpy(float)
        return np.asarray(weights * (counts.sum() / weights.sum()))

    def require_fish(self, reason: str) -> None:
        """Refuse a summary table, giving the reason why single fish are needed."""
        if self.is_summary:
            raise DataError(
                f"{reason} needs single fish, but this is a summary table. "
                f"Give a table with 'age' and '{self.size}' for each fish."
            )

    def residuals(self, fitted: Array, sd: Array) -> pd.DataFrame:
        """The table of `Fit.residuals`, given each row's fitted size and the SD of one fish."""
        z = (self.sizes - fitted) / sd
        if self.is_summary:
            z *= np.sqrt(self.counts)
        columns = {"age": self.ages, "n": self.counts, "observed": self.sizes, "fitted": fitted}
        return pd.DataFrame(columns | {"z": z}, self.rows.index)

    def cells(self, by: Sequence[str] = ()) -> pd.DataFrame:
        """Pool the rows into one cell for each age and value of `by`, in sorted order.

        The columns are `by`, ``age``, `keys`, ``fish`` (the head count), ``n`` (the sum of
        `weights`: the same unless there are survey weights), ``mean``, ``ss`` (the sum of squares
        about the mean) and, where known, the widest ``class_width``.
        """
        if len(self.rows) <= _BLOCK or self.is_weighted:
            return self._pooled(by)
        blocks = (self.rows.iloc[at : at + _BLOCK] for at in range(0, len(self.rows), _BLOCK))
        parts = pd.concat(replace(self, rows=block)._pooled(by) for block in blocks)
        return replace(self, rows=parts.rename(columns={"n": "count", "mean": "size"}))._pooled(by)

    def _pooled(self, by: Sequence[str]) -> pd.DataFrame:
        cell, keys = self.cell_index(by)
        weights, size = self.weights, self.rows["size"].to_numpy(float)
        n = np.bincount(cell, weights)
        mean = np.bincount(cell, weights * size) / n
        squares = weights * (size - mean[cell]) ** 2
        if self.is_summary:
            squares += np.maximum(weights - 1, 0) * self.rows["sd"].to_numpy(float) ** 2
        if "ss" in self.rows:  # the rows are cells themselves
            squares += self.rows["ss"].to_numpy(float)
        fish = np.bincount(cell, self.counts) if self.is_weighted else n
        cells = keys | {"fish": fish, "n": n, "mean": mean, "ss": np.bincount(cell, squares)}
        if "class_width" in self.rows:
            cells["class_width"] = np.full(len(n), np.nan)
            np.fmax.at(cells["class_width"], cell, self.rows["class_width"].to_numpy(float))
        return pd.DataFrame(cells, copy=False)

    def cell_index(self, by: Sequence[str] = ()) -> tuple[NDArray[np.intp], dict[str, Any]]:
        """Return the cell that each row falls in, and the keys of those cells."""
        keys = [*by, "age", *self.keys]
        cell = np.zeros(len(self.rows), dtype=np.intp)
        for key in keys:
            codes, values = pd.factorize(self.rows[key], sort=True)
            cell = pd.factorize(cell * len(values) + codes, sort=True)[0] if cell.any() else codes
        example = np.empty(cell.max() + 1, dtype=np.intp)
        example[cell] = np.arange(len(cell))
        return cell, {key: self.rows[key].array[example] for key in keys}
