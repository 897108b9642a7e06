"""Growth in mass with a free metabolic exponent, after Renner-Martin et al. (2018).

Read ``equations`` beside the paper, then ``fit``. It takes the ``means`` at each age, has
``search`` find the best curve for each exponent, and weighs them. The ``result`` gets its notes
from ``diagnosis`` and ``sampling``, and its standard errors from ``likelihood``. ``graphical`` has
the paper's two straight-line plots.
"""

from vbgtools.exponent.equations import beverton_transform, growth_rate, inflection, mass_at_age
from vbgtools.exponent.fit import fit_exponent
from vbgtools.exponent.graphical import beverton_fit, walford_fit
from vbgtools.exponent.result import ExponentFit
from vbgtools.exponent.search import best_curves

__all__ = [
    "ExponentFit",
    "best_curves",
    "beverton_fit",
    "beverton_transform",
    "fit_exponent",
    "growth_rate",
    "inflection",
    "mass_at_age",
    "walford_fit",
]
