"""The result of any model that has a curve of size against age."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core import display
from vbgtools.core.arrays import Array, Index, Seed, Values
from vbgtools.core.checks import check_choice, check_level, finite, generator
from vbgtools.core.notes import DataError
from vbgtools.core.results import t_quantile
from vbgtools.core.simulation import Draw
from vbgtools.engine import bands, plotting
from vbgtools.engine.bootstrap import percentiles
from vbgtools.engine.covariates import At
from vbgtools.engine.estimate import Estimate
from vbgtools.engine.result import ModelFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GrowthFit(ModelFit):
    """A fit of size against age, which can predict, draw and simulate.

    With covariates, `at` says which fish is meant, as for `params_at`.
    """

    def predict(self, ages: ArrayLike, *, at: At = None) -> Array:
        """The curve at the given ages: the mean size or, with lognormal errors, the median."""
        with np.errstate(all="ignore"):
            curve = self._curve(finite("ages", ages), at)
            return np.asarray(curve(**self._estimate.named))

    @overload
    def age_at(
        self, lengths: ArrayLike, *, interval: Literal[False] = ..., at: At = ...
    ) -> Array: ...
    @overload
    def age_at(
        self, lengths: ArrayLike, *, interval: Literal[True], level: float = ..., at: At = ...
    ) -> pd.DataFrame: ...
    def age_at(
        self, lengths: ArrayLike, *, interval: bool = False, level: float = 0.95, at: At = None
    ) -> Array | pd.DataFrame:
        """The age at which the curve reaches each size: the inverse of `predict`.

        It is infinite for a size that the curve never reaches. It is not the mean age of the fish
        of that size, which depends on how many of each age there are. With `interval`, the result
        is a table of ``length``, ``estimate``, ``lower`` and ``upper``, whose limits are the ages
        at which the curve's confidence `band` reaches that size.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"))
        >>> fit.age_at([40, 50, 90]).round(2).tolist()
        [1.09, 2.54, inf]
        >>> fit.age_at([50], interval=True).round(1)
           length  estimate  lower  upper
        0    50.0       2.5    2.4    2.7
        """
        given = finite("lengths", lengths)
        sizes = given.ravel()

        def first_age(side: int) -> Array:
            def edge(age: Array) -> Array:
                curve = self._curve(age, at)
                margin = side * self._margin(curve, level) if side else 0.0
                return np.asarray(curve(**self._estimate.named) + margin)

            with np.errstate(all="ignore"):
                return bands.first_age(edge, sizes, self._sample.ages)

        if not interval:
            return first_age(0).reshape(given.shape)
        check_level(level)
        limits = {"lower": first_age(1), "upper": first_age(-1)}  # the band's top gets there first
        return pd.DataFrame({"length": sizes, "estimate": first_age(0), **limits})

    def band(
        self,
        ages: ArrayLike,
        kind: str = "confidence",
        level: float = 0.95,
        method: str = "wald",
        seed: Seed = None,
        *,
        at: At = None,
    ) -> pd.DataFrame:
        """Limits at each age for the curve (``"confidence"``) or a new fish (``"prediction"``).

        `method` is ``"wald"`` (the delta method) or ``"bootstrap"``. The columns are ``age``,
        ``estimate``, ``lower`` and ``upper``. A new fish is one of the stock, whether or not it
        could be caught.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> vbg.fit_curve(vbg.datasets.load("bonito")).band([1], "prediction").round(1)
           age  estimate  lower  upper
        0  1.0      39.2   30.8   47.7
        """
        check_choice("kind", kind, ["confidence", "prediction"])
        check_choice("method", method, ["wald", "bootstrap"])
        check_level(level)
        rng = generator(seed)
        age = finite("ages", ages).ravel()
        size = self.predict(age, at=at)
        curve = self._curve(age, at)
        model = self._estimate.model
        with np.errstate(all="ignore"):
            if method == "wald":
                margin = self._margin(curve, level)
                if kind == "prediction" and model.df:
                    z = bands.SIDES * t_quantile(level, model.df)
                    margin = np.hypot(margin, self._scattered(age, size, z) - size)
                lower, upper = size + bands.SIDES * margin
            else:
                self._chosen("bootstrap")
                sizes = curve(**model.space.by_name(self._refits(999, rng).x))
                if kind == "prediction":
                    sizes = self._scattered(age, sizes, rng.standard_normal((len(sizes), 1)))
                lower, upper = percentiles(sizes, level)
        return pd.DataFrame({"age": age, "estimate": size, "lower": lower, "upper": upper})

    def residuals(self) -> pd.DataFrame:
        """Set each row beside the curve. ``z`` is in standard deviations of all the residuals."""
        sample = self._sample
        model = self._estimate.model
        own = self._estimate.own(model.design.data(sample.rows))
        fitted = np.ravel(model.base.curve(sample.ages, **own))
        variance = np.average((sample.sizes - fitted) ** 2, weights=sample.weights)
        return sample.residuals(fitted, np.sqrt(variance))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the data, and the curve with its 95% band. `style` is as for `Fit.plot`."""
        with display.styled(ax, style) as ax:
            self._draw_curves(ax, "confidence", None)
        return ax

    def _draw_curves(self, ax: "Axes", band: str | None, at: At) -> None:
        design = self._estimate.model.design
        design.at(at or design.reference)
        observed = self.residuals()["observed"].to_numpy()
        limits = partial(self.band, kind=band or "confidence")
        plotting.draw_fit(ax, self._sample, observed, design, limits, self.model, band, at)

    def _curve(self, age: Array, at: At) -> Callable[..., Values]:
        """The sizes at these ages, as a function of the parameters that were searched over."""
        model = self._estimate.model
        terms = model.design.at(at)
        return lambda **params: model.base.curve(age, **model.own(terms, params))

    @property
    def _linearised(self) -> Estimate:
        """The estimate at which to take the curve's derivatives."""
        return self._estimate

    def _margin(self, curve: Callable[..., Values], level: float) -> Array:
        return bands.wald_margin(self._linearised, curve, level, self._sample.is_clustered)

    def _scattered(self, age: Array, size: Array, z: Array) -> Array:
        """The size of a fish that stands at the normal quantile `z`, about a curve at `size`."""
        raise DataError(
            f"A fit of {self.model!r} does not say how single fish scatter, so it has only "
            "kind='confidence'."
        )

    def _draw(self, rng: np.random.Generator) -> Draw:
        model = self._estimate.model

        def draw(row: Index) -> Array:
            fish = self._sample.rows.iloc[row]
            age = fish["age"].to_numpy(float)
            data = {"age": age[None]} | model.design.data(fish)
            return np.ravel(model.base.draw(data, rng, **self._estimate.own(data)))

        return draw
