"""The three faces of an explorer: a still picture, a web page's HTML, and Jupyter widgets."""

import base64
import io
import json
import math
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import starmap
from typing import TYPE_CHECKING, Any

import numpy as np

from vbgtools.core.display import plain_label
from vbgtools.teaching.explorers.choices import Menu, Switch
from vbgtools.teaching.explorers.layers import Slider
from vbgtools.teaching.explorers.scene import (
    Control,
    Frame,
    KnownFrames,
    Limits,
    Scene,
    Setting,
    Style,
)
from vbgtools.teaching.explorers.tape import Array, Tape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Window = tuple[Limits, Limits]
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def still(scene: Scene, frame: Frame, window: Window) -> bytes:
    """Draw one frame as a PNG, with its read-outs for a title."""
    from matplotlib.figure import Figure

    figure = Figure((6.8, 4.0), dpi=120, layout="constrained", facecolor="white")
    ax = figure.subplots()
    readouts = []
    for style, arrays in frame:
        if style.kind == "readout":
            readouts.append(_readout(style, arrays))
        else:
            _draw(ax, style, arrays)
    ax.set(xlim=window[0], xlabel=plain_label(scene.x_label))
    ax.set(ylim=window[1], ylabel=plain_label(scene.y_label))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    rows = ["      ".join(readouts[i : i + 2]) for i in range(0, len(readouts), 2)]
    ax.set_title(plain_label("\n".join(rows)), loc="left", fontsize=10)
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


def _draw(ax: "Axes", style: Style, arrays: list[Array]) -> None:
    label = plain_label(style.label)
    colour = style.colour or "0.2"
    x, y, *upper = arrays if style.kind == "paths" else np.broadcast_arrays(*arrays)
    if style.kind == "band":
        ax.fill_between(x, y, upper[0], color=colour, alpha=0.2, linewidth=0, label=label)
    elif style.kind == "paths":
        lines = ax.plot(x, y.T, color=colour, alpha=0.5, linewidth=0.8, zorder=1.5)
        for line in lines[:1]:
            line.set_label(label)
    elif style.kind == "points":
        ax.plot(x, y, "o", color=colour, markersize=4.5, label=label, zorder=3)
    else:
        dashes = "--" if style.dashed else "-"
        ax.plot(x, y, dashes, color=colour, label=label)


def _readout(style: Style, arrays: list[Array]) -> str:
    value = f"{arrays[0][0]:z,.{style.digits}f}" if arrays else style.text
    return f"{style.label}: {value}"


def page(scene: Scene, script_data: Mapping[str, Any], png: bytes) -> str:
    """Write self-contained HTML. It shows the still until its script replaces that with an SVG."""
    from PIL import Image

    image = Image.open(io.BytesIO(png)).convert("RGB")
    small = io.BytesIO()
    image.quantize(64).save(small, "png", optimize=True)
    style = (files(__package__) / "explorer.css").read_text("utf-8")
    script = (files(__package__) / "explorer.js").read_text("utf-8")
    data = json.dumps(script_data, separators=(",", ":"), allow_nan=False)
    data = data.replace("<", r"\u003c")  # or a label could end the script
    sliders = "".join(starmap(_control, scene.controls.items()))
    return (
        '<div class="vbg-explorer tex2jax_ignore mathjax_ignore">'
        f"<style>{style}</style>"
        f'<div class="vbg-figure">{_image(scene, small.getvalue())}</div>'
        f'<div class="vbg-sliders">{sliders}</div>'
        f'<script type="application/json">{data}</script><script>{script}</script></div>'
    )


