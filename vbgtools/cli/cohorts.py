"""``vbgtools cohorts``: the cohort model."""

import numpy as np
import pandas as pd

import vbgtools as vbg
from vbgtools.cli.arguments import AddArgument, Options, numbers
from vbgtools.cli.base import FittingCommand, Settings, Table
from vbgtools.cli.meanings import Units
from vbgtools.cli.reading import require_years
from vbgtools.cohorts import CohortFit
from vbgtools.core.notes import listing


class Cohorts(FittingCommand):
    """The command for `fit_cohorts`."""

    name = "cohorts"
    summary = "fit the cohort model"
    example = "survey.zip --species plaice --weights catch"
    function = staticmethod(vbg.fit_cohorts)
    keywords = ("limitation", "age_groups", "length_groups", "shrink", "method", "lasting")
    cluster_help = "the haul of each fish"
    needs = ("year",)
    caption = "The asymptote in each year. The band holds 95% of fully grown fish."

    def add_arguments(self, add: AddArgument) -> None:
        add("--limitation", choices=["yearly", "constant"], help="default: yearly")
        add("--age-groups", type=numbers, metavar="3,7", help="the last age of each younger group")
        add("--length-groups", type=numbers, metavar="150,300", help="lengths that part the groups")
        add("--no-shrink", dest="shrink", action="store_false", help="a cohort's mean never falls")
        add("--lasting", action="store_true", help="each fish keeps an asymptote of its own")
        add("--method", choices=["scoring", "sbplx"], help="default: scoring; sbplx is far slower")

    def settings(self, data: pd.DataFrame, options: Options) -> Settings:
        require_years(data, options)
        return super().settings(data, options)

    def report_tables(
        self, fit: CohortFit, fish: pd.DataFrame, settings: Settings, level: float
    ) -> list[Table]:
        tables = super().report_tables(fit, fish, settings, level)
        if settings.get("limitation") != "constant":
            tables.append(Table("limitation", "The asymptote in each year", fit.limitation))
        return tables

    def answer(self, fit: CohortFit, units: Units) -> str:
        closed = -np.expm1(-fit.params["rB"])
        low, high = map(units.of_size, fit.limitation["mean"].quantile([0.1, 0.9]))
        asymptote = f"about {low}" if low == high else f"mostly between {low} and {high}"
        return f"Each year a cohort closes {closed:.0%} of its gap to an asymptote of {asymptote}."

    def methods(self, fit: CohortFit, settings: Settings) -> str:
        sentences = [
            "The cohort model of Croll and van Kooten (2022) was fitted by maximum likelihood, "
            f"with a {settings.get('limitation', 'yearly')} growth limitation."
        ]
        for kind in ("age", "length"):
            if cuts := settings.get(f"{kind}_groups"):
                sentences.append(f"It differed between {kind} groups, parted at {listing(cuts)}.")
        if not settings["shrink"]:
            sentences.append("A cohort's mean length was not allowed to fall.")
        if settings["lasting"]:
            sentences.append("Beyond that model, each fish kept a lasting offset to its asymptote.")
        return " ".join(sentences)
