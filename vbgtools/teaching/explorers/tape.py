"""A list of steps on flat arrays, which Python and ``explorer.js`` can both play back."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# What explorer.js can apply to each element, under the names of NumPy and scipy.special.
ELEMENTWISE = frozenset(
    """absolute add arccos arcsin arctan cbrt ceil cos cosh divide equal exp expit expm1 floor
    floor_divide gammaln greater greater_equal hypot isfinite less less_equal log log10 log1p log2
    logaddexp logical_and logical_not logical_or maximum minimum multiply negative not_equal power
    remainder rint sign sin sinh sqrt square subtract tan tanh where xlogy""".split()  # noqa: SIM905
)


class Tape:
    """Steps of the form ``[operation, [earlier steps], *details]``. A repeated step is kept once.

    >>> tape = Tape()
    >>> product = tape.add("multiply", [tape.add("slider", [], 0), tape.data(np.arange(3.0))])
    >>> tape.play([10])[product]
    array([ 0., 10., 20.])
    """

    def __init__(self) -> None:
        self.steps: list[list[Any]] = []
        self.weight = 0
        self._places: dict[str, int] = {}

    def add(self, operation: str, inputs: Sequence[int], *details: Any) -> int:
        """Record a step, and return its place."""
        step = [operation, list(inputs), *details]
        text = json.dumps(step, separators=(",", ":"))
        if text not in self._places:
            self._places[text] = len(self.steps)
            self.steps.append(step)
            self.weight += len(text)
        return self._places[text]

    def absorb(self, other: "Tape") -> list[int]:
        """Record the steps of another tape, and return the new place of each."""
        places: list[int] = []
        for operation, inputs, *details in other.steps:
            places.append(self.add(operation, [places[i] for i in inputs], *details))
        return places

    def data(self, values: Array) -> int:
        """Record numbers to calculate with: exactly, or in single precision if there are many."""
        return self._store(values, "f8" if values.size <= 2000 else "f4")

    def drawing(self, values: Array) -> int:
        """Record numbers that are only drawn, in two bytes each: far finer than a pixel."""
        if values.size <= 8:
            return self._store(values, "f8")
        quartiles = np.percentile(values, [25, 75])
        if np.ptp(values) > 100 * np.ptp(quartiles):  # a far point would coarsen the rest
            return self._store(values, "f4")
        low = float(values.min())
        unit = float(np.ptp(values)) / 65535 or 1
        levels = np.rint((values - low) / unit)
        return self._store(levels, "u2", low, unit)

    def indices(self, chosen: Array) -> int:
        """Record indices. Those of a slice, a transpose or a broadcast need only their strides."""
        if not chosen.size:
            return self.data(chosen)
        first = int(chosen.flat[0])
        strides = [
            int(chosen.take(min(1, size - 1), axis).flat[0]) - first
            for axis, size in enumerate(chosen.shape)
        ]
        if np.array_equal(_strided(first, chosen.shape, strides), chosen.ravel()):
            return self.add("strided", [], first, chosen.shape, strides)
        return self._store(chosen, "u2" if chosen.max() < 65536 else "f8")

    def play(self, sliders: Sequence[float]) -> list[Array]:
        """Return the result of every step, as the browser will calculate it."""
        results: list[Array] = []
        with np.errstate(all="ignore"):
            for operation, inputs, *details in self.steps:
                arrays = [results[place] for place in inputs]
                result = _run(operation, arrays, details, sliders)
                results.append(np.asarray(result, dtype=float).ravel())
        return results

    def _store(self, values: Array, kind: str, low: float = 0, unit: float = 1) -> int:
        packed = values.astype(f"<{kind}").tobytes()
        text = base64.b64encode(packed).decode()
        return self.add("data", [], kind, text, low, unit)


def _strided(first: int, shape: Sequence[int], strides: Sequence[int]) -> Array:
    indices = np.array([first])
    for size, stride in zip(shape, strides, strict=True):
        offsets = stride * np.arange(size)
        indices = np.add.outer(indices, offsets).ravel()
    return indices


def _run(operation: str, arrays: list[Array], details: list[Any], sliders: Sequence[float]) -> Any:
    from scipy import special

    match operation, details:
        case "slider", [place]:
            return sliders[place]
        case "data", [kind, text, low, unit]:
            stored = np.frombuffer(base64.b64decode(text), f"<{kind}")
            return low + unit * stored.astype(float)
        case "strided", _:
            return _strided(*details)
        case "take", _:
            return arrays[0][arrays[1].astype(int)]
        case "join", _:
            return np.concatenate(arrays)
        case (("reduce" | "accumulate"), [name, run]):
            method = getattr(getattr(np, name), operation)
            return method(arrays[0].reshape(-1, run), axis=1)
    size = max(array.size for array in arrays)  # shorter inputs repeat
    function = getattr(np, operation, None) or getattr(special, operation)
    repeated = [np.resize(array, size) for array in arrays]
    return function(*repeated)
