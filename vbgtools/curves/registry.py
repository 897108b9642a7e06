"""The curves that `fit_curve` knows by name: each is a formula, and where to start searching."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.curves import equations, seasons
from vbgtools.engine import Parameter
from vbgtools.engine.parameters import UNBOUNDED

Parameters = dict[str, Parameter]


@dataclass(frozen=True)
class Scale:
    """The sampled ages, in order, and the mean size at each: what gives a curve its units."""

    age: Array
    size: Array

    @property
    def span(self) -> float:
        """The range of the ages, which is our unit of time."""
        youngest, oldest = self.age[0], self.age[-1]
        return float(oldest - youngest or youngest or 1.0)

    @property
    def largest(self) -> float:
        """The largest mean size, which is our unit of size."""
        return float(self.size.max())

    def rates(self, count: int) -> Array:
        """Growth rates, from one that hardly bends to one that is done by the first few ages."""
        ages = len(self.age)
        early = self.age[min(1 + ages // 20, ages - 1)]
        fastest = 2 / (early - self.age[0] or self.span)
        return np.geomspace(0.5 / self.span, max(fastest, 10 / self.span), count)


@dataclass(frozen=True)
class Curve:
    """A formula ``f(age, ...)``, and a function that describes its parameters for some data.

    Attributes
    ----------
    corner : str
        The parameter, if any, that is an age at which the curve has a corner.
    report : callable
        Turns the parameters into those that the user is told.
    form : str
        How the curve is written, if that is not in its usual parameters.
    """

    formula: Callable[..., Values]
    parameters: Callable[[Scale], Parameters]
    corner: str = ""
    report: Callable[..., dict[str, Values]] = dict
    form: str = ""


def _asymptote(scale: Scale) -> Parameter:
    search_range = (scale.largest / 1e12, scale.largest * 1e12)
    return Parameter(scale.largest, scale.largest, positive=True, search_range=search_range)


def _rate(scale: Scale, count: int) -> Parameter:
    search_range = (1e-8 / scale.span, 1e6 / scale.span)
    return Parameter(scale.rates(count), 1 / scale.span, positive=True, search_range=search_range)


def _age(scale: Scale, starts: Values) -> Parameter:
    return Parameter(starts, scale.span, search_range=UNBOUNDED)


def _von_bertalanffy(scale: Scale) -> Parameters:
    t0 = scale.age[0] - scale.span * np.array([0.02, 0.5])
    return {"Linf": _asymptote(scale), "K": _rate(scale, 6), "t0": _age(scale, t0)}


def _sigmoid(scale: Scale) -> Parameters:
    sampled = np.quantile(scale.age, np.linspace(0, 1, 5))
    beyond = [scale.age[0] - scale.span, scale.age[-1] + scale.span]
    return _asymptote_and_rate(scale) | {"ti": _age(scale, [*sampled, *beyond])}


def _asymptote_and_rate(scale: Scale) -> Parameters:
    return {"Linf": _asymptote(scale), "K": _rate(scale, 6)}


def _richards(scale: Scale) -> Parameters:
    starts = [-0.9, -0.3, 1, 8]
    possible = (-1, np.inf)
    b = Parameter(starts, bounds=possible, search_range=(-1, 100))
    return _sigmoid(scale) | {"b": b}


_TIME_OF_YEAR = Parameter(np.arange(12) / 12, period=1, search_range=UNBOUNDED)


def _somers(scale: Scale) -> Parameters:
    return {
        "Linf": _asymptote(scale),
        "K": _rate(scale, 3),
        "t0": _age(scale, scale.age[0] - scale.span / 5),
        "C": Parameter([0, 0.8, 2.5], bounds=(0, np.inf), search_range=(0, 100)),
        "ts": _TIME_OF_YEAR,
    }


def _pauly(scale: Scale) -> Parameters:
    return {
        "Linf": _asymptote(scale),
        "Kprime": _rate(scale, 3),
        "t0": _age(scale, scale.age[0] - scale.span / 5),
        "ts": _TIME_OF_YEAR,
        "NGT": Parameter([0, 0.3, 0.6, 0.8, 0.95], bounds=(0, 0.99)),
    }


def _schnute(scale: Scale, reference_ages: Values = None) -> Parameters:
    ages = scale.age[[0, -1]] if reference_ages is None else reference_ages
    L1, L2 = np.interp(ages, scale.age, scale.size)
    steepest = 300 / scale.span  # beyond this, the formula's exponentials overflow
    return {
        "L1": Parameter(L1, L1, positive=True),
        "L2": Parameter(L2, L2, positive=True),
        "a": Parameter(scale.rates(4), 1 / scale.span, search_range=(-steepest, steepest)),
        "b": Parameter([1, 0, -2, 3], search_range=(-100, 100)),
    }


def _lester(scale: Scale) -> Parameters:
    age = scale.age
    h = scale.largest / scale.span
    midpoints = (age[1:] + age[:-1]) / 2
    gaps = midpoints if len(age) > 1 else age
    shares = np.linspace(0, 1, min(len(gaps), 30))
    T = np.quantile(gaps, shares, method="nearest")
    return {
        "L0": Parameter(scale.size[0] - h * age[0], scale.largest),
        "h": Parameter(h, h, positive=True),
        "g": Parameter(3 / scale.span, 1 / scale.span, bounds=(0, np.inf)),
        # A small size keeps the steps of its differences clear of the corners.
        "T": Parameter(T, scale.span / 100, bounds=(0, np.inf), search_range=(age[0], age[-1])),
    }


CURVES = {
    "von_bertalanffy": Curve(equations.von_bertalanffy, _von_bertalanffy),
    "somers": Curve(seasons.somers, _somers),
    "pauly": Curve(seasons.pauly, _pauly),
    "gompertz": Curve(equations.gompertz, _sigmoid),
    "logistic": Curve(equations.logistic, _sigmoid),
    "richards": Curve(equations.richards, _richards),
    "schnute": Curve(equations.schnute, _schnute),
    "lester": Curve(equations.lester, _lester, corner="T"),
}

KNOWN_AT_BIRTH = ["von_bertalanffy", "gompertz", "logistic"]


def between(reference_ages: tuple[float, float]) -> Curve:
    """Schnute's curve, with `L1` and `L2` at these ages."""
    formula = partial(equations.schnute, reference_ages=reference_ages)
    return Curve(formula, partial(_schnute, reference_ages=reference_ages))


