"""A fitted cohort model, and what can be asked of it."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vbgtools.cohorts.forecast import coming_values, future_years, project
from vbgtools.cohorts.offsets import FEWEST_STEPS, YearlyChanges
from vbgtools.cohorts.options import Options
from vbgtools.cohorts.plotting import draw_limitation, draw_residuals
from vbgtools.cohorts.search import Optimum
from vbgtools.cohorts.simulation import grid_table
from vbgtools.cohorts.uncertainty import Estimates, cell_offsets
from vbgtools.core import display
from vbgtools.core.arrays import Array
from vbgtools.core.checks import finite
from vbgtools.core.notes import DataError, listing
from vbgtools.core.results import Fit, IntervalRequest, symmetric_limits
from vbgtools.core.simulation import Draw, normal_between
from vbgtools.curves import CurveFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CAUTION = (
    "An offset in one survey's lengths, as from a few hauls, passes here for a good year and then "
    "a bad one. cluster= or confint('robust') allows for it; fit_state_space tells them apart."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CohortFit(Fit):
    """The result of `fit_cohorts`. It has all that a `Fit` has, and more.

    ``params`` holds ``rB`` and, for a constant model, the limitation's ``mean`` and ``variance``,
    and ``sd_lasting`` if it was asked for.
    ``confint`` takes ``"wald"`` (the default) or ``"jackknife"``, which leaves out whole years
    and so does not assume that the fish of a year are independent. ``"robust"`` adds to the
    jackknife's limits a row for each yearly asymptote, such as ``"mean 2005"``. Those allow for
    offsets of whole surveys and of single cells, as large as the zigzag of the asymptotes and the
    scatter of the residuals suggest.

    Attributes
    ----------
    limitation : DataFrame
        A row for each step and group: ``year`` (the step's start), ``group``, ``mean``
        (``mu * Lmax``), ``variance`` (``sigma2 * Lmax**2``), ``mean_se``, ``variance_se``, and
        ``identified``, which is False where a value is shared with a neighbour or arbitrary.
    dispersion : float or None
        The spread of the `residuals`, allowing for the fitted parameters: about 1 if the model
        holds. None if there are no cells to spare.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_cohorts(vbg.datasets.load("plaice"))
    >>> fit.limitation[["year", "mean", "mean_se"]].head(1).round()
       year   mean  mean_se
    0  1990  484.0      6.0
    """

    limitation: pd.DataFrame
    dispersion: float | None
    _options: Options
    _end: Optimum
    _all: Estimates
    _headline: list[int]  # where `params` stand among all the estimates
    _cells: pd.DataFrame
    _refit: Callable[[pd.DataFrame], "CohortFit"]

    def predict(self, ages: ArrayLike | None = None) -> pd.DataFrame:
        """The fitted size distribution at every year and age, sampled or not.

        Parameters
        ----------
        ages : int or sequence of int, optional
            Keep only these ages, which must be among those fitted.

        Returns
        -------
        DataFrame
            ``year``, ``age``, ``cohort`` (year minus age), ``mean_length`` and ``sd_length``, or
            their ``mass`` equivalents. These are missing for a cohort with no fish at all. One
            that was born in an unsampled year has the average for its age until the next survey.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> vbg.fit_cohorts(vbg.datasets.load("plaice")).predict().shape
        (352, 5)
        """
        grid = self._end.model.grid
        E, V = self._moments()
        table = grid_table(grid.years, grid.ages, E, V, self._fingerprint.size)
        unseen = ~table["cohort"].isin(grid.born)
        table.loc[unseen, table.columns[-2:]] = np.nan
        if ages is None:
            return table
        wanted = finite("ages", ages)
        if unknown := np.setdiff1d(wanted, grid.ages).tolist():
            raise DataError(
                f"The cohort model predicts only the whole ages from {grid.ages[0]} to "
                f"{grid.ages[-1]}, not {listing(unknown)}. For other ages, use fit_curve."
            )
        return table[table["age"].isin(wanted.ravel())].reset_index(drop=True)

    def residuals(self) -> pd.DataFrame:
        """Compare each sampled cell's mean with the model's.

        Returns
        -------
        DataFrame
            ``year``, ``age``, ``n``, the ``observed`` and ``fitted`` mean, and ``z``: their
            difference over the standard error that the model gives the observed mean.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_cohorts(vbg.datasets.load("plaice"))
        >>> print(fit.residuals()["z"].std().round(1))
        2.8
        """
        cells = self._cells
        unit = self._end.model.grid.unit
        fitted = cells["mean"] - self._all.miss * unit
        table = cells[["year", "age"]].astype(int).assign(n=cells["fish"])
        return table.assign(observed=cells["mean"], fitted=fitted, z=self._all.z)

    def forecast(
        self,
        years: int | Iterable[int],
        mean: ArrayLike | None = None,
        variance: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Carry the cohorts on beyond the last survey, under a limitation that you state.

        Cohorts not yet seen start from the average fitted distribution at their age. The spread
        is that among fish: it leaves out the uncertainty of the estimates and of the future.

        Parameters
        ----------
        years : int or iterable of int
            How many years ahead, or which calendar years.
        mean, variance : float, or one for each step up to the last year, optional
            The limitation to come, for all groups. By default each keeps that of its last step.

        Returns
        -------
        DataFrame
            The columns of `predict`, with the ``limitation_mean`` and ``limitation_variance``
            that led to each row (missing at the youngest age, which no step leads to).

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_cohorts(vbg.datasets.load("plaice"))
        >>> fit.forecast(2, mean=400)["year"].unique().tolist()
        [2022, 2023]
        """
        grid = self._end.model.grid
        wanted = future_years(years, int(grid.years[-1]))
        future = 1 + np.arange(grid.years[-1], wanted.max())
        last = self.limitation.tail(self._end.model.groups)
        A = coming_values(last["mean"], mean, len(future))
        B = coming_values(last["variance"], variance, len(future))
        coming = np.array([A, B])
        E, V, A, B = project(self._end, self._options.age_cuts, self._moments(), coming)
        table = grid_table(future, grid.ages, E, V, self._fingerprint.size)
        table = table.assign(limitation_mean=A.ravel(), limitation_variance=B.ravel())
        return table[table["year"].isin(wanted)].reset_index(drop=True)

    def jackknife(self) -> pd.DataFrame:
        """Refit with each sampled year left out in turn.

        Returns
        -------
        DataFrame
            The refits' `limitation` tables, stacked, with the ``omitted`` year, the refit's
            ``rB`` and whether it ``converged``.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> recent = vbg.datasets.load("plaice").query("year >= 2018")
        >>> vbg.fit_cohorts(recent).jackknife()["omitted"].unique().tolist()
        [2018, 2019, 2020, 2021]
        """
        tables = [
            fit.limitation.assign(omitted=year, rB=fit.params["rB"], converged=fit.converged)
            for year, fit in self._refits.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the limitation through the years, as in the paper's Figs 1 and 4.

        The band holds 95% of fully grown fish (eq. 8): it is not a confidence interval. Open
        circles mark values that are not identified.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> vbg.fit_cohorts(vbg.datasets.load("plaice")).plot().get_ylabel()
        'Asymptotic length'
        """
        table = self.limitation
        V_inf = self.params["rB"] * table["variance"] / 2
        S = self.params.get("sd_lasting", 0) ** 2
        spread = 2 * np.sqrt(V_inf + S)
        mean = table["mean"]
        table = table.assign(lower=mean - spread, upper=mean + spread)
        with display.styled(ax, style) as ax:
            for group, rows in table.groupby("group", observed=True):
                label = "Mean ± 2 SD among fish" if group == "all" else str(group)
                draw_limitation(ax, rows, label, self._sample.size)
        return ax

    def plot_residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the `residuals` by year and age.

        A row of one colour is an age that the model misfits, and a diagonal is a cohort. Cells
        with no fish are grey.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_cohorts(vbg.datasets.load("plaice"))
        >>> fit.plot_residuals().get_ylabel()
        'Age'
        """
        return draw_residuals(ax, self.residuals())

    def _moments(self) -> Array:
        """The mean and variance by year and age; the age's average where no cohort has entered."""
        grid = self._end.model.grid
        E, V = self._end.model.moments(self._end.x)
        filled = []
        for values in (E * grid.unit, V * grid.unit**2):
            table = pd.DataFrame(grid.by_year_and_age(values))
            filled.append(table.fillna(table.mean().interpolate()))
        return np.array(filled)

    @cached_property
    def _refits(self) -> dict[int, "CohortFit"]:
        years = self._cells["year"].astype(int)
        refits = {}
        for year in display.progress(years.unique().tolist(), "Jackknife"):
            try:
                refits[year] = self._refit(self._cells[years != year])
            except DataError as error:
                raise DataError(f"The jackknife cannot leave out {year}. {error}") from None
        return refits

    def _covariance(self) -> pd.DataFrame:
        matrix = self._all.covariance[np.ix_(self._headline, self._headline)]
        matrix = (matrix + matrix.T) / 2  # rounding leaves it not quite symmetric
        flat = self._all.flat[self._headline]
        matrix[np.logical_or.outer(flat, flat)] = np.nan
        np.fill_diagonal(matrix, self._all.se[self._headline] ** 2)
        return pd.DataFrame(matrix, self.params.index, self.params.index)

    def _contains(self, simple: Fit) -> bool:
        if isinstance(simple, CohortFit):
            return self._options.contain(simple._options)
        if not isinstance(simple, CurveFit):
            return False
        return simple._is_plain and simple._model.choices.errors == "normal"  # all cohorts alike

    def _draw(self, rng: np.random.Generator) -> Draw:
        grid = self._end.model.grid
        E, V = self._moments()
        year = self._sample.rows["year"].to_numpy(int) - int(grid.years[0])
        age = self._sample.ages.astype(int) - int(grid.ages[0])
        return lambda row: normal_between(E[year, age][row], np.sqrt(V[year, age])[row], rng)

    def _summary(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        """With each year's limitation too. Its limits are Wald's, unless `method` has others."""
        limits = self._interval_methods()[method](request)
        table = pd.DataFrame({"estimate": self.params, "se": self.se}).join(limits)
        for column in ("mean", "variance") if self._options.yearly else ():
            yearly = self.limitation.set_axis(self._yearly_names(column))
            rows = pd.DataFrame({"estimate": yearly[column], "se": yearly[f"{column}_se"]})
            wald = symmetric_limits(rows["estimate"], rows["se"], request.level).clip(lower=0)
            table = pd.concat([table, rows.join(limits).fillna(wald)])
        return table

    def _yearly_names(self, column: str) -> list[str]:
        names = f"{column} " + self.limitation["year"].astype(str)
        if self._end.model.groups > 1:
            names += " (" + self.limitation["group"].astype(str) + ")"
        return list(names)

    def _tests_a_variance(self, simple: Fit) -> bool:
        return "sd_lasting" in self.params and "sd_lasting" not in simple.params

    def _qualifier(self) -> str:
        labels = self._options.labels
        return "" if len(labels) == 1 else ", ".join(labels)

    def _interval_methods(self) -> dict[str, Callable[[IntervalRequest], pd.DataFrame]]:
        return {"wald": self._wald, "jackknife": self._jackknife_limits, "robust": self._robust}

    def _wald(self, request: IntervalRequest) -> pd.DataFrame:
        return symmetric_limits(self.params, self.se, request.level).clip(lower=0)

    def _jackknife_limits(self, request: IntervalRequest) -> pd.DataFrame:
        """Student's t on the jackknife's standard error; endless if a refit had no estimate."""
        fits = self._refits.values()
        degrees = len(fits) - 1
        estimates = [fit.params for fit in fits]
        se = np.sqrt(degrees) * np.std(estimates, axis=0)
        unknown = np.isinf([fit.se for fit in fits])
        se[unknown.any(axis=0)] = np.inf
        return symmetric_limits(self.params, se, request.level, degrees).clip(lower=0)

    def _robust(self, request: IntervalRequest) -> pd.DataFrame:
        jackknife = self._jackknife_limits(request)
        if not self._options.yearly:
            return jackknife
        return pd.concat([jackknife, self._yearly_limits(request.level)])

    def _yearly_limits(self, level: float) -> pd.DataFrame:
        """The jackknife cannot serve here: a year's asymptote rests on just two surveys."""
        by_cell = cell_offsets(self._end, self._all, self._cells)
        yearly = YearlyChanges.of(self._end.model, self._all, self._all.covariance + by_cell)
        if yearly is None:
            raise DataError(
                f"It takes at least {FEWEST_STEPS} identified steps, and so {FEWEST_STEPS + 1} "
                "surveys, to tell their offsets from growth. Use confint('jackknife') for rB."
            )
        added = yearly.added_variance() + np.diagonal(by_cell)
        table = self.limitation
        places = self._end.model.limitation_index.ravel()
        se = np.sqrt(table["mean_se"] ** 2 + added[places])
        limits = symmetric_limits(table["mean"], se, level, len(yearly.changes))
        return limits.clip(lower=0).set_axis(self._yearly_names("mean"))

    def _estimates(self) -> pd.DataFrame:
        table = pd.DataFrame({"estimate": self.params, "se": self.se})
        if self._end.model.yearly:
            for group, rows in self.limitation.groupby("group", observed=True):
                for column in ("mean", "variance"):
                    name = f"average {column}" + ("" if group == "all" else f" ({group})")
                    table.loc[name, "estimate"] = rows[column].mean()
        return table

    def _details(self) -> dict[str, Any]:
        details = {"dispersion": self.dispersion, "limitation": self.limitation}
        return {**details, "caution": _CAUTION} if self._options.yearly else details

    def _heading(self) -> str:
        heading = super()._heading()
        return f"{heading}\n{textwrap.fill(_CAUTION, 88)}" if self._options.yearly else heading
