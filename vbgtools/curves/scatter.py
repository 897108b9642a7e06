"""How fish scatter about the curve: the standard deviation at each mean size."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from vbgtools.core.arrays import Values
from vbgtools.engine import Parameter


@dataclass(frozen=True)
class Scatter:
    """A formula ``sd(size, ...)``, its parameters for a typical size, and whether it is of logs.

    Each parameter starts at the value that makes the SD about as large as the size. The fit then
    scales them all down together.
    """

    sd: Callable[..., Values]
    parameters: Callable[[float], dict[str, Parameter]]
    in_logs: bool = False


def _spread(size: float) -> Parameter:
    return Parameter(size, size, positive=True, search_range=(1e-12 * size, 1e12 * size))


def _in_units(size: float) -> dict[str, Parameter]:
    return {"sd": _spread(size)}


def _relative(name: str, size: float) -> dict[str, Parameter]:
    return {name: _spread(1.0)}


def _line(size: float) -> dict[str, Parameter]:
    return {"a": Parameter(size / 2, size / 100), "b": Parameter(0.5, 0.01)}


def _constant(size: Values, sd: Values) -> Values:
    return sd


def _proportional(size: Values, cv: Values) -> Values:
    return cv * size


def _linear(size: Values, a: Values, b: Values) -> Values:
    return a + b * size


ERRORS = {
    "normal": Scatter(_constant, _in_units),
    "lognormal": Scatter(_constant, partial(_relative, "sd"), in_logs=True),
    "cv": Scatter(_proportional, partial(_relative, "cv")),
    "linear": Scatter(_linear, _line),
}