def in_form(form: str, reference_ages: tuple[float, float]) -> Curve:
    """The von Bertalanffy curve, written in `L0`, or in `L1` and `L2`."""
    if form == "L0":
        return Curve(equations.from_length_at_birth, _with_any_L0, form=form)
    formula = partial(equations.through_two_lengths, reference_ages=reference_ages)
    label = "L1 and L2 at ages {:g} and {:g}".format(*reference_ages)
    return Curve(formula, partial(_two_lengths, reference_ages), form=label)


def _with_any_L0(scale: Scale) -> Parameters:
    """`L0` is negative where `t0` is positive, so that this is the same set of curves."""
    return _asymptote_and_rate(scale) | {"L0": Parameter(scale.size.min() / 2, scale.largest)}


def _two_lengths(reference_ages: tuple[float, float], scale: Scale) -> Parameters:
    schnute = _schnute(scale, reference_ages)
    return {"L1": schnute["L1"], "L2": schnute["L2"], "K": _rate(scale, 6)}


def from_birth(name: str) -> Curve:
    """A curve that is searched by its size at birth, `L0`, and reported with `t0` or `ti`."""
    parameters = partial(_with_positive_L0, name)
    return Curve(partial(_through_L0, name), parameters, report=partial(_with_age, name))


def _with_age(name: str, /, Linf: Values, K: Values, L0: Values) -> dict[str, Values]:
    """The usual parameters of a curve that passes through `L0` at age zero."""
    if name == "von_bertalanffy":
        return {"Linf": Linf, "K": K, "t0": np.log1p(-L0 / Linf) / K}
    gap = np.log(Linf / L0) if name == "gompertz" else Linf / L0 - 1
    return {"Linf": Linf, "K": K, "ti": np.log(gap) / K}


def _through_L0(name: str, age: Values, /, **params: Values) -> Values:
    return CURVES[name].formula(age, **_with_age(name, **params))


def _with_positive_L0(name: str, scale: Scale) -> Parameters:
    smallest = scale.size.min()
    in_logs = name != "von_bertalanffy"
    L0 = Parameter(smallest / 2, smallest, positive=in_logs, bounds=(0, np.inf))
    return _asymptote_and_rate(scale) | {"L0": L0}
