"""The notes that any model can earn. A family adds its own, and words for its own remedies."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from vbgtools.core.arrays import Array
from vbgtools.core.notes import Note, listing
from vbgtools.core.results import t_quantile
from vbgtools.engine.estimate import Estimate
from vbgtools.engine.limits import profile_limits
from vbgtools.engine.profiles import ParameterProfiles

_SIMPLIFY = "Fix a parameter, or drop one."
PROFILE = {"interval": "profile"}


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


def may_be_zero(estimate: Estimate, name: str) -> bool:
    """Whether the 95% profile interval of a positive parameter runs down to zero."""
    space = estimate.model.space
    index = np.array([space.names.index(name)])
    if space.allowed[0, index] > 0 or not _is_vague(estimate)[index] or not estimate.model.df:
        return False
    downwards = -np.ones(1)
    lower_limit = profile_limits(ParameterProfiles(estimate), index, downwards, 0.95)
    return bool(np.isinf(lower_limit))


def no_limit(ends: Collection[tuple[str, int]]) -> Iterator[Note]:
    """The note on `open_ends`."""
    if ends:
        missing = [f"no {'upper' if side > 0 else 'lower'} limit on {name}" for name, side in ends]
        message = (
            f"The data put {listing(missing)}. Report the profile intervals, and not those "
            "estimates alone."
        )
        yield Note("not_identified", message, remedy=PROFILE)


def no_asymptote(name: str, runs_off: bool, remedy: str) -> Note:
    """The note on an asymptote that `runs_off` in the search, or else only has no upper limit."""
    if runs_off:
        message = (
            f"Growth does not level off in these data, so there is no best {name}: the values "
            "shown are only where the search ended. Predictions within the sampled ages hold."
        )
        return Note("no_asymptote", f"{message} {remedy}", serious=True)
    message = (
        f"The data put no upper limit on {name}: its 95% profile interval has no end. "
        "Report that interval, or sizes at the sampled ages, and not the estimates alone."
    )
    return Note("no_asymptote", f"{message} {remedy}", remedy=PROFILE)


def on_coefficients(estimate: Estimate, asymptote: str, beyond: float) -> Iterator[Note]:
    """The notes on covariates that give some fish no `asymptote` below the size `beyond`."""
    design = estimate.model.design
    columns = {name: one.name for name, of, _, one in design.coefficients() if of == asymptote}
    if not columns:
        return
    named = listing(map(repr, dict.fromkeys(columns.values())))
    remedy = f"Sample older fish, or let {asymptote} be shared."
    if np.max(estimate.own(estimate.model.data)[asymptote]) > beyond:
        note = no_asymptote(f"{asymptote} for some values of {named}", True, remedy)
        yield replace(note, column=next(iter(columns.values())))
    elif ends := open_ends(estimate, columns, sides=[1]):
        name, _ = ends[0]
        yield replace(no_asymptote(repr(name), False, remedy), column=columns[name])


def without_profiles(found: Iterable[Note]) -> Iterator[Note]:
    """The same notes for a fit with weights or clusters, which has no profile interval to give."""
    where = "Only a fit without weights or clusters has profiles, and those may be too narrow."
    for note in found:
        longer = replace(note, message=f"{note.message} {where}", remedy={})
        yield longer if note.remedy == PROFILE else note


def at_bounds(
    estimate: Estimate,
    ignore_running_off: Collection[str] = (),
    reported_as: Mapping[str, str | None] | None = None,
) -> Iterator[Note]:
    """The notes on parameters that ended on a bound, or that the search gave up following.

    `reported_as` gives some of them another name, or None if they need no note.
    """
    space = estimate.model.space
    ran_off = np.logical_or(*space.ran_off(estimate.params))
    for index in space.free:
        name = (reported_as or {}).get(space.names[index], space.names[index])
        value = estimate.params[index]
        if name is None:
            continue
        if value in space.allowed[:, index]:
            side = "lower" if value == space.allowed[0, index] else "upper"
            message = (
                f"{name} is at its {side} bound of {value:g}, so the bound chose it and not "
                "the data. Say so when you report it, and prefer profile to Wald intervals."
            )
            yield Note("at_bound", message, remedy=PROFILE)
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
