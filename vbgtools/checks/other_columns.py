"""What the columns that a fit ignores say about the fish: groups that differ, and clusters.

A column is named if its groups' curves differ beyond chance and by about 5%. Its values decide
that. A heading only helps to tell a label from a measurement, and maturity from a stock.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vbgtools.checks import groupings, mislabelled
from vbgtools.checks.aged_fish import AgedFish, screened
from vbgtools.checks.group_curves import Difference
from vbgtools.checks.groupings import MATERIAL_DESIGN_EFFECT, Grouping, Screened
from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.notes import Note, in_order, listing
from vbgtools.core.sample import Sample
from vbgtools.core.tables import MEASUREMENTS, TAG_COLUMNS

_MATERIAL_DIFFERENCE = 0.045  # about 5%
_WIDER_ERROR = 1.05  # times the error of independent fish
_FEWEST_FISH = 5  # in a group of a few, for its curve to count
_FEWEST_AMONG_MANY = 15
_MOST_COMPARED = 60  # of the largest groups
_MOST_TO_SPLIT = 12  # groups; more than a few are split only if they are as unlike as species
_AS_UNLIKE_AS_SPECIES = 0.3
_NOT_GROUPS = {*MEASUREMENTS, *TAG_COLUMNS}
_NOT_GROUPS |= {f"{name}_in_file" for name in _NOT_GROUPS}  # a reader has set those aside


@dataclass(frozen=True)
class Errors:
    """A fit's standard errors, and the pull of each row of its sample on each estimate."""

    se: "pd.Series[float]"
    estimates: "pd.Series[float]"
    pulls: Array

    def by(self, cluster: Index, rows: Index) -> tuple[str, float, float]:
        """The estimate whose error these clusters inflate most, how many times, and the effect."""
        unit = _each_alone_if_none(cluster)
        totals = np.array([np.bincount(unit, pull) for pull in self.pulls[rows].T])
        units = len(pd.unique(unit))
        se = np.sqrt(np.sum(totals**2, axis=1) * units / (units - 1))
        ratios = (se / self.se).replace(np.inf, np.nan).fillna(0)
        name = str(ratios.idxmax())
        wider = 2 * (ratios[name] - 1) * self.se[name] / abs(self.estimates[name])
        return name, float(ratios[name]), float(min(wider, _MATERIAL_DIFFERENCE))


