"""``vbgtools levy``: growth that never shrinks."""

import vbgtools as vbg
from vbgtools.cli.arguments import AddArgument
from vbgtools.cli.base import FittingCommand, Settings
from vbgtools.levy import LevyFit

_MODELS = {
    "doleans": "The Doléans model of Russo et al. (2009), driven by {} process,",
    "time_change": "The time-change model of Russo et al. (2009), driven by {} process,",
    "normal": "The von Bertalanffy curve with normally distributed lengths",
}
_METHODS = {
    "likelihood": "maximum likelihood",
    "moments": "the method of moments",
    "quasi": "quasi-likelihood",
}
_PROCESSES = {"gamma": "a gamma", "inverse_gaussian": "an inverse Gaussian"}


class Levy(FittingCommand):
    """The command for `fit_levy`."""

    name = "levy"
    summary = "fit growth that never shrinks"
    example = "herring.csv --model time_change"
    function = staticmethod(vbg.fit_levy)
    keywords = ("model", "method", "process")
    overlays = True
    cluster_help = "rows that belong together, such as a haul"

    def add_arguments(self, add: AddArgument) -> None:
        add("--model", choices=_MODELS, default="doleans", help="default: doleans")
        add("--method", choices=_METHODS, help="default: to suit the data")
        add("--process", choices=_PROCESSES, help="default: gamma")

    def methods(self, fit: LevyFit, settings: Settings) -> str:
        process = _PROCESSES[settings.get("process", "gamma")]
        model = _MODELS[settings["model"]].format(process)
        return f"{model} was fitted by {_METHODS[fit.to_dict()['method']]}."
