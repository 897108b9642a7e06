"""A fitted state-space model: the limitation of each year, forecasts, and a test of those."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vbgtools.cohorts.forecast import future_years
from vbgtools.cohorts.plotting import draw_forecast, draw_limitation, draw_residuals
from vbgtools.cohorts.state_space import prediction
from vbgtools.cohorts.state_space.averaging import Refits
from vbgtools.cohorts.state_space.kalman import smooth
from vbgtools.cohorts.state_space.model import StateSpaceModel
from vbgtools.cohorts.state_space.scale import as_measured, table_as_measured
from vbgtools.core import display
from vbgtools.core.checks import check_level
from vbgtools.core.derived import Named
from vbgtools.core.notes import DataWarning, listing
from vbgtools.core.results import Fit, IntervalRequest, symmetric_limits
from vbgtools.core.simulation import without_sizes
from vbgtools.engine import ModelFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StateSpaceFit(ModelFit):
    """The result of `fit_state_space`. It has all that a `Fit` has, and more.

    ``params`` holds ``rB``; the ``level`` of the asymptote before the walk sets out, at average
    covariates; the mean size at which cohorts ``start``; the standard deviations of a year's step
    in the walk (``sd_step``), of the cohorts' starts (``sd_start``), and of the offsets of a survey
    (``sd_survey``) and of a cell (``sd_cell``); and the effect of one unit of each covariate on the
    asymptote. ``n`` counts cells. With masses, ``params`` are on the scale of their cube roots, and
    every table is in masses.

    ``se`` and ``confint()`` are averaged over the values of ``sd_step`` that the data allow. Judge
    a covariate by those: in a short series, AIC and `likelihood_ratio` favour it too readily.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_state_space(vbg.datasets.load("plaice"))
    >>> fit.limitation[["year", "mean"]].head(1).round()
       year   mean
    0  1990  443.0
    """

    _model: StateSpaceModel

    @cached_property
    def limitation(self) -> pd.DataFrame:
        """Each step's asymptote: the ``year`` it starts, ``mean``, ``lower`` and ``upper``.

        The 95% limits carry the uncertainty of every parameter.
        """
        return table_as_measured(prediction.limitation(self._averaged, self._estimate), self._size)

    def predict(self) -> pd.DataFrame:
        """The mean size at each ``year`` and ``age`` that was sampled, given every survey.

        The offsets of surveys and cells are taken out. For later years, see `forecast`.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> list(vbg.fit_state_space(vbg.datasets.load("plaice")).predict())
        ['year', 'age', 'mean_length']
        """
        model = self._model
        system = model.system(model.centred, **model.space.by_name(self._estimate.params[None]))
        state, _ = smooth(system, model.surveys)
        means = as_measured(state[0, model.year, model.age], self._size)
        return model.cells[["year", "age"]].assign(**{f"mean_{self._size}": means})

    def residuals(self) -> pd.DataFrame:
        """Compare each cell's mean with what all the cells before it led the model to expect.

        The columns are those of `CohortFit.residuals`. If the model holds, the ``z`` are
        independent and standard normal.
        """
        model = self._model
        params = model.space.by_name(self._estimate.params[None])
        E, V = model.moments(model.data, **params)
        z = (model.mean - E) / np.sqrt(V)
        keys = model.cells[["year", "age", "fish"]]
        table = keys.rename(columns={"fish": "n"})
        table = table.assign(observed=model.mean, fitted=E[0], z=z[0])
        return table_as_measured(table, self._size)

    def forecast(self, years: int | Iterable[int] = 3, level: float = 0.95) -> pd.DataFrame:
        """Forecast the mean size at each age that the coming surveys would find.

        Parameters
        ----------
        years : int or iterable of int
            How many years ahead, or which calendar years. Covariates are taken as known. Where
            their table ends, each keeps its last value, with a `DataWarning`.
        level : float
            The coverage of the limits.

        Returns
        -------
        DataFrame
            ``year``, ``age``, ``mean_length`` (or ``mean_mass``), ``lower`` and ``upper``. The
            limits allow for the walk, the parameters, and a survey of the usual size.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_state_space(vbg.datasets.load("plaice"))
        >>> fit.forecast(2)["year"].unique().tolist()
        [2022, 2023]
        """
        check_level(level)
        last = self._model.years[-1]
        wanted = future_years(years, last)
        steps = range(last, wanted.max())
        lacking = self._model.covariates.reindex(steps).isna()
        if held := list(lacking.columns[lacking.any()]):
            message = f"Where {listing(held)} has no value, the forecast keeps its last one."
            warnings.warn(message, DataWarning, stacklevel=2)
        table = prediction.forecast(self._model, self._estimate, len(steps), level)
        table = table[table["year"].isin(wanted)].reset_index(drop=True)
        table = table_as_measured(table, self._size)
        return table.rename(columns={"mean": f"mean_{self._size}"})

    def hindcast(self, years: int = 3, level: float = 0.95, by_age: bool = False) -> pd.DataFrame:
        """Test the forecasts on the past, beside two simple rivals.

        The model is refitted as it would have been in each year, with no later fish or covariates.
        That starts at the 15th survey, or half-way through a shorter series, and takes at most
        the last 20 such years.

        One rival is the mean of the last three years at each age. The other, which is often harder
        to beat, is the cohort's last mean plus the mean increment at each age over the last five
        years. For recruits, and where a cohort or an increment was not seen, it takes the
        three-year mean. So if no two surveys are a year apart, the two rivals are the same.

        Returns
        -------
        DataFrame
            A row for each ``horizon`` up to `years`: the number of ``cells`` that every method
            forecast, the root mean squared error of the model (``rmse``) and of the three-year mean
            (``rmse_recent_mean``), and the ``coverage`` of the model's limits at this `level`.
            Then the same error for the cohort plus its increment (``rmse_increment``), and for the
            average of that forecast and the model's (``rmse_combined``). With `by_age`, a row for
            each horizon and ``age``.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> recent = vbg.datasets.load("plaice").query("year >= 2012")
        >>> vbg.fit_state_space(recent).hindcast(2)["cells"].tolist()
        [55, 44]
        """
        check_level(level)
        by = ["horizon", "age"] if by_age else ["horizon"]
        return prediction.hindcast(self._model, years, level, by, self._size)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the `limitation`, with its confidence band."""
        with display.styled(ax, style) as ax:
            draw_limitation(ax, self.limitation, "Estimate, with 95% limits", self._size)
        return ax

    def plot_residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the `residuals` by year and age."""
        return draw_residuals(ax, self.residuals())

    def plot_forecast(
        self, years: int = 3, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a fan chart: the surveys' means at up to five ages, and their `forecast`."""
        ahead = self.forecast(years, level).rename(columns={f"mean_{self._size}": "mean"})
        cells = table_as_measured(self._model.cells, self._size)
        return draw_forecast(ax, cells, ahead, self._size)

    @property
    def _size(self) -> str:
        return self._sample.size

    def _simulate(self, rng: np.random.Generator) -> pd.DataFrame:
        """The model is of the means alone, so each cell's fish are rescaled to a new mean."""
        model = self._model
        params = model.space.by_name(self._estimate.params[None])
        factor = np.abs(model.draw(model.data, rng, **params)) / model.mean
        factor = as_measured(factor, self._size)[self._sample.cell_index(["year"])[0]]
        table = self._sample.rows_of(self._recorded_call.table)
        sizes = table.filter([self._size, f"mean_{self._size}", f"sd_{self._size}"])
        rescaled = sizes.astype(float).mul(factor, axis=0)
        return without_sizes(table).assign(**rescaled).filter(table.columns)

    def _derived_limits(
        self, function: Named, method: str | None, request: IntervalRequest
    ) -> pd.DataFrame:
        return Fit._derived_limits(self, function, method, request)  # from the averaged covariance

    @cached_property
    def _averaged(self) -> Refits:
        return Refits.of(self._model, self._estimate)

    def _covariance(self) -> pd.DataFrame:
        matrix = self._averaged.mean_squared_error(np.asarray(self.params))
        flat = self._estimate.unidentified(np.eye(len(matrix)))
        matrix[flat, flat] = np.inf
        return pd.DataFrame(matrix, self.params.index, self.params.index)

    def _estimates(self) -> pd.DataFrame:
        return pd.DataFrame({"estimate": self.params, "se": self.se})

    def _interval_methods(self) -> dict[str, Callable[[IntervalRequest], pd.DataFrame]]:
        return {"wald": self._wald}

    def _wald(self, request: IntervalRequest) -> pd.DataFrame:
        limits = symmetric_limits(self.params, self.se, request.level)
        return limits.clip(lower=self._model.space.possible[0], axis=0)

    def _contains(self, simple: Fit) -> bool:
        if not isinstance(simple, StateSpaceFit) or simple._model.walk > self._model.walk:
            return False
        ours = self._model.centred.T
        theirs = simple._model.centred.T
        same = np.isclose(theirs[:, None], ours)
        return all(one.all(axis=1).any() for one in same)

    def _tests_a_variance(self, simple: Fit) -> bool:
        return isinstance(simple, StateSpaceFit) and self._model.walk > simple._model.walk

    def _details(self) -> dict[str, Any]:
        return {"limitation": self.limitation}
