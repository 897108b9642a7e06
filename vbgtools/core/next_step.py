"""One call that applies the remedies of a fit's notes together, and that is known to run."""

import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import pandas as pd

from vbgtools.core.calls import Call
from vbgtools.core.notes import DataError, DataWarning, Note, in_order
from vbgtools.core.tables import grouped_by

Step = dict[str, Any]

_NOT_OF_THE_FIT = ("interval", "weights", "midpoints")  # those are for `confint` and the readers
_GROWTH = ("Linf", "K", "Kprime", "t0", "ti", "L0", "L1", "L2", "g_alpha", "g_beta")


def next_step(
    notes: list[Note], settled: Collection[str], attempt: Callable[[Step], list[Note]]
) -> Step:
    """Gather the remedies, and those of the fit that has them, until no more are called for.

    `attempt` fits with some remedies, and returns the notes. A remedy is dropped if that fails, or
    brings a new serious note. So the call that is suggested runs, and has nothing to add.
    """
    step: Step = {}
    tried = set(settled)
    while wanted := _remedies(notes, tried):
        tried.update(wanted)
        if (found := _outcome(attempt, step | wanted, notes)) is not None:
            step, notes = step | wanted, found
            continue
        for key, value in wanted.items() if len(wanted) > 1 else ():
            if (found := _outcome(attempt, step | {key: value}, notes)) is not None:
                step, notes = step | {key: value}, found
    return step


def _remedies(notes: Iterable[Note], tried: Collection[str]) -> Step:
    remedies: Step = {}
    for note in in_order(notes):
        for key, value in note.remedy.items() if not note.info else ():
            if key not in tried and value != "profile":  # a profile is reported, and mends nothing
                remedies.setdefault(key, value)
    return remedies


def _outcome(
    attempt: Callable[[Step], list[Note]], step: Step, before: list[Note]
) -> list[Note] | None:
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            after = attempt(step)
    except DataError:
        return None
    grave = {note.code for note in after if note.serious}
    grave -= {note.code for note in before if note.serious}
    # A group that has no asymptote when it is fitted alone is no reason to pool it.
    return None if grave - ({"no_asymptote"} if "by" in step else set()) else after


def next_call(call: Call, notes: list[Note], parameters: Iterable[str]) -> str:
    """The next step of a fit that was made in Python, as code; empty if there is none."""
    options = call.options
    limited = {*(options.get("fixed") or ()), *(options.get("bounds") or ())}
    names = [name for name in parameters if name in _GROWTH]
    in_annual_growth = bool(limited & {"g_alpha", "g_beta"})
    names = [name for name in names if name.startswith("g_") == in_annual_growth]
    free = [
        name for name in names if name not in limited and not ("L0" in limited and name[0] == "t")
    ]
    is_linkable = bool(free) and call.takes_covariates_of_fish

    def keywords(step: Step) -> tuple[Step, str | None]:
        by = step.get("by")
        chosen = options | {key: value for key, value in step.items() if key != "by"}
        if by and is_linkable:
            # Unsexed fish of one age cannot have a whole curve of their own.
            along = "age" if call.function != "fit_tags" else "length1"
            points = grouped_by(call.table, [by])[along].nunique()
            differing = free if points.min() > len(free) else free[:1]
            return chosen | {"covariates": dict.fromkeys(differing, by)}, None
        return chosen, by

    def as_categories(step: Step) -> dict[str, str]:
        """Groups that are coded as numbers would otherwise give a slope."""
        by = step.get("by")
        is_coded = by and is_linkable and call.table[by].dtype.kind in "iuf"
        return {by: "category"} if by and is_coded else {}

    def attempt(step: Step) -> list[Note]:
        chosen, by = keywords(step)
        if chosen.get("method") == "sbplx":  # which takes far too long for a trial
            chosen = chosen | {"method": "scoring"}
        table = call.table.astype(as_categories(step))
        parts = [rows for _, rows in grouped_by(table, [by])] if by else [table]
        return [note for rows in parts for note in call.fitter(rows, **chosen).notes]

    settled = [*_NOT_OF_THE_FIT, *["by"] * isinstance(options.get("covariates"), Mapping)]
    step = next_step(notes, settled, attempt)
    if not step:
        return ""
    chosen, by = keywords(step)
    arguments = "".join(f", {key}={_as_code(key, value)}" for key, value in chosen.items())
    function = "fit_model" if call.function == "fit_model" else f"vbg.{call.function}"
    if not by:
        data = f"data.astype({as_categories(step)})" if as_categories(step) else "data"
        return f"{function}({data}{arguments})"
    return f"{{group: {function}(rows{arguments}) for group, rows in data.groupby({by!r})}}"


def _as_code(key: str, value: Any) -> str:
    """A value as it is typed. A table or a function goes by its name."""
    if isinstance(value, pd.DataFrame | pd.Series) or key == "parameters":
        return key
    if callable(value):
        name = getattr(value, "__name__", "")
        return str(name) if name.isidentifier() else key
    if isinstance(value, Mapping):
        pairs = (f"{name!r}: {_as_code('', item)}" for name, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(_as_code('', item) for item in value)}]"
    value = value.tolist() if hasattr(value, "tolist") else value
    return f"float('{value}')" if value in (float("inf"), -float("inf")) else repr(value)
