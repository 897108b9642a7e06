"""Drawing a fitted curve's residuals, and the checks of its scatter."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.core.arrays import Array
from vbgtools.core.notes import DataError
from vbgtools.core.sample import Sample
from vbgtools.curves.resampling import curve_model, row_moments, rows_as_cells
from vbgtools.engine import Estimate
from vbgtools.engine.plotting import GREY, draw_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_MOST_QUANTILES = 400


def draw_residuals(ax: "Axes", estimate: Estimate, sample: Sample) -> "Axes":
    """Draw each row's distance from the curve against its age."""
    E, _ = row_moments(estimate, sample)
    draw_data(ax, sample, sample.sizes - E)
    ax.axhline(0)
    ax.set(xlabel="Age", ylabel=f"Residual {_measure(estimate, sample)}")
    return ax


def four_panels(figure: "FigureBase | None") -> "tuple[FigureBase, list[Axes]]":
    """Divide a figure, or a new one, into two rows of two."""
    import matplotlib.figure

    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(8, 6.4), layout="constrained")
    if not isinstance(figure, matplotlib.figure.FigureBase):
        raise DataError(f"figure must be a Matplotlib figure, not a {type(figure).__name__}.")
    return figure, list(figure.subplots(2, 2).ravel())


def draw_checks(
    panels: "Sequence[Axes]", estimate: Estimate, sample: Sample, residuals: pd.DataFrame
) -> None:
    """Draw the standardised residuals by age, their spread by size, and their quantiles."""
    by_age, by_size, quantiles = panels
    z = residuals["z"].to_numpy()
    label = "Standardised residual"
    if sample.is_summary:
        label += " of the mean"
    draw_data(by_age, sample, z, bars=False)
    by_age.axhline(0)
    by_age.set(xlabel="Age", ylabel=label)
    _draw_spread(by_size, estimate, sample, residuals["fitted"].to_numpy())
    _draw_quantiles(quantiles, z, np.ones(len(z)) if sample.is_summary else sample.weights)
    quantiles.set(xlabel="Normal quantile", ylabel=label)


def _draw_spread(ax: "Axes", estimate: Estimate, sample: Sample, fitted: Array) -> None:
    """The scatter about the curve in each of several classes of size, beside the model's."""
    E, sd = row_moments(estimate, sample)
    rows = {name: values[0] for name, values in rows_as_cells(sample).items()}
    n = rows["n"]
    squares = rows["ss"] + n * (rows["mean"] - E) ** 2
    sizes, rank = np.unique(fitted, return_inverse=True)
    smaller_fish = np.cumsum(np.bincount(rank, n)) - np.bincount(rank, n)
    fish_in_class = max(n.sum() / 20, 8)
    in_class = pd.Series(smaller_fish[rank] // fish_in_class)
    classes = pd.DataFrame({"n": n, "size": n * fitted, "squares": squares}).groupby(in_class).sum()
    seen = np.sqrt(classes["squares"] / classes["n"])
    margin = 2 * seen / np.sqrt(2 * classes["n"])
    centre = classes["size"] / classes["n"]
    ax.errorbar(centre, seen, margin, fmt="o", color=GREY, lw=0.8, label="Observed ± 2 SE")
    modelled = np.empty(len(sizes))
    modelled[rank] = sd
    ax.plot(sizes, modelled, label="Model")
    ax.set(xlabel=f"Fitted {sample.size}", ylabel=f"SD of {_measure(estimate, sample)}")
    ax.set_ylim(0, 1.35 * ax.get_ylim()[1])  # with room for the legend
    ax.legend(loc="upper left")


def _draw_quantiles(ax: "Axes", z: Array, weights: Array) -> None:
    order = np.argsort(z)
    below = np.cumsum(weights[order]) - weights[order] / 2
    expected = special.ndtri(below / weights.sum())
    # Of very many fish, show those nearest to evenly spaced quantiles, and so both tails.
    shown = np.searchsorted(expected, np.linspace(expected[0], expected[-1], _MOST_QUANTILES))
    shown = np.unique(np.minimum(shown, len(z) - 1))
    ax.plot(expected[shown], z[order][shown], "o", color=GREY, markersize=3)
    ax.axline((0, 0), slope=1)


def _measure(estimate: Estimate, sample: Sample) -> str:
    return f"log {sample.size}" if curve_model(estimate).in_logs else sample.size
