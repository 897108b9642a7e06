"""``vbgtools mixed``: a curve for every fish, or for every lake."""

import pandas as pd

from vbgtools.cli import arguments
from vbgtools.cli.arguments import AddArgument, Options
from vbgtools.cli.base import FittingCommand, Settings, Table, options_in_words
from vbgtools.cli.messages import UsageError
from vbgtools.core.notes import listing
from vbgtools.mixed import MixedFit, fit_mixed


class Mixed(FittingCommand):
    """The command for `fit_mixed`."""

    name = "mixed"
    summary = "fit a curve for every fish, or for every lake"
    example = "otoliths.csv --by fish --random Linf,K --correlated"
    function = staticmethod(fit_mixed)
    keywords = ("by", "random", "correlated", "fixed")
    by_help = "required: the column, or columns, that name each fish or lake"
    splits_by = False
    caption = "The data, the curve of each unit, and the mean of all such curves."

    def add_arguments(self, add: AddArgument) -> None:
        random_help = "what differs between units: Linf (the default), K, or Linf,K"
        add("--random", type=arguments.names, default=["Linf"], metavar="NAMES", help=random_help)
        add("--correlated", action="store_true", help="estimate the correlation of Linf and log K")
        arguments.add_limits(add, "t0=0", bounds=False)

    def settings(self, data: pd.DataFrame, options: Options) -> Settings:
        if not options.by:
            raise UsageError(
                "Name the column that tells the fish or lakes apart, as in --by fish. "
                f"The columns are: {listing(data.columns, 20)}."
            )
        return super().settings(data, options)

    def count_rows(self, data: pd.DataFrame, settings: Settings) -> int:
        return super().count_rows(data.dropna(subset=settings["by"]), settings)

    def tables(self, fit: MixedFit, options: Options) -> list[Table]:
        effects = fit.effects.reset_index(allow_duplicates=True)
        return [Table("effects", "Each unit's own curve", effects)]

    def methods(self, fit: MixedFit, settings: Settings) -> str:
        spreads = {"Linf": "Linf was normal", "K": "K was lognormal"}
        varying = " and ".join(spreads[name] for name in spreads if name in settings["random"])
        sentences = [
            f"A von Bertalanffy curve was fitted for each {' and '.join(settings['by'])}, as a "
            "nonlinear mixed-effects model with independent normal errors of constant variance.",
            f"Between units, {varying}{', and they were correlated' * settings['correlated']}.",
            "The marginal likelihood was maximised, with no linearisation.",
        ]
        return " ".join(sentences + options_in_words(settings))
