"""Which fitted curves are special cases of which, as a likelihood-ratio test needs."""

from collections.abc import Iterator

from vbgtools.curves.model import CurveModel
from vbgtools.curves.registry import CURVES
from vbgtools.engine.parameters import UNBOUNDED, Range

Ranges = dict[str, Range]

# With these values, the first curve is the second with those.
_SAME_CURVE: list[tuple[str, dict[str, float], str, dict[str, float]]] = [
    ("somers", {"C": 0}, "von_bertalanffy", {}),
    ("somers", {"C": 1}, "pauly", {"NGT": 0}),
    ("richards", {"b": -1}, "von_bertalanffy", {}),
    ("richards", {"b": 0}, "gompertz", {}),
    ("richards", {"b": 1}, "logistic", {}),
    ("schnute", {"b": 1}, "von_bertalanffy", {}),
    ("schnute", {"b": 0}, "gompertz", {}),
    ("schnute", {"b": -1}, "logistic", {}),
    ("lester", {"T": 0}, "von_bertalanffy", {}),
]
_SAME_PARAMETER = {"t0": "ti", "ti": "t0", "K": "Kprime", "Kprime": "K"}


def contains(full: CurveModel, simple: CurveModel) -> bool:
    """Tell whether every curve and scatter that `simple` allows is one that `full` allows too."""
    errors = (simple.choices.errors, full.choices.errors)
    widens_to_linear = errors in [("normal", "linear"), ("cv", "linear")]
    scatter_nested = errors[0] == errors[1] or widens_to_linear
    if not scatter_nested or simple.choices.caught != full.choices.caught:
        return False
    if _family(simple) not in CURVES or _family(full) not in CURVES:
        return True  # only its author knows what their own function contains
    limits = _limits(full)
    return any(
        all(_within(ranges.get(name, UNBOUNDED), limit) for name, limit in limits.items())
        for ranges in _rewritten(simple, _family(full))
    )


def _rewritten(model: CurveModel, family: str) -> Iterator[Ranges]:
    """The ranges of the model's parameters, in each way of writing it as a curve of `family`."""
    own = _family(model)
    ranges = _allowed(model)
    if own == family:
        yield ranges
    if (own, family) == ("richards", "schnute"):  # Schnute's b is minus Richards'
        low, high = ranges["b"]
        yield {"a": ranges["K"], "b": (-high, -low)}
    reversed_pairs = [(*pair[2:], *pair[:2]) for pair in _SAME_CURVE]
    for first, values, second, implied in [*_SAME_CURVE, *reversed_pairs]:
        holds = first == own and all(ranges[name] == (v, v) for name, v in values.items())
        if holds and second == family:
            renamed = {new: ranges[old] for old, new in _SAME_PARAMETER.items() if old in ranges}
            yield renamed | ranges | {name: (value, value) for name, value in implied.items()}


def _allowed(model: CurveModel) -> Ranges:
    """The range of every parameter."""
    ends = map(tuple, model.space.allowed.T)
    return dict(zip(model.space.names, ends, strict=True))


def _limits(model: CurveModel) -> Ranges:
    """The ranges that the user set."""
    limited = [*(model.choices.fixed or {}), *(model.choices.bounds or {})]
    allowed = _allowed(model)
    return {name: allowed[name] for name in limited}


def _within(inner: Range, outer: Range) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def _family(model: CurveModel) -> str:
    return model.choices.name.split()[0]
