"""``vbgtools fit``: a mean growth curve."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import vbgtools as vbg
from vbgtools.cli import arguments
from vbgtools.cli.arguments import AddArgument, Options
from vbgtools.cli.base import (
    FittingCommand,
    Settings,
    Table,
    options_in_words,
    parameters_of_each_kind,
)
from vbgtools.cli.meanings import Units
from vbgtools.cli.reading import require_years
from vbgtools.core.notes import DataError, DataWarning
from vbgtools.core.results import Layout
from vbgtools.core.tables import check_table
from vbgtools.curves import CurveFit
from vbgtools.engine.result import kinds_to_show

_CURVES = {
    "von_bertalanffy": "The von Bertalanffy curve",
    "somers": "Somers' seasonal curve",
    "pauly": "Pauly's seasonal curve, with a pause in growth,",
    "gompertz": "The Gompertz curve",
    "logistic": "The logistic curve",
    "richards": "The Richards curve",
    "schnute": "Schnute's curve",
    "lester": "Lester's two-phase curve",
}
_ERRORS = {
    "normal": "normal errors of constant variance",
    "lognormal": "lognormal errors",
    "cv": "normal errors whose standard deviation is in proportion to the mean",
    "linear": "normal errors whose standard deviation is a linear function of the mean",
}
_RIVALS = ("von_bertalanffy", "gompertz", "logistic", "richards", "schnute", "lester")
_SEASONAL = ("somers", "pauly")


class Curve(FittingCommand):
    """The command for `fit_curve`."""

    name = "fit"
    summary = "fit a mean growth curve"
    example = "perch.xlsx --by sex --report perch.html"
    function = staticmethod(vbg.fit_curve)
    group_test = staticmethod(vbg.compare_groups)
    keywords = (
        "model",
        "fixed",
        "bounds",
        "errors",
        "reference_ages",
        "form",
        "min_length",
        "max_length",
    )
    cluster_help = "rows that belong together, such as a haul or one fish"
    by_help = "fit each group, and test for differences; several columns may be given"
    overlays = True
    checks_caption = (
        "Checks of the fit. If the model is right, the band holds 95% of the fish, the residuals "
        "are level, their spread follows the line, and their quantiles lie along the diagonal."
    )
    caption = "The data and the fitted curve, with its 95% confidence band."

    def add_arguments(self, add: AddArgument) -> None:
        curves = f"{', '.join(_CURVES)}; the first is the default"
        add("--model", choices=_CURVES, default="von_bertalanffy", metavar="NAME", help=curves)
        add("--errors", choices=_ERRORS, default="normal", help="the scatter (default: normal)")
        arguments.add_limits(add, "t0=0, or the size at birth, L0=50")
        arguments.add_covariates(add)
        add("--form", choices=["L0", "L1_L2"], help="write von Bertalanffy in these parameters")
        ages_help = "the ages of L1 and L2"
        add("--reference-ages", type=arguments.two_numbers, metavar="A,B", help=ages_help)
        add("--min-length", type=float, metavar="LENGTH", help="no shorter fish could be caught")
        add("--max-length", type=float, metavar="LENGTH", help="no longer fish could be caught")
        add("--derived", action="store_true", help="add L0, omega, phi_prime and half_life")
        age_help = "add the ages at which the curve reaches these lengths"
        add("--age-at", action="extend", type=arguments.numbers, metavar="20,30", help=age_help)

    def settings(self, data: pd.DataFrame, options: Options) -> Settings:
        if options.model in _SEASONAL:
            require_years(data, options)
        settings = super().settings(data, options)
        if (options.model == "schnute" or options.form == "L1_L2") and not options.reference_ages:
            ages = check_table(data).ages  # of all the groups, or their L1 and L2 would not compare
            settings["reference_ages"] = (float(ages.min()), float(ages.max()))
        return settings

    def tables(self, fit: CurveFit, options: Options) -> list[Table]:
        coverage = f"{100 * options.level:g}%"
        tables = parameters_of_each_kind(fit, options)
        if options.derived:
            derived = fit.derived(options.interval, options.level, options.seed)
            rows = derived.rename_axis(index="parameter", columns=None).reset_index()
            title = f"Derived quantities, with {coverage} intervals made as for the parameters"
            tables.append(Table("derived", title, rows, "estimate"))
        if options.age_at:
            age_at = partial(fit.age_at, options.age_at, interval=True, level=options.level)
            ages = _for_each_kind(fit, age_at)
            rows = ages.rename(columns={"estimate": "age"})
            title = f"The age at which the curve, and its {coverage} band, reach each size"
            tables.append(Table("age_at", title, rows, "age"))
        return tables

    def report_tables(
        self, fit: CurveFit, fish: pd.DataFrame, settings: Settings, level: float
    ) -> list[Table]:
        own = ("fixed", "bounds", "reference_ages", "form")
        free = {name: value for name, value in settings.items() if name not in own}
        names = _RIVALS + _SEASONAL if settings["model"] in _SEASONAL else _RIVALS
        curves = [free | {"model": name} for name in names]
        if at_birth := settings.get("fixed", {}).get("L0"):
            curves += [rival | {"fixed": {"L0": at_birth}} for rival in curves]
        scatters = [settings | {"errors": name} for name in _ERRORS]
        return [
            _sizes_at_age(fit, level),
            _ranked("Rival curves", fit, fish, settings, curves),
            _ranked("Rival models of the scatter", fit, fish, settings, scatters),
        ]

    def answer(self, fit: CurveFit, units: Units) -> str:
        ages = fit.residuals()
        age = float(f"{np.average(ages['age'], weights=ages['n']):.1g}")
        kinds = kinds_to_show(fit) or {"": None}
        sizes = {kind: units.of_size(float(fit.predict(age, at=at))) for kind, at in kinds.items()}
        if len(kinds) > 1:
            each = "; ".join(f"{size} for {kind}" for kind, size in sizes.items())
            return f"At age {age:g} the fish measure {each}."
        return f"{super().answer(fit, units)} At age {age:g} they measure {sizes['']}.".lstrip()

    def methods(self, fit: CurveFit, settings: Settings) -> str:
        curve = _CURVES[settings["model"]]
        size = Layout.of(fit).size
        errors = _ERRORS[settings["errors"]]
        sentences = [f"{curve} was fitted to {size} at age by maximum likelihood, with {errors}."]
        for keyword, side in (("min_length", "shorter"), ("max_length", "longer")):
            if limit := settings.get(keyword):
                uncaught = f"no fish {side} than {limit:g} could be caught"
                sentences.append(f"The likelihood was truncated, because {uncaught}.")
        sentences += options_in_words(settings)
        return " ".join(sentences)


def _for_each_kind(fit: CurveFit, table_at: Callable[..., Any]) -> pd.DataFrame:
    """A table for the one curve or, with covariates, for each kind of fish that the plot shows."""
    kinds = kinds_to_show(fit)
    if not kinds:
        return pd.DataFrame(table_at())
    tables = {label: table_at(at=values) for label, values in kinds.items()}
    stacked = pd.DataFrame(pd.concat(tables, names=["for"]))
    return stacked.reset_index(level=0).reset_index(drop=True)


def _sizes_at_age(fit: CurveFit, level: float) -> Table:
    from matplotlib.ticker import MaxNLocator

    sampled = fit.residuals()["age"]
    youngest = sampled.min()
    oldest = sampled.max()
    most_rows = 20 if oldest - youngest > 2 else 8
    locator = MaxNLocator(most_rows, steps=[1, 2, 5], integer=True)
    ages = np.asarray(locator.tick_values(youngest, oldest))
    ages = ages[(ages >= youngest) & (ages <= oldest)]
    size = Layout.of(fit).size
    table = _for_each_kind(fit, partial(fit.band, ages, "confidence", level))
    table = table.rename(columns={"estimate": size})
    fish = _for_each_kind(fit, partial(fit.band, ages, "prediction", level))
    table["fish from"] = fish["lower"]
    table["to"] = fish["upper"]
    title = (
        f"The fitted {size} at each age, with its {100 * level:g}% confidence limits (delta "
        f"method) and the range that should hold {100 * level:g}% of fish"
    )
    return Table("at_age", title, table)


def _ranked(
    title: str, fit: CurveFit, fish: pd.DataFrame, settings: Settings, rivals: list[Settings]
) -> Table:
    """Rank the fit among those of its rivals that these fish allow."""
    fits = [fit]
    for rival in rivals:
        with suppress(DataError):
            if rival != settings:
                fits.append(vbg.fit_curve(fish, **rival))
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the fit has that note
        table = vbg.compare(*fits)
    shown = {
        "model": table["model"] + np.where(table.index == 0, "*", ""),
        "ΔAIC": table["delta_aic"].map("{:.1f}".format),
        "weight": table["weight"].map("{:.2f}".format),
        "notes": table["notes"],
    }
    title += ", by AIC. The star marks the model that is reported here. A ΔAIC under 2 is slight."
    if "cluster" in settings or "sample_weight" in fish:
        title += " With clusters or weights, AIC overstates the differences."
    return Table("rivals", title, pd.DataFrame(shown))
