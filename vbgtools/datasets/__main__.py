"""Recompute our tables in ``data/`` from the originals: ``python -m vbgtools.datasets``."""

import sys

from vbgtools.core.notes import DataError
from vbgtools.core.saving import save_bytes
from vbgtools.datasets import add_my_pet
from vbgtools.datasets.shipped import FOLDER
from vbgtools.datasets.summaries import LINGCOD, make_tables


def main() -> int:
    """Write each table to ten significant digits, and return the exit status."""
    try:
        tables = make_tables()
    except DataError as error:
        print(error, file=sys.stderr)
        return 2
    tables["amp_exponents"] = add_my_pet.make_table()
    for name, table in tables.items():
        path = FOLDER / f"{name}.csv"
        text = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        save_bytes(path, text.encode())
        print(f"{path}: {len(table):,} rows")
    if "lingcod" not in tables:
        print(f"lingcod.csv is left as it is, since VBGTOOLS_DATA has no {LINGCOD}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
