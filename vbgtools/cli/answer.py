"""The opening of a report: the answer in words, one figure, one table, and then the cautions."""

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vbgtools.cli import markup, output
from vbgtools.cli.analysis import Analysis, Result
from vbgtools.cli.markup import tag
from vbgtools.cli.meanings import Units
from vbgtools.cli.messages import next_command
from vbgtools.core import display
from vbgtools.core.notes import Note, in_order, listing
from vbgtools.core.results import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_IN_DETAIL = 10  # groups that get a colour and a section each; Matplotlib has ten colours
INTERVALS = {"profile": "profile-likelihood", "wald": "Wald", "robust": "robust (sandwich)"}
_SIGNIFICANT = 0.05
_SHORT_VERDICTS = {
    "sound": "Converged, with no warnings.",
    "caution": "Converged, but read the cautions below.",
    "serious": "Do not report these estimates.",
}


def opening(analysis: Analysis) -> list[str]:
    """All that a reader in a hurry needs."""
    size = Layout.of(analysis.results[0].fit).size
    are_converted = bool(vars(analysis.options).get("age_unit"))
    units = Units.of(analysis.headings, size, are_converted)
    return [
        f'<p class="answer">{escape(_in_words(analysis, units))}</p>',
        *_verdicts(analysis),
        _overview(analysis),
        *_estimates(analysis, units),
        *_cautions(analysis),
    ]


def _is_usable(result: Result) -> bool:
    return result.fit.converged and not any(note.serious for note in result.fit.notes)


def _in_words(analysis: Analysis, units: Units) -> str:
    usable = list(filter(_is_usable, analysis.results))
    if not usable:
        return "These data give no estimates that can be reported. The cautions below say why."
    answers = {result.group.title: analysis.command.answer(result.fit, units) for result in usable}
    if not analysis.by:
        return answers[""] or "The estimates are in the table below."
    with_asymptote = [one for one in usable if Layout.of(one.fit).has_asymptote]
    Linf = pd.Series({one.group.title: one.fit.params.get("Linf") for one in with_asymptote})
    Linf = Linf.dropna().sort_values(ascending=False)
    if len(Linf) < 2:
        sizes = " ".join(
            f"For {title}: {text}" for title, text in list(answers.items())[:3] if text
        )
    else:
        ends = [f"{units.of_size(Linf.iloc[end])} for {Linf.index[end]}" for end in (0, -1)]
        link = "is {} and {}" if len(Linf) == 2 else "runs from {} down to {}"
        sizes = f"The asymptote {link.format(*ends)}."
    return f"{_test_in_words(analysis)} {sizes}".strip()


def _test_in_words(analysis: Analysis) -> str:
    groups = f"The groups of {listing(map(repr, analysis.by))}"
    if analysis.tests is None:
        return f"{groups} were each fitted, but not tested against each other."
    p = analysis.tests.iloc[-1]["p_robust"]
    if np.isnan(p):
        return f"{groups} have too few clusters to be tested."
    evidence = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    finding = "differ in growth" if p < _SIGNIFICANT else "do not clearly differ in growth"
    return f"{groups} {finding} ({evidence})."


def _verdicts(analysis: Analysis) -> list[str]:
    """Each verdict once, with the groups that share it."""
    alike: dict[tuple[str, str], list[str]] = {}
    for result in analysis.results:
        has_cautions = any(not note.info for note in result.fit.notes)
        kind = ("caution" if has_cautions else "sound") if _is_usable(result) else "serious"
        is_many = len(analysis.results) > MOST_IN_DETAIL
        verdict = _SHORT_VERDICTS[kind] if is_many else result.fit.verdict
        alike.setdefault((kind, verdict), []).append(result.group.title)
    paragraphs = []
    for (kind, verdict), titles in alike.items():
        groups = tag("b", f"{listing(titles, 4)}: ") if analysis.by else ""
        paragraphs.append(f'<p class="verdict {kind}">{groups}{escape(verdict)}</p>')
    return paragraphs


def _overview(analysis: Analysis) -> str:
    from matplotlib.figure import Figure

    results, command = analysis.results, analysis.command
    is_many = len(results) > MOST_IN_DETAIL
    if len(results) == 1 or not (command.overlays or is_many):
        return markup.figure(output.draw(analysis, results), command.caption)
    figure = Figure((7, 4.4), layout="constrained")
    if is_many:
        return markup.figure(figure, _draw_many(analysis, figure))
    ax = figure.add_subplot()
    for number, result in enumerate(results):
        one_kind: Any = (
            {"at": result.fit.to_dict()["reference"]} if "covariates" in analysis.settings else {}
        )
        result.fit.plot(ax, color=f"C{number}", label=result.group.title, **one_kind)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    caption = f"{command.caption} Each group has its own colour."
    return markup.figure(output.with_headings(figure, analysis.headings), caption)


