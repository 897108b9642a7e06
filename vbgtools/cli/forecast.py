"""``vbgtools forecast``: the state-space model, and the mean sizes of the coming years."""

import csv
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vbgtools.cli.arguments import AddArgument, Options, whole_number
from vbgtools.cli.base import FittingCommand, Settings, Table
from vbgtools.cli.messages import UsageError
from vbgtools.cli.reading import require_years
from vbgtools.cohorts import StateSpaceFit, fit_state_space
from vbgtools.core.notes import DataError, DataWarning, listing
from vbgtools.io import headings, layout, numbers
from vbgtools.io.cautions import Cautions
from vbgtools.io.files import open_file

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
        return {"covariates": covariates, "walk": options.walk}

    def tables(self, fit: StateSpaceFit, options: Options) -> list[Table]:
        rows = fit.forecast(options.years, options.level)
        title = f"Forecast, with {100 * options.level:g}% limits for the mean in a survey"
        return [Table("forecast", title, rows, estimate=f"mean_{fit._size}")]

    def draw(self, fit: StateSpaceFit, figure: "SubFigure", options: Options) -> None:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # `tables` gave them
            fit.plot_forecast(options.years, options.level, figure.add_subplot())

    def report_tables(
        self, fit: StateSpaceFit, fish: pd.DataFrame, settings: Settings, level: float
    ) -> list[Table]:
        title = "The asymptote in each year, with 95% limits"
        tables = [Table("limitation", title, fit.limitation)]
        with suppress(DataError):  # the series may be too short
            title = "Errors of past forecasts, beside those of the mean of the last three years"
            tables.append(Table("hindcast", title, fit.hindcast(level=level)))
        return tables

    def methods(self, fit: StateSpaceFit, settings: Settings) -> str:
        causes = ["a random walk"] if settings["walk"] else []
        if settings["covariates"] is not None:
            causes.append(f"linear effects of {listing(settings['covariates'], 20)}")
        fitted = "The cube roots of mean masses" if fit._size == "mass" else "Mean sizes"
        return (
            f"{fitted} at age were fitted by maximum likelihood, with a Kalman filter, to a "
            "state-space form of the cohort model of Croll and van Kooten (2022). Each survey and "
            "each year and age had a random offset. The asymptote was "
            f"{' plus '.join(['a constant', *causes])}."
        )


def read_covariates(path: Path, decimal: str | None) -> pd.DataFrame:
    """Read a table that has a column of years. Every other column is a covariate."""
    parts = open_file(path)
    cautions = Cautions()
    try:
        for head in (layout.find_head(part, ["year"]) for part in parts):
            if years := [name for name in head.headings if headings.meaning(name) == "year"]:
                break
        else:
            raise DataError("It needs a row of headings, with a column named 'year'.")
        marks = numbers.Marks(decimal, head.has_decimal_commas)
        cells = layout.parse(head, marks.likely, cautions)
        cells = cells.dropna(how="all").dropna(how="all", axis=1)
        if years[0] not in cells:
            raise DataError(f"It needs exactly one column {years[0]!r}, with the years in it.")
        table = pd.DataFrame({name: numbers.as_numbers(cells[name], *marks) for name in cells})
    except (DataError, pd.errors.ParserError, csv.Error) as error:
        raise UsageError(f"--covariates {path.name}: {error}") from None
    if len(parts) > 1:
        cautions.add(f"Took the covariates from {head.part.key!r}, the first table with years.")
    # A temperature or an anomaly can be negative, so these cannot simply be read as missing.
    if coded := list(table.columns[table.isin([-9, -99, -999, -9999]).any()]):
        cautions.add(f"{listing(coded)} has -9, -99 or the like. If that means missing, empty it.")
    cautions.warn(f"{path.name}: ")
    return table.set_index(years[0])
