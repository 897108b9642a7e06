"""Drawing fish and their fitted curve, or a curve for each of a few kinds of fish."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vbgtools.core import display
from vbgtools.core.arrays import Array, Mask
from vbgtools.core.notes import listing
from vbgtools.core.sample import Sample
from vbgtools.engine.covariates import At, Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.35"
_MOST_CURVES = 10  # Matplotlib has ten colours
_LINES = ("-", "--", ":")


def draw_data(
    ax: "Axes", sample: Sample, values: Array, bars: bool = True, rows: Mask | None = None
) -> Any:
    """Draw a value for each row, or for some `rows`, against its age. Return the marks."""
    chosen = np.s_[:] if rows is None else rows
    age = sample.ages[chosen]
    if sample.is_summary:
        spread = sample.rows["sd"].to_numpy(float)[chosen] if bars else None
        style = {"fmt": "o", "color": GREY, "lw": 0.8, "label": "Mean ± SD"}
        return ax.errorbar(age, values[chosen], spread, **style)  # type: ignore[arg-type]
    # Fish of one age and size share a dot, whose area grows with their number.
    weights = pd.Series(sample.weights[chosen])
    dots = weights.groupby([age, values[chosen]]).sum()
    area = 14 * np.sqrt(dots / dots.median()).clip(0.2, 8)
    x, y = (dots.index.get_level_values(level) for level in (0, 1))
    marks = ax.scatter(x, y, area, rasterized=len(dots) > 5000)
    marks.set(color=GREY, alpha=0.5, lw=0, label="Fish")
    return marks


def draw_fit(
    ax: "Axes",
    sample: Sample,
    observed: Array,
    design: Design,
    limits: Callable[..., pd.DataFrame],
    name: str,
    band: str | None,
    at: At,
) -> None:
    """Draw the data, and the curves whose `limits` are given by a function of ages and `at`."""
    name = (name[0].upper() + name[1:]).replace("Von_bertalanffy", "Von Bertalanffy")
    for colour, (rows, fish) in enumerate(kinds_of_fish(design, sample.rows, at)):
        marks = draw_data(ax, sample, observed, rows=rows)
        sampled = sample.ages[rows]
        ages = np.linspace(sampled.min(), sampled.max(), 600)
        for label, values, line_style in fish:
            curve = limits(ages, at=values)
            look = {"label": display.plain_label(label or name), "ls": line_style, "zorder": 3}
            if design and not at:
                look["color"] = f"C{colour}"
            (line,) = ax.plot(ages, curve["estimate"], **look)  # type: ignore[arg-type]
            if band and line_style == "-" and np.isfinite(curve["upper"]).all():
                shading = ax.fill_between(ages, curve["lower"], curve["upper"], lw=0)
                shading.set(color=line.get_color(), alpha=0.25)
                shading.set_label("_" if design else f"95% {band} band")
        if design:
            marks.set_label("_")
            for artist in marks.get_children() or [marks]:
                artist.set(color=line.get_color(), alpha=0.3)
    ax.set(xlabel="Age", ylabel=sample.size.capitalize())
    ax.legend(loc="lower right")


def kinds_of_fish(
    design: Design, rows: pd.DataFrame, at: At
) -> Iterator[tuple[Mask, list[tuple[str, At, str]]]]:
    """The rows of each group, with the label, covariates and line of each of its curves.

    The first covariate that is a number gets a curve at its mean, and at its tenth and ninetieth
    percentiles. Any other stays at its mean. `at` asks for a single curve instead.
    """
    texts = [one for one in design.covariates if one.levels]
    slopes = [one for one in design.covariates if not one.levels and not at][:1]
    levels = [[one.checked(at)] if at else one.levels for one in texts]
    groups = 0
    for chosen in product(*levels):
        names = [one.name for one in texts]
        kind = dict(zip(names, chosen, strict=True))
        values = dict(at or {}) | kind
        is_in = np.ones(len(rows), dtype=bool)
        for one in texts:
            is_in &= np.asarray(rows[one.name] == values[one.name])
        groups += bool(is_in.any())
        if groups > _MOST_CURVES:
            return
        fish = [values]
        for one in slopes:
            ends = np.quantile(rows[one.name], [0.1, 0.9], method="nearest")
            shown = dict.fromkeys([one.centre, *ends])
            fish = [values | {one.name: value} for value in shown]
        if is_in.any() or at:
            lines = zip(fish, _LINES, strict=False)
            drawn = is_in | ~is_in.any()  # every row, if none is of this kind
            yield drawn, [(described(one), one, line) for one, line in lines]


def described(values: At) -> str:
    """Such as ``sex = F, latitude = 42.3``."""
    short = {k: f"{v:.5g}" if isinstance(v, float) else v for k, v in (values or {}).items()}
    return listing([f"{name} = {value}" for name, value in short.items()], most=99)
