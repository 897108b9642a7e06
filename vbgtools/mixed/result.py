"""A fitted mixed model, and what can be asked of it."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from vbgtools.core import display
from vbgtools.core.arrays import Array, Index, Values
from vbgtools.core.checks import finite
from vbgtools.core.notes import DataError, listing
from vbgtools.core.results import Fit, IntervalRequest
from vbgtools.core.simulation import Draw, normal_between
from vbgtools.curves import CurveFit, von_bertalanffy
from vbgtools.engine import GrowthFit
from vbgtools.engine.covariates import At
from vbgtools.mixed.equations import GivenK, Population
from vbgtools.mixed.model import MixedModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 100_000  # a 95% limit is then right to a hundredth of a standard deviation
_EFFECTS = ("n", "Linf", "K", "se_Linf", "se_logK")
_SPREADS = ("sd_Linf", "sd_logK", "rho")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MixedFit(GrowthFit):
    """The result of `fit_mixed`. It has all that a `Fit` has, and the following.

    Its `params` are the units' mean ``Linf`` and median ``K``; ``t0``; ``sd``, the scatter about
    a unit's own curve; and, as the model has them, ``sd_Linf``, ``sd_logK`` and their correlation
    ``rho``. `confint` takes ``"profile"`` (the default), ``"wald"``, ``"robust"`` or
    ``"bootstrap"``, which draws whole units. Errors and limits allow for the number of units.
    `residuals` are from each unit's own curve, and are indexed by unit. `band` and `age_at` are
    those of a typical unit, and a prediction band is for a fish of a new one.
    """

    _cells: pd.DataFrame
    _unit_of_row: Index

    @property
    def effects(self) -> pd.DataFrame:
        """A row for each unit: its ``n`` lengths, and its own ``Linf`` and ``K``, with shrinkage.

        ``se_Linf`` and ``se_logK`` say how uncertain those remain, if `params` are right.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> grouper = vbg.datasets.load("peacock_grouper")
        >>> round(vbg.fit_mixed(grouper, "fish").effects["Linf"].max())
        599
        """
        return pd.DataFrame(self._own, self._cells.index.unique())

    def predict(self, ages: ArrayLike, unit: Hashable = None, *, at: At = None) -> Array:
        """The curve of one `unit` or, with none given, the curve at `params`: a typical unit's."""
        age = finite("ages", ages)
        if unit is None:
            return super().predict(age, at=at)
        units = list(self._cells.index.unique())
        if not isinstance(unit, Hashable) or unit not in units:
            raise DataError(f"Give one of the units {listing(units)}, not {unit!r}.")
        return self._own_curves(age, units.index(unit))

    def mean_curve(self, ages: ArrayLike) -> Array:
        """The mean size of all units at these ages. It is not `predict` if `K` is random."""
        Linf, K, t0, _, sd_Linf, sd_logK, rho = self._estimate.params
        z, weights = np.polynomial.hermite_e.hermegauss(40)
        age = finite("ages", ages)[..., None]
        rates = K * np.exp(sd_logK * z)
        curves = von_bertalanffy(age, Linf + rho * sd_Linf * z, rates, t0)
        return np.asarray(curves @ weights / weights.sum())

    def residuals(self) -> pd.DataFrame:
        """Set each unit's mean size at each age beside its own curve. See `Fit.residuals`."""
        z, fitted = self._standardised()
        table = self._cells[["age", "n"]]
        return table.assign(observed=self._cells["mean"].to_numpy(), fitted=fitted, z=z)

    def plot(self, ax: "Axes | None" = None, residuals: bool = False, **style: Any) -> "Axes":
        """Draw the data, each unit's curve and the mean curve; or, if asked, the residuals."""
        cells = self._cells
        values = self._standardised()[0] if residuals else cells["mean"]
        label = "Observed" if cells["n"].max() == 1 else "Mean at each age"
        with display.styled(ax, style) as ax:
            dots = ax.scatter(cells["age"], values, 9, "0.35", alpha=0.5, lw=0, label=label)
            dots.set_rasterized(len(cells) > 5000)
            if residuals:
                ax.axhline(0)
                ax.set(xlabel="Age", ylabel="Standardised residual")
            else:
                self._draw_units(ax)
        return ax

    def _draw_units(self, ax: "Axes") -> None:
        cells = self._cells
        youngest = cells["age"].min()
        oldest = cells["age"].groupby(cells["unit"].to_numpy()).max()
        ages = np.linspace(youngest, oldest, 40)[[*range(40), 0]]
        ages[-1] = np.nan  # which breaks one line into a piece for each unit
        curves = self._own_curves(ages, slice(None))
        label = display.plain_label(f"Each {listing(cells.index.names)}")
        ax.plot(ages.T.ravel(), curves.T.ravel(), "C0", lw=0.7, alpha=0.6, label=label)
        ages = np.linspace(youngest, oldest.max(), 200)
        ax.plot(ages, self.mean_curve(ages), "C1", lw=2.5, label="Mean curve")
        ax.set(xlabel="Age", ylabel=self._sample.size.capitalize())
        ax.legend(loc="lower right")

    def _new_units(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw the Linf and the K of units that were not sampled."""
        Linf, K, _, _, sd_Linf, sd_logK, rho = self._estimate.params
        z, other = rng.standard_normal((2, count))
        own_Linf = Linf + sd_Linf * (rho * z + np.sqrt(1 - rho**2) * other)
        return own_Linf, K * np.exp(sd_logK * z)

    def _draw(self, rng: np.random.Generator) -> Draw:
        def draw(row: Index) -> Array:
            unit = self._unit_of_row[row]
            Linf, K = self._new_units(self._estimate.model.units, rng)
            age = self._sample.ages[row]
            t0 = self.params["t0"]
            curve = von_bertalanffy(age, Linf[unit], K[unit], t0)
            return normal_between(curve, self.params["sd"], rng)

        return draw

    def _scattered(self, age: Array, size: Array, z: Array) -> Array:
        """A fish of a new unit. Its quantiles have no closed form, so they come from many draws."""
        rng = np.random.default_rng(0)
        Linf, K = self._new_units(_DRAWS, rng)
        errors = rng.normal(0, self.params["sd"], _DRAWS)
        shares = special.ndtr(z[:, 0])
        t0 = self.params["t0"]
        fish = [np.quantile(von_bertalanffy(one, Linf, K, t0) + errors, shares) for one in age]
        return np.asarray(size + np.transpose(fish) - self.predict(age))

    @cached_property
    def _own(self) -> dict[str, Array]:
        """Each unit's mean log K given its lengths, and the Linf that goes with that K."""
        model = self._estimate.model
        assert isinstance(model, MixedModel)
        population = Population(*self._estimate.params.reshape(7, 1, 1, 1))
        blocks = []
        with np.errstate(all="ignore"):
            for block, _, share, given in model.integrals(model.data, population):
                z, z_variance = _moments(given.z, share)
                _, Linf_variance = _moments(given.Linf, share)
                Linf_variance += _moments(given.Linf_variance, share)[0]
                own = GivenK(block, population, z)
                se_logK = population.sd_logK * np.sqrt(z_variance)
                se_Linf = np.sqrt(Linf_variance)
                blocks.append([block["count"], own.Linf, own.K, se_Linf, se_logK])
        columns = np.concatenate(blocks, axis=2).reshape(5, -1)
        return dict(zip(_EFFECTS, columns, strict=True))

    def _own_curves(self, age: Array, units: Values) -> Array:
        Linf = self._own["Linf"][units]
        K = self._own["K"][units]
        return np.asarray(von_bertalanffy(age, Linf, K, self.params["t0"]))

    def _standardised(self) -> tuple[Array, Array]:
        """Each cell's residual in standard errors, and its fitted size."""
        age, n, mean, _, unit = self._cells.to_numpy().T
        fitted = self._own_curves(age, unit.astype(int))
        se = self.params["sd"] / np.sqrt(n)
        return (mean - fitted) / se, fitted

    def _parameter_limits(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        limits = super()._parameter_limits(method, request)
        space = self._estimate.model.space
        low, high = space.possible[:, np.isin(space.names, limits.index)]
        return limits.clip(low, high, axis=0)  # a Wald limit may pass an SD of 0, or a rho of 1

    def _contains(self, simple: Fit) -> bool:
        if isinstance(simple, MixedFit):
            ours = _partition(self)
            theirs = _partition(simple)
            alike = ours.shape == theirs.shape and np.allclose(ours, theirs)
        else:
            alike = isinstance(simple, CurveFit) and simple._is_plain
            alike = alike and simple._model.choices.errors == "normal"  # type: ignore[attr-defined]
        return alike and _held(self).items() <= _held(simple).items()

    def _tests_a_variance(self, simple: Fit) -> bool:
        freed = _held(simple).items() - _held(self).items()
        return bool(freed & {("sd_Linf", 0), ("sd_logK", 0)})

    def _heading(self) -> str:
        return f"{super()._heading()}; {self._estimate.model.units:,} units"

    def _details(self) -> dict[str, Any]:
        return {"effects": self.effects.reset_index(allow_duplicates=True)}


def _moments(values: Array, share: Array) -> tuple[Array, Array]:
    """The mean and variance over the nodes."""
    mean = np.vecdot(values, share)[..., None]
    return mean, np.vecdot((values - mean) ** 2, share)[..., None]


def _partition(fit: MixedFit) -> Array:
    """Enough to tell whether two fits part the fish into the same units, whatever their names."""
    return np.sort(fit._estimate.model.data["squares"], axis=None)


def _held(fit: Fit) -> dict[str, float]:
    """Which of the mixed model's parameters a fit holds, and where."""
    absent = {name: 0.0 for name in _SPREADS if name not in fit.params}
    se = fit.se
    fixed = [name for name in fit.params.index if se[name] == 0]
    return absent | {name: fit.params[name] for name in fixed}
