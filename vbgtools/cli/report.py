"""The report: a whole analysis as one HTML page that needs no other file."""

import hashlib
from html import escape
from pathlib import Path

import vbgtools as vbg
from vbgtools.cli import answer, markup, output
from vbgtools.cli.analysis import Analysis, Result
from vbgtools.cli.markup import tag
from vbgtools.cli.messages import quoted
from vbgtools.core import display
from vbgtools.core.notes import DataError, listing
from vbgtools.core.saving import save_bytes


def write_report(analysis: Analysis, path: Path) -> None:
    """Write the page: the answer first, and then all that lies behind it."""
    files = listing(file.name for file in analysis.options.files)
    title = escape(f"Growth analysis of {files}")
    parts = answer.opening(analysis)
    if analysis.tests is not None:
        parts.append(tag("h2", "Differences between the groups"))
        explanation = "The row 'all' asks whether they share the whole curve."
        parts.append(markup.table(f"{output.TESTS_TITLE} {explanation}", analysis.tests))
    parts += _data(analysis)
    for result in display.progress(analysis.results, "Report"):
        parts += _result(analysis, result)
    parts += [tag("h2", "Methods"), tag("p", _methods(analysis))]
    parts += _how_to_repeat(analysis)
    template = Path(__file__).with_name("report.html").read_text("utf-8")
    head, tail = template.split("{body}")
    page = head.replace("{title}", title) + "\n".join(parts) + tail
    save_bytes(path, page.encode(errors="replace"))


def _other_files(analysis: Analysis) -> dict[str, Path]:
    """The files of otoliths or covariates that joined the main one."""
    given = {name: vars(analysis.options).get(name) for name in ("otoliths", "covariates")}
    return {name: path for name, path in given.items() if path}


def _data(analysis: Analysis) -> list[str]:
    sentences = [analysis.summary]
    if analysis.options.where:
        conditions = " and ".join(analysis.options.where)
        counts = "Of {read:,} rows that were read, {selected:,}".format(**analysis.rows)
        sentences.append(f"{counts} were chosen by {conditions}.")
    for name, path in _other_files(analysis).items():
        sentences.append(
            f"The {name} were the {len(analysis.settings[name]):,} rows of {path.name}."
        )
    parts = [tag("h2", "What was read"), tag("p", " ".join(sentences))]
    minor = [("", note) for note in analysis.notes if note.info] + answer.own_notes(analysis, True)
    lead = tag("p", "These notes are for the record, and change nothing above.")
    if minor:
        parts += [lead, markup.notes(minor)]
    return parts


def _result(analysis: Analysis, result: Result) -> list[str]:
    """One group in detail. Among many, it gets only the tables that the flags ask for."""
    command = analysis.command
    group = f"{result.group.title}: " if analysis.by else ""
    tables = list(result.tables)
    if len(analysis.results) > answer.MOST_IN_DETAIL:
        return [markup.table(group + table.title, table.rows) for table in tables]
    level = analysis.options.level
    tables += command.report_tables(result.fit, result.group.fish, analysis.settings, level)
    estimates = result.estimates().dropna(axis=1, how="all")
    if result.interval not in ("profile", "wald") and "cluster" not in analysis.settings:
        estimates = estimates.drop(columns="se", errors="ignore")  # they would belie the limits
    interval = answer.INTERVALS.get(str(result.interval), result.interval)
    return [
        tag("h2", result.group.title or "The fit in detail"),
        *(tag("p", text) for text in result.heading.split("\n", 1)),
        markup.table(f"{group}Estimates, with {100 * level:g}% {interval} intervals", estimates),
        *(markup.table(group + table.title, table.rows) for table in tables),
        _diagnostics(analysis, result.fit, group + command.checks_caption),
    ]


def _diagnostics(analysis: Analysis, fit: vbg.Fit, caption: str) -> str:
    from matplotlib.figure import Figure

    figure = Figure((7.5, 6 if analysis.command.name == "fit" else 3.8), layout="constrained")
    if hasattr(fit, "plot_diagnostics"):
        fit.plot_diagnostics(figure=figure)
    elif hasattr(fit, "plot_residuals"):
        fit.plot_residuals(figure.add_subplot())
    else:
        try:
            residuals = fit.residuals()
        except DataError:
            return ""
        ax = figure.add_subplot(xlabel="Fitted value", ylabel="Standardised residual")
        ax.plot(residuals["fitted"], residuals["z"], ".", color="0.35", alpha=0.5)
        ax.axhline(0)
    return markup.figure(output.with_headings(figure, analysis.headings), caption)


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
    kinds = answer.interval_names(analysis)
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
        tag("h2", "To repeat this analysis"),
        tag("p", f"With vbgtools {vbg.__version__}, run"),
        tag("pre", command),
    ]
    paths = [*analysis.options.files, *_other_files(analysis).values()]
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
        parts.append(tag("p", f"The SHA-256 checksum of {path.name} was {checksum}."))
    return parts
