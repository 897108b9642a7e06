"""Growth that never shrinks: subordinators, the models they drive, and their fit.

Read ``equations`` beside the paper, then ``subordinators``, ``processes``, ``time_change`` and
``doleans``. The one density with no closed form is in ``mixture``, by ``quadrature``, and its
derivatives are in ``scores``. ``likelihoods`` and ``moment_fit`` hand those models to the engine,
with first guesses from the ``cells``. ``fit`` chooses among them, and the ``result`` gets notes
from ``diagnosis``.
"""

from vbgtools.levy.doleans import Doleans
from vbgtools.levy.fit import fit_levy
from vbgtools.levy.processes import GammaProcess, InverseGaussianProcess, StableProcess
from vbgtools.levy.result import LevyFit
from vbgtools.levy.time_change import TimeChange

__all__ = [
    "Doleans",
    "GammaProcess",
    "InverseGaussianProcess",
    "LevyFit",
    "StableProcess",
    "TimeChange",
    "fit_levy",
]
