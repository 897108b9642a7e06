"""Sets of headings that differ only in a number, such as L1, L2, L3, and the sizes under them."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vbgtools.core.notes import DataError
from vbgtools.io.cautions import Cautions
from vbgtools.io.headings import AGE_UNITS, hints, letters, meaning, unit_named, words_of
from vbgtools.io.numbers import Marks, as_numbers, rough_numbers, without_missing_codes
from vbgtools.io.questions import quoted
from vbgtools.io.rows import leave_out, totals
from vbgtools.io.values import CALENDAR, sample_of

_NUMBERED = re.compile(r"(?!column )(\D*)(\d+(?:[.,]\d+)?)(\D*)")
_RADII = "anu|ann|annulus|annuli|ring|inc(rement)?|[rso]"


@dataclass(frozen=True)
class Run:
    """Headings with the same `stem` and `units`, and the number in each, in rising order."""

    stem: str
    units: frozenset[str]
    numbers: dict[str, float]

    @property
    def first(self) -> str:
        """The heading with the lowest number."""
        return next(iter(self.numbers))

    @property
    def span(self) -> str:
        """Such as ``L1 to L8``."""
        return f"{self.first} to {list(self.numbers)[-1]}"

    @property
    def is_of_years(self) -> bool:
        """Whether the numbers are calendar years, and so no ages."""
        earliest, latest = CALENDAR
        return all(earliest <= number <= latest for number in self.numbers.values())

    @property
    def is_of_radii(self) -> bool:
        """Whether the headings speak of otoliths or scales."""
        return hints(self.stem, "organ") or bool(re.fullmatch(_RADII, self.stem))

    @property
    def role(self) -> str | None:
        """``"length"`` or ``"mass"``, if the headings say which."""
        found = meaning(self.stem)
        return found if found in ("length", "mass") else None

    def grows(self, cells: pd.DataFrame) -> bool:
        """Tell whether the values rise along each row."""
        sizes = sample_of(cells[list(self.numbers)])
        growth = sizes.where(sizes > 0).diff(axis=1)
        rises = (growth > 0).to_numpy().sum()
        return bool(rises > 0.8 * growth.count().sum())


def runs(cells: pd.DataFrame, fewest: int = 2) -> list[Run]:
    """Return the runs that have at least so many headings."""
    found: dict[tuple[str, frozenset[str]], dict[str, float]] = defaultdict(dict)
    for heading in cells.columns:
        if parts := _NUMBERED.fullmatch(heading):
            before, number, after = parts.groups()
            value = int(number) if number.isdecimal() else float(number.replace(",", "."))
            found[_stem_and_units(before, after)][heading] = value
    return [
        Run(*key, dict(sorted(numbers.items(), key=lambda pair: pair[1])))
        for key, numbers in found.items()
        if len(set(numbers.values())) == len(numbers) >= fewest
    ]


def runs_of_ages(cells: pd.DataFrame) -> list[Run]:
    """Return the runs whose numbers could be ages."""
    return [run for run in runs(cells) if not run.is_of_years]


def choose_ages(cells: pd.DataFrame, named: str | None, cautions: Cautions) -> Run:
    """Return the run that holds the size at each age: that of the heading `named`, if any is."""
    possible = runs_of_ages(cells)
    if named:
        found = [run for run in possible if letters(named) in map(letters, run.numbers)]
    else:
        possible = [run for run in possible if run.grows(cells)]
        found = [run for run in possible if not run.is_of_radii]
        found = [run for run in found if run.role != "mass"] or found
    if len(found) == 1:
        _check_siblings(cells, found[0], bool(named), cautions)
        return found[0]
    if not possible:
        raise DataError("wide=True needs columns such as L1, L2, L3, that grow along each row.")
    offered = found or possible
    spans = "; ".join(run.span for run in offered)
    raise DataError(
        f"Could not tell which columns hold the lengths at each age: {spans}. Radii of otoliths "
        "or scales must be back-calculated to lengths first. If some are lengths, name the first, "
        f"as in length={offered[0].first!r}."
    )


def melt(
    cells: pd.DataFrame, run: Run, role: str, marks: Marks, cautions: Cautions
) -> tuple[pd.Index, np.ndarray, pd.DataFrame]:
    """For each filled cell of a run, return its heading's number, its size, and its row's rest."""
    is_empty = [rough_numbers(cells[name]).isna() for name in run.numbers]
    faults = {
        "a total or an average": totals(cells),
        f"no {role} in any of its columns": np.logical_and.reduce(is_empty),
    }
    cells = leave_out(cells, faults, cautions)
    columns = {}
    for heading, number in run.numbers.items():
        columns[number] = as_numbers(without_missing_codes(cells[heading]), *marks)
    sizes = pd.concat(columns).dropna()
    if (sizes == 0).any():
        cautions.add(f"Took each zero in columns {run.span} as an empty cell.")
    sizes = sizes[sizes != 0].sort_index(level=[1, 0])
    numbers, rows = map(sizes.index.get_level_values, [0, 1])
    others = cells.drop(columns=list(run.numbers))
    return numbers, sizes.to_numpy(), others.loc[rows]


def _stem_and_units(before: str, after: str) -> tuple[str, frozenset[str]]:
    """Part the words of a heading, so that ``1 year`` and ``2 years`` fall into one run."""
    stem = ""
    units = set()
    for position, word in enumerate(words_of(f"{before} {after}")):
        is_initial = position == 0 and len(word) < 3 and letters(before)  # as in M1, for mass
        named = (unit_named(word, role) for role in ("age", "length", "mass"))
        if (unit := next(filter(None, named), None)) and not is_initial:
            units.add(unit)
        else:
            stem += letters(word)
    return stem, frozenset(units)


def _check_siblings(cells: pd.DataFrame, run: Run, is_named: bool, cautions: Cautions) -> None:
    """Let no column of the set be passed over because its heading has another unit."""
    siblings = []
    for other in runs(cells, fewest=1):
        if other.stem != run.stem or other == run or other.is_of_years:
            continue
        same_clock = not (other.units ^ run.units) & set(AGE_UNITS)
        for heading, number in other.numbers.items():
            is_repeat = same_clock and number in run.numbers.values()
            if not is_repeat and cells[heading].notna().any():
                siblings.append(heading)
    if not siblings:
        return
    mend = "Give all their ages in one unit, and all their sizes in one unit"
    if not is_named:
        raise DataError(
            f"{quoted(siblings)} and columns {run.span} seem to be one set, but their headings "
            f"give different units. {mend}. Or read only the latter, with length={run.first!r}."
        )
    cautions.add(f"Left out {quoted(siblings)}, whose unit is not that of {run.span}. {mend}.")
