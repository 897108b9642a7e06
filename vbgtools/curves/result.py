"""A fitted curve, and what can be asked of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core import display
from vbgtools.core.arrays import Array, Seed, Values
from vbgtools.core.checks import check_choice, finite
from vbgtools.core.results import Fit, IntervalRequest
from vbgtools.curves import nesting, plotting, resampling
from vbgtools.curves.diagnosis import UNSEEN
from vbgtools.curves.model import CurveModel
from vbgtools.curves.seasons import tprime
from vbgtools.engine import Estimate, GrowthFit, intervals, search
from vbgtools.engine.covariates import At
from vbgtools.engine.estimate import Quantities
from vbgtools.engine.parameters import UNBOUNDED
from vbgtools.engine.profiles import holding, profile_costs
from vbgtools.engine.result import growth_indices
from vbgtools.engine.solver import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CurveFit(GrowthFit):
    """The result of `fit_curve`. It has all that a `Fit` has, and the following.

    `confint` takes ``"profile"`` (the default), ``"wald"``, ``"robust"`` or ``"bootstrap"``. Robust
    intervals use the sandwich estimate, which holds even if the scatter is not as modelled. For
    independent, unweighted fish it allows for each one's leverage (the form called HC3). With
    `cluster` they are the default, and with survey weights ``"wald"`` is; in both cases `se` is a
    sandwich estimate, and there is no profile. Limits for `ts` run on past 0 or 1, so that they
    enclose the estimate. A Pauly fit's bootstrap limits have a last row for `t0prime`.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"), "pauly")
    >>> round(fit.t0prime, 2), fit.predict([1, 2]).round(1).tolist()
    (-1.64, [37.8, 45.8])
    """

    @property
    def rss(self) -> float:
        """The residual sum of squares; of logs, with lognormal errors."""
        data = self._estimate.model.data
        E, _ = resampling.cell_moments(self._estimate)
        between_ages = data["n"] * (data["mean"] - E) ** 2
        return float(np.sum(data["ss"] + between_ages))

    @property
    def sd(self) -> float:
        """The residual standard deviation, from `rss`. For other kinds of scatter, see `spread`."""
        df = self._estimate.model.df
        return float(np.sqrt(self.rss / df)) if df else np.inf

    @property
    def spread(self) -> "pd.Series[float]":
        """The likeliest values of the scatter's parameters: ``sd``, ``cv``, or ``a`` and ``b``."""
        return pd.Series(self._model.spread(**self._estimate.named), dtype=float)

    @property
    def t0prime(self) -> float:
        """A Pauly fit's `t0` on the t' axis, which is what Ogle (2017) prints."""
        if not self._is_pauly:
            raise AttributeError("Only a Pauly fit has t0prime.")
        return float(tprime(*self.params[["t0", "ts", "NGT"]]))

    def residuals(self) -> pd.DataFrame:
        """Set each row beside the curve, as `Fit.residuals` describes, under the row's own index.

        With lognormal errors ``z`` is that of the logs. In a fish table it is that of one fish,
        however many the row stands for.
        """
        table = self._sample.residuals(*resampling.row_moments(self._estimate, self._sample))
        if self._model.in_logs:
            table[["observed", "fitted"]] = np.exp(table[["observed", "fitted"]])
        return table

    def profile(self, name: str, values: ArrayLike) -> Array:
        """The least residual sum of squares with one parameter held at each of these values.

        A fit that is not by least squares gives minus twice the greatest log-likelihood instead.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"))
        >>> (fit.profile("Linf", [55, 77.3, 1000]) / fit.rss).round(2).tolist()
        [1.04, 1.0, 1.01]
        """
        model = self._model
        check_choice(
            "name", name, [one for one in self._estimate.named if one not in model.spread_names]
        )
        cost = profile_costs(self._estimate, name, finite("values", values).ravel())
        rise = 2 * (cost + self._estimate.loglik)
        if not model.choices.is_least_squares:
            return np.asarray(rise - 2 * (self.loglik or 0))
        least_rss = model.n * self.spread["sd"] ** 2
        return np.asarray(least_rss * np.exp(rise / model.n))

    def bootstrap(self, samples: int = 999, seed: Seed = None) -> pd.DataFrame:
        """Refit the curve to resampled data, and return a row of parameters for each sample.

        Each fish keeps its age and gets one of the centred residuals at random. Where there are
        none to draw (a summary table, fractional counts) or over 200,000, it gets a normal error.
        With under about sixty fish, each sample's errors are also rescaled at random, as much as
        their size is uncertain. A fit with `cluster` draws whole clusters instead, and one with
        limits on length whole fish. ``attrs["resampled"]`` says which was done, and
        ``attrs["failed"]`` counts the refits that did not converge, which are kept. A sample with
        no asymptote has an infinite `Linf`, and `ts` is within half a year of its estimate.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> vbg.fit_curve(vbg.datasets.load("bonito")).bootstrap(seed=1).attrs
        {'resampled': 'normal errors', 'failed': 0}
        """
        return self._bootstrap_table(self._with_t0prime, samples, seed)

    def plot(
        self,
        ax: "Axes | None" = None,
        band: str | None = "confidence",
        residuals: bool = False,
        *,
        at: At = None,
        **style: Any,
    ) -> "Axes":
        """Draw the data, the curve and its 95% `band`; or, if asked, the residuals against age.

        With covariates there is a curve for each group, up to ten, and for low, mean and high
        values of the first covariate that is a number. Give `at` for just one. `style` is as for
        `Fit.plot`.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"))
        >>> fit.plot(band="prediction").get_ylabel()
        'Length'
        """
        with display.styled(ax, style) as ax:
            if residuals:
                plotting.draw_residuals(ax, self._estimate, self._sample)
            else:
                self._draw_curves(ax, band, at)
        return ax

    def plot_diagnostics(self, figure: "FigureBase | None" = None) -> "FigureBase":
        """Draw four panels: the fit, its residuals, their spread against size, and their shape.

        If the model is right, the residuals form a level band, their spread follows the line, and
        their quantiles lie along the diagonal. Give a Matplotlib `figure` to draw into it.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> len(vbg.fit_curve(vbg.datasets.load("bonito")).plot_diagnostics().axes)
        4
        """
        figure, panels = plotting.four_panels(figure)
        self.plot(panels[0], band="prediction")
        if not self._estimate.model.design:
            panels[0].lines[-1].set_label("Fitted curve")  # the model's name may be too long here
        panels[0].legend(loc="lower right", fontsize="small")
        plotting.draw_checks(panels[1:], self._estimate, self._sample, self.residuals())
        return figure

    @property
    def _model(self) -> CurveModel:
        return resampling.curve_model(self._estimate)

    @property
    def _is_pauly(self) -> bool:
        return self._model.choices.name == "pauly"

    @cached_property
    def _linearised(self) -> Estimate:
        """With no asymptote, the search ends so far along the ridge that bending the curve is lost.

        Almost the same curve, with a nearer `Linf`, keeps that part of the uncertainty.
        """
        estimate = self._estimate
        model = estimate.model
        nearer = UNSEEN * self._model.scale.largest
        is_beyond = model.space.searched[0, 0] < nearer < estimate.params[0]
        if model.space.names[0] != "Linf" or not is_beyond:
            return estimate
        starts = np.vstack([estimate.params, search.promising_starts(model)[:30]])
        bounds = holding(model.space.searched, 0, np.array([nearer]))
        moved = Estimate(model, search.best_of_each(model, starts[None], model.data, bounds))
        return resampling.allowing_for_sampling(moved, self._sample)

    def _scattered(self, age: Array, size: Array, z: Array) -> Array:
        model = self._estimate.model
        sd = np.maximum(self._model.sd(size, **self._estimate.named), 0)
        sd = sd * np.sqrt(model.n / model.df)
        if self._model.in_logs:
            return np.asarray(size * np.exp(z * sd))
        return np.asarray(size + z * sd)

    def _scatter(self, /, **params: Values) -> dict[str, Values]:
        """Under their own names, unless the curve has those too."""
        spread = self._model.spread(**params)
        prefix = "spread_" if self.params.index.isin(list(spread)).any() else ""
        return {prefix + name: value for name, value in spread.items()}

    def _with_t0prime(self, /, **params: Values) -> dict[str, Values]:
        reported = self._estimate.model.report(**params)
        if self._is_pauly:
            reported["t0prime"] = tprime(params["t0"], params["ts"], params["NGT"])
        return reported

    def _standard_quantities(self, /, **params: Values) -> dict[str, Values]:
        family = self._model.choices.name
        if family == "lester":
            Linf = 3 * params["h"] / params["g"]
            K = np.log1p(params["g"] / 3)
            adult = {"Linf": Linf, "K": K}
            return {"L0": params["L0"], **adult, **growth_indices(**adult)}
        at_birth = {"L0": self._model.choices.reported_formula(np.zeros(1), **params)}
        if "L1" in params and family == "von_bertalanffy":
            Linf = self._model.curve(np.inf, **params)
            return at_birth | {"Linf": Linf} | growth_indices(Linf, params["K"])
        if family in ("von_bertalanffy", "somers"):
            return at_birth | growth_indices(params["Linf"], params["K"])
        if family == "pauly":
            yearly_rate = params["Kprime"] * (1 - params["NGT"])
            return at_birth | growth_indices(params["Linf"], yearly_rate)
        return at_birth

    def _methods(self) -> tuple[str, ...]:
        if self._sample.is_clustered:
            return "robust", "wald", "bootstrap"
        if self._sample.is_weighted:
            return "wald", "robust"
        if not resampling.can_resample(self._estimate, self._sample):
            return "profile", "wald", "robust"
        return super()._methods()

    def _why_no(self, method: str) -> str:
        needs_fish = "With limits on length, a bootstrap needs single fish. "
        return super()._why_no(method) or (needs_fish if method == "bootstrap" else "")

    def _parameter_limits(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        if method != "bootstrap":
            return super()._parameter_limits(method, request)
        limits = self._limits(self._with_t0prime, method, request)
        no_asymptote = any(note.code == "no_asymptote" for note in self.notes)
        if no_asymptote and self._estimate.model.df < resampling.FEW_DF:
            # A few residuals cannot show how far the ridge runs, but the likelihood can.
            profile = intervals.profile(self._estimate, self._estimate.model.report, request.level)
            limits["lower"] = np.fmin(limits["lower"], profile["lower"].reindex(limits.index))
            limits["upper"] = np.fmax(limits["upper"], profile["upper"].reindex(limits.index))
        return limits

    def _limits(
        self, quantities: Quantities, method: str, request: IntervalRequest, logged: Values = ()
    ) -> pd.DataFrame:
        if method == "wald" and self._sample.is_clustered:
            method = "robust"
        return super()._limits(quantities, method, request, logged)

    def _robust(self) -> Estimate:
        return resampling.with_sandwich(self._estimate, self._sample)

    def _refits(self, samples: int, seed: Seed) -> Solution:
        self._chosen("bootstrap")
        return resampling.refits(self._estimate, self._sample, samples, seed)

    def _bootstrap_table(self, quantities: Quantities, samples: int, seed: Seed) -> pd.DataFrame:
        table = super()._bootstrap_table(quantities, samples, seed)
        resampled = resampling.what_is_resampled(self._estimate, self._sample)
        table.columns.name = resampled
        table.attrs = {"resampled": resampled, **table.attrs}
        return table

    def _contains(self, simple: Fit) -> bool:
        if not isinstance(simple, CurveFit) or not self._has_effects_of(simple):
            return False
        has_effects = bool(simple._estimate.model.design)
        if has_effects and self._model.choices.curve.form != simple._model.choices.curve.form:
            return False  # the effects are on other parameters
        return nesting.contains(self._model, simple._model)

    @property
    def _is_plain(self) -> bool:
        """Whether it is one von Bertalanffy curve for all fish, with no limits on their length."""
        choices = self._model.choices
        is_shared = not self._estimate.model.design
        return is_shared and choices.name == "von_bertalanffy" and choices.caught == UNBOUNDED

    def _qualifier(self) -> str:
        space = self._model.space
        allowed = dict(zip(space.names, space.allowed.T, strict=True))
        bounded = self._model.choices.bounds or {}
        parts = ["{} from {:g} to {:g}".format(name, *allowed[name]) for name in bounded]
        if self._sample.is_clustered:
            parts.append("clustered")
        return ", ".join(parts)

    @property
    def _spread_se(self) -> "pd.Series[float]":
        covariance = self._estimate.covariance_of(self._model.spread)
        return pd.Series(np.sqrt(np.diag(covariance)), covariance.index)

    def _estimates(self) -> pd.DataFrame:
        table = super()._estimates()
        if self._model.choices.errors in ("normal", "lognormal"):
            return table
        spread = pd.DataFrame({"estimate": self.spread, "se": self._spread_se})
        return pd.concat([table, spread.rename(index="spread: {}".format)])

    def _details(self) -> dict[str, Any]:
        details = super()._details() | {"rss": self.rss, "sd": self.sd, "spread": self.spread}
        details["spread_se"] = self._spread_se
        return details | ({"t0prime": self.t0prime} if self._is_pauly else {})
