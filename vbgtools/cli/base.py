"""What a fitting command declares, and the steps that it may replace."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from vbgtools.cli import reading
from vbgtools.cli.arguments import AddArgument, Options, Parser
from vbgtools.cli.meanings import Units
from vbgtools.cli.selection import columns_for
from vbgtools.core.notes import DataError, rounded
from vbgtools.core.results import Layout
from vbgtools.core.tables import check_table
from vbgtools.engine.result import ModelFit, kinds_to_show

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

Settings = dict[str, Any]


@dataclass(frozen=True)
class Table:
    """A table to show with a fit, which the JSON has under `key`.

    If `estimate` names one of its columns, its rows follow the parameters in the CSV.
    """

    key: str
    title: str
    rows: pd.DataFrame
    estimate: str = ""


def with_covariates(data: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The rows that have a value for every covariate."""
    covariates = settings.get("covariates")
    named = covariates.values() if isinstance(covariates, dict) else []
    return data.dropna(subset=[column for columns in named for column in columns])


def parameters_of_each_kind(fit: ModelFit, options: Options) -> list[Table]:
    """With covariates, the parameters that they move, for a few kinds of fish."""
    moved = list(dict.fromkeys(name for name, _ in options.covariate or []))
    tables = {
        label: fit.params_at(at, options.interval, options.level, options.seed).filter(
            moved, axis=0
        )
        for label, at in kinds_to_show(fit).items()
    }
    if not tables:
        return []
    rows = pd.concat(tables).rename_axis(index=["for", "parameter"], columns=None).reset_index()
    title = f"The parameters of each kind of fish, with {100 * options.level:g}% limits"
    return [Table("params_at", title, rows, "estimate")]


def options_in_words(settings: Settings) -> list[str]:
    """The report's sentences on fixed values, bounds and covariates."""
    sentences = []
    for name, value in settings.get("fixed", {}).items():
        sentences.append(f"{name} was fixed at {value:g}.")
    for name, (low, high) in settings.get("bounds", {}).items():
        sentences.append(f"{name} was confined between {low:g} and {high:g}.")
    for name, columns in settings.get("covariates", {}).items():
        sentences.append(f"{name} depended on {' and '.join(columns)}.")
    if "covariates" in settings:
        sentences.append("Effects were linear, and on the log scale for a positive parameter.")
    return sentences


class FittingCommand:
    """One model at the terminal. Its flags are named after its function's keywords."""

    name: str
    summary: str  # for --help
    example: str  # what follows the name
    function: Any  # such as staticmethod(vbg.fit_levy)
    keywords: tuple[str, ...]  # the function's keywords that have flags
    group_test: Any = None  # a function like `compare_groups`, if the model has one
    cluster_help = ""  # given if the function has the keyword `cluster`
    needs: tuple[str, ...] = ()  # columns, besides age and size, without which a row is not used
    by_help = "fit each group; several columns may be given"
    splits_by = True  # if False, `settings` finds the columns of --by in options.by
    caption = "The data and the fitted model."
    checks_caption = "The residuals. If the model suits the data, they show no trend and no funnel."
    overlays = False  # whether the fits of several groups can share one pair of axes

    def add_arguments(self, add: AddArgument) -> None:
        """Add the model's own flags."""

    def add_reading_arguments(self, parser: Parser) -> None:
        """Add the flags that `read` uses."""
        reading.add_reading_arguments(parser)

    def read(self, options: Options) -> pd.DataFrame:
        """Read ``options.files``. Any `DataWarning` becomes a note on the fit."""
        return reading.read_aged_fish(options)

    def settings(self, data: pd.DataFrame, options: Options) -> Settings:
        """The keywords to call `function` with."""
        settings = reading.given(options, (*self.keywords, "checks"))
        if self.cluster_help and options.cluster:
            settings["cluster"] = columns_for("--cluster", options.cluster, data)
        for name, text in vars(options).get("covariate") or []:
            columns = settings.setdefault("covariates", {}).setdefault(name, [])
            columns += columns_for("--covariate", [text], data)
        return settings

    def count_rows(self, data: pd.DataFrame, settings: Settings) -> int:
        """How many of these rows a fit uses. It raises `DataError` for an impossible value."""
        return len(
            check_table(with_covariates(data, settings), self.needs, settings.get("cluster")).rows
        )

    def advice(self, data: pd.DataFrame) -> str:
        """A sentence to follow the one that says which columns were used."""
        return ""

    def tables(self, fit: Any, options: Options) -> list[Table]:
        """What the text, JSON, CSV and report show besides the estimates."""
        return []

    def csv_columns(self, fit: Any) -> dict[str, float]:
        """What every row of the CSV needs beside it, to be understood."""
        return {}

    def draw(self, fit: Any, figure: "SubFigure", options: Options) -> None:
        """Draw one group's fit, for ``--plot`` and the report."""
        fit.plot(figure.add_subplot())

    def report_tables(
        self, fit: Any, fish: pd.DataFrame, settings: Settings, level: float
    ) -> list[Table]:
        """What only the report shows: by default, the observed and fitted sizes at each age."""
        try:
            rows = fit.residuals()[["age", "n", "observed", "fitted"]]
        except (DataError, KeyError):  # not every model has residuals, or ages
            return []
        totals = rows.mul(rows["n"], axis=0).assign(n=rows["n"])
        totals = totals.groupby(rows["age"].to_numpy() // 1).sum()
        means = totals.div(totals["n"], axis=0).assign(n=totals["n"])
        return [Table("at_age", "Mean size in each age class", means)]

    def answer(self, fit: Any, units: Units) -> str:
        """The report's first sentence, on one fit. It may be empty."""
        if "Linf" not in fit.params or not Layout.of(fit).has_asymptote:
            return ""
        Linf = units.of_size(fit.params["Linf"])
        if "K" not in fit.params:
            return f"These fish grow towards about {Linf}."
        K = f"{rounded(fit.params['K'])} {units.rate}"
        return f"These fish grow towards about {Linf}, with a growth coefficient of {K}."

    def methods(self, fit: Any, settings: Settings) -> str:
        """The report's sentences on which model was fitted, and how."""
        raise NotImplementedError
