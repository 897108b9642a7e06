"""Mean growth curves: their formulas, their fit, intervals, and comparisons between groups.

Read ``equations`` and ``seasons`` beside the chapters, then ``model``, which joins a curve from the
``registry`` (or a ``custom`` one) to a kind of ``scatter``. ``fit`` hands that to the
engine. The ``result`` draws on ``resampling`` and ``plotting``, and gets its notes from
``diagnosis``. ``projection``, with ``shapes`` and ``coordinates``, is only a faster way to the same
least-squares optimum, and can be skipped.
"""

from vbgtools.curves.equations import (
    gompertz,
    lester,
    logistic,
    richards,
    schnute,
    von_bertalanffy,
)
from vbgtools.curves.fit import fit_curve
from vbgtools.curves.groups import average_predictions, compare_groups
from vbgtools.curves.result import CurveFit
from vbgtools.curves.seasons import pauly, somers, tprime

__all__ = [
    "CurveFit",
    "average_predictions",
    "compare_groups",
    "fit_curve",
    "gompertz",
    "lester",
    "logistic",
    "pauly",
    "richards",
    "schnute",
    "somers",
    "tprime",
    "von_bertalanffy",
]
