"""The notes that any model can earn. A family adds its own, and words for its own remedies."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from vbgtools.core.arrays import Array
from vbgtools.core.notes import Note, listing
from vbgtools.core.results import t_quantile
from vbgtools.engine.estimate import Estimate
from vbgtools.engine.limits import profile_limits
from vbgtools.engine.profiles import ParameterProfiles

_SIMPLIFY = "Fix a parameter, or drop one."


def shared_notes(estimate: Estimate) -> list[Note]:
    """Every note that needs no knowledge of what the model means."""
    lost = unidentified(estimate)
    others = [name for name in estimate.model.space.names if name not in lost]
    return [
        *not_identified(lost),
        *no_limit(open_ends(estimate, others)),
        *at_bounds(estimate),
        *not_converged(estimate.converged),
    ]


def not_converged(converged: bool, remedy: str = _SIMPLIFY) -> Iterator[Note]:
    """The note on a search that ran out of steps."""
    if not converged:
        message = f"The search was still creeping when it stopped. {remedy}"
        yield Note("not_converged", message, serious=True)


def unidentified(estimate: Estimate) -> list[str]:
    """The parameters that can change at no cost in likelihood."""
    names = estimate.model.space.names
    lost = estimate.unidentified(np.eye(len(names)))
    return [names[index] for index in np.flatnonzero(lost)]


def not_identified(names: Collection[str], remedy: str = _SIMPLIFY) -> Iterator[Note]:
    """The note on parameters that are `unidentified`."""
    if names:
        message = f"Other values of {listing(names)} fit these data just as well. {remedy}"
        yield Note("not_identified", message, serious=True)


def open_ends(
    estimate: Estimate, names: Collection[str], sides: Collection[int] = (-1, 1)
) -> list[tuple[str, int]]:
    """The parameters, each with a side, whose 95% profile interval runs on to infinity there."""
    model, space = estimate.model, estimate.model.space
    if not model.df:
        return []
    vague = _is_vague(estimate)
    ends = [
        (index, side)
        for index in space.free
        for side in sides
        if space.names[index] in names
        and vague[index]
        and np.isinf(space.allowed[int(side > 0), index])
    ]
    if not ends:
        return []
    which, signs = np.array(ends).T
    limits = profile_limits(ParameterProfiles(estimate), which, signs.astype(float), 0.95)
    endless = np.flatnonzero(np.isinf(limits))
    return [(space.names[which[row]], int(signs[row])) for row in endless]


def no_limit(ends: Collection[tuple[str, int]]) -> Iterator[Note]:
    """The note on `open_ends`."""
    if ends:
        missing = [f"no {'upper' if side > 0 else 'lower'} limit on {name}" for name, side in ends]
        message = (
            f"The data put {listing(missing)}. Report the profile intervals, and not those "
            "estimates alone."
        )
        yield Note("not_identified", message)


def without_profiles(found: Iterable[Note]) -> Iterator[Note]:
    """The same notes for a fit with weights or clusters, which has no profile interval to give."""
    where = "Only a fit without weights or clusters has profiles, and those may be too narrow."
    for note in found:
        longer = replace(note, message=f"{note.message} {where}")
        yield longer if "profile" in note.message else note


def at_bounds(estimate: Estimate, ignore_running_off: Collection[str] = ()) -> Iterator[Note]:
    """The notes on parameters that ended on a bound, or that the search gave up following."""
    space = estimate.model.space
    ran_off = np.logical_or(*space.ran_off(estimate.params))
    for index in space.free:
        name = space.names[index]
        value = estimate.params[index]
        if value in space.allowed[:, index]:
            side = "lower" if value == space.allowed[0, index] else "upper"
            message = (
                f"{name} is at its {side} bound of {value:g}, so the bound chose it and not "
                "the data. Say so when you report it, and prefer profile to Wald intervals."
            )
            yield Note("at_bound", message)
        elif ran_off[index] and name not in ignore_running_off:
            message = f"{name} runs on without end: the search stopped at {value:g}. Fix it."
            yield Note("at_bound", message, serious=True)


def _is_vague(estimate: Estimate) -> Array:
    """Which parameters are uncertain enough to be worth a profile. The rest surely have limits."""
    se = np.linalg.norm(estimate.root, axis=1)
    margin = t_quantile(0.95, estimate.model.df) * se
    spread_of_optima = np.ptp(estimate.model.space.to_coordinates(estimate.optima.x), axis=0)
    flat = estimate.unidentified(np.eye(len(se)))
    return np.asarray(flat | (margin + spread_of_optima > 0.15))
