"""What a reader tells you about a file: warnings now, and notes for any later fit."""

import warnings
from collections.abc import Iterable

import pandas as pd

from vbgtools.core.notes import DataWarning, Note


class Cautions(list[Note]):
    """The warnings about one file. They are held back until it has been read without an error."""

    def add(self, message: str, code: str = "check_file") -> None:
        """Keep a message. The code is ``"rows_dropped"`` where rows were left out."""
        self.append(Note(code, message))

    def warn(self, prefix: str = "") -> None:
        """Give each to the reader's caller, as a `DataWarning` with a ``code`` attribute."""
        for note in self:
            warning = DataWarning(prefix + note.message)
            vars(warning)["code"] = note.code
            warnings.warn(warning, stacklevel=3)


def attach_notes(table: pd.DataFrame, notes: Iterable[Note]) -> None:
    """Leave notes for every fit of the table, as plain dicts so that it can still be saved."""
    for note in notes:
        stored = {name: getattr(note, name) for name in ("code", "message", "serious", "remedy")}
        table.attrs.setdefault("notes", []).append(stored)
