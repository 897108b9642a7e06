"""``vbgtools exponent``: the profile of the metabolic exponent."""

import pandas as pd

import vbgtools as vbg
from vbgtools.cli.arguments import AddArgument, Options
from vbgtools.cli.base import FittingCommand, Settings
from vbgtools.cli.meanings import Units
from vbgtools.cli.messages import quoted
from vbgtools.cli.reading import has_lengths, headings, unused_masses
from vbgtools.core.notes import codes_of
from vbgtools.exponent import ExponentFit


class Exponent(FittingCommand):
    """The command for `fit_exponent`."""

    name = "exponent"
    summary = "profile the metabolic exponent"
    example = "trout.csv --mass weight --json"
    function = staticmethod(vbg.fit_exponent)
    keywords = ("power", "errors", "age_width", "free_asymptote")
    overlays = True
    caption = "The Akaike weight of each exponent against the best one."

    def add_arguments(self, add: AddArgument) -> None:
        add("--power", type=float, help="mass is taken as length to this power (default: 3)")
        add("--errors", choices=["normal", "lognormal"], help="lognormal fits the logs of mass")
        add("--age-width", type=float, metavar="WIDTH", help="pool the ages into such classes")
        add(
            "--free-asymptote",
            action="store_true",
            default=None,
            help="let m_max lie below the largest mean mass",
        )

    def settings(self, data: pd.DataFrame, options: Options) -> Settings:
        power = {"power": 3} if has_lengths(data) else {}
        return power | super().settings(data, options)

    def advice(self, data: pd.DataFrame) -> str:
        if unused := unused_masses(data):
            return f"To fit the masses instead, add --mass {quoted(headings(data)[unused[0]])}."
        return ""

    def answer(self, fit: ExponentFit, units: Units) -> str:
        return (
            f"The data allow any metabolic exponent from {fit.low:.2f} to {fit.high:.2f}, and "
            f"{fit.params['a']:.2f} fits best."
        )

    def methods(self, fit: ExponentFit, settings: Settings) -> str:
        fitted = "mean mass"
        if "power" in settings and "power_ignored" not in codes_of(fit.notes):
            fitted = f"mean length, raised to the power {settings['power']:g},"
        width = settings.get("age_width")
        ages = f"in each age class of width {width:g}" if width else "at each age"
        scale = " on the log scale" if settings.get("errors") == "lognormal" else ""
        if settings.get("free_asymptote"):
            scale += ", with the asymptote free to lie below the largest mean"
        return (
            f"The generalised von Bertalanffy model was fitted to the {fitted} {ages} by least "
            f"squares{scale}, for each metabolic exponent from 0 to 0.99. An exponent was taken "
            "as refuted if its Akaike weight against the best was below 2.5% (Renner-Martin et "
            "al. 2018)."
        )
