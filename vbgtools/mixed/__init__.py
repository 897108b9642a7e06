"""Mixed effects: a von Bertalanffy curve for every fish, or for every lake.

Read ``equations`` beside chapter 18, then ``fit``. The ``model`` puts that likelihood on the
engine, with exact ``derivatives`` for speed. The ``result`` gets its notes from ``diagnosis``.
"""

from vbgtools.mixed.fit import fit_mixed
from vbgtools.mixed.result import MixedFit

__all__ = ["MixedFit", "fit_mixed"]