@dataclass(frozen=True)
class Columns:
    """The unused columns of a table, and what is needed to judge them.

    `errors` is a function, since few tables need it. `cluster` is each screened row's, if the fit
    allows for some. `can_cluster` says whether the fit has that option.
    """

    found: list[Grouping]
    fish: Screened
    differences: Callable[[Grouping, Mask], list[Difference]]
    are_single_fish: Callable[[Grouping], bool]
    cluster: Index | None
    can_cluster: bool = True
    errors: Callable[[], Errors] | None = None

    def notes(self) -> Iterator[Note]:
        """A note on the clusters, if there are any, and on each column whose groups differ."""
        distinct: list[Grouping] = []
        for one in sorted(self.found, key=lambda one: one.label_likeness, reverse=True):
            if not any(groupings.are_alike(one, other) for other in distinct):
                distinct.append(one)
        closest = self._closest_clusters(distinct) if self.cluster is None else None
        if closest:
            distinct.remove(closest)
            yield self._cluster_note(closest)
        found: list[Note] = []
        for one in distinct:
            if one.is_headed_as_a_measurement:
                continue
            cluster = _as_clusters(closest, one) if closest else self.cluster
            if difference := self._difference(one, cluster):
                found.append(self._groups_note(one, difference))
            elif self.cluster is not None and self._is_the_cluster(one):
                yield from self._allowed_for(one)
        yield from (note for note in found if note.remedy)
        yield from _as_one_caution([note for note in in_order(found) if not note.remedy])

    def _closest_clusters(self, distinct: list[Grouping]) -> Grouping | None:
        many = [one for one in distinct if one.has_many]
        material = [one for one in many if one.design_effect > MATERIAL_DESIGN_EFFECT]
        unlike = [one for one in material if one.is_significant(len(many))]
        unlike = [one for one in unlike if not self._follows_size(one)]
        # The same fish also share their lake and their year: name the column that says most.
        return max(unlike, key=lambda one: one.explained, default=None)

    def _follows_size(self, grouping: Grouping) -> bool:
        is_label = grouping.label_likeness[0] and len(grouping.labels) > _MOST_TO_SPLIT
        return not is_label and groupings.follows_size(grouping, grouping.n > 0, self.fish)

    def _compared(self, grouping: Grouping) -> Mask:
        """The groups that are known, have enough fish for a curve, and are no stages of growth."""
        fewest = _FEWEST_AMONG_MANY if len(grouping.n) > _MOST_TO_SPLIT else _FEWEST_FISH
        chosen = groupings.known_groups(grouping) & (grouping.n >= fewest)
        chosen[np.argsort(-grouping.n)[_MOST_COMPARED:]] = False
        if chosen.sum() < 2:
            return chosen
        if grouping.holds_sexes:
            sizes = grouping.sums(self.fish.n * self.fish.size) / grouping.n
            if chosen.sum() > 2:  # the smallest are those that were too young to sex
                chosen[np.argmin(np.where(chosen, sizes, np.inf))] = False
            return chosen
        return chosen & (not groupings.follows_size(grouping, chosen, self.fish))

    def _largest_difference(self, grouping: Grouping, chosen: Mask) -> Difference | None:
        is_comparable = chosen.sum() > 1 and not grouping.is_headed_as_a_measurement
        found = self.differences(grouping, chosen) if is_comparable else []
        material = [one for one in found if one.share > _MATERIAL_DIFFERENCE]
        if not material:
            return None
        # Size at age is the better known, and so it ranks the columns.
        return Difference(found[-1].share, "; ".join(one.text for one in material))

    def _difference(self, grouping: Grouping, cluster: Index | None) -> Difference | None:
        chosen = self._compared(grouping)
        if chosen.sum() < 2:
            return None
        # The sexes are no chance find among many columns: every study asks about them.
        columns = 1 if grouping.holds_sexes else len(self.found)
        if not groupings.curves_differ(grouping, chosen, self.fish, cluster, columns):
            return None
        return self._largest_difference(grouping, chosen)

    def _is_the_cluster(self, grouping: Grouping) -> bool:
        assert self.cluster is not None
        pairs = len(pd.unique(self.cluster * (len(grouping.n) + 1) + grouping.group))
        return pairs == len(grouping.n) == len(pd.unique(self.cluster))

    def _allowed_for(self, grouping: Grouping) -> Iterator[Note]:
        if difference := self._difference(grouping, None):
            message = f"{_differ(grouping, difference)} The errors of this fit allow for that."
            yield Note("pooled_groups", message, info=True, column=str(grouping.name))

    def _groups_note(self, grouping: Grouping, difference: Difference) -> Note:
        name = str(grouping.name)
        note = Note("pooled_groups", _differ(grouping, difference), column=name)
        groups = len(grouping.n)
        are_stocks = groups <= _MOST_TO_SPLIT and difference.share > _AS_UNLIKE_AS_SPECIES
        if grouping.has_many and not are_stocks:
            return replace(note, _effect=min(difference.share / 10, 0.04))
        message = f"{note.message} One curve describes none of them, so fit each."
        effect = max(difference.share, _MATERIAL_DIFFERENCE) + max(grouping.explained, 0)
        return replace(note, message=message, remedy={"by": name}, _effect=effect)

    def _cluster_note(self, grouping: Grouping) -> Note:
        name = str(grouping.name)
        is_aged = isinstance(self.fish, AgedFish)
        is_repeated = self.are_single_fish(grouping)
        difference = self._largest_difference(grouping, self._compared(grouping))
        if is_repeated:
            finding = f"Rows with the same {name!r} look like one fish measured again."
        elif not difference:
            finding = f"Fish with the same {name!r} are more alike than the rest."
        elif (note := self._groups_note(grouping, difference)).remedy:
            return note
        else:
            finding = _differ(grouping, difference)
        code = "repeated_fish" if is_repeated else "pooled_groups"
        harm, times, effect = self._harm(grouping, is_repeated)
        # A few clusters give a rough error, which can be small by chance.
        is_harmless = times < _WIDER_ERROR and len(grouping.n) > _MOST_TO_SPLIT and not difference
        if is_harmless or not self.can_cluster:
            return Note(code, f"{finding} {harm}", info=is_harmless, column=name, _effect=effect)
        mixed = ", or give each its own curve with fit_mixed" * (is_repeated and is_aged)
        message = f"{finding} {harm} Use cluster={name!r}{mixed}."
        return Note(code, message, column=name, remedy={"cluster": name}, _effect=effect)

    def _harm(self, grouping: Grouping, is_repeated: bool) -> tuple[str, float, float]:
        """What ignoring these clusters does: in words, as a ratio of errors, and as an effect."""
        by = f"By {str(grouping.name)!r}, the error of"
        if self.errors and self.fish.share >= 1:
            estimate, times, effect = self.errors().by(grouping.group, self.fish.rows)
            # Repeats can leave each parameter's error as it was, and still widen the curve's.
            if times >= _WIDER_ERROR or not is_repeated:
                return f"{by} {estimate} is {times:.1f} times as large.", times, effect
        times = np.sqrt(grouping.design_effect)
        harm = f"{by} an overall mean is about {times:.1f} times as large."
        return harm, times, _MATERIAL_DIFFERENCE


