"""The report: a whole analysis as one HTML page that needs no other file."""

import base64
import hashlib
import io
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import vbgtools as vbg
from vbgtools.cli import output
from vbgtools.cli.analysis import Analysis, Result
from vbgtools.cli.messages import quoted
from vbgtools.core import display
from vbgtools.core.notes import DataError, Note, listing
from vbgtools.core.results import Layout
from vbgtools.core.saving import save_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INTERVALS = {"profile": "profile-likelihood", "wald": "Wald", "robust": "robust (sandwich)"}
_MOST_CURVES = 10  # in one picture; Matplotlib has ten colours
_FOUR_CHECKS = (
    "Checks of the fit. If the model is right, the band holds 95% of the fish, the residuals are "
    "level, their spread follows the line, and their quantiles lie along the diagonal."
)
_RESIDUALS = "The residuals. If the model suits the data, they show no trend and no funnel."


def write_report(analysis: Analysis, path: Path) -> None:
    """Write the page. Whatever came from the user's file is escaped, and so stays text."""
    files = listing(file.name for file in analysis.options.files)
    title = escape(f"Growth analysis of {files}")
    parts = [_verdict(result) for result in analysis.results]
    parts += _data(analysis)
    for result in display.progress(analysis.results, "Report"):
        parts += _result(analysis, result)
    if analysis.tests is not None:
        parts.append(_tag("h2", "Differences between the groups"))
        if len(analysis.results) <= _MOST_CURVES and analysis.command.name == "fit":
            parts.append(_curves_together(analysis))
        parts.append(_table(output.TESTS_TITLE, analysis.tests))
    parts += [_tag("h2", "Methods"), _tag("p", _methods(analysis))]
    parts += _how_to_repeat(analysis)
    template = Path(__file__).with_name("report.html").read_text("utf-8")
    head, tail = template.split("{body}")
    page = head.replace("{title}", title) + "\n".join(parts) + tail
    save_bytes(path, page.encode(errors="replace"))


def _verdict(result: Result) -> str:
    fit = result.fit
    kind = "caution" if fit.notes else "sound"
    if not fit.converged or any(note.serious for note in fit.notes):
        kind = "serious"
    group = _tag("b", f"{result.group.title}: ") if result.group.values else ""
    return f'<p class="verdict {kind}">{group}{escape(fit.verdict)}</p>'


def _data(analysis: Analysis) -> list[str]:
    sentences = [analysis.summary]
    if analysis.options.where:
        conditions = " and ".join(analysis.options.where)
        counts = "Of {read:,} rows that were read, {selected:,}".format(**analysis.rows)
        sentences.append(f"{counts} were chosen by {conditions}.")
    text = _tag("p", " ".join(sentences))
    return [_tag("h2", "What was read"), text, _notes(analysis.notes)]


def _result(analysis: Analysis, result: Result) -> list[str]:
    command = analysis.command
    level = analysis.options.level
    fit = result.fit
    own_notes = [note for note in fit.notes if note not in analysis.notes]
    interval = _INTERVALS.get(str(result.interval), result.interval)
    estimates = result.estimates().dropna(axis=1, how="all")
    only_here = command.report_tables(fit, result.group.fish, analysis.settings, level)
    return [
        _tag("h2", result.group.title or "The fit"),
        *(_tag("p", text) for text in result.heading.split("\n", 1)),
        _notes(own_notes),
        _figure(output.draw(analysis, [result]), command.caption),
        _table(f"Estimates, with {100 * level:g}% {interval} intervals", estimates),
        *(_table(table.title, table.rows) for table in result.tables + only_here),
        _diagnostics(fit),
    ]


