"""Deciding which column is which, and asking where a guess could be wrong."""

import re
from collections import defaultdict

import pandas as pd

from vbgtools.core.notes import DataError
from vbgtools.io.back_calculated import find_pairs
from vbgtools.io.cautions import Cautions
from vbgtools.io.headings import hints, letters, meaning
from vbgtools.io.questions import ask_for, quoted, which_one
from vbgtools.io.values import is_serial, logarithms, sample_of, unnamed_lengths

Kinds = dict[str | None, list[str]]  # the headings that have each meaning
_SIZES = ("length", "mass")
_BACK_CALCULATED = (
    "Took {!r} and {!r}, which seem to be back-calculated, and not the age and length at capture. "
    "To change that, give age= and length=."
)


def choose_columns(
    cells: pd.DataFrame, named: dict[str, str], cautions: Cautions
) -> dict[str, str]:
    """Return the heading behind each of our names: first the age, then the size to be fitted."""
    chosen = {role: look_up(cells, role, named[role]) for role in named if named[role]}
    if len(set(chosen.values())) < len(chosen):
        raise DataError(f"One column cannot serve twice: {chosen}. Name a different one for each.")
    kinds = _kinds(cells, chosen)
    cells = _without_logarithms(cells, kinds, chosen, cautions)
    if "age" not in named:
        _prefer_an_age(cells, kinds, "length" in named, cautions)
    for role in ("age", "length", "mass", "year", "count"):
        found = [] if role in named else _candidates(cells, kinds[role])
        has_size = "length" in chosen or "mass" in chosen
        if len(found) == 1:
            chosen[role] = found[0]
        elif found and "age" not in chosen and role != "age":
            break
        elif found and (role in ("age", "count") or not has_size):
            raise DataError(which_one(cells, role, found))
        elif found and role != "mass":
            cautions.add(which_one(cells, role, found))
    if "age" not in chosen:
        raise ask_for(cells, "age", chosen)
    passed_over = _prefer_back_calculated(cells, kinds, chosen, named, cautions)
    if "length" not in named and not named.get("mass"):
        _check_length(cells.drop(columns=passed_over), chosen, cautions)
    size = "length" if "length" in chosen else "mass"
    if size not in chosen:
        raise ask_for(cells, "length", chosen)
    sources = {"age": chosen["age"], size: chosen[size]} | chosen
    if "count" in named or "count" in chosen:
        kinds["number"] = []
    sources = _with_counts(cells, sources, size, kinds, cautions)
    return sources | {
        name: name for name in kinds[None] if name in ("sample_weight", "class_width")
    }


def look_up(cells: pd.DataFrame, role: str, heading: str) -> str:
    """Return the column that the user has named, whatever its case and punctuation."""
    if heading in cells:
        return heading
    found = [name for name in cells.columns if letters(name) == letters(heading)]
    if len(found) != 1:
        likely = sorted(cells.columns, key=lambda name: meaning(name) != role)
        raise DataError(f"{role}= names {heading!r}, but the headings are {quoted(likely)}.")
    return found[0]


def _kinds(cells: pd.DataFrame, chosen: dict[str, str]) -> Kinds:
    kinds: Kinds = defaultdict(list)
    for heading in cells.columns.difference(list(chosen.values()), sort=False):
        as_written = re.sub(r" column \d+$", "", heading)
        kinds[meaning(as_written)].append(heading)
    if not any(size in chosen or kinds[size] for size in _SIZES):
        kinds["length"] = kinds["mean"]
    return kinds


def _without_logarithms(
    cells: pd.DataFrame, kinds: Kinds, chosen: dict[str, str], cautions: Cautions
) -> pd.DataFrame:
    """Put each size in the place of its logarithm, whose heading may be the more familiar."""
    logs = {log: raw for log, raw in logarithms(cells).items() if log not in chosen.values()}
    for role in _SIZES:
        for log in [name for name in kinds[role] if name in logs]:
            kinds[role].remove(log)
            if not kinds[role] and role not in chosen and logs[log] in kinds[None]:
                kinds[role].append(logs[log])
                cautions.add(f"Took {logs[log]!r} as the {role}: {log!r} is its logarithm.")
    size_or_nothing = (None, *_SIZES)
    replaced = [log for log in logs if meaning(log) in size_or_nothing]
    return cells.drop(columns=replaced)


def _prefer_back_calculated(
    cells: pd.DataFrame,
    kinds: Kinds,
    chosen: dict[str, str],
    named: dict[str, str],
    cautions: Cautions,
) -> list[str]:
    """Take each row's own age and length, if it has any. Return those at capture, passed over."""
    roles = ("age", "length")
    if "length" not in chosen or set(roles) <= set(named):
        return []
    ages, lengths = ([chosen[role], *kinds[role]] for role in roles)
    found = find_pairs(cells, list(dict.fromkeys(ages)), list(dict.fromkeys(lengths)))
    if not found:
        return []
    at_capture, earlier = found
    wanted = dict(zip(roles, earlier, strict=True))
    differing = [role for role in roles if chosen[role] != wanted[role]]
    if not differing or set(differing) & set(named):
        return []
    chosen.update(wanted)
    cautions.add(_BACK_CALCULATED.format(*earlier))
    return list(at_capture)


