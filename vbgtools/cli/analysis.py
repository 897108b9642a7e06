"""Running a fitting command: read, choose the rows, fit each group, and test between them."""

import warnings
from dataclasses import dataclass, replace

import pandas as pd

from vbgtools.cli import selection
from vbgtools.cli.arguments import Options
from vbgtools.cli.base import FittingCommand, Settings, Table
from vbgtools.cli.messages import UsageError, as_flags, errors_as_flags, quoted
from vbgtools.cli.reading import headings, what_was_used
from vbgtools.cli.selection import Group
from vbgtools.core import display
from vbgtools.core.next_step import Step, next_step
from vbgtools.core.notes import DataError, DataWarning, Note, in_order
from vbgtools.core.results import Fit, Layout


@dataclass(frozen=True)
class Result:
    """One group's fit, with its `limits` by the method `interval` if any output needs them."""

    group: Group
    fit: Fit
    heading: str
    interval: str | None
    limits: pd.DataFrame | None
    tables: list[Table]

    def estimates(self) -> pd.DataFrame:
        """A row for each parameter: its estimate, standard error and limits, where it has them."""
        table = pd.concat([Layout.of(self.fit).estimates, self.limits], axis=1)
        table = table.reindex(columns=["estimate", "se", "lower", "upper"])
        return table.rename_axis(index="parameter", columns=None).reset_index()


@dataclass(frozen=True)
class Analysis:
    """All that a command found. Its `notes` are on the whole file, and every fit has them too."""

    command: FittingCommand
    options: Options
    settings: Settings
    by: list[str]
    rows: dict[str, int]  # how many were read, selected and used
    summary: str
    notes: list[Note]
    results: list[Result]
    tests: pd.DataFrame | None
    step: Step  # the remedies that are suggested next
    headings: dict[str, str]  # in the file, of each quantity


def analyse(command: FittingCommand, options: Options) -> Analysis:
    """Do all that the flags ask, short of showing it."""
    with errors_as_flags(options):
        whole, notes = _read(command, options)
    data = _selected(whole, options, notes)
    options.by = selection.columns_for("--by", options.by, data)
    by = options.by if command.splits_by else []
    with errors_as_flags(options, data):
        settings = command.settings(data, options)
        groups = selection.split(data, by, notes)
        fits = _fit_groups(command, groups, settings, options, notes)
        groups = [group for group in groups if group.label in fits]
        tests = _test_groups(command, groups, settings, options, notes)
        results = [_result(command, group, fits[group.label], options, notes) for group in groups]
        used = sum(command.count_rows(group.fish, settings) for group in groups)
    rows = {"read": len(whole), "selected": len(data), "used": used}
    summary = what_was_used(data, used, options)
    summary = f"{summary} {command.advice(data)}".rstrip()
    step = _next_step(command, options, data, [note for one in results for note in one.fit.notes])
    shared = (command, options, settings, by, rows, summary, notes, results, tests)
    return Analysis(*shared, step, headings(data))


def _selected(data: pd.DataFrame, options: Options, notes: list[Note]) -> pd.DataFrame:
    for condition in options.where:
        data = selection.keep_where(data, condition, notes, vars(options).get("date_order"))
    return data


def _next_step(
    command: FittingCommand, options: Options, data: pd.DataFrame, notes: list[Note]
) -> Step:
    """The remedies that these flags lack, once they have been tried."""

    def attempt(step: Step) -> list[Note]:
        changed = Options(**vars(options) | step)
        for name in step.keys() & {"by", "cluster"}:
            setattr(changed, name, [step[name]])
        if vars(options).get("method") == "sbplx":  # which takes far too long for a trial
            changed.method = "scoring"
        fish = data
        if step.keys() & {"weights", "midpoints"}:
            fish = _selected(_read(command, changed)[0], changed, [])
        groups = selection.split(fish, changed.by if command.splits_by else [], [])
        fits = _fit_groups(command, groups, command.settings(fish, changed), changed, [])
        if "by" in step and len(fits) < 2:
            raise DataError("Only one of the groups can be fitted.")
        for fit in fits.values() if "interval" in step else ():
            fit.confint(step["interval"])
        return [_unless_done(note, changed) for fit in fits.values() for note in fit.notes]

    given = [name for name in ("by", "cluster", "interval") if vars(options).get(name)]
    absent = {key for note in notes for key in note.remedy}.difference(vars(options))
    has_groups = vars(options).get("covariate") or vars(options).get("otoliths")
    return next_step(notes, [*given, *absent, *["by"] * bool(has_groups)], attempt)


