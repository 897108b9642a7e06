"""The list of commands, and running one: fit a file, build the book, or check the papers."""

import io
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import vbgtools as vbg
from vbgtools.cli import output
from vbgtools.cli.analysis import analyse
from vbgtools.cli.arguments import Options, Parser, add_shared_arguments
from vbgtools.cli.base import FittingCommand
from vbgtools.cli.cohorts import Cohorts
from vbgtools.cli.exponent import Exponent
from vbgtools.cli.fit import Curve
from vbgtools.cli.forecast import Forecast
from vbgtools.cli.levy import Levy
from vbgtools.cli.messages import as_flags, tell
from vbgtools.cli.mixed import Mixed
from vbgtools.cli.report import write_report
from vbgtools.cli.tags import Tags
from vbgtools.core.notes import DataError, DataWarning

FITTING = [Curve(), Cohorts(), Forecast(), Levy(), Exponent(), Tags(), Mixed()]


def run(typed: list[str]) -> int:
    """Run the command that was typed, and return the exit status."""
    options = parser().parse_args(typed, Options(typed=typed))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a heading's letters

    def show_warning(message: object, *_: Any, **__: Any) -> None:
        tell(f"Warning: {as_flags(str(message), options)}")

    try:
        with warnings.catch_warnings(action="always", category=DataWarning):
            warnings.showwarning = show_warning
            options.run(options)
        print(end="", flush=True)  # a full disk must not pass for success
    except BrokenPipeError:
        raise
    except (DataError, OSError, MemoryError) as error:
        tell(str(error) or "There is not enough memory. Keep only the rows that you need.")
        return 2
    return 0


def parser() -> Parser:
    """Return the parser of the whole command line."""
    top = Parser(
        prog="vbgtools",
        description="Fit growth models to your own fish, or build the book that explains them.",
        epilog="example: vbgtools fit perch.xlsx --report perch.html",
    )
    top.add_argument("--version", action="version", version=f"vbgtools {vbg.__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, run: Callable[..., None], summary: str, example: str) -> Parser:
        sentence = summary[0].upper() + summary[1:]
        description = f"{sentence}.\n\nexample: vbgtools {name} {example}"
        sub = commands.add_parser(name, help=summary, description=description)
        sub.set_defaults(run=run)
        return sub

    for command in FITTING:
        sub = add_command(command.name, partial(_fit, command), command.summary, command.example)
        sub.usage = "%(prog)s FILE [options]"
        add = sub.add_argument
        add("files", nargs="+", type=Path, metavar="FILE", help="CSV, Excel, R data or zip")
        add = sub.add_argument_group("the model").add_argument
        command.add_arguments(add)
        if command.cluster_help:
            add("--cluster", action="append", metavar="COLUMN", help=command.cluster_help)
        checks_help = "skip the notes on sampling and residuals"
        add("--no-checks", dest="checks", action="store_false", default=None, help=checks_help)
        command.add_reading_arguments(sub)
        add_shared_arguments(sub, command.by_help)

    summary = "build the book and print the page to open"
    add = add_command("book", _book, summary, "--out site").add_argument
    add("--out", type=Path, metavar="DIR", help="default: _build/html, or _build/pdf with --pdf")
    add("--pdf", action="store_true", help="make a PDF; needs Chromium or Chrome")
    only_help = "build only the pages with this in their file's name"
    add("--only", nargs="+", action="extend", metavar="TEXT", help=only_help)

    summary = "write the student notebooks"
    add = add_command("workbook", _workbook, summary, "my-course").add_argument
    add("folder", type=Path, metavar="DIR", help="where to write them")
    add("--solutions", action="store_true", help="write the teacher's copy")

    summary = "recompute the papers' values beside the printed ones"
    add = add_command("reproduce", _reproduce, summary, "--json").add_argument
    add("--json", action="store_true", help="print JSON, a record for each value")
    return top


def _fit(command: FittingCommand, options: Options) -> None:
    output.check_destinations(options)
    if options.report and options.seed is None:
        options.seed = 1  # the report's command must give the same numbers again
    analysis = analyse(command, options)
    if options.plot:
        output.write_plot(analysis, options.plot)
    if options.csv:
        output.write_csv(analysis, options.csv)
    if options.save:
        analysis.results[0].fit.save(options.save)
    if options.report:
        write_report(analysis, options.report)
    tell(analysis.summary)
    if options.json:
        for note in analysis.notes:  # whoever pipes the JSON away should still see them
            tell(f"Warning: {note.message}")
        output.print_json(output.as_dict(analysis))
    else:
        print(output.as_text(analysis))


def _book(options: Options) -> None:
    from vbgtools.teaching.build import build_book, build_pdf

    build = build_pdf if options.pdf else build_book
    default_folder = Path("_build", "pdf" if options.pdf else "html")
    page = build(options.out or default_folder, options.only or [])
    print("Open", page.resolve().as_uri())


def _workbook(options: Options) -> None:
    from vbgtools.teaching.workbook import write_workbook

    print(*write_workbook(options.folder, options.solutions), sep="\n")


def _reproduce(options: Options) -> None:
    from vbgtools import scorecard

    table = scorecard.reproduce()
    if options.json:
        output.print_json(table)
    else:
        print(scorecard.as_text(table))
