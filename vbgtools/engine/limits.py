"""The limits of profile intervals, all found together: one row of a batch for each.

Each row walks outwards from the estimate until the likelihood ratio rejects a value, then closes in
on the crossing by the secant method. A search from other starts then checks that no other optimum
reaches further. If nothing is rejected, the interval has no end on that side.
"""

from dataclasses import dataclass

import numpy as np

from vbgtools.core import display
from vbgtools.core.arrays import Array, Index, Mask
from vbgtools.core.results import t_quantile
from vbgtools.engine import search
from vbgtools.engine.model import Data, Model
from vbgtools.engine.profiles import Profiles

_CLOSE_ENOUGH = 1e-4  # of the half-width of the interval
_MOST_STEPS = 40
_MOST_CHECKS = 6
_CHECKING_STARTS = 30
_CHECKING_STEPS = 25
_FAR_OUT = 2.0  # coordinates from a typical value: sevenfold, for a positive parameter
_LEVEL = 1e-5  # a change in the excess, over a trebled distance, that is no change
_LAGGING = 0.5  # of the distance asked for: a quantity that gets less far has met its own limit


def allowance(model: Model, level: float) -> float:
    """How far the log-likelihood may fall within an interval: 1.92, for 95% and many fish."""
    if model.df == 0:
        return np.inf
    t = t_quantile(level, model.df)
    if model.df == np.inf:
        return t**2 / 2
    return float(model.n / 2 * np.log1p(t**2 / model.df))  # the F test of least squares


def profile_limits(profiles: Profiles, which: Index, sides: Array, level: float) -> Array:
    """The position of each quantity's lower (side -1) or upper (+1) limit; infinite if none."""
    if profiles.model.df == 0:
        return sides * np.inf
    space = profiles.space
    walk = _Walk(profiles, which, sides, level, space.searched)
    limits = walk.run()

    # The search's own bounds may be all that stopped a walk. Move them out, twice: a limit that
    # follows them without slowing down has no end.
    stopped = np.isfinite(limits) & _at_search_bound(profiles, walk.inside.params)
    if stopped.any():
        distance = np.abs(limits - profiles.centre[which])
        first = walk.resume(stopped, _widened(profiles, 1))
        second = walk.resume(stopped & np.isfinite(first), _widened(profiles, 2))
        with np.errstate(invalid="ignore"):
            moved = sides * (first - limits)
            moved_again = sides * (second - first)
        noticeable = 2e-3 * distance + 1e-6 * walk.unit
        follows = (moved > noticeable) & (moved_again > 0.7 * moved)
        limits = np.where(stopped & follows, sides * np.inf, second)
    return limits


@dataclass
class _Points:
    """A point on each row's profile: how far out it is, its parameters, and its `excess`.

    The excess is the root of the fall in log-likelihood over its allowance, less one. It is zero at
    the limit, and nearly a straight line in the distance.
    """

    distance: Array
    params: Array
    excess: Array

    def take(self, rows: Index | Mask) -> "_Points":
        return _Points(self.distance[rows], self.params[rows], self.excess[rows])

    def put(self, rows: Index, new: "_Points") -> None:
        self.distance[rows] = new.distance
        self.params[rows] = new.params
        self.excess[rows] = new.excess


