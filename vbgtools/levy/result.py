"""The result of `fit_levy`: its predictions, moments and picture."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.core import display
from vbgtools.core.arrays import Array, Index, Seed, Values
from vbgtools.core.notes import DataError
from vbgtools.core.results import Fit, IntervalRequest
from vbgtools.core.sample import Sample
from vbgtools.core.simulation import Draw
from vbgtools.curves import CurveFit, von_bertalanffy
from vbgtools.engine import Estimate, GrowthFit, sandwich
from vbgtools.engine.result import growth_indices
from vbgtools.engine.solver import Solution
from vbgtools.levy.cells import distinct_fish
from vbgtools.levy.moment_fit import bootstrap_moments
from vbgtools.levy.parameters import Family, Growth

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LevyFit(GrowthFit):
    """A fitted model of length at age. It has all that a `Fit` has.

    ``params`` holds ``Linf`` (the mean asymptote), ``K`` and ``t0``; then the process's ``alpha``
    and ``lam``, or ``b`` and ``rho``; and for the Doléans model ``sd_Linf``, ``c`` and the drift
    ``gamma``. `confint` has ``"profile"`` and ``"wald"`` for a likelihood, only ``"wald"`` for a
    quasi-likelihood or survey weights, and ``"bootstrap"`` (of normal cohorts) for moments. All but
    the last also have ``"robust"``, given single fish, and a fit with `cluster` has that alone. A
    Doléans fit whose asymptotes do not vary has no profile. `confint` leaves out the parameters
    that the method of fitting cannot identify. A moment fit has no standard errors.

    Attributes
    ----------
    growth : Doleans, TimeChange or the normal benchmark
        The fitted model, with ``mean``, ``variance``, ``density``, ``quantile`` and ``paths``.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_levy(vbg.datasets.load("herring"), "time_change")
    >>> fit.predict([1, 3]).round().tolist()
    [134.0, 248.0]
    >>> print(fit.growth.quantile(0.9, age=3).round())
    266.0
    """

    growth: Growth
    _family: Family
    _method: str

    def moments(self) -> pd.DataFrame:
        """The observed and fitted mean and variance (sum of squares over n) at each age."""
        cohorts = self._family.cells
        columns = {"age": cohorts.age, "n": cohorts.n, "mean": cohorts.mean}
        return pd.DataFrame(columns).assign(
            fitted_mean=self.predict(cohorts.age),
            variance=cohorts.ss / cohorts.n,
            fitted_variance=self.growth.variance(cohorts.age),
        )

    def residuals(self) -> pd.DataFrame:
        """Set each row beside the fitted mean, as `Fit.residuals` describes."""
        sample = self._sample
        sd = np.sqrt(self.growth.variance(sample.ages))
        return sample.residuals(self.predict(sample.ages), sd)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the mean curve and the central 95% of lengths, with the observed means and SDs."""
        seen = self.moments()
        ages = np.linspace(seen["age"].min(), seen["age"].max(), 100)
        low, high = self.growth.quantile([[0.025], [0.975]], ages)
        bars = 2 * np.sqrt(seen["variance"])
        with display.styled(ax, style) as ax:
            band = ax.fill_between(ages, low, high, color="C0", alpha=0.2, lw=0)
            band.set_label("95% of fish, fitted")
            ax.plot(ages, self.predict(ages), color="C0", label="Fitted mean")
            ax.errorbar(seen["age"], seen["mean"], bars, fmt="o", color="C1", label="Mean ± 2 SD")
            ax.set(xlabel="Age", ylabel="Length")
            ax.legend()
        return ax

    def _margin(self, curve: Callable[..., Values], level: float) -> Array:
        if self._method == "moments":
            raise DataError("A moment fit has no standard errors. Use method='bootstrap'.")
        return super()._margin(curve, level)

    def _scattered(self, age: Array, size: Array, z: Array) -> Array:
        quantiles = self.growth.quantile(special.ndtr(z), age)
        return np.asarray(size + quantiles - self.predict(age))

    def _draw(self, rng: np.random.Generator) -> Draw:
        def draw(row: Index) -> Array:
            ages = self._sample.ages[row]
            distinct, fish = np.unique(ages, return_counts=True)
            cohorts = zip(distinct, fish, strict=True)
            drawn = [self.growth.paths([age], n, rng)[:, 0] for age, n in cohorts]
            lengths = np.empty(len(ages))
            lengths[np.argsort(ages)] = np.concatenate(drawn)
            return np.abs(lengths)  # the normal benchmark can draw below zero

        return draw

    def _details(self) -> dict[str, Any]:
        return {"method": self._method, "moments": self.moments()}

    @property
    def _unknown(self) -> list[str]:
        """The parameters of the jumps, if means and variances are all that was fitted."""
        is_vague = self._family.model == "doleans" and self._method != "likelihood"
        return list(self.params.index[5:]) if is_vague else []

    def _covariance(self) -> pd.DataFrame:
        if self._method == "moments":
            raise DataError(
                "A moment fit has no likelihood, and so no standard errors. "
                "Use confint('bootstrap'), or fit with method='quasi'."
            )
        covariance = super()._covariance()
        for name in self._unknown:
            covariance.loc[name, name] = np.inf
        return covariance

    def _estimates(self) -> pd.DataFrame:
        if self._method == "moments":
            return self.params.to_frame("estimate")
        return super()._estimates()

    def _methods(self) -> tuple[str, ...]:
        if self._method == "moments":
            return ("bootstrap",)
        if self._sample.is_clustered:
            return ("robust",)
        if self._has_one_asymptote:
            return "robust", "wald"
        methods = ["wald"]
        if self._method == "likelihood" and not self._sample.is_weighted:
            methods.insert(0, "profile")
        if not self._sample.is_summary:
            methods.append("robust")
        return tuple(methods)

    @property
    def _has_one_asymptote(self) -> bool:
        """Whether a Doléans likelihood has ended with the spread of asymptotes on its floor."""
        if self._family.model != "doleans" or self._method != "likelihood":
            return False
        floor, _ = self._family.parameters["cv"].searched
        return bool(self._estimate.named["cv"] <= floor)

    def _why_no(self, method: str) -> str:
        if method != "profile" or not self._has_one_asymptote:
            return super()._why_no(method)
        return (
            "The asymptotes do not vary, so no fish may be longer than Linf, and the likelihood "
            "ends in a cliff that a profile cannot follow. The intervals of Linf, K and t0 are "
            "safer from fit_curve with confint('robust'). "
        )

    def _parameter_limits(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        limits = super()._parameter_limits(method, request).drop(self._unknown)
        if "gamma" in limits.index:
            limits.loc["gamma"] = np.maximum(limits.loc["gamma"], 0)
        return limits

    def _standard_quantities(self, /, **params: Values) -> dict[str, Values]:
        Linf, K = params["Linf"], params["K"]
        at_birth = np.maximum(von_bertalanffy(0, Linf, K, params["t0"]), 0)
        return {"L0": at_birth} | growth_indices(Linf, K)

    def _robust(self) -> Estimate:
        return with_sandwich(self._estimate, self._sample)

    def _refits(self, samples: int, seed: Seed) -> Solution:
        return bootstrap_moments(self._family, self._estimate, self._sample, samples, seed)

    def _contains(self, simple: Fit) -> bool:
        """The benchmark, with one variance for all ages, is the plain curve."""
        is_plain = isinstance(simple, CurveFit) and simple._is_plain and not simple._model.in_logs
        return self._family.model == "normal" and is_plain


def with_sandwich(estimate: Estimate, sample: Sample) -> Estimate:
    """The estimate, with a covariance that does not take its objective for a true likelihood."""
    fish = distinct_fish(sample)
    scores = estimate.unit_scores({name: values[None] for name, values in fish.items()})
    one_fish = scores / fish["n"][:, None]
    if sample.is_clustered:
        cell = sample.rows.groupby(["age", "size"]).ngroup().to_numpy()
        by_row = one_fish[cell] * sample.weights[:, None]
        return sandwich.with_sandwich(estimate, by_row, sample.cluster)
    alike = fish["n"] ** 2 / fish["w2"]  # the number of unweighted fish that a cell is worth
    return sandwich.with_sandwich(estimate, scores, None, alike)
