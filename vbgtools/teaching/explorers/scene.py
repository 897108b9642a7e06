"""Turn a picture function into what a page needs to redraw it without Python."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vbgtools.core.notes import DataError
from vbgtools.teaching.explorers.choices import Menu, Switch
from vbgtools.teaching.explorers.layers import Band, Layer, Line, Paths, Points, Readout, Slider
from vbgtools.teaching.explorers.tape import Array, Tape
from vbgtools.teaching.explorers.tracing import Traced, as_traced
from vbgtools.teaching.style import COLOURS

MAX_BYTES = 300_000
MAX_FRAMES = 2_000
ROOM = 0.4  # how far an axis may reach beyond the opening picture, as a share of that picture

Control = Slider | Menu | Switch
Setting = tuple[Any, ...]  # a number, a name or a bool for each control
Limits = tuple[float, float]


class Style(NamedTuple):
    """All of a layer but its numbers. No colour means the colour of the text."""

    kind: str
    label: str
    colour: str | None = None
    dashed: bool = False
    digits: int = 0
    text: str | None = None


Drawing = tuple[Style, list[Any]]  # a layer's arrays, or their places on a tape
Frame = list[Drawing]
KnownFrames = Mapping[Setting, Frame]
Recording = tuple[Tape, list[list[Frame]]]  # the frames of each case


@dataclass(frozen=True)
class Scene:
    """A picture function, its controls and its words."""

    picture: Callable[..., Sequence[Layer]]
    controls: Mapping[str, Control]
    x_label: str
    y_label: str
    description: str

    @property
    def opening(self) -> Setting:
        """The setting that the explorer starts from."""
        return tuple(control._opening for control in self.controls.values())

    @property
    def stops(self) -> list[Sequence[Any]]:
        """The values that each control can take."""
        return [control._stops() for control in self.controls.values()]

    @property
    def sliding(self) -> list[int]:
        """The places of the sliders among the controls."""
        return [i for i, each in enumerate(self.controls.values()) if isinstance(each, Slider)]

    def cases(self) -> list[Setting]:
        """List every combination of the menus and switches, with the sliders as they open."""
        values = self.stops
        for place in self.sliding:
            values[place] = [self.opening[place]]
        return list(itertools.product(*values))

    def within(self, case: Setting) -> list[Sequence[Any]]:
        """List the values that each control can take without leaving one case."""
        return [stops if i in self.sliding else [case[i]] for i, stops in enumerate(self.stops)]

    def ends(self, case: Setting) -> list[Setting]:
        """List a case as it opens, and then with each slider in turn at each of its ends."""
        settings = [case]
        for place in self.sliding:
            stops = self.stops[place]
            settings += [(*case[:place], end, *case[place + 1 :]) for end in (stops[0], stops[-1])]
        return settings

    def trials(self) -> list[Setting]:
        """List the ends, the corners, and a dozen settings in between, for every case."""
        settings = []
        rng = np.random.default_rng(0)
        for case in self.cases():
            values = self.within(case)
            settings += self.ends(case)
            settings += itertools.product(*[(stops[0], stops[-1]) for stops in values])
            settings += [tuple(rng.choice(stops).item() for stops in values) for _ in range(12)]
        return list(dict.fromkeys(settings))

    def call(self, setting: Sequence[Any]) -> Frame:
        """Call the picture function on numbers or on placeholders."""
        values = dict(zip(self.controls, setting, strict=True))
        with np.errstate(all="ignore"):  # np.where evaluates the branch that it does not take
            layers = self.picture(**values)
        is_list = isinstance(layers, list | tuple)
        if not is_list or not all(isinstance(layer, Layer) for layer in layers):
            raise DataError("A picture returns a list of Line, Points, Band, Paths and Readout.")
        return list(map(_style_and_arrays, layers, _colours(layers)))

    def frame(self, setting: Setting) -> Frame:
        """Calculate the picture at one setting, and refuse what cannot be drawn."""
        try:
            return [(style, _checked(style, arrays)) for style, arrays in self.call(setting)]
        except Exception as error:
            pairs = zip(self.controls, setting, strict=True)
            error.add_note(f"The sliders were at {', '.join(f'{k}={v}' for k, v in pairs)}.")
            raise


def _colours(layers: Sequence[Layer]) -> list[str | None]:
    """Give each layer its own colour, or the next that nobody asked for."""
    chosen: dict[int, str | None] = {}
    for i, layer in enumerate(layers):
        if isinstance(layer, Readout):
            chosen[i] = None
        elif layer.colour is not None:
            chosen[i] = COLOURS[layer.colour % len(COLOURS)]
    unused = [colour for colour in COLOURS if colour not in chosen.values()]
    spare = itertools.cycle(unused or COLOURS)
    lines = [i for i, layer in enumerate(layers) if isinstance(layer, Line)]
    text_colour = iter([None])  # for the first set of points only
    for i in [*lines, *range(len(layers))]:
        if i in chosen:
            continue
        if isinstance(layers[i], Band) and lines:
            nearest = min(lines, key=lambda line: abs(line - i))
            chosen[i] = chosen[nearest]
        else:
            source = text_colour if isinstance(layers[i], Points) else spare
            chosen[i] = next(itertools.chain(source, spare))
    return [chosen[i] for i in sorted(chosen)]


def _style_and_arrays(layer: Layer, colour: str | None) -> Drawing:
    style = Style(type(layer).__name__.lower(), str(layer.label), colour)
    match layer:
        case Readout(value=str(text)):
            return style._replace(text=text), []
        case Readout():
            return style._replace(digits=layer.digits), [layer.value]
        case Band():
            return style, [layer.x, layer.low, layer.high]
        case Paths():
            return style, [layer.x, layer.rows]
        case Line():
            style = style._replace(dashed=layer.dashed)
    return style, [layer.x, layer.y]


def _checked(style: Style, values: list[Any]) -> list[Array]:
    arrays = [np.array(value, dtype=float, ndmin=1) for value in values]
    name = f"{style.kind.title()} {style.label!r}"
    shapes = [array.shape for array in arrays]
    longer = set(shapes) - {(1,)}
    if style.kind == "paths":
        x, rows = shapes
        fits = len(rows) <= 2 and rows[-1:] == x
        need = "a column for each x"
    elif style.kind == "readout":
        fits = not longer
        need = "one number"
    else:
        fits = len(longer) <= 1 and max(map(len, shapes)) == 1
        need = "flat arrays of one length"
    if not fits:
        raise DataError(f"{name} needs {need}, but got shapes {shapes}.")
    if not all(np.isfinite(array).all() for array in arrays):
        raise DataError(f"{name} has NaN or infinity. Narrow the sliders, or guard the formula.")
    return arrays


def record(scene: Scene, known: KnownFrames) -> Recording:
    """Give each case one frame that follows the sliders, or failing that, one for each setting.

    The frames hold places on the tape. `known` holds real frames, which a trace must reproduce.
    """
    tape = Tape()
    frames: dict[Setting, list[Frame]] = {case: [] for case in scene.cases()}
    why = ""
    for case in frames if scene.sliding else ():
        try:
            own_tape, frame = _trace(scene, case, known)
        except Exception as error:  # it ran on numbers, so the placeholders are the cause
            why = f"It could not be traced as a formula: {error}."
        else:
            frames[case].append(_placed(frame, tape.absorb(own_tape).__getitem__))
    untraced = [case for case in frames if not frames[case]]
    count = sum(math.prod(map(len, scene.within(case))) for case in untraced)
    if count > MAX_FRAMES:
        raise DataError(
            f"This explorer needs {count:,} frames, and the limit is {MAX_FRAMES:,}. "
            f"Use fewer sliders or longer steps. {why}"
        )
    grid = [(case, at) for case in untraced for at in itertools.product(*scene.within(case))]
    for done, (case, setting) in enumerate(grid, start=1):
        frame = known.get(setting) or scene.frame(setting)
        frames[case].append(_placed(frame, tape.drawing))
        if tape.weight > MAX_BYTES:
            raise too_heavy(tape.weight * count / done, why)
    return tape, list(frames.values())


def _placed(frame: Frame, store: Callable[[Any], int]) -> Frame:
    """Replace each array by the place on the tape where `store` puts it."""
    return [(style, list(map(store, arrays))) for style, arrays in frame]


def too_heavy(size: float, why: str = "") -> DataError:
    """Make the error for an explorer that would slow its page down."""
    return DataError(
        f"This explorer would weigh about {size / 1000:,.0f} kB, and the limit is "
        f"{MAX_BYTES // 1000} kB. Draw fewer points or paths, or use longer steps. {why}".strip()
    )


def _trace(scene: Scene, case: Setting, known: KnownFrames) -> tuple[Tape, Frame]:
    tape = Tape()
    arguments = list(case)
    for place in scene.sliding:
        arguments[place] = Traced(tape, tape.add("slider", [], place), ())
    traced = scene.call(arguments)
    frame = _placed(traced, lambda array: as_traced(tape, array).place)
    if tape.weight > MAX_BYTES:
        raise ValueError(f"its record weighs {tape.weight / 1000:,.0f} kB")
    allowed = scene.within(case)
    for setting, real in known.items():
        if not all(map(operator.contains, allowed, setting)):
            continue
        results = tape.play(setting)
        for (style, places), (real_style, arrays) in zip(frame, real, strict=True):
            played = [results[place] for place in places]
            if style != real_style or not all(map(_agree, played, arrays)):
                raise ValueError(f"the record of {style.label!r} differs from the real one")
    return tape, frame


def _agree(played: Array, real: Array) -> bool:
    slack = 1e-6 * np.abs(real).max(initial=0) + 1e-12
    return played.size == real.size and np.allclose(played, real.ravel(), atol=slack)


def limits(frames: Sequence[Frame], axis: slice) -> Limits:
    """Choose a steady range: all of the first frame, and as much of the rest as leaves it large.

    `axis` picks the arrays of each layer that lie along this axis.
    """
    values = []
    for frame in frames:
        drawn = [arrays[axis] for style, arrays in frame if style.kind != "readout"]
        values.append(np.concatenate([[], *itertools.chain(*drawn)], axis=None))
    everything = np.concatenate(values)
    if not everything.size:
        raise DataError("The picture has nothing to draw. Add a Line, Points, Band or Paths.")
    first = values[0] if len(set(values[0])) > 1 else everything
    room = ROOM * np.ptp(first)
    low = max(everything.min(), first.min() - room)
    high = min(everything.max(), first.max() + room)
    margin = 0.03 * (high - low) or 0.1 * abs(high) or 1.0
    floor = 0 if first.min() >= 0 else -np.inf  # lengths and ages get no negative axis
    return float(max(low - margin, floor)), float(high + margin)
