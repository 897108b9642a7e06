"""``vbgtools tags``: growth from fish that were released and recaught."""

from pathlib import Path

import pandas as pd

from vbgtools.cli import arguments, otoliths
from vbgtools.cli.arguments import AddArgument, Options, Parser, names, two_numbers
from vbgtools.cli.base import (
    FittingCommand,
    Settings,
    Table,
    options_in_words,
    parameters_of_each_kind,
    with_covariates,
)
from vbgtools.cli.meanings import Units
from vbgtools.cli.messages import UsageError
from vbgtools.cli.reading import given
from vbgtools.core.notes import listing
from vbgtools.curves import compare_groups
from vbgtools.io.dates import ORDERS
from vbgtools.io.headings import AGE_UNITS
from vbgtools.io.tags import read_tags
from vbgtools.tags import TagFit, fit_tags
from vbgtools.tags.fit import reference_lengths_of
from vbgtools.tags.table import check_tags

_COLUMNS = {
    "length1": "length at release",
    "length2": "length at recapture",
    "time1": "date or time of release",
    "time2": "date or time of recapture",
    "dt": "time at liberty, in place of the two dates",
    "fish": "fish's label, if each capture has a row",
    "date": "date, if each capture has a row",
    "length": "length, if each capture has a row",
}
_MODELS = {
    "francis": "The model of Francis (1988) was fitted to the growth increments",
    "fabens": "The model of Fabens (1965) was fitted to the growth increments",
    "random_linf": "A von Bertalanffy curve with a normally distributed asymptote and a lognormal "
    "age at release (Laslett et al. 2002) was fitted to the lengths at release and recapture",
}
_TERMS = {
    "nu": "growth variability",
    "bias": "measurement bias",
    "outliers": "outliers",
    "season": "seasonal growth",
}


class Tags(FittingCommand):
    """The command for `fit_tags`."""

    name = "tags"
    summary = "fit growth to tagged fish"
    example = "recaptures.csv --terms nu,outliers"
    function = staticmethod(fit_tags)
    group_test = staticmethod(compare_groups)
    keywords = ("model", "reference_lengths", "terms", "fixed", "bounds")
    by_help = "fit each group, and test for differences; several columns may be given"
    cluster_help = "rows that belong together, such as the recaptures of one fish"
    checks_caption = (
        "The residuals, by length at release and by time at liberty. If the model is right, both "
        "are level bands."
    )
    caption = "The growth of each fish, and that expected at three lengths at release."

    def add_arguments(self, add: AddArgument) -> None:
        add("--model", choices=_MODELS, default="francis", help="default: francis")
        add("--terms", type=_terms, help=f"any of {','.join(_TERMS)}, or none (default: nu)")
        lengths_help = "where Francis's model reports a year's growth"
        add("--reference-lengths", type=two_numbers, metavar="A,B", help=lengths_help)
        add("--otoliths", type=Path, metavar="FILE", help="aged fish to join to random_linf")
        arguments.add_limits(add, "Linf=80")
        arguments.add_covariates(add)

    def add_reading_arguments(self, parser: Parser) -> None:
        add = parser.add_argument_group("spreadsheets, where a guess will not do").add_argument
        for name, meaning in _COLUMNS.items():
            add(f"--{name}", metavar="COLUMN", help=f"the heading of the {meaning}")
        add("--date-order", choices=ORDERS, help="settles 03/04/2019")
        add("--time-unit", choices=AGE_UNITS, help="that of times which are plain numbers")
        add("--sheet", metavar="NAME", help="the sheet, zip member or R object")
        add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',': settles 1,234")
        otoliths.add_arguments(add)

    def read(self, options: Options) -> pd.DataFrame:
        if len(options.files) > 1:
            raise UsageError("Give one file of tags. A file of aged fish goes after --otoliths.")
        if options.otoliths and options.by:
            raise UsageError("--by does not split the otoliths. Fit each group's files in turn.")
        keywords = (*_COLUMNS, "date_order", "time_unit", "sheet", "decimal")
        tags = read_tags(options.files[0], **given(options, keywords))
        # Read here, so that any warning about them becomes a note on the fit.
        options.aged_fish = otoliths.read(options)
        return tags

    def settings(self, data: pd.DataFrame, options: Options) -> Settings:
        settings = super().settings(data, options)
        if options.by and options.model == "francis":  # or their g_alpha would not compare
            lengths = reference_lengths_of(options.reference_lengths, check_tags(data).rows)
            if lengths[0] < lengths[1]:
                settings["reference_lengths"] = tuple(lengths)
        return settings | ({} if options.aged_fish is None else {"otoliths": options.aged_fish})

    def tables(self, fit: TagFit, options: Options) -> list[Table]:
        return parameters_of_each_kind(fit, options)

    def csv_columns(self, fit: TagFit) -> dict[str, float]:
        lengths = () if fit.reference_lengths is None else fit.reference_lengths
        return dict(zip(("alpha", "beta"), lengths, strict=False))

    def count_rows(self, data: pd.DataFrame, settings: Settings) -> int:
        sample = check_tags(with_covariates(data, settings), cluster=settings.get("cluster"))
        return sample.rows.index.nunique()

    def answer(self, fit: TagFit, units: Units) -> str:
        length = fit.residuals()["length1"].median()
        reference = fit.to_dict().get("reference")
        a_year_on = fit.predict(length, at=reference)
        gain = units.of_size(float(a_year_on - length))
        yearly = f"A fish of {units.of_size(length)} grows about {gain} in a year."
        return f"{yearly} {super().answer(fit, units)}".rstrip()

    def methods(self, fit: TagFit, settings: Settings) -> str:
        sentence = f"{_MODELS[settings['model']]} by maximum likelihood"
        if fit.terms:
            sentence += f", allowing for {listing(_TERMS[term] for term in fit.terms)}"
        if "t0" in fit.params:
            sentence += ", jointly with the lengths at age of fish that were aged"
        return " ".join([f"{sentence}.", *options_in_words(settings)])


def _terms(text: str) -> list[str]:
    return [] if text.strip().lower() in ("", "none") else names(text)