def _draw_many(analysis: Analysis, figure: "Figure") -> str:
    """Draw the first estimate of each group, with its limits. Return the caption."""
    rows = pd.DataFrame({one.group.label: one.estimates().iloc[0] for one in analysis.results}).T
    name = rows["parameter"].iloc[0]
    rows = rows[["estimate", "lower", "upper"]].astype(float).sort_values("estimate")
    figure.set_figheight(1 + 0.15 * len(rows))
    ax = figure.add_subplot(xlabel=name)
    reach = 3 * rows["estimate"].median()  # a group with no asymptote runs off the edge
    places = np.arange(len(rows))
    ax.hlines(places, rows["lower"], rows["upper"].clip(upper=2 * reach), color="0.6")
    ax.plot(rows["estimate"], places, "o", ms=4)
    ax.set_yticks(places, map(display.plain_label, rows.index), fontsize=7)
    left, right = ax.get_xlim()
    ax.set_xlim(max(left, 0), min(right, reach))
    ax.set_ylim(-1, len(rows))
    return f"{name} for each group, in order, with its {100 * analysis.options.level:g}% interval."


def _estimates(analysis: Analysis, units: Units) -> list[str]:
    """A row for each group or, if there is only one, for each parameter."""
    cells = {}
    for result in analysis.results:
        rows = result.estimates().set_index("parameter").dropna(subset="estimate")
        cells[result.group.label] = rows.apply(_with_limits, axis=1)
    first_group = next(iter(cells.values()))
    table = pd.DataFrame(cells).reindex(first_group.index).fillna("")
    explained = {name: units.explained(name, analysis.command.name) for name in table.index}
    names = [f"{name} ({unit})" if unit else name for name, (unit, _) in explained.items()]
    meanings = [meaning for _, meaning in explained.values()]
    title = (
        f"Estimates, with {100 * analysis.options.level:g}% {interval_names(analysis)} intervals."
    )
    title += "" if units.size else " Sizes are in the unit of the file."
    if not analysis.by:
        columns = {"parameter": names, "estimate": list(table[""]), "meaning": meanings}
        return [markup.table(title, pd.DataFrame(columns), "words")]
    table = table.set_axis(names).T.rename_axis(listing(analysis.by))
    table.insert(0, "n", [f"{result.fit.n:,.0f}" for result in analysis.results], True)
    glossary = " ".join(f"{name} is {meaning}." for name, (_, meaning) in explained.items())
    return [
        markup.table(title, table.reset_index(allow_duplicates=True), "limits"),
        tag("p", glossary),
    ]


def interval_names(analysis: Analysis) -> str:
    """The kinds of interval that were used, in words."""
    methods = [str(one.interval) for one in analysis.results]
    kinds = {INTERVALS.get(method, method) for method in methods}
    return " or ".join(sorted(kinds))


def _with_limits(row: pd.Series) -> str:
    estimate, lower, upper = (
        markup.four_digits(row[key]) for key in ("estimate", "lower", "upper")
    )
    has_limits = row["lower"] < row["upper"]
    return f"{estimate} ({lower} to {upper})".replace("inf", "∞") if has_limits else estimate


def _cautions(analysis: Analysis) -> list[str]:
    on_file = [("", note) for note in analysis.notes if not note.info]
    on_groups = own_notes(analysis, info=False)
    if len(analysis.results) > MOST_IN_DETAIL:
        on_groups = _by_code(on_groups)
    parts = []
    if on_groups or on_file:
        parts += [tag("h2", "Cautions"), markup.notes(on_groups + on_file)]
    if analysis.step:
        command = next_command(analysis.options.typed, analysis.step)
        parts += [tag("p", display.NEXT), f"<p>{tag('code', command)}</p>"]
    return parts


def own_notes(analysis: Analysis, info: bool) -> list[tuple[str, Note]]:
    """Each group's own notes of one kind, in order of their effect."""
    owners: dict[Note, list[str]] = {}
    for result in analysis.results:
        for note in result.fit.notes:
            if note.info == info and note not in analysis.notes:
                owners.setdefault(note, []).append(result.group.title)
    return [(listing(owners[note], 60), note) for note in in_order(owners)]


def _by_code(labelled: list[tuple[str, Note]]) -> list[tuple[str, Note]]:
    """Among many groups, the gravest case of each caution, and who else has it."""
    alike: dict[str, list[tuple[str, Note]]] = {}
    for group, note in labelled:
        alike.setdefault(note.code + note.level, []).append((group, note))
    summaries = []
    for (group, note), *others in alike.values():
        also = f" Likewise for {listing([one for one, _ in others], 60)}." if others else ""
        summaries.append((group, Note(note.code, note.message + also)))
    return summaries
