"""The six classic curves as ``Linf * shape(q)``, with ``q = K * (clock(age) - clock(t0))``.

The seasonal curves differ from the plain one in their clock, and the sigmoid curves in their shape.
That common form, with exact derivatives, is what makes ``projection`` fast.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.curves import equations, seasons
from vbgtools.curves.seasons import TURN


@dataclass(frozen=True)
class Shape:
    """A curve whose parameters are the asymptote, the rate, an age, and then any `extras`."""

    extras: tuple[str, ...] = ()
    is_sigmoid: bool = False  # whether its age is an inflection, and not the age at size zero
    b: float | None = -1.0  # its place in the Richards family; None if that is fitted
    clock: Callable[..., list[Array]] | None = None  # the time; its derivative by age, by extras

    def richards_b(self, extras: Sequence[Array]) -> Values:
        """The curve's `b`, whether that is a constant or the one extra parameter."""
        return extras[0] if self.b is None else self.b

    def time(self, age: Array, extras: Sequence[Array]) -> Array:
        """Read the clock at the given ages."""
        return age if self.clock is None else self.clock(age, *extras)[0]

    def age_at(self, time: Array, extras: Sequence[Array]) -> Array:
        """The age at which the clock passes `time` for the last time.

        Somers' clock runs backwards in winter if C exceeds 1, and so may pass it several times.
        """
        if self.clock is None:
            return time
        given = dict(zip(self.extras, extras, strict=True))
        amplitude = np.maximum(given.get("C", 1), 1)
        trough = given["ts"] + 1 - np.arccos(-1 / amplitude) / TURN
        years = (time - self.time(trough, extras)) / (1 - given.get("NGT", 0))
        age = trough + np.floor(years)
        # The clock rises through the year that follows this trough. Narrow that year down, to
        # one of many parts at a time if the batch is small.
        bits = 1 if np.size(time) > 200 else 5
        parts = np.arange(1, 2**bits).reshape(-1, *[1] * np.ndim(age))
        for step in 0.5 ** np.arange(bits, 46, bits):
            passed = self.time(age + step * parts, extras) <= time
            age = age + step * passed.sum(axis=0)
        return np.asarray(age)

    def share(self, q: Array, b: Values) -> tuple[Array, list[Array]]:
        """The share of the asymptote reached, with its derivatives by `q` and by a fitted `b`."""
        if not self.is_sigmoid:
            share = -np.expm1(-q)
            return share, [1 - share]
        log_share = equations.log_richards(q, b)
        born = q > np.log(np.maximum(-b, 0))
        share = np.exp(log_share) * born
        near_gompertz = np.abs(b * log_share) < 1e-7
        rate = np.where(near_gompertz, -log_share, -np.expm1(b * log_share) / b)
        if self.b is not None:
            return share, [share * rate]
        by_b = np.where(near_gompertz, rate**2 / 2, -(log_share + rate) / b)
        return share, [share * rate, share * by_b]


def _somers_clock(age: Array, C: Array, ts: Array) -> list[Array]:
    angle = TURN * (age - ts)
    wave = np.sin(angle) / TURN
    swing = C * np.cos(angle)
    return [age + C * wave, 1 + swing, wave, -swing]


def _pauly_clock(age: Array, ts: Array, NGT: Array) -> list[Array]:
    """Time is counted from the nearest midsummer, which gives t' in fewer steps."""
    season = 1 - NGT
    summer = np.rint(age - ts)
    phase = np.clip((age - ts - summer) / season, -0.5, 0.5)
    cosine = np.cos(TURN * phase)
    seasons_grown = summer + phase + np.sin(TURN * phase) / TURN
    speed = 1 + cosine
    return [ts + season * seasons_grown, speed, -cosine, phase * speed - seasons_grown]


# Found by formula, so that a curve with any other formula takes the engine's plain route.
SHAPES: dict[Callable[..., Values], Shape] = {
    equations.von_bertalanffy: Shape(),
    seasons.somers: Shape(("C", "ts"), clock=_somers_clock),
    seasons.pauly: Shape(("ts", "NGT"), clock=_pauly_clock),
    equations.gompertz: Shape(is_sigmoid=True, b=0.0),
    equations.logistic: Shape(is_sigmoid=True, b=1.0),
    equations.richards: Shape(("b",), is_sigmoid=True, b=None),
}
