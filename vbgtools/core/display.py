"""How results are shown: as text, HTML and JSON, on axes, and while you wait."""

import html
import math
import os
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from vbgtools.core.notes import DataError, Note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Item = TypeVar("Item")

NEXT = "Next, to apply these remedies together:"


def as_text(verdict: str, heading: str, table: pd.DataFrame, notes: Sequence[Note]) -> str:
    """Lay a result out for a terminal."""
    lines = [f"- {note}" for note in notes if not note.info]
    lines += [f"For the record ({note.code}): {briefly(note)}" for note in notes if note.info]
    wrapped = [textwrap.fill(line, 88, subsequent_indent="  ") for line in lines]
    estimates = table.to_string(float_format=_number, na_rep="")
    return "\n".join([textwrap.fill(verdict, 88), heading, "", estimates, "", *wrapped]).rstrip()


def briefly(note: Note) -> str:
    """A caution in full, but only the finding of a note that is for the record."""
    finding, stop, _ = note.message.partition(". ")
    return finding + stop.strip() if note.info else note.message


def as_html(
    verdict: str, heading: str, table: pd.DataFrame, notes: Sequence[Note], next_call: str = ""
) -> str:
    """Lay a result out for a notebook. Whatever came from a user's table stays text."""
    items = "".join(
        f"<li>{'For the record: ' * note.info}<code>{html.escape(note.code)}</code> "
        f"{html.escape(briefly(note))}</li>"
        for note in notes
    )
    step = f"<p>{NEXT}<br><code>{html.escape(next_call)}</code></p>" if next_call else ""
    return (
        '<div class="vbg-result tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{html.escape(verdict)}</strong><br>{html.escape(heading)}</p>"
        f"{table.to_html(float_format=_number, na_rep='', border=0)}"
        f"{f'<ul>{items}</ul>' if items else ''}{step}</div>"
    )


def as_json(value: Any) -> Any:
    """Convert to what strict JSON allows: infinity becomes ``"inf"``, and missing ``None``.

    >>> as_json(pd.Series({"Linf": np.inf, "K": np.nan}))
    {'Linf': 'inf', 'K': None}
    """
    if isinstance(value, pd.DataFrame):
        return as_json(value.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [as_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return value if isinstance(value, int | float | str) else str(value)


def axes(ax: "Axes | None") -> "Axes":
    """Return the given axes or new ones. Matplotlib is loaded only when something is drawn."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    if not hasattr(ax, "fill_between"):
        raise DataError(f"ax must be Matplotlib axes, not a {type(ax).__name__}.")
    return ax


@contextmanager
def styled(ax: "Axes | None", style: Mapping[str, Any]) -> Iterator["Axes"]:
    """Give the axes to draw on, and then apply a user's Matplotlib `style` to what was drawn.

    The fitted lines take all of it. The data and the bands take its colour, and with a label they
    leave the legend, so that several fits can share the axes.
    """
    ax = axes(ax)
    earlier = {*ax.lines, *ax.collections, *map(id, ax.containers)}
    yield ax
    if not style:
        return
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    look = normalize_kwargs(dict(style), Line2D)
    label = look.pop("label", None)
    lines = [one for one in ax.lines if one not in earlier and one.get_transform() is ax.transData]
    fitted = [line for line in lines if line.get_linestyle() != "None"]
    others = [one for one in [*lines, *ax.collections] if one not in earlier and one not in fitted]
    try:
        for line in fitted:
            line.set(**look)
        for artist in others if "color" in look else []:
            artist.set(color=look["color"])
    except (AttributeError, ValueError, TypeError) as error:
        raise DataError(f"Matplotlib cannot use that style: {error}") from None
    if label is not None:
        bars: list[Any] = [one for one in ax.containers if id(one) not in earlier]
        for unlisted in others + bars:
            unlisted.set_label("_")
        for line in fitted:
            line.set_label(plain_label(label) + f": {line.get_label()}" * (len(fitted) > 1))
    ax.legend()


def plain_label(text: object) -> str:
    r"""Keep a user's text as text on a plot, where ``$`` starts maths and ``_`` hides a label.

    >>> print(plain_label("$5 to $9"))
    \$5 to \$9
    """
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def is_watched() -> bool:
    """Tell whether someone would see a progress bar, and has not set ``VBGTOOLS_QUIET``."""
    live = "ipykernel" in sys.modules or sys.stderr.isatty()
    return live and not os.environ.get("VBGTOOLS_QUIET")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar on a terminal or in a notebook once the work has taken a second.

    >>> list(progress(range(3), "Counting"))
    [0, 1, 2]
    """
    if not is_watched():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, delay=1.0, leave=False)


def _number(value: float) -> str:
    """Four significant digits, with no exponent on an everyday large number."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