def _as_clusters(found: Grouping, tested: Grouping) -> Index | None:
    """The clusters to allow for in a test. A few that cut across its groups would only blind it."""
    if len(found.n) <= _MOST_TO_SPLIT and not groupings.is_nested(found, tested):
        return None
    return _each_alone_if_none(found.group)


def _each_alone_if_none(group: Index) -> Index:
    spare_numbers = group.max() + 1 + np.arange(len(group))
    return np.where(group < 0, spare_numbers, group)


def _as_one_caution(notes: list[Note]) -> Iterator[Note]:
    """Years, depths and strata often all differ. One caution names them, and the rest is detail."""
    if not notes:
        return
    first, *others = notes
    names = listing((repr(note.column) for note in others), most=99)
    also = f" The groups of {names} differ too." if others else ""
    yield replace(first, message=f"{first.message}{also} This fit describes their average.")
    yield from (replace(note, info=True) for note in others)


def _differ(grouping: Grouping, difference: Difference) -> str:
    groups = f"{len(grouping.n):,} groups" if grouping.has_many else "groups"
    return f"The {groups} of {str(grouping.name)!r} differ in growth: {difference.text}."


def analysed(
    data: pd.DataFrame, sample: Sample, fish: Screened, used: Collection[str]
) -> list[Grouping]:
    """Each column that the fit does not use, if it makes groups."""
    rows = fish.rows if sample.kept is None else sample.kept[fish.rows]
    others = [(name, values) for name, values in data.items() if name not in {*_NOT_GROUPS, *used}]
    columns = (groupings.analyse(name, values.array[rows], fish) for name, values in others)
    return [one for one in columns if one]


def column_notes(
    data: pd.DataFrame,
    sample: Sample,
    by: Collection[str] = (),
    *,
    units: Index | None = None,
    can_cluster: bool = True,
    errors: Callable[[], Errors] | None = None,
) -> list[Note]:
    """Notes on the columns of a table of aged fish, besides those of `by` that the fit has used.

    `units` are each row's fish or lake in a mixed fit, which allows for them as for clusters.
    """
    has_others = set(data.columns).difference(_NOT_GROUPS, by)
    fish = screened(sample, by) if has_others and sample.is_checked else None
    if fish is None:
        return []
    found = analysed(data, sample, fish, by)
    copies = [one for one in found if mislabelled.repeats_one_record(one, fish, sample)]
    found = [one for one in found if not fish.measures_size(one)]
    if slip := _mixed_units(found, fish):
        return [slip]
    cluster = sample.cluster if units is None else units
    if copies and cluster is None:
        return [mislabelled.copies_note(copies, sample.size)]
    cluster = None if cluster is None else cluster[fish.rows]
    columns = Columns(
        found, fish, fish.differences, fish.are_single_fish, cluster, can_cluster, errors
    )
    within_units = [] if units is None else _fish_within_units(found, fish, units)
    return [*within_units, *columns.notes()]


def _fish_within_units(found: list[Grouping], fish: AgedFish, units: Index) -> list[Note]:
    """A mixed model takes the rows of a lake as independent, which one fish's rows are not."""
    finer = [one for one in found if len(one.n) > 1.5 * len(pd.unique(units))]
    alike = [one for one in finer if one.has_many and one.design_effect > MATERIAL_DESIGN_EFFECT]
    repeated = [one for one in alike if fish.are_single_fish(one)]
    if not repeated:
        return []
    name = str(max(repeated, key=lambda one: one.label_likeness).name)
    message = (
        f"Rows with the same {name!r} look like one fish measured again, but this model takes "
        f"them as different fish. Give each fish its own curve, with {name!r} as the unit."
    )
    return [Note("repeated_fish", message, column=name, _effect=_MATERIAL_DIFFERENCE)]


def _mixed_units(found: list[Grouping], fish: AgedFish) -> Note | None:
    fewest_first = sorted(found, key=lambda one: len(one.labels))
    notes = (mislabelled.mixed_units(one, fish, fish.measured) for one in fewest_first)
    return next(filter(None, notes), None)
