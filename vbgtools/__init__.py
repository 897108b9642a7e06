"""Fit von Bertalanffy growth and its relatives, with no starting values."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vbgtools import cohorts, curves, datasets, exponent, levy, mixed, tags
    from vbgtools.cohorts import fit_cohorts, fit_state_space
    from vbgtools.core.comparison import compare, likelihood_ratio
    from vbgtools.core.notes import DataError, DataWarning, Note
    from vbgtools.core.results import Fit
    from vbgtools.core.summaries import summarise
    from vbgtools.curves import average_predictions, compare_groups, fit_curve
    from vbgtools.exponent import fit_exponent
    from vbgtools.io import read, read_datras
    from vbgtools.io.saved_fits import load_fit
    from vbgtools.io.tags import read_tags
    from vbgtools.levy import fit_levy
    from vbgtools.mixed import fit_mixed
    from vbgtools.tags import fit_tags

__version__ = "0.3.0"

__all__ = [
    "DataError",
    "DataWarning",
    "Fit",
    "Note",
    "average_predictions",
    "cohorts",
    "compare",
    "compare_groups",
    "curves",
    "datasets",
    "exponent",
    "fit_cohorts",
    "fit_curve",
    "fit_exponent",
    "fit_levy",
    "fit_mixed",
    "fit_state_space",
    "fit_tags",
    "levy",
    "likelihood_ratio",
    "load_fit",
    "mixed",
    "read",
    "read_datras",
    "read_tags",
    "summarise",
    "tags",
]

# Each module is loaded when it is first used. Otherwise the `vbgtools` command would spend its
# first second importing NumPy and pandas, before any code of its own could catch Ctrl-C.
_NAMES_IN = {
    "cohorts": ("fit_cohorts", "fit_state_space"),
    "core": (),
    "core.comparison": ("compare", "likelihood_ratio"),
    "core.notes": ("DataError", "DataWarning", "Note"),
    "core.results": ("Fit",),
    "core.summaries": ("summarise",),
    "curves": ("average_predictions", "compare_groups", "fit_curve"),
    "datasets": (),
    "engine": (),
    "exponent": ("fit_exponent",),
    "io": ("read", "read_datras"),
    "io.saved_fits": ("load_fit",),
    "io.tags": ("read_tags",),
    "levy": ("fit_levy",),
    "mixed": ("fit_mixed",),
    "tags": ("fit_tags",),
}

if not TYPE_CHECKING:  # which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _NAMES_IN.items():
            if name == home or name in names:
                module = importlib.import_module(f"vbgtools.{home}")
                return module if name == home else getattr(module, name)
        raise AttributeError(f"module 'vbgtools' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
