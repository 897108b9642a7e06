"""Showing an analysis as text, JSON, a CSV table or a picture."""

import io
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from vbgtools.cli.analysis import Analysis, Result
from vbgtools.cli.arguments import Options
from vbgtools.cli.messages import UsageError, next_command, step_as_flags
from vbgtools.core import display
from vbgtools.core.notes import DataWarning, codes_of
from vbgtools.core.results import Layout
from vbgtools.core.saving import save_bytes
from vbgtools.io.tag_units import unit_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDINGS = {
    "plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff"),
    "csv": (".csv", ".txt"),
    "report": (".html", ".htm"),
    "save": (".json",),
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
TESTS_TITLE = "Do the groups share a parameter? A small p says no; prefer p_robust."


def check_destinations(options: Options) -> None:
    """Refuse a bad ``--plot``, ``--csv`` or ``--report`` before the work starts."""
    inputs = []
    for name, value in vars(options).items():
        paths = value if isinstance(value, list) else [value]
        if name not in _ENDINGS:
            inputs += [path for path in paths if isinstance(path, Path) and path.exists()]
    for name, endings in _ENDINGS.items():
        path = getattr(options, name)
        if path is None:
            continue
        if path.exists() and any(map(path.samefile, inputs)):
            raise UsageError(f"--{name} {path} would overwrite your data. Give another name.")
        if path.suffix.lower() not in endings:
            raise UsageError(f"--{name} {path} must end in one of {', '.join(endings)}.")
        if name == "save" and options.by and options.command != "mixed":
            raise UsageError("--save keeps one fit. Use --covariate or --where in place of --by.")
        if path.is_dir():
            raise UsageError(f"--{name} {path} is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise UsageError(f"--{name} {path} is in a folder that does not exist.")


def as_text(analysis: Analysis) -> str:
    """Each group's verdict, estimates and notes, then the tests."""
    options = analysis.options
    blocks = []
    for result in analysis.results:
        fit = result.fit
        title = f"== {result.group.title} ==\n" if analysis.by else ""
        text = display.as_text(fit.verdict, result.heading, Layout.of(fit).estimates, fit.notes)
        blocks.append(title + text)
        if options.interval and result.limits is not None:
            limits = result.limits.to_string(float_format="{:.5g}".format)
            blocks.append(f"{100 * options.level:g}% {options.interval} intervals\n{limits}")
        for table in result.tables:
            blocks.append(f"{table.title}\n{_table_as_text(table.rows)}")
    if analysis.tests is not None:
        blocks.append(f"== {TESTS_TITLE} ==\n{_table_as_text(analysis.tests)}")
    if analysis.step:
        blocks.append(f"{display.NEXT}\n  {next_command(options.typed, analysis.step)}")
    return "\n\n".join(blocks)


def as_dict(analysis: Analysis) -> dict[str, Any]:
    """The fit's own `to_dict`; or with ``--by``, each group's under its label."""
    options = analysis.options
    groups = {}
    for result in analysis.results:
        entries = result.fit.to_dict()
        if options.interval and result.limits is not None:
            limits = result.limits.to_dict("index")
            entries["intervals"] = {
                "method": options.interval,
                "level": options.level,
                "limits": limits,
            }
        groups[result.group.label] = entries | {table.key: table.rows for table in result.tables}
    step = {"suggested_flags": step_as_flags(analysis.step)}
    if not analysis.by:
        return groups[""] | step
    by = analysis.by if len(analysis.by) > 1 else analysis.by[0]
    return {"format_version": 1, "by": by, "groups": groups, "tests": analysis.tests} | step


def print_json(value: object) -> None:
    """Print strict JSON."""
    print(json.dumps(display.as_json(value), indent=2))


def write_csv(analysis: Analysis, path: Path) -> None:
    """Write a row for each group and parameter."""
    level = analysis.options.level
    table = pd.concat(
        _tidy_rows(result, level).assign(**analysis.command.csv_columns(result.fit))
        for result in analysis.results
    )
    table = table.map(_never_a_formula).rename(columns=_never_a_formula)
    text = table.to_csv(index=False)
    # Excel needs the byte-order mark to read accents, but it can trouble other programs.
    save_bytes(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_plot(analysis: Analysis, path: Path) -> None:
    """Draw every group, in the format that the file's name asks for."""
    kind = path.suffix[1:].lower()
    content, is_whole = rendered(draw(analysis, analysis.results), kind, 150)
    if not is_whole:
        message = "The font lacks some letters of your labels. A plot in .svg shows them."
        warnings.warn(message, DataWarning, stacklevel=1)
    save_bytes(path, content)


def rendered(figure: "Figure", kind: str, dpi: int) -> tuple[bytes, bool]:
    """A figure in some format, and whether its font had every letter.

    An SVG that needs more letters keeps its text as text, for the viewer's own fonts.
    """
    from matplotlib import rc_context

    def render(svg_text: str) -> tuple[bytes, bool]:
        picture = io.BytesIO()
        style: Any = {"pdf.fonttype": 42, "svg.fonttype": svg_text}  # journals refuse Type 3
        with rc_context(style), warnings.catch_warnings(record=True, action="always") as caught:
            figure.savefig(picture, format=kind, dpi=dpi)
        return picture.getvalue(), not any("Glyph" in str(one.message) for one in caught)

    content, is_whole = render("path")
    return (render("none")[0], True) if kind == "svg" and not is_whole else (content, is_whole)


def with_headings(figure: "Figure", headings: dict[str, str]) -> "Figure":
    """Label the axis of size as the file does, where its heading gives a unit."""
    own = {name.removeprefix("mean_").capitalize(): text for name, text in headings.items()}
    for ax in figure.get_axes():
        heading = own.get(ax.get_ylabel(), "")
        if ax.get_ylabel() != "Age" and (unit_in(heading) or heading.endswith((")", "]"))):
            ax.set_ylabel(display.plain_label(heading))
    return figure


def draw(analysis: Analysis, results: list[Result]) -> "Figure":
    """Draw a panel for each group, all on the same scales so that they can be compared by eye."""
    from matplotlib.figure import Figure  # not pyplot, which may look for a screen

    across = min(len(results), 2)
    down = (len(results) + 1) // 2
    figure = Figure((2 + 4.5 * across, 4.2 * down), layout="constrained")
    panels = figure.subfigures(down, across, squeeze=False).flat[: len(results)]
    for result, panel in zip(results, panels, strict=True):
        analysis.command.draw(result.fit, panel, analysis.options)
        if analysis.by:
            panel.suptitle(display.plain_label(result.group.title))
    for alike in zip(*(panel.axes for panel in panels), strict=False):
        x_ends = [end for ax in alike for end in ax.get_xlim()]
        y_ends = [end for ax in alike for end in ax.get_ylim()]
        for ax in alike:
            ax.set_xlim(min(x_ends), max(x_ends))
            ax.set_ylim(min(y_ends), max(y_ends))
    return with_headings(figure, analysis.headings)


def _table_as_text(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format="{:.4g}".format)


def _tidy_rows(result: Result, level: float) -> pd.DataFrame:
    fit = result.fit
    parts = [result.estimates().assign(interval=result.interval)]
    for table in result.tables:
        if table.estimate:
            rows = table.rows.rename(columns={table.estimate: "estimate"})
            parts.append(rows.assign(parameter=rows.get("parameter", table.estimate)))
    tidy = pd.concat(parts).assign(level=level, model=fit.model, n=fit.n, aic=fit.aic)
    tidy = tidy.assign(notes=codes_of(fit.notes), verdict=fit.verdict)
    for position, (column, value) in enumerate(result.group.values.items()):
        tidy.insert(position, f"{column}_in_file" if column in tidy else column, value)
    return tidy


def _never_a_formula(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text."""
    is_formula = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
