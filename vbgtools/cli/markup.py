"""The pieces of a report's HTML. Whatever came from the user's file is escaped, and stays text."""

import base64
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from vbgtools.cli import output
from vbgtools.core.notes import Note

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def tag(name: str, text: str) -> str:
    """Some text within one element."""
    return f"<{name}>{escape(text)}</{name}>"


def notes(labelled: list[tuple[str, Note]]) -> str:
    """A list of notes, each after the name of its group, if it has one."""
    items = [
        f"<li>{tag('b', f'{group}: ') if group else ''}{escape(note.message)} "
        f"{tag('code', note.code)}</li>"
        for group, note in labelled
    ]
    return f"<ul>{''.join(items)}</ul>" if items else ""


def table(title: str, rows: pd.DataFrame, kind: str = "numbers") -> str:
    """A table under its title. A column of nothing but zeros says nothing, and is left out."""
    floats = rows.select_dtypes("float")
    is_error = floats.columns.astype(str).str.startswith("se_")
    is_empty = (floats == 0).all() & is_error
    whole = floats.columns[(floats % 1 == 0).all()]
    rows = rows.astype(dict.fromkeys(whole, int))
    rows = rows.drop(columns=floats.columns[is_empty])
    cells = rows.to_html(index=False, border=0, na_rep="", float_format=four_digits)
    caption = tag("figcaption", title)
    scrolling = f'<div class="scrolls" tabindex="0">{cells}</div>'
    return f'<figure class="{kind}">{caption}{scrolling}</figure>'


def four_digits(value: float) -> str:
    """A number as a table shows it."""
    is_large = 1e3 <= abs(value) < 1e9
    return f"{value:.0f}" if is_large or value == 0 else f"{value:#.4g}"


def figure(drawing: "Figure", caption: str) -> str:
    """A picture within the page. If our font lacks a label's letters, the browser draws them."""
    content, is_whole = output.rendered(drawing, "png", 130)
    kind = "png"
    if not is_whole:
        content, kind = output.rendered(drawing, "svg", 130)[0], "svg+xml"
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    image = f'<img src="{source}" alt="{escape(caption)}">'
    return f"<figure>{image}{tag('figcaption', caption)}</figure>"
