"""The three ways in which the library tells you about your data: errors, warnings and notes."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any


class DataError(ValueError):
    """The data cannot be used. The message names the cause and how to mend it.

    Examples
    --------
    >>> import pandas as pd, vbgtools as vbg
    >>> try:
    ...     vbg.summarise(pd.DataFrame({"age": [1, 2], "length": [110, -9]}))
    ... except vbg.DataError as error:
    ...     print(error)
    Column 'length' must be positive, but row 1 has -9. ...
    """


class DataWarning(UserWarning):
    """Rows were left out or read in a way that you should know of.

    File readers warn with this, because they have no result to put a note on.

    Examples
    --------
    >>> import warnings, vbgtools as vbg
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", vbg.DataWarning)  # stop at the first one
    """


@dataclass(frozen=True)
class Note:
    """Something to know before you report a fit.

    Attributes
    ----------
    code : str
        A fixed name for programs to test, such as ``"no_asymptote"``.
    message : str
        What it means and what to do.
    serious : bool
        True if the estimates should not be reported at all.
    info : bool
        True if it is only for the record, and changes nothing that you would report.
    column : str or None
        The column of your table that it is about, if there is one.
    remedy : dict
        The keywords that would mend it, such as ``{"cluster": "haul"}``. The key ``"by"`` means
        fitting each group of that column, and ``"interval"`` a method of `Fit.confint`.

    Examples
    --------
    >>> from vbgtools import Note
    >>> print(Note("at_bound", "C is at its upper bound of 1."))
    at_bound: C is at its upper bound of 1.
    """

    code: str
    message: str
    serious: bool = False
    _: KW_ONLY
    info: bool = field(default=False, compare=False, repr=False)
    column: str | None = field(default=None, compare=False, repr=False)
    remedy: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    # Roughly the share by which it changes a result. It orders the cautions.
    _effect: float = field(default=1.0, compare=False, repr=False)

    @property
    def level(self) -> str:
        """``"serious"``, ``"caution"`` or ``"info"``. The last does not count in a verdict."""
        if self.serious:
            return "serious"
        return "info" if self.info else "caution"

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def note_as_dict(note: Note) -> dict[str, Any]:
    """A note as the JSON has it."""
    names = ("code", "message", "serious", "level", "column", "remedy")
    return {name: getattr(note, name) for name in names}


def note_from_dict(saved: Mapping[str, Any]) -> Note:
    """Undo `note_as_dict`. Only the code and the message need be there."""
    return Note(
        str(saved["code"]),
        str(saved["message"]),
        bool(saved.get("serious")),
        info=saved.get("level") == "info" or bool(saved.get("info")),
        column=saved.get("column"),
        remedy=dict(saved.get("remedy", {})),
    )


def in_order(notes: Iterable[Note]) -> list[Note]:
    """The serious notes, then the cautions by their effect, then what is only for the record."""
    rank = {"serious": 0, "caution": 1, "info": 2}
    return sorted(notes, key=lambda note: (rank[note.level], -note._effect))


def rounded(value: float) -> str:
    """Three significant digits for a message, with no exponent on an everyday number.

    >>> rounded(675.8), rounded(12345.6), rounded(0.04567)
    ('676', '12,346', '0.0457')
    """
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def codes_of(notes: Iterable[Note]) -> str:
    """Join the codes of some notes, each once.

    >>> codes_of([Note("at_bound", "C ..."), Note("at_bound", "K ...")])
    'at_bound'
    """
    return ", ".join(dict.fromkeys(note.code for note in notes))


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message, and count the rest.

    >>> listing(range(8), most=3)
    '0, 1, 2 and 5 more'
    """
    everything = list(items)
    shown = ", ".join(
        f"{item:.10g}" if isinstance(item, float) else str(item) for item in everything[:most]
    )
    return shown if len(everything) <= most else f"{shown} and {len(everything) - most:,} more"


def naming(noun: str, items: Iterable[object]) -> str:
    """Put a noun, singular or plural, before a `listing`.

    >>> naming("row", [4]), naming("row", [4, 9])
    ('row 4', 'rows 4, 9')
    """
    everything = list(items)
    return f"{noun}{'s' * (len(everything) != 1)} {listing(everything)}"