class _Walk:
    """For each row, the furthest point accepted so far, and the nearest one rejected."""

    def __init__(
        self, profiles: Profiles, which: Index, sides: Array, level: float, bounds: Array
    ) -> None:
        self.profiles = profiles
        self.which = which
        self.sides = sides
        self.bounds = bounds
        self.allowance = allowance(profiles.model, level)
        self.centre = profiles.centre[which]

        gradients = np.nan_to_num(profiles.gradients[which], posinf=0, neginf=0)
        self.unit = np.linalg.norm(gradients, axis=1)
        se = np.linalg.norm(gradients @ profiles.estimate.root, axis=1)
        se[profiles.estimate.unidentified(gradients)] = np.inf
        wald = se * np.sqrt(2 * self.allowance)
        period = profiles.period[which]
        self.longest_step = np.where(period > 0, period / 10, np.inf)
        self.first_step = np.clip(wald, 1e-9 * self.unit, 0.7 * self.unit)
        end = np.where(sides < 0, *profiles.range[:, which])
        self.room = np.where(period > 0, period, sides * (end - self.centre))

        rows = np.arange(len(which))
        self.inside = self._furthest_optimum()
        self.previous = self.inside.take(rows)
        self.outside = self.inside.take(rows)
        self.outside.distance[:] = np.inf
        self.advanced = np.zeros(len(which), dtype=bool)
        self.limits = np.full(len(which), np.nan)

    def run(self) -> Array:
        """Find every limit that is not yet known."""
        for _ in display.progress(range(_MOST_CHECKS), "Profiles"):
            unchecked = np.isnan(self.limits)
            for _ in range(_MOST_STEPS):
                self._close_open_ends()
                if not np.isnan(self.limits).any():
                    break
                self._step(np.flatnonzero(np.isnan(self.limits)))
            found = unchecked & np.isfinite(self.limits) & np.isfinite(self.outside.distance)
            if found.any() and self.profiles.model.most_starts > 1:
                self._check(np.flatnonzero(found))
            if not np.isnan(self.limits).any():
                break
        # A walk that never settles has found nothing to reject.
        return np.where(np.isnan(self.limits), self.sides * np.inf, self.limits)

    def resume(self, rows: Mask, bounds: Array) -> Array:
        """Carry some rows on, within wider bounds."""
        self.bounds = bounds
        self.limits[rows] = np.nan
        self.outside.distance[rows] = np.inf
        return self.run()

    def _furthest_optimum(self) -> _Points:
        """Start each row from the furthest of the optima that the data accept."""
        estimate = self.profiles.estimate
        excess = self._excess(estimate.optima.value)
        accepted = estimate.optima.x[excess <= 0]
        params = self.profiles.space.nearest_turn(accepted, estimate.params)
        positions = self.profiles.positions(params)[:, self.which]
        distance = np.nan_to_num(self.sides * (positions - self.centre))
        furthest = distance.argmax(axis=0)
        accepted_excess = excess[excess <= 0]
        reach = distance.max(axis=0)
        return _Points(reach, params[furthest], accepted_excess[furthest])

    def _close_open_ends(self) -> None:
        at_end = np.isnan(self.limits) & (self.inside.distance >= self.room)
        self.limits[at_end] = self.sides[at_end] * np.inf

    def _step(self, rows: Index) -> None:
        inside = self.inside.take(rows)
        outside = self.outside.take(rows)
        distance = self._next_distance(rows)
        new = self._refit_near(rows, distance)

        accepted = new.excess <= 0
        self.previous.put(rows[accepted], inside.take(accepted))
        close = ~accepted & (outside.excess < 1) & (outside.distance < np.inf)
        self.previous.put(rows[close], outside.take(close))
        self.inside.put(rows[accepted], new.take(accepted))
        self.outside.put(rows[~accepted], new.take(~accepted))
        passed = accepted & (distance >= outside.distance)
        self.outside.distance[rows[passed]] = np.inf
        self.advanced[rows] = accepted

        reached = self._position(rows, new.params)
        gap = self.outside.distance[rows] - self.inside.distance[rows]
        # A model that cannot give its likelihood more exactly stops sooner.
        on_limit = np.abs(new.excess) < max(_CLOSE_ENOUGH, 30 * self.profiles.model.tolerance)
        travelled = reached - self.centre[rows]
        corrected = reached - travelled * new.excess / (1 + new.excess + 1e-9)
        # A profile can jump, and a derived quantity can have a greatest possible value.
        jumps = gap < _CLOSE_ENOUGH * distance
        lags = accepted & (np.abs(travelled) < _LAGGING * distance)
        last_accepted = self._position(rows, self.inside.params[rows])
        # Far out, a profile that has levelled off will not fall again.
        typical = self.profiles.typical[self.which[rows]]
        far_out = self.sides[rows] * (reached - typical) > _FAR_OUT
        level = np.abs(new.excess - inside.excess) < _LEVEL
        endless = accepted & far_out & level & (distance > 2 * inside.distance)
        cases = [on_limit, endless, jumps | lags]
        limits = [corrected, self.sides[rows] * np.inf, last_accepted]
        self.limits[rows] = np.select(cases, limits, np.nan)
        self.outside.distance[rows[on_limit]] = distance[on_limit]

    def _next_distance(self, rows: Index) -> Array:
        """Where a line through the two best points says that the excess is zero."""
        inside = self.inside.take(rows)
        outside = self.outside.take(rows)
        previous = self.previous.take(rows)
        bracketed = np.isfinite(outside.distance)
        nearer = bracketed & (outside.excess < -inside.excess)
        with np.errstate(all="ignore"):
            secant = np.where(nearer, _zero_of(outside, previous), _zero_of(inside, previous))
            between = (inside.distance < secant) & (secant < outside.distance)
            chord = _zero_of(inside, outside)
        # Where the line points past the rejected value, that may have had only a poor start.
        retry = self.advanced[rows] & (inside.excess < -0.05) & ~(secant < outside.distance)
        middle = (inside.distance + outside.distance) / 2
        fallback = np.select([retry, outside.excess < 1], [outside.distance, chord], middle)
        longest = np.maximum(2 * inside.distance, self.first_step[rows])
        onward = inside.distance + np.minimum(longest, self.longest_step[rows])
        onward = np.where(between, np.minimum(secant, onward), onward)
        outward = np.minimum(onward, self.room[rows])
        return np.where(bracketed, np.where(between, secant, fallback), outward)

    def _refit_near(self, rows: Index, distance: Array) -> _Points:
        """Refit from a prediction. If that fails badly, try the last accepted parameters too."""
        starts = self._start_near(rows, distance)
        new = self._refit(rows, distance, starts)
        predicted = (starts != self.inside.params[rows]).any(axis=1)
        poor = np.flatnonzero(predicted & (new.excess > 0.3))
        if poor.size:
            last_accepted = self.inside.params[rows[poor]]
            again = self._refit(rows[poor], distance[poor], last_accepted)
            better = again.excess < new.excess[poor]
            new.put(poor[better], again.take(better))
        return new

    def _start_near(self, rows: Index, distance: Array) -> Array:
        """The better of the last accepted parameters, and a line through them and a neighbour."""
        model, space = self.profiles.model, self.profiles.space
        inside = self.inside.take(rows)
        has_outside = np.isfinite(self.outside.distance[rows])
        bracketed = has_outside & (self.outside.excess[rows] < 1)
        other = self.previous.take(rows)
        other.put(np.flatnonzero(bracketed), self.outside.take(rows[bracketed]))
        here = space.to_coordinates(inside.params)
        direction = self._wald_direction(rows)
        with np.errstate(all="ignore"):
            run = (other.distance - inside.distance)[:, None]
            chord = (space.to_coordinates(other.params) - here) / run
            known = np.isfinite(chord).all(axis=1) & np.isfinite(run[:, 0])
            direction[known] = chord[known]
            ahead = here + direction * (distance - inside.distance)[:, None]
            ahead = np.where(np.isnan(ahead), here, ahead)
            ahead = np.clip(ahead, *space.to_coordinates(self.bounds))
            fall = model.cost(ahead, model.data) + self.profiles.estimate.loglik
        promising = fall < 100 * self.allowance
        return np.where(promising[:, None], space.to_params(ahead), inside.params)

    def _wald_direction(self, rows: Index) -> Array:
        """How the coordinates follow each quantity, if the likelihood is quadratic."""
        root = self.profiles.estimate.root
        gradients = self.profiles.gradients[self.which[rows]]
        factor = np.nan_to_num(gradients) @ root
        variance = np.maximum(np.vecdot(factor, factor), 1e-300)
        signed_precision = self.sides[rows] / variance
        return np.asarray(factor @ root.T * signed_precision[:, None])

    def _check(self, rows: Index) -> None:
        """Search each limit from other starts, and reopen it if one of them is accepted there."""
        estimate = self.profiles.estimate
        grid = search.promising_starts(estimate.model)
        chosen = np.random.default_rng(0).permutation(len(grid))[:_CHECKING_STARTS]
        optima_twice = estimate.optima.x.repeat(2, axis=0)
        starts = np.vstack([optima_twice, grid[chosen]])
        owner = np.repeat(rows, len(starts))
        # Half of them try well beyond it, where another optimum may have an interval of its own.
        beyond = np.where(np.arange(len(starts)) % 2, 2.5, 1)
        distance = self.outside.distance[owner] * np.tile(beyond, len(rows))
        period = self.profiles.period[self.which[owner]]
        distance = np.where(period > 0, self.outside.distance[owner], distance)
        distance = np.minimum(distance, self.room[owner])
        starts = np.tile(starts, (len(rows), 1))
        coarse = estimate.model.coarse_data()
        if coarse is not estimate.model.data:  # only the best at each distance needs all the data
            rough = self._refit(owner, distance, starts, _CHECKING_STEPS, coarse)
            kept = _least_of_each(rough.excess, owner, distance)
            owner, distance, starts = owner[kept], distance[kept], rough.params[kept]
        tried = self._refit(owner, distance, starts, _CHECKING_STEPS)
        reached = np.abs(self._position(owner, tried.params) - self.centre[owner])
        excess = np.where(reached > 0.98 * distance, tried.excess, np.inf)
        best = _least_of_each(excess, owner)
        further = best[excess[best] < -0.02]
        for points in (self.inside, self.previous):
            points.put(owner[further], tried.take(further))
        self.outside.distance[owner[further]] = np.inf
        self.limits[owner[further]] = np.nan

    def _refit(
        self,
        rows: Index,
        distance: Array,
        starts: Array,
        steps: int = 200,
        data: Data | None = None,
    ) -> _Points:
        data = data or self.profiles.model.data
        targets = self.centre[rows] + self.sides[rows] * distance
        found = self.profiles.refit(self.which[rows], targets, starts, data, self.bounds, steps)
        return _Points(distance, found.x, self._excess(found.value))

    def _position(self, rows: Index, params: Array) -> Array:
        positions = self.profiles.positions(params)
        return positions[np.arange(len(rows)), self.which[rows]]

    def _excess(self, cost: Array) -> Array:
        fall = (cost + self.profiles.estimate.loglik) / self.allowance
        return np.asarray(np.sqrt(np.clip(fall, 0, 1e6)) - 1)


def _least_of_each(values: Array, *keys: Array | Index) -> Index:
    """Where the least value lies, among the rows that share each set of keys."""
    order = np.lexsort((values, *keys))
    _, firsts = np.unique(np.column_stack(keys)[order], axis=0, return_index=True)
    return np.asarray(order[firsts])


def _zero_of(first: _Points, second: _Points) -> Array:
    slope = (second.excess - first.excess) / (second.distance - first.distance)
    return first.distance - first.excess / slope


def _at_search_bound(profiles: Profiles, params: Array) -> Mask:
    below, _ = profiles.space.ran_off(params / 1.01)
    _, above = profiles.space.ran_off(params * 1.01)
    return np.asarray(((below | above) & profiles.space.positive).any(axis=1))


def _widened(profiles: Profiles, by: float) -> Array:
    """The search's bounds, with those of the positive parameters moved out in logs."""
    space = profiles.space
    factor = np.exp(by * space.positive)
    low, high = space.searched
    return np.asarray(np.clip([low / factor, high * factor], *space.allowed))
