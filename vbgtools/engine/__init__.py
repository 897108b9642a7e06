"""One likelihood engine. A model states its parameters and its likelihood, and gets the rest.

Read ``model`` first, with ``parameters``. Then ``search`` finds the optimum, by the ``solver``, and
returns an ``estimate``, which knows its covariance. ``profiles`` and ``bootstrap`` give intervals,
``notes`` says what is wrong, and ``result`` puts all of that behind the methods that users call.
``growth_fit`` adds those of a curve of size against age, and ``own_model`` fits any such model.
Each option is written once, for all models: ``covariates`` with ``linked``, and the ``sandwich``.

Everything works on batches. Parameters are held one set to a row, so that the hundreds of small
problems in a search, a profile or a bootstrap take their steps together.
"""

from vbgtools.engine.estimate import Estimate
from vbgtools.engine.growth_fit import GrowthFit
from vbgtools.engine.model import Data, Model, NormalModel
from vbgtools.engine.own_model import fit_model
from vbgtools.engine.parameters import Parameter
from vbgtools.engine.result import ModelFit
from vbgtools.engine.search import maximise

__all__ = [
    "Data",
    "Estimate",
    "GrowthFit",
    "Model",
    "ModelFit",
    "NormalModel",
    "Parameter",
    "fit_model",
    "maximise",
]
