"""Growth from tagged fish: two lengths and the time between them, but no age.

Read ``equations`` first. ``increments`` and ``random_linf`` hand them to the engine, and ``fit``
goes from a checked ``table`` to a ``result`` with its ``diagnosis``. ``options`` applies the
user's limits, and ``groups`` tests between groups.
"""

from vbgtools.tags.fit import fit_tags
from vbgtools.tags.result import TagFit

__all__ = ["TagFit", "fit_tags"]
