"""Masses are fitted through their cube roots, which grow as lengths do, and then cubed again."""

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Values
from vbgtools.core.notes import Note

CUBE_ROOTS = Note(
    "fitted_to_mass",
    "The model describes growth in length, so it was fitted to the cube roots of the mean masses. "
    "Its parameters are on that scale. The forecasts and each year's asymptote are masses again.",
    info=True,
)


def as_cube_roots(cells: pd.DataFrame) -> pd.DataFrame:
    """Take the root of each cell's mean, so that a cubed forecast is again one of the mean mass."""
    root = np.cbrt(cells["mean"])
    slope = 1 / (3 * root**2)  # of the cube root, which shrinks the spread by as much
    return cells.assign(mean=root, ss=cells["ss"] * slope**2)


def as_measured(values: Values, size: str) -> Values:
    """Turn sizes, or their limits, from the scale of the fit into that of the user's table."""
    return np.maximum(values, 0) ** 3 if size == "mass" else values


def table_as_measured(table: pd.DataFrame, size: str) -> pd.DataFrame:
    """The same for every column of sizes in a table."""
    columns = table.columns.intersection(["mean", "lower", "upper", "observed", "fitted"])
    return table.assign(**{name: as_measured(table[name], size) for name in columns})
