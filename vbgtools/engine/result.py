"""The result of a fit on the engine: covariance, intervals and derived quantities, for free."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array, Seed, Values
from vbgtools.core.derived import Named
from vbgtools.core.notes import DataError, listing
from vbgtools.core.results import Fit, IntervalRequest
from vbgtools.engine import intervals
from vbgtools.engine.bootstrap import bootstrap, percentiles
from vbgtools.engine.covariates import At
from vbgtools.engine.estimate import Estimate, Quantities
from vbgtools.engine.plotting import described, kinds_of_fish
from vbgtools.engine.sandwich import robust
from vbgtools.engine.solver import Solution

_FAR = 1e6  # a bootstrap estimate of this many typical sizes counts as infinite


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ModelFit(Fit):
    """A `Fit` made by the engine. A family's own result adds its predictions and its plot."""

    _estimate: Estimate

    @staticmethod
    def _fields(estimate: Estimate) -> dict[str, Any]:
        """The fields that follow from the estimate alone."""
        return {
            "params": estimate.reported,
            "loglik": estimate.loglik,
            "n_params": len(estimate.model.space.free),
            "n": estimate.model.n,
            "converged": estimate.converged,
            "_estimate": estimate,
        }

    def params_at(
        self, at: At = None, method: str | None = None, level: float = 0.95, seed: Seed = None
    ) -> pd.DataFrame:
        """The parameters of a fish with these covariates: ``estimate``, ``lower`` and ``upper``.

        Give a level for every covariate that is text. One that is a number stays at its mean
        unless you give it. The other arguments are those of `confint`.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> croaker = vbg.datasets.load("croaker")
        >>> fit = vbg.fit_curve(croaker, covariates={"Linf": "sex"})
        >>> fit.params_at({"sex": "M"}).loc["Linf"].round().tolist()
        [388.0, 361.0, 462.0]
        """
        design = self._estimate.model.design
        quantities = partial(self._report_at, design.at(at))
        if not design:
            return self.params.to_frame("estimate").join(self.confint(method, level, seed))
        request = IntervalRequest(level, seed, 999)
        return self._estimates_and_limits(quantities, self._chosen(method), request)

    def derived(
        self, method: str | None = None, level: float = 0.95, seed: Seed = None, *, at: At = None
    ) -> pd.DataFrame:
        """The quantities that growth studies report beside `Linf` and `K`, with intervals.

        They are the size at age zero, ``L0``; the early growth rate ``omega = K * Linf``; the
        growth performance index ``phi_prime = log10(K) + 2 * log10(Linf)``, which is compared
        between studies in cm and years; and ``half_life = log(2) / K``, the time in which a fish
        closes half of the gap to `Linf`. A model gives those of them that it has. The arguments
        and the columns are those of `derive`. With covariates, they are those of the fish `at`,
        or else of the reference fish.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"))
        >>> fit.derived().loc["half_life"].round(1).tolist()
        [3.2, 1.5, inf]
        """
        design = self._estimate.model.design
        terms = design.at(design.reference if at is None else at)

        def quantities(**params: Values) -> dict[str, Values]:
            return self._standard_quantities(**self._report_at(terms, **params))

        with np.errstate(all="ignore"):
            has_some = bool(quantities(**self._estimate.named))
        if not has_some:
            raise DataError("This model has no Linf and K. Use derive() for a quantity of yours.")
        request = IntervalRequest(level, seed, 999)
        return self._estimates_and_limits(quantities, self._chosen(method), request)

    def _report_at(self, terms: Mapping[str, Values], /, **params: Values) -> dict[str, Values]:
        model = self._estimate.model
        return model.base.report(**model.own(terms, params))

    def _estimates_and_limits(
        self, quantities: Quantities, method: str, request: IntervalRequest
    ) -> pd.DataFrame:
        limits = self._limits(quantities, method, request)
        estimates = self._estimate.table(quantities, self._estimate.params[None])
        limits.insert(0, "estimate", estimates.iloc[0])
        return limits

    def _scatter(self, /, **params: Values) -> dict[str, Values]:
        """Those parameters of the scatter that `params` leaves out."""
        return {}

    @property
    def _values(self) -> "pd.Series[float]":
        scatter = self._scatter(**self._estimate.named)
        return pd.Series(dict(self.params) | scatter, dtype=float)

    def _summary(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        table = super()._summary(method, request)
        if len(self._values) == len(self.params):
            return table
        scatter = self._estimates_and_limits(self._scatter, method, request)
        se = np.sqrt(np.diag(self._estimate.covariance_of(self._scatter)))
        return pd.concat([table, scatter.assign(se=se)])

    def _heading(self) -> str:
        design = self._estimate.model.design
        if not design:
            return super()._heading()
        fish = described(design.reference)
        space = self._estimate.model.space
        logged = [name for name in design.of_parameter if space.parameters[name].positive]
        scale = f" Effects on {listing(logged)} are on the log scale." if logged else ""
        return f"{super()._heading()}\nThe parameters are those of {fish}.{scale}"

    def _details(self) -> dict[str, Any]:
        design = self._estimate.model.design
        return {"reference": design.reference} if design else {}

    def _has_effects_of(self, simple: Fit) -> bool:
        """Whether any covariates of another fit are among those of this one."""
        theirs = simple._estimate.model.design if isinstance(simple, ModelFit) else None
        return not theirs or self._estimate.model.design.contains(theirs)

    def _contains(self, simple: Fit) -> bool:
        return super()._contains(simple) and self._has_effects_of(simple)

    def _standard_quantities(self, **params: Values) -> dict[str, Values]:
        """What `derived` gives, from the reported parameters."""
        if not {"Linf", "K"} <= set(params):
            return {}
        return growth_indices(params["Linf"], params["K"])

    def _covariance(self) -> pd.DataFrame:
        return self._estimate.covariance.copy()

    def _estimates(self) -> pd.DataFrame:
        se = self.se
        return self.params.to_frame("estimate").assign(se=se[se > 0])

    def _methods(self) -> tuple[str, ...]:
        """The kinds of interval that this fit has, the default first."""
        if self._sample.is_clustered or self._sample.is_weighted:
            return ("robust",)
        return "profile", "wald", "robust", "bootstrap"

    def _why_no(self, method: str) -> str:
        if method in ("profile", "bootstrap", "wald") and self._sample.is_clustered:
            return "They take the rows to be independent, which clusters are not. "
        if method in ("profile", "bootstrap", "wald") and self._sample.is_weighted:
            return "They would take survey weights ('sample_weight') for counts of fish. "
        return ""

    def _interval_methods(self) -> dict[str, Callable[[IntervalRequest], pd.DataFrame]]:
        return {method: partial(self._parameter_limits, method) for method in self._methods()}

    def _parameter_limits(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        model = self._estimate.model
        limits = self._limits(model.report, method, request, model.log_scale)
        for name, period in zip(model.space.names, model.space.period, strict=True):
            if period and name in limits.index:  # no more than one whole turn
                turn = self.params[name] + period * np.array([-0.5, 0.5])
                limits.loc[name] = np.clip(limits.loc[name], *turn)
        return limits

    def _derived_limits(
        self, function: Named, method: str | None, request: IntervalRequest
    ) -> pd.DataFrame:
        def quantities(**params: Array) -> Mapping[str, Values]:
            return function(**self._estimate.model.report(**params), **self._scatter(**params))

        return self._limits(quantities, self._chosen(method), request)

    def _limits(
        self,
        quantities: Quantities,
        method: str,
        request: IntervalRequest,
        logged: Collection[str] = (),
    ) -> pd.DataFrame:
        """Intervals by any method, for anything computed from the model's parameters."""
        if method == "profile":
            return intervals.profile(self._estimate, quantities, request.level, logged)
        if method == "wald":
            return intervals.wald(self._estimate, quantities, request.level, logged)
        if method == "robust":
            sandwich = self._robust() if self._estimate.scores is None else self._estimate
            df = intervals.sandwich_df(sandwich, sandwich.gradients_of(quantities))
            return intervals.wald(sandwich, quantities, request.level, logged, df)
        draws = self._bootstrap_table(quantities, request.samples, request.seed)
        columns = pd.Index(["lower", "upper"], name=draws.columns.name)
        limits = percentiles(draws.to_numpy(), request.level).T
        table = pd.DataFrame(limits, list(draws.columns), columns)
        table.attrs = draws.attrs
        return table

    def _robust(self) -> Estimate:
        """The estimate with a sandwich covariance, each of the model's units counting once."""
        return robust(self._estimate)

    def _refits(self, samples: int, seed: Seed) -> Solution:
        """The model refitted to each bootstrap sample."""
        return bootstrap(self._estimate, samples, seed)

    def _bootstrap_table(self, quantities: Quantities, samples: int, seed: Seed) -> pd.DataFrame:
        """The quantities in each bootstrap sample. One that ran off to infinity is infinite."""
        estimate = self._estimate
        space = estimate.model.space
        refits = self._refits(samples, seed)
        table = estimate.table(quantities, space.nearest_turn(refits.x, estimate.params))
        huge = np.where(space.positive, _FAR * space.size, np.inf)
        far = np.minimum(huge, space.searched[1])
        endless = (refits.x >= far) & np.isinf(space.allowed[1])
        for name, rows in zip(space.names, endless.T, strict=True):
            if name in table:
                table.loc[rows, name] = np.inf
        table.attrs = {"failed": int(np.sum(~refits.converged))}
        return table


def kinds_to_show(fit: ModelFit) -> dict[str, At]:
    """A few kinds of fish that show what a fit's covariates do, under their labels."""
    kinds = kinds_of_fish(fit._estimate.model.design, fit._sample.rows, None)
    return {label: values for _, fish in kinds for label, values, _ in fish if label}


def growth_indices(Linf: Values, K: Values) -> dict[str, Values]:
    """The usual indices of a von Bertalanffy curve. `ModelFit.derived` explains each."""
    return {
        "omega": K * Linf,
        "phi_prime": np.log10(K) + 2 * np.log10(Linf),
        "half_life": np.log(2) / K,
    }