def _diagnostics(fit: vbg.Fit) -> str:
    from matplotlib.figure import Figure

    if hasattr(fit, "plot_diagnostics"):
        figure = Figure((7.5, 6), layout="constrained")
        fit.plot_diagnostics(figure=figure)
        return _figure(figure, _FOUR_CHECKS)
    figure = Figure((6.5, 3.8), layout="constrained")
    if hasattr(fit, "plot_residuals"):
        fit.plot_residuals(figure.add_subplot())
        return _figure(figure, "The residuals. If the model suits the data, they show no pattern.")
    try:
        residuals = fit.residuals()
    except DataError:
        return ""
    ax = figure.add_subplot(xlabel="Fitted value", ylabel="Standardised residual")
    ax.plot(residuals["fitted"], residuals["z"], ".", color="0.35", alpha=0.5)
    ax.axhline(0)
    return _figure(figure, _RESIDUALS)


def _curves_together(analysis: Analysis) -> str:
    from matplotlib.figure import Figure

    figure = Figure((6.5, 4.2), layout="constrained")
    ax = figure.add_subplot(xlabel="Age")
    for result in analysis.results:
        fit: Any = result.fit
        ages = result.group.fish["age"]
        band = fit.band(np.linspace(ages.min(), ages.max(), 200))
        ax.plot("age", "estimate", data=band, label=display.plain_label(result.group.title))
        ax.fill_between("age", "lower", "upper", data=band, alpha=0.2, label=None)
        ax.set_ylabel(Layout.of(fit).size.capitalize())
    ax.legend()
    caption = "Each group's curve over its sampled ages, with its 95% confidence band."
    return _figure(figure, caption)


def _methods(analysis: Analysis) -> str:
    results = analysis.results
    models = [analysis.command.methods(result.fit, analysis.settings) for result in results]
    sentences = list(dict.fromkeys(models))
    if cluster := analysis.settings.get("cluster"):
        sentences.append(f"Errors and intervals allow for clusters by {listing(cluster)}.")
    if analysis.by:
        sentences.append(f"The fish were grouped by {listing(analysis.by)}, with a fit for each.")
    if "sample_weight" in results[0].group.fish:
        sentences.append("Each fish carried a survey weight.")
    methods = {_INTERVALS.get(str(result.interval), result.interval) for result in results}
    kinds = " or ".join(sorted(map(str, methods)))
    coverage = f"{100 * analysis.options.level:g}%"
    sentences.append(f"The limits of the parameters are {coverage} {kinds} intervals.")
    if analysis.tests is not None:
        sentences.append(
            "Groups were compared by likelihood-ratio tests (p), and by score tests with a "
            "sandwich variance (p_robust)."
        )
    return " ".join([*sentences, f"The analysis used vbgtools {vbg.__version__}."])


def _how_to_repeat(analysis: Analysis) -> list[str]:
    command = " ".join(["vbgtools", *map(quoted, analysis.options.typed)])
    parts = [
        _tag("h2", "To repeat this analysis"),
        _tag("p", f"With vbgtools {vbg.__version__}, run"),
        _tag("pre", command),
    ]
    for path in filter(Path.is_file, analysis.options.files):
        with path.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
        parts.append(_tag("p", f"The SHA-256 checksum of {path.name} was {checksum}."))
    return parts


def _notes(notes: list[Note]) -> str:
    items = [f"<li>{_tag('code', note.code)} {escape(note.message)}</li>" for note in notes]
    return f"<ul>{''.join(items)}</ul>" if items else ""


def _table(title: str, rows: pd.DataFrame) -> str:
    floats = rows.select_dtypes("float")
    whole = floats.columns[(floats % 1 == 0).all()]
    rows = rows.astype(dict.fromkeys(whole, int))
    table = rows.to_html(index=False, border=0, na_rep="", float_format=_four_digits)
    caption = _tag("figcaption", title)
    return f'<figure>{caption}<div class="scrolls" tabindex="0">{table}</div></figure>'


def _four_digits(value: float) -> str:
    is_large = 1e3 <= abs(value) < 1e9
    return f"{value:.0f}" if is_large or value == 0 else f"{value:#.4g}"


def _figure(figure: "Figure", caption: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    image = f'<img src="{source}" alt="{escape(caption)}">'
    return f"<figure>{image}{_tag('figcaption', caption)}</figure>"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
