"""Weighting each aged fish by the number caught over the number aged in its length class."""

import pandas as pd

from vbgtools.checks.stratification import narrowest_width, unaged_share, whole_catch
from vbgtools.core.notes import DataError, Note
from vbgtools.io.cautions import Cautions, attach_notes


def add_catch_weights(table: pd.DataFrame, unaged: pd.DataFrame, cautions: Cautions) -> None:
    """Give the aged fish in `table` a ``sample_weight``, so that they stand for the whole catch."""
    if "length" not in table:
        raise DataError("weights='catch' needs the lengths of single fish, not masses or means.")
    if "sample_weight" in table:
        raise DataError("It has a 'sample_weight' already, so do without weights='catch'.")
    catch = whole_catch(table, unaged)
    if not catch.caught.sum() > catch.aged.sum():
        raise DataError(
            "weights='catch' needs rows for the fish that were measured but not aged, and there "
            "are none. Add them, with an empty age."
        )
    if "class_width" in table and table["class_width"].max() > 0:
        width = table["class_width"].max()
    else:
        width = narrowest_width(catch)
        cautions.add(
            f"Took length classes of width {width:g} for the weights. If fish were chosen for "
            f"ageing in other classes, give their width, as in class_width={2 * width:g}."
        )
    # A row with no count or length stands for no fish. The fit will say so, so any weight serves.
    table["sample_weight"] = catch.weights(width)
    table.attrs["rows_weighted_by_catch"] = len(table)  # a subset no longer has the class totals
    notes = unaged_classes(unaged_share(catch, width))
    cautions.extend(notes)
    attach_notes(table, notes)


def unaged_classes(share: float) -> list[Note]:
    """Say what share of the catch no weight can speak for, if any."""
    message = (
        f"{100 * share:.2g}% of the catch is in length classes with no aged fish, so the weighted "
        "fish do not stand for it."
    )
    return [Note("unaged_classes", message)] if share else []