def _unless_done(note: Note, options: Options) -> Note:
    """A note that only asks for some kind of interval is for the record, once that is given."""
    wanted = note.remedy.get("interval")
    if wanted in (None, "profile") or options.interval not in (wanted, "robust"):
        return note
    return replace(note, info=True, remedy={})


def _read(command: FittingCommand, options: Options) -> tuple[pd.DataFrame, list[Note]]:
    """Return the table, and the reader's warnings as notes, so that the verdict counts them."""
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        data = command.read(options)
    on_table = {note["code"] for note in data.attrs.get("notes", [])}  # each fit adds these itself
    notes = []
    for record in caught:
        code = getattr(record.message, "code", "check_file")
        if record.category is DataWarning and code not in on_table:
            message = as_flags(str(record.message), options, data)
            notes.append(Note(code, message, info=code == "rows_dropped"))
    return data, notes


def _fit_groups(
    command: FittingCommand,
    groups: list[Group],
    settings: Settings,
    options: Options,
    notes: list[Note],
) -> dict[str, Fit]:
    """Fit each group that can be fitted, and add the others to `notes`."""
    if len(groups) > 1:  # an impossible value is to be mended, and must not cost its whole group
        command.count_rows(pd.concat(group.fish for group in groups), settings)
    fits = {}
    failures = []
    for group in display.progress(groups, "Groups") if len(groups) > 1 else groups:
        try:
            fits[group.label] = command.function(group.fish, **settings)
        except DataError as error:
            failures.append((group, as_flags(str(error), options, group.fish)))
    if not fits:
        group, reason = failures[0]
        lead = f"No group can be fitted. For {group.title}: " if group.values else ""
        raise UsageError(" ".join([lead + reason, *(note.message for note in notes)]))
    for group, reason in failures:
        rows = f"{len(group.fish):,} row{'s' * (len(group.fish) > 1)}"
        message = f"Left out the group {group.title} ({rows}), which cannot be fitted. {reason}"
        notes.append(Note("rows_dropped", message))
    return fits


def _test_groups(
    command: FittingCommand,
    groups: list[Group],
    settings: Settings,
    options: Options,
    notes: list[Note],
) -> pd.DataFrame | None:
    if command.group_test and len(groups) > 1:
        groups = selection.comparable(groups, notes)
    if not command.group_test or len(groups) < 2:
        return None
    fish = pd.concat(group.fish for group in groups).sort_index(kind="stable")
    if "covariates" in settings:
        notes.append(Note("check_file", "With --covariate, the groups of --by are not tested."))
        return None
    try:
        # Its warnings repeat notes that the fits already have.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return pd.DataFrame(command.group_test(fish, options.by, **settings))
    except DataError as error:
        reason = as_flags(str(error), options, fish)
        notes.append(Note("check_file", f"The groups were not tested. {reason}"))
        return None


def _result(
    command: FittingCommand, group: Group, fit: Fit, options: Options, notes: list[Note]
) -> Result:
    interval = options.interval
    if not interval and (options.csv or options.report):
        interval = Layout.of(fit).default_interval
    limits = fit.confint(interval, options.level, options.seed) if interval else None
    tables = command.tables(fit, options)
    own_notes = []
    for note in fit.notes:
        message = as_flags(note.message, options, group.fish)
        if "by" in note.remedy and command.splits_by:
            message += f" Use --by {quoted(note.column)}."
        own_notes.append(_unless_done(replace(note, message=message), options))
    fit = replace(fit, notes=in_order(own_notes + notes))
    name, newline, caution = Layout.of(fit).heading.partition("\n")
    heading = name + newline + as_flags(caution, options)
    return Result(group, fit, heading, interval, limits, tables)
