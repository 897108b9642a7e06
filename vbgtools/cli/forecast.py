"""``vbgtools forecast``: the state-space model, and the mean sizes of the coming years."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vbgtools.cli.arguments import AddArgument, Options, whole_number
from vbgtools.cli.base import FittingCommand, Settings, Table
from vbgtools.cli.meanings import Units
from vbgtools.cli.reading import require_years
from vbgtools.cohorts import StateSpaceFit, fit_state_space
from vbgtools.core.notes import DataError, DataWarning, listing
from vbgtools.core.results import Layout
from vbgtools.io.covariates import read_covariates

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


class Forecast(FittingCommand):
    """The command for `fit_state_space` and its `forecast`."""

    name = "forecast"
    summary = "forecast mean length at age"
    example = "survey.csv --years 3 --covariates temperature.csv --plot fan.png"
    function = staticmethod(fit_state_space)
    keywords = ("covariates", "walk")
    needs = ("year",)
    caption = "Mean size at a few ages in each survey, and the forecasts with their limits."

    def add_arguments(self, add: AddArgument) -> None:
        add("--years", type=whole_number, default=3, help="how many years ahead (default: 3)")
        add("--covariates", type=Path, metavar="FILE", help="a table: the year, and the covariates")
        add("--no-walk", dest="walk", action="store_false", help="only covariates change growth")

    def settings(self, data: pd.DataFrame, options: Options) -> Settings:
        require_years(data, options)
        covariates = options.covariates and read_covariates(options.covariates, options.decimal)
        return super().settings(data, options) | {"covariates": covariates}

    def tables(self, fit: StateSpaceFit, options: Options) -> list[Table]:
        rows = fit.forecast(options.years, options.level)
        title = f"Forecast, with {100 * options.level:g}% limits for the mean in a survey"
        return [Table("forecast", title, rows, estimate=f"mean_{Layout.of(fit).size}")]

    def draw(self, fit: StateSpaceFit, figure: "SubFigure", options: Options) -> None:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # `tables` gave them
            fit.plot_forecast(options.years, options.level, figure.add_subplot())

    def report_tables(
        self, fit: StateSpaceFit, fish: pd.DataFrame, settings: Settings, level: float
    ) -> list[Table]:
        title = "The asymptote in each year, with 95% limits"
        tables = [Table("limitation", title, fit.limitation)]
        with suppress(DataError):  # the series may be too short
            title = (
                "Errors of past forecasts: the model's, the mean of the last three years, each "
                "cohort's last mean plus its recent increment, and that combined with the model's"
            )
            tables.append(Table("hindcast", title, fit.hindcast(level=level)))
        return tables

    def answer(self, fit: StateSpaceFit, units: Units) -> str:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # `tables` gave them
            rows = fit.forecast(1)
        year, age, *sizes = rows.iloc[len(rows) // 2]
        mean, lower, upper = map(units.of_size, sizes)
        return (
            f"In {year:.0f}, a survey should find fish of age {age:.0f} to average {mean}, and "
            f"between {lower} and {upper}. The forecasts for every age are below."
        )

    def methods(self, fit: StateSpaceFit, settings: Settings) -> str:
        causes = ["a random walk"] if settings["walk"] else []
        if settings["covariates"] is not None:
            causes.append(f"linear effects of {listing(settings['covariates'], 20)}")
        fitted = "The cube roots of mean masses" if Layout.of(fit).size == "mass" else "Mean sizes"
        return (
            f"{fitted} at age were fitted by maximum likelihood, with a Kalman filter, to a "
            "state-space form of the cohort model of Croll and van Kooten (2022). Each survey and "
            "each year and age had a random offset. The asymptote was "
            f"{' plus '.join(['a constant', *causes])}."
        )
