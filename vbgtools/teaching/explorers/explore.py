"""One call that gives a figure with sliders, wherever it is shown."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vbgtools.core.notes import DataError
from vbgtools.teaching.explorers import views
from vbgtools.teaching.explorers.layers import Layer
from vbgtools.teaching.explorers.scene import (
    MAX_BYTES,
    Control,
    Limits,
    Scene,
    limits,
    record,
    too_heavy,
)


@dataclass(frozen=True, repr=False)
class Explorer:
    """What `explore` returns. Each front end picks the richest form that it can show."""

    scene: Scene
    window: views.Window
    traced: bool
    html: str
    png: bytes

    def __repr__(self) -> str:
        return f"<Explorer of {', '.join(self.scene.controls)}: run this cell to move the sliders>"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        png = base64.b64encode(self.png).decode()
        bundle = {"text/plain": repr(self), "text/html": self.html, "image/png": png}
        try:
            live = views.widget(self.scene, self.window, self.png)
        except ImportError:  # the HTML's sliders need no ipywidgets
            return bundle
        # Written out, because Colab's ipywidgets 7 has no method that gives it.
        view = {"version_major": 2, "version_minor": 0, "model_id": live.model_id}
        return {views.WIDGET_VIEW: view, **bundle}


def explore(
    picture: Callable[..., Sequence[Layer]],
    /,
    *,
    x_label: str,
    y_label: str,
    description: str,
    x_range: Limits | None = None,
    y_range: Limits | None = None,
    **sliders: Control,
) -> Explorer:
    """Show a picture with a control for each of its parameters. Put it last in a notebook cell.

    In JupyterLab the sliders call `picture`. A web page has no Python, so a bare NumPy formula is
    recorded, checked against real calls, and played back there. Any other function is calculated
    beforehand at every setting, which suits one or two sliders. Each combination of the menus and
    switches is recorded separately, so the function may branch on those with a plain ``if``.

    Parameters
    ----------
    picture : function
        Takes the controls' values by name, and returns a list of `Line`, `Points`, `Band`, `Paths`
        and `Readout`. Draw any random numbers outside it, or from a fixed seed.
    x_label, y_label : str
        Plain text, with units.
    description : str
        What the figure shows, for a reader who cannot see it.
    x_range, y_range : (float, float), optional
        The axes never move. By default they hold the opening picture, with some room to change.
    **sliders : Slider, Menu or Switch
        One for each parameter of `picture`.

    Raises
    ------
    DataError
        If the picture has NaN at an end of the sliders, or its HTML would weigh over 300 kB.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.teaching import Line, Slider, explore
    >>> ages = np.linspace(0, 10, 50)
    >>> explore(
    ...     lambda K: [Line(ages, 370 * (1 - np.exp(-K * ages)), "Curve")],
    ...     K=Slider(0.1, 1, step=0.05, value=0.3, label="K (per year)"),
    ...     x_label="Age (years)",
    ...     y_label="Length (mm)",
    ...     description="A growth curve that levels off sooner as K rises.",
    ... )
    <Explorer of K: run this cell to move the sliders>
    """
    if not sliders or not all(isinstance(control, Control) for control in sliders.values()):
        raise DataError(
            "Give each parameter a slider, as in K=Slider(0, 1, step=0.1, value=0.3), "
            "or a Menu or a Switch."
        )
    scene = Scene(picture, sliders, x_label, y_label, description)
    known = {setting: scene.frame(setting) for setting in scene.trials()}
    every_case = [layer for case in scene.cases() for layer in known[case]]
    ends = [known[setting] for case in scene.cases() for setting in scene.ends(case)]
    if x_range is None:
        x_range = limits([every_case, *ends], slice(0, 1))
    if y_range is None:
        y_range = limits([every_case, *ends], slice(1, None))
    window = (_checked_range("x_range", x_range), _checked_range("y_range", y_range))
    tape, frames = record(scene, known)
    png = views.still(scene, known[scene.opening], window)
    data = views.script_data(scene, tape, frames, window)
    data["probes"] = views.probes(known, scene.ends(scene.opening))
    data["case_probes"] = views.probes(known, scene.cases())
    html = views.page(scene, data, png)
    if (size := len(html.encode())) > MAX_BYTES:
        raise too_heavy(size)
    return Explorer(scene, window, all(len(case) == 1 for case in frames), html, png)


def _checked_range(name: str, ends: Limits) -> Limits:
    if np.shape(ends) != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
        raise DataError(f"{name} must be two finite numbers, the lower first, not {ends}.")
    return float(ends[0]), float(ends[1])