def _image(scene: Scene, png: bytes) -> str:
    """Its size is stated, so that the sliders stay put while a new picture loads."""
    return (
        f'<img alt="{escape(scene.description)}" width="612" height="360" decoding="sync" '
        'style="display:block;max-width:100%;height:auto" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )


def _control(name: str, control: Control) -> str:
    """The input has no ``name``: Sphinx's search would overwrite one that is called q."""
    label = escape(control.label or name)
    if isinstance(control, Menu):
        options = "".join(
            f'<option value="{escape(option)}"{" selected" * (option == control._opening)}>'
            f"{escape(option)}</option>"
            for option in control.options
        )
        field = f'<select aria-label="{label}" autocomplete="off" disabled>{options}</select>'
    elif isinstance(control, Switch):
        field = (
            f'<input type="checkbox" autocomplete="off" disabled{" checked" * control._opening}>'
        )
    else:
        field = _slider(control)
    return f"<label><span>{label}</span>{field}</label>"


def _slider(slider: Slider) -> str:
    stops = slider._stops()
    value = slider._opening
    return (
        f'<input type="range" min="{stops[0]}" max="{stops[-1]}" '
        f'step="{slider.step:.{slider._digits}f}" value="{value}" data-digits="{slider._digits}" '
        'autocomplete="off" disabled>'
        f'<b aria-hidden="true">{value:.{slider._digits}f}</b>'
    )


def script_data(
    scene: Scene, tape: Tape, cases: list[list[Frame]], window: Window
) -> dict[str, Any]:
    """Gather what ``explorer.js`` reads. A layer is its style's number, then places on the tape."""
    styles = list(dict.fromkeys(style for case in cases for frame in case for style, _ in frame))
    number = {style: i for i, style in enumerate(styles)}

    def numbered(frame: Frame) -> list[list[int]]:
        return [[number[style], *places] for style, places in frame]

    return {
        "x": _axis(scene.x_label, window[0]),
        "y": _axis(scene.y_label, window[1]),
        "steps": tape.steps,
        "styles": styles,
        "cases": [list(map(numbered, frames)) for frames in cases],
    }


def _axis(label: str, ends: Limits) -> dict[str, Any]:
    from matplotlib.ticker import MaxNLocator

    low, high = ends
    are_years = low > 1000  # no year 2012.5
    locator = MaxNLocator(7, steps=[1, 2, 5, 10], integer=are_years)
    ticks = np.asarray(locator.tick_values(low, high)).tolist()
    magnitude = math.log10(ticks[1] - ticks[0])
    digits = max(0, -math.floor(magnitude + 1e-9))
    slack = 1e-9 * (high - low)
    inside = [tick for tick in ticks if low - slack <= tick <= high + slack]
    comma = "," if max(map(abs, ends)) >= 1e4 else ""  # years have none
    labels = [f"{tick:z{comma}.{digits}f}".replace("-", "−") for tick in inside]
    return {"label": label, "ends": ends, "ticks": list(zip(inside, labels, strict=True))}


def probes(known: KnownFrames, settings: Sequence[Setting]) -> list[Any]:
    """Sample Python's own results, against which the browser tests hold what a page draws."""

    def sample(style: Style, arrays: list[Array]) -> list[Any]:
        if style.kind == "readout":
            return [float(array[0]) for array in arrays]
        columns = map(np.ravel, np.broadcast_arrays(*arrays))
        points = np.column_stack(list(columns))
        last = len(points) - 1
        chosen = sorted({last * third // 3 for third in range(4) if last >= 0})
        return [[i, *(float(f"{value:.7g}") for value in points[i])] for i in chosen]

    return [[setting, [sample(*layer) for layer in known[setting]]] for setting in settings]


def _live_control(name: str, control: Control) -> Any:
    import ipywidgets as widgets

    common = {
        "value": control._opening,
        "description": control.label or name,
        "style": {"description_width": "40%"},
        "layout": {"width": "98%"},
    }
    if isinstance(control, Menu):
        return widgets.Dropdown(options=control.options, **common)
    if isinstance(control, Switch):
        return widgets.Checkbox(**common)
    options = [(f"{stop:.{control._digits}f}", stop) for stop in control._stops()]
    return widgets.SelectionSlider(options=options, **common)


def widget(scene: Scene, window: Window, png: bytes) -> Any:
    """Make ipywidgets controls that call the picture function itself."""
    import ipywidgets as widgets

    image = widgets.HTML(_image(scene, png))  # an Image widget cannot have alt text
    reset = widgets.Button(description="Reset")
    controls = list(starmap(_live_control, scene.controls.items()))

    def redraw(_: object) -> None:
        try:
            frame = scene.frame(tuple(control.value for control in controls))
            image.value = _image(scene, still(scene, frame, window))
        except Exception as error:  # Jupyter would hide it in a log, and leave a stale picture
            image.value = escape(f"{type(error).__name__}: {error}")

    def restore(_: object) -> None:
        for control, value in zip(controls, scene.opening, strict=True):
            control.value = value

    for control in controls:
        control.observe(redraw, "value")
    reset.on_click(restore)
    return widgets.VBox([image, *controls, reset], layout={"max_width": "640px"})
