"""A model's parameters: where to start them, how far they may go, and what the solver sees."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from vbgtools.core.arrays import Array, Mask, Values
from vbgtools.core.checks import is_number
from vbgtools.core.notes import DataError, listing

Range = tuple[float, float]
Fixed = Mapping[str, float] | None
Bounds = Mapping[str, tuple[float | None, float | None]] | None

UNBOUNDED = (-np.inf, np.inf)
_SEARCH_REACH = 1e8  # in typical sizes


@dataclass(frozen=True)
class Parameter:
    """What the engine must know of a parameter. Work it out from the data, so that no unit matters.

    Attributes
    ----------
    starts : array_like
        One rough value, or several. The search tries every combination.
    size : float
        A typical value if it is `positive`, and otherwise a typical change.
    positive : bool
        Whether it lies above zero. The solver then moves its logarithm.
    bounds : (float, float)
        The values that are possible, both ends included.
    period : float
        For a time of year or an angle: after how much it means the same again.
    search_range : (float, float), optional
        Where the search gives up, because beyond it lies only zero or infinity.
    allowed : (float, float)
        The user's own bounds, which `restrict` sets. Equal bounds fix the parameter.
    """

    starts: ArrayLike
    size: float = 1.0
    positive: bool = False
    bounds: Range = UNBOUNDED
    period: float = 0.0
    search_range: Range | None = None
    allowed: Range = UNBOUNDED

    @property
    def origin(self) -> float:
        """The value from which the solver measures it, if it is not `positive`."""
        return float(np.ravel(self.starts)[0])

    @property
    def possible(self) -> Range:
        """The `bounds`, with zero as the lower one of a positive parameter."""
        low, high = self.bounds
        return (max(low, 0.0), high) if self.positive else (low, high)

    @property
    def searched(self) -> Range:
        """The `search_range`, or its default."""
        if self.search_range is not None:
            return self.search_range
        reach = self.size * _SEARCH_REACH
        if self.positive:
            return self.size / _SEARCH_REACH, reach
        return self.origin - reach, self.origin + reach


class Space:
    """All of a model's parameters, as arrays with a column for each.

    The solver moves *coordinates*: the logarithm of a positive parameter, and any other in units
    of its typical size. One tolerance, and one step for differences, then suit every model.
    """

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        each = list(parameters.values())
        self.parameters = dict(parameters)
        self.names = list(parameters)
        self.size = np.array([one.size for one in each], dtype=float)
        self.origin = np.array([one.origin for one in each])
        self.positive = np.array([one.positive for one in each])
        self.possible = np.transpose([one.possible for one in each])
        allowed = np.transpose([one.allowed for one in each])
        self.allowed = np.clip(allowed, *self.possible)
        searched = np.transpose([one.searched for one in each])
        self.searched = np.clip(searched, *self.allowed)
        self.free = np.flatnonzero(self.allowed[0] < self.allowed[1])
        periods = np.array([one.period for one in each])
        self.period = periods * np.isinf(self.allowed[0])
        self.possible_coordinates = self.to_coordinates(self.possible)
        self._starts = [np.ravel(one.starts).astype(float) for one in each]

    def to_coordinates(self, params: Array) -> Array:
        """Turn rows of parameters into what the solver moves."""
        with np.errstate(divide="ignore", invalid="ignore"):
            logged = np.log(params / self.size)
        scaled = (params - self.origin) / self.size
        return np.asarray(np.where(self.positive, logged, scaled))

    def to_params(self, x: Array) -> Array:
        """Turn coordinates back into parameters."""
        with np.errstate(over="ignore"):
            from_logs = np.exp(x) * self.size
            params = np.where(self.positive, from_logs, self.origin + x * self.size)
        low, high = self.possible
        return np.asarray(np.minimum(np.maximum(params, low), high))

    def by_name(self, params: Array) -> dict[str, Array]:
        """A column for each parameter, which broadcasts against a row of observations."""
        return dict(zip(self.names, params.T[:, :, None], strict=True))

    def grid(self) -> Array:
        """Every combination of the starting values that are allowed, one to a row."""
        allowed = map(within, self._starts, *self.searched)
        return np.array(list(product(*allowed)))

    def wrapped(self, params: Array) -> Array:
        """Bring each periodic parameter into its first period."""
        period = np.where(self.period > 0, self.period, 1.0)
        remainder = params % period % period  # twice: that of a tiny negative number rounds up
        return np.where(self.period > 0, remainder, params)

    def nearest_turn(self, params: Array, centre: Array) -> Array:
        """Bring each periodic parameter within half a period of `centre`."""
        period = np.where(self.period > 0, self.period, np.inf)
        return np.asarray(params - self.period * np.rint((params - centre) / period))

    def ran_off(self, params: Array) -> tuple[Mask, Mask]:
        """Which parameters the search left on their way down, and up, to an unreachable bound."""
        open_below, open_above = self.searched != self.allowed
        low, high = self.searched
        return open_below & (params <= low), open_above & (params >= high)


def within(starts: Array, low: float, high: float) -> Array:
    """Keep the starts that are allowed; if any is not, try the ends and middle of the range.

    >>> within(np.array([1.0, 5.0, 9.0]), 2, 4).tolist()
    [2.0, 4.0, 3.0]
    """
    kept = np.clip(starts, low, high)
    if (kept != starts).any() and high - low < np.ptp(starts):
        kept = np.append(kept, np.linspace(low, high, 3))
    return np.array(list(dict.fromkeys(kept)))


def restrict(
    parameters: Mapping[str, Parameter], fixed: Fixed, bounds: Bounds
) -> dict[str, Parameter]:
    """Check the user's fixed values and bounds, and return the parameters confined by them.

    >>> restrict({"t0": Parameter(-1)}, {"t0": 0}, None)["t0"].allowed
    (0.0, 0.0)
    """
    if not all(isinstance(option, Mapping | None) for option in (fixed, bounds)):
        raise DataError("Give dictionaries, as in fixed={'t0': 0} and bounds={'K': (0.1, 1)}.")
    restricted = dict(parameters)
    for name in dict.fromkeys([*(fixed or {}), *(bounds or {})]):
        if name not in parameters:
            known = listing(parameters, most=12)
            raise DataError(f"This model has no parameter {name!r}. It has {known}.")
        allowed = _allowed_range(name, parameters[name], fixed or {}, bounds or {})
        restricted[name] = replace(parameters[name], allowed=allowed)
    return restricted


def _allowed_range(
    name: str, parameter: Parameter, fixed: Mapping[str, float], bounds: Mapping[str, Values]
) -> Range:
    given = bounds.get(name, (None, None))
    low, high = _as_range(name, given)
    if name in fixed:
        given = fixed[name]
        if not (is_number(given) and low <= given <= high):
            raise DataError(f"Fix {name} at a number within its bounds, not at {given!r}.")
        low = high = float(given)
    least, most = parameter.possible
    too_low = high <= 0 if parameter.positive and least == 0 else high < least
    if too_low or low > most or (low == high and np.isinf(low)):
        raise DataError(f"{name} must be {_rule(parameter)}, not {given!r}.")
    if 0 < parameter.period <= high - low:  # a whole turn limits nothing on a circle
        return UNBOUNDED
    return low, high


def _as_range(name: str, pair: Values) -> Range:
    try:
        low, high = pair
        low = -np.inf if low is None else float(low)
        high = np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high:
        raise DataError(f"The bounds of {name} must be (lower, upper), not {pair!r}.")
    return low, high


def _rule(parameter: Parameter) -> str:
    least, most = parameter.possible
    if most < np.inf:
        return f"from {least:g} to {most:g}"
    if parameter.positive and least == 0:
        return "positive"
    return "finite" if np.isinf(least) else f"{least:g} or more"