def _candidates(cells: pd.DataFrame, found: list[str]) -> list[str]:
    """Set aside empty columns, and prefer what was measured to its classes or means."""
    if len(found) > 1:
        found = [name for name in found if cells[name].notna().any()] or found
    return [name for name in found if not hints(name, "grouped")] or found


def _prefer_an_age(
    cells: pd.DataFrame, kinds: Kinds, length_is_named: bool, cautions: Cautions
) -> None:
    """Narrow down several ages, where one of them is plainly the one to fit."""
    ages = _candidates(cells, kinds["age"])
    if len(ages) < 2:
        return
    earlier = [name for name in ages if not hints(name, "capture")]
    if len(earlier) == 1 and _is_back_calculated(cells[ages], earlier[0]):
        lengths = [name for name in kinds["length"] if not hints(name, "capture")]
        if lengths or length_is_named:
            if len(lengths) == 1 < len(kinds["length"]) and not length_is_named:
                cautions.add(_BACK_CALCULATED.format(earlier[0], lengths[0]))
            kinds.update(age=earlier, length=lengths)
        return
    for topic in ("one reading", "which reading"):
        best = [name for name in ages if hints(name, "agreed") or not hints(name, topic)]
        if len(best) == 1 and (topic == "one reading" or hints(best[0], "agreed")):
            others = quoted(name for name in ages if name not in best)
            cautions.add(f"Took {best[0]!r} as the age, not {others}. To change that, give age=.")
            kinds["age"] = best
            return


def _is_back_calculated(ages: pd.DataFrame, earlier: str) -> bool:
    """Tell whether one age is often below the age at capture, and never above it."""
    sample = sample_of(ages)
    at_capture = sample.drop(columns=earlier).min(axis=1)
    years_since = at_capture - sample[earlier]
    return bool(years_since.min() >= 0 and years_since.max() >= 1)


def _check_length(cells: pd.DataFrame, chosen: dict[str, str], cautions: Cautions) -> None:
    """Judge the unclaimed columns by their values, so that no length is passed over in silence."""
    sure, possible = unnamed_lengths(cells, chosen)
    if length := chosen.get("length"):
        if sure:
            cautions.add(
                f"Took {length!r} as the length, but found another in {quoted(sure)}. "
                f"Name the one that you want, as in length={sure[0]!r}."
            )
        if "mass" in chosen and not cells[length].notna().any():
            cautions.add(f"{length!r} is empty, so a fit will use the mass, {chosen['mass']!r}.")
    elif len(sure) > 1:
        raise DataError(which_one(cells, "length", sure))
    elif sure:
        chosen["length"] = sure[0]
        cautions.add(
            f"Took {sure[0]!r} as the length, because its values behave like one. "
            "If it is not, name the column with length=, or fit a mass with mass=."
        )
    elif possible and (mass := chosen.get("mass")):
        cautions.add(
            f"Found no length, so a fit will use the mass. If there is one in {quoted(possible)}, "
            f"name it, as in length={possible[0]!r}. If not, say mass={mass!r}."
        )


def _with_counts(
    cells: pd.DataFrame, sources: dict[str, str], size: str, kinds: Kinds, cautions: Cautions
) -> dict[str, str]:
    """Work out whether a row is one fish, several alike, or the mean of several."""
    spreads = _spreads(list(cells.columns), sources, kinds)
    means = hints(sources[size], "mean")
    numbers = [name for name in kinds["number"] if means or not is_serial(cells[name])]
    likely = [name for name in numbers if letters(name) == "n"]
    if means and len(numbers) == 1:
        likely = numbers
    n = sources.get("count") or next(iter(likely), None)
    uncounted = {role: sources[role] for role in sources if role != "count"}
    if n and (spread := spreads.get(f"sd_{size}")):
        if not means:
            cautions.add(
                f"Took each row as the mean of {n!r} fish, with standard deviation "
                f"{spread!r}. If that is something else, rename the column."
            )
        summary = {f"mean_{role}" if role in _SIZES else role: sources[role] for role in uncounted}
        return summary | {"n": n} | spreads
    if means:
        cautions.add(
            f"{sources[size]!r} holds means, so each row counts as one point. To weigh them by "
            "their fish, give columns 'n' and 'sd' (a standard error times the root of n)."
        )
        return uncounted
    if n and "count" not in sources:
        cautions.add(f"Took {n!r} as the number of fish in each row. If not, say count=''.")
    elif numbers:
        cautions.add(
            f"Took each row as one fish. If {numbers[0]!r} counts fish, say "
            f"count={numbers[0]!r}; if not, count=''."
        )
    return sources | ({"count": n} if n else {})


def _spreads(headings: list[str], sources: dict[str, str], kinds: Kinds) -> dict[str, str]:
    """Return the column of standard deviations that goes with each column of means."""
    spreads = {}
    has_both = kinds["length"] and kinds["mass"]
    for size in (size for size in _SIZES if size in sources):
        role = f"sd_{size}"
        found = kinds[role] or kinds["sd"]
        if len(found) > 1 or (has_both and not kinds[role]):
            after = headings.index(sources[size]) + 1
            found = [name for name in headings[after : after + 2] if name in found]
        if found:
            spreads[role] = found[0]
    return spreads
