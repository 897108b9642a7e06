"""Wide tables, with a row for each fish and a column for its back-calculated length at each age."""

import pandas as pd

from vbgtools.core.notes import DataError, naming
from vbgtools.io import numbered
from vbgtools.io.cautions import Cautions
from vbgtools.io.headings import meaning
from vbgtools.io.numbers import Marks, rough_numbers


def offer_to_stack(cells: pd.DataFrame) -> str:
    """Return a sentence that names ``wide=True``, if the table seems to need it."""
    for run in numbered.runs_of_ages(cells):
        if len(run.numbers) > 2 and not run.is_of_radii and run.grows(cells):
            return (
                f"Columns {run.span} seem to hold each fish's size at each age. "
                "To fit those, stack them with wide=True."
            )
    return ""


def stack(
    cells: pd.DataFrame, named: dict[str, str], marks: Marks, cautions: Cautions
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return a row for each fish and age, and the headings of its age and its size."""
    if any(map(named.get, ["age", "year", "count"])):
        raise DataError("With wide=True the headings give the ages. Name no age, year or count.")
    run = numbered.choose_ages(cells, named.get("length") or named.get("mass"), cautions)
    role = "mass" if named.get("mass") or run.role == "mass" else "length"
    age, sizes, others = numbered.melt(cells, run, role, marks, cautions)
    others = others.rename(columns={"fish": "fish_in_file"})
    _check_ages(others, age, cautions)
    rows = others.index
    sources = {"age": f"the headings {run.span}", role: run.span}
    stacked = {sources["age"]: age, sources[role]: sizes, "fish": rows}
    return pd.concat([pd.DataFrame(stacked, rows), others], axis=1), sources


def _check_ages(others: pd.DataFrame, age: pd.Index, cautions: Cautions) -> None:
    """Point out sizes beyond the fish's own age, which are often its length at capture."""
    own = [name for name in others.columns if meaning(name) == "age"]
    if not own:
        return
    beyond = rough_numbers(others[own[0]]).to_numpy() < age
    if beyond.any():
        cautions.add(
            f"There is a size at an age above the fish's {own[0]!r} in "
            f"{naming('row', others.index[beyond].unique())}. If it is the size at capture, and "
            "not at a full year, empty that cell."
        )
