"""The result of `fit_exponent`: the profile, its picture, and the best curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.core import display
from vbgtools.core.arrays import Array, Values
from vbgtools.core.checks import finite
from vbgtools.core.derived import Named
from vbgtools.core.notes import DataError
from vbgtools.core.results import Fit, IntervalRequest
from vbgtools.core.simulation import normal_between
from vbgtools.engine import GrowthFit
from vbgtools.engine.covariates import At
from vbgtools.exponent.equations import EXPONENTS, REFUTED_BELOW, within_f_limits
from vbgtools.exponent.means import Means

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExponentFit(GrowthFit):
    """The result of `fit_exponent`: a `Fit` whose ``params`` are ``a``, ``m0``, ``m_max``, ``q``.

    ``n`` counts ages, not fish. ``confint()`` gives the F-based profile interval of ``a`` alone,
    to the nearest grid value inside it; `low` and `high` follow the paper's rule instead. Prefer
    either to ``se``, since the profile is seldom symmetrical. There is no ``se`` at all if the best
    exponent is at an end of its range, or if none is refuted. `band` and `age_at` are in mass.

    Attributes
    ----------
    profile : DataFrame
        A row for each exponent: ``a``, the best ``m0``, ``m_max`` and ``q`` for it, ``rss``,
        ``converged``, ``aicc`` (eq. 5), ``delta_aic``, ``weight`` (eq. 6) and ``refuted``.
    low, high : float
        The lowest and highest exponents that are not refuted.
    fnr : float
        The fraction of the 100 exponents that are not refuted.
    flag : str
        Table 3's flag. ``"A"`` if the inflection lies beyond the largest mean mass, ``"B"`` if
        ``m_max`` is at least 1.5 times that mass, ``"C"`` if it equals it, or else ``"none"``.
    points : DataFrame
        What was fitted: ``age`` and ``mass``, with the best curve's ``fitted`` and ``residual``.
    errors : str
        ``"normal"`` or ``"lognormal"``. With the latter, ``rss`` is that of the logs, the curve
        is the median mass, and there is no flag C, since there is no such bound.
    free_asymptote : bool
        Whether the paper's lower bound on ``m_max`` was dropped. There is then no flag C either.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> series = vbg.datasets.load("exponent_series")
    >>> trout = series.query("no == 10")[["age", "mass"]]
    >>> profile = vbg.fit_exponent(trout).profile
    >>> profile.loc[[40, 67, 75], ["a", "weight", "refuted"]].round(2)
           a  weight  refuted
    40  0.40    0.01     True
    67  0.67    0.47    False
    75  0.75    0.37    False
    """

    profile: pd.DataFrame
    low: float
    high: float
    fnr: float
    flag: str
    points: pd.DataFrame
    errors: str
    free_asymptote: bool = False
    _means: Means

    def predict(self, ages: ArrayLike, *, at: At = None) -> Array:
        """The best curve's mass at these ages. For lengths, that is length to the `power`.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from vbgtools import fit_exponent
        >>> age = np.arange(8)
        >>> fish = pd.DataFrame({"age": age, "length": 50 - 40 * np.exp(-age / 2)})
        >>> np.cbrt(fit_exponent(fish).predict([0, 30])).round().tolist()
        [10.0, 50.0]
        """
        ages = finite("ages", ages)
        if not np.all(ages >= 0):
            raise DataError("The curve starts at age zero, so ages must be zero or more.")
        return super().predict(ages, at=at)

    def residuals(self) -> pd.DataFrame:
        """Set each mean mass beside the best curve. With lognormal errors, ``z`` is in logs.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> list(vbg.fit_exponent(vbg.datasets.load("bonito")).residuals())
        ['age', 'n', 'observed', 'fitted', 'z']
        """
        age, mass, fitted, residual = self.points.to_numpy().T
        if self.errors == "lognormal":
            residual = np.log(mass / fitted)
        variance = self.profile["rss"].min() / self._degrees_of_freedom
        z = residual / np.sqrt(variance)
        columns = {"age": age, "n": self._means.fish, "observed": mass, "fitted": fitted, "z": z}
        return pd.DataFrame(columns)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the Akaike weight of each exponent, shading those that are not refuted.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> vbg.fit_exponent(vbg.datasets.load("bonito")).plot().get_xlabel()
        'Metabolic exponent, a'
        """
        with display.styled(ax, style) as ax:
            a = self.profile["a"]
            percent = 100 * self.profile["weight"]
            kept = ~self.profile["refuted"]
            (line,) = ax.plot(a, percent)
            label = f"Not refuted: {self.low:.2f} to {self.high:.2f}"
            colour = line.get_color()
            ax.fill_between(a, percent, where=kept, color=colour, alpha=0.2, label=label)
            ax.axhline(100 * REFUTED_BELOW, color="0.3", linestyle=":", label="Refuted below 2.5%")
            ax.set(xlabel="Metabolic exponent, a", ylabel="Akaike weight (%)", xlim=(0, 1))
            ax.set(ylim=(0, 62), yticks=range(0, 51, 10))  # room for the legend above the 50% peak
            ax.legend(loc="upper left")
        return ax

    def _interval_methods(self) -> dict[str, Callable[[IntervalRequest], pd.DataFrame]]:
        return {"profile": self._profile_interval}

    def _profile_interval(self, request: IntervalRequest) -> pd.DataFrame:
        inside = within_f_limits(self.profile["rss"].to_numpy(), len(self.points), request.level)
        limits = {"lower": inside.min(), "upper": inside.max()}
        return pd.DataFrame(limits, index=["a"])

    @property
    def _degrees_of_freedom(self) -> float:
        return self.n - len(self.params)

    def _covariance(self) -> pd.DataFrame:
        instead = "so standard errors would mean nothing. Report .low and .high, or confint()."
        if self.params["a"] in EXPONENTS[[0, -1]]:
            raise DataError(f"The best exponent is at an end of its range, {instead}")
        if self.fnr == 1:
            raise DataError(f"No exponent is refuted, {instead}")
        return super()._covariance()

    def _estimates(self) -> pd.DataFrame:
        return self.params.to_frame("estimate")

    def _derived_limits(
        self, function: Named, method: str | None, request: IntervalRequest
    ) -> pd.DataFrame:
        with_sd = partial(function, sd=self._values["sd"])
        return Fit._derived_limits(self, with_sd, method, request)

    def _scatter(self, /, **params: Values) -> dict[str, Values]:
        return {"sd": params["sd"]}

    def _summary(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        """Only `a` has a profile. The other limits are Wald's, where there are standard errors."""
        table = Fit._summary(self, method, request)
        table.loc["sd", "estimate"] = self._values["sd"]
        if "se" in table:
            wald = self._limits(dict, "wald", request, ["m0", "m_max", "q", "sd"])
            table = table.fillna(wald)
        return table

    def _simulate(self, rng: np.random.Generator) -> pd.DataFrame:
        """A new mean for each age, since this model says nothing of single fish."""
        age, fitted = self.points[["age", "fitted"]].to_numpy().T
        sd = self._values["sd"]
        in_logs = self.errors == "lognormal"
        mass = rng.lognormal(np.log(fitted), sd) if in_logs else normal_between(fitted, sd, rng)
        size = mass ** (1 / self._means.power)
        return pd.DataFrame({"age": age, self._sample.size: size})

    def _contains(self, simple: Fit) -> bool:
        return False  # every exponent fit has all four parameters free

    def _heading(self) -> str:
        return (
            f"Model: {self.model}; {self.n:,.0f} ages; exponents {self.low:.2f} to "
            f"{self.high:.2f} not refuted (FNR {self.fnr:.2f})"
        )

    def _details(self) -> dict[str, Any]:
        names = ("low", "high", "fnr", "flag", "profile", "errors", "free_asymptote")
        return {name: getattr(self, name) for name in names}
