"""A fit to tagged fish, and what can be asked of it."""

from dataclasses import dataclass
from itertools import compress, product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core import display
from vbgtools.core.arrays import Array, Values
from vbgtools.core.checks import check_choice, check_level, finite
from vbgtools.core.notes import DataError, listing
from vbgtools.core.results import Fit, IntervalRequest, t_quantile
from vbgtools.core.simulation import simulated_table
from vbgtools.engine import ModelFit
from vbgtools.engine.bands import wald_margin
from vbgtools.engine.covariates import At
from vbgtools.engine.parameters import UNBOUNDED
from vbgtools.engine.plotting import GREY, kinds_of_fish
from vbgtools.tags import diagnosis
from vbgtools.tags.increments import Increments
from vbgtools.tags.options import Limits
from vbgtools.tags.random_linf import RandomLinf
from vbgtools.tags.table import measurements

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {"length1": "Length at release", "dt": "Years at liberty"}
_SIGNED = ("g_alpha", "g_beta", "bias", "ts", "mean_log_age", "t0")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TagFit(ModelFit):
    """The result of `fit_tags`. It has all that a `Fit` has, and the following.

    `confint` takes ``"profile"`` (the default), ``"wald"``, ``"robust"`` or ``"bootstrap"``,
    which draws whole fish. With `cluster` or survey weights, it has only ``"robust"``. An estimate
    on a bound has no standard error, and the others' `se` treat it as fixed there. Their intervals
    do not.

    Attributes
    ----------
    terms : tuple of str
        What Francis's model allowed for.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_tags(vbg.datasets.load("opakapaka_tags"))
    >>> fit.predict([30, 45], dt=1).round(1).tolist()
    [37.7, 49.3]
    """

    terms: tuple[str, ...]
    _user_limits: Limits

    @property
    def reference_lengths(self) -> Array | None:
        """The lengths at which Francis's model reports ``g_alpha`` and ``g_beta``."""
        return getattr(self._model, "reference_lengths", None)

    def predict(self, length1: ArrayLike, dt: ArrayLike = 1.0, *, at: At = None) -> Array:
        """The mean length, `dt` years on, of fish released at `length1`; seasons and bias aside.

        With covariates, `at` says which fish is meant, as for `params_at`.
        """
        lengths, times = _paired(length1, dt)
        growth, _ = self._moments(lengths, times, at, self._estimate.named)
        return np.asarray(lengths + growth.reshape(lengths.shape))

    def band(
        self,
        length1: ArrayLike,
        dt: ArrayLike = 1.0,
        kind: str = "confidence",
        level: float = 0.95,
        *,
        at: At = None,
    ) -> pd.DataFrame:
        """Limits for `predict` (``"confidence"``), or for one new fish (``"prediction"``).

        They come from the delta method. The columns are ``length1``, ``dt``, ``estimate``,
        ``lower`` and ``upper``.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> vbg.fit_tags(vbg.datasets.load("opakapaka_tags")).band([30]).round(1)
           length1   dt  estimate  lower  upper
        0     30.0  1.0      37.7   37.4   38.1
        """
        check_choice("kind", kind, ["confidence", "prediction"])
        check_level(level)
        lengths, times = (values.ravel() for values in _paired(length1, dt))

        def growth(**params: Values) -> Array:
            sets = np.ones((len(next(iter(params.values()))), 1))
            return self._moments(lengths, times, at, params)[0] * sets

        margin = wald_margin(self._estimate, growth, level, self._sample.is_clustered)
        if kind == "prediction":
            _, variance = self._moments(lengths, times, at, self._estimate.named)
            t = t_quantile(level, self._estimate.model.df)
            margin = np.hypot(margin, t * np.sqrt(variance[0]))
        size = self.predict(lengths, times, at=at)
        columns = {"length1": lengths, "dt": times, "estimate": size}
        return pd.DataFrame(columns | {"lower": size - margin, "upper": size + margin})

    def residuals(self) -> pd.DataFrame:
        """Each tagged fish's ``length1``, ``dt``, ``observed`` and ``fitted`` growth, and ``z``."""
        columns = diagnosis.residual_columns(self._estimate, self._sample)
        return pd.DataFrame(columns, self._sample.rows.index)

    def plot(self, ax: "Axes | None" = None, *, at: At = None, **style: Any) -> "Axes":
        """Draw each increment against the time at liberty, with curves for three typical fish.

        With covariates, the curves are those of each kind of fish at the median length, unless
        `at` chooses one kind. `style` is as for `Fit.plot`.
        """
        table = self.residuals()
        design = self._estimate.model.design
        times = np.linspace(0, table["dt"].max(), 100)
        by_kind = bool(design) and not at
        shares = [0.5] if by_kind else [0.1, 0.5, 0.9]
        typical = table["length1"].quantile(shares).unique()
        with display.styled(ax, style) as ax:
            for colour, (rows, fish) in enumerate(kinds_of_fish(design, self._sample.rows, at)):
                look = {"color": f"C{colour}"} if by_kind else {}
                _draw_fish(ax, table["dt"][rows], table["observed"][rows], **look)
                for (kind, values, line), length in product(fish, typical):
                    growth = self.predict(length, times, at=values) - length
                    label = display.plain_label(kind) if by_kind else f"{length:.4g}"
                    ax.plot(times, growth, line, label=label, **look)  # type: ignore[arg-type]
            ax.set(xlabel=_LABELS["dt"], ylabel="Growth")
            title = f"Released at {typical[0]:.4g}" if by_kind else _LABELS["length1"]
            ax.legend(title=title, loc="upper left")
        return ax

    def plot_diagnostics(self, *, figure: "Figure | None" = None) -> "Figure":
        """Draw the residuals against the length at release, and against the time at liberty."""
        if figure is None:
            import matplotlib.pyplot as plt

            figure = plt.figure(layout="constrained")
        table = self.residuals()
        panels = figure.subplots(1, 2, sharey=True)
        for ax, name in zip(panels, _LABELS, strict=True):
            _draw_fish(ax, table[name], table["z"])
            ax.axhline(0)
            ax.set(xlabel=_LABELS[name], ylabel="Standardised residual")
        return figure

    @property
    def _model(self) -> Increments | RandomLinf:
        return diagnosis.tag_model(self._estimate)

    def _moments(self, lengths: Array, times: Array, at: At, params: Values) -> tuple[Array, Array]:
        """The mean and variance of growth, with no seasons and no bias."""
        model = self._estimate.model
        steady = model.own(model.design.at(at), params) | {"bias": 0}
        steady.pop("C", None)
        data = {"length1": lengths.ravel()[None], "dt": times.ravel()[None]}
        return self._model.moments(data, **steady)

    def _simulate(self, rng: np.random.Generator) -> pd.DataFrame:
        sample = self._sample
        data = {name: values.to_numpy()[None] for name, values in measurements(sample).items()}
        own = self._estimate.own(self._estimate.model.design.data(sample.rows))
        length1, length2 = self._model.draw(data, rng, **own)  # type: ignore[arg-type]
        table = simulated_table(self._recorded_call.table, sample, lambda row: length2[row])
        return table.assign(length1=length1)

    def _smooth(self, /, **params: Values) -> dict[str, Values]:
        own = {name: params.pop(name) for name in self._model.space.names}
        return self._model.smooth(**own) | params

    def _covariance(self) -> pd.DataFrame:
        """The covariance with any estimate on a bound held there, since it has no derivative."""
        space = self._estimate.model.space
        is_free = np.less(*space.allowed)
        at_an_end = np.any(self._estimate.params == space.allowed, axis=0)
        on_bound = at_an_end & is_free
        covariance = self._estimate.holding(on_bound).covariance.copy()
        unknown = [diagnosis.as_reported(name) for name in compress(space.names, on_bound)]
        unknown += ["Linf", "K"] if self.params["K"] == 0 else []
        covariance.loc[unknown] = covariance[unknown] = np.nan
        return covariance

    def _parameter_limits(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        if method == "profile":
            smooth = self._limits(self._smooth, method, request)
            return self._model.from_smooth(smooth)
        limits = super()._parameter_limits(method, request)
        coefficients = [name for name, *_ in self._estimate.model.design.coefficients()]
        unsigned = ~limits.index.isin([*_SIGNED, *coefficients])
        limits.loc[unsigned] = limits.loc[unsigned].clip(lower=0)
        if method != "bootstrap":
            limits.loc[self.se.isna()] = np.nan
        return limits

    def _standard_quantities(self, **params: Values) -> dict[str, Values]:
        if self.params["K"] == 0:
            raise DataError("With no asymptote there are no such indices. Use predict().")
        return super()._standard_quantities(**params)

    def _contains(self, simple: Fit) -> bool:
        if not isinstance(simple, TagFit) or not set(simple.terms) <= set(self.terms):
            return False
        theirs = simple._user_limits.ranges
        for name, (low, high) in self._user_limits.ranges.items():
            least, most = theirs.get(name, UNBOUNDED)
            if least < low or most > high:
                return False
        return self._has_effects_of(simple)

    def _tests_a_variance(self, simple: Fit) -> bool:
        added = self.params.index.difference(simple.params.index)
        return "nu" in added or "p_outlier" in added

    def _qualifier(self) -> str:
        parts = list(self.terms)
        if self._sample.is_clustered:
            parts.append("clustered")
        return listing(parts)

    def _details(self) -> dict[str, Any]:
        own = {"terms": self.terms, "reference_lengths": self.reference_lengths}
        return super()._details() | own

    def _heading(self) -> str:
        if self.reference_lengths is None:
            return super()._heading()
        alpha, beta = self.reference_lengths
        first, newline, rest = super()._heading().partition("\n")
        return f"{first}; alpha = {alpha:.4g}, beta = {beta:.4g}{newline}{rest}"


def _paired(length1: ArrayLike, dt: ArrayLike) -> tuple[Array, ...]:
    given = finite("lengths", length1), finite("times", dt)
    try:
        return tuple(np.broadcast_arrays(*given))
    except ValueError:
        raise DataError("Give one time, or one for each length.") from None


def _draw_fish(ax: "Axes", x: "pd.Series[float]", y: "pd.Series[float]", color: str = GREY) -> None:
    ax.scatter(x, y, 14, color=color, alpha=0.5, lw=0, rasterized=len(x) > 5000)
