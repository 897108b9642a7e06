"""Opening a fit that `Fit.save` wrote."""

import json
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.cohorts import fit_cohorts, fit_state_space
from vbgtools.core import saved_form
from vbgtools.core.calls import Call
from vbgtools.core.notes import DataError, DataWarning, listing, note_from_dict
from vbgtools.core.results import Fit
from vbgtools.curves import fit_curve
from vbgtools.engine import Parameter, fit_model
from vbgtools.exponent import fit_exponent
from vbgtools.io.files import MAX_BYTES
from vbgtools.levy import fit_levy
from vbgtools.mixed import fit_mixed
from vbgtools.tags import fit_tags

_FUNCTIONS: list[Callable[..., Fit]] = [fit_curve, fit_tags, fit_mixed, fit_cohorts]
_FUNCTIONS += [fit_state_space, fit_levy, fit_exponent, fit_model]
_BY_NAME = {function.__name__: function for function in _FUNCTIONS}
_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError)
_SAME = 1e-3  # as a share of an estimate; searches end far closer than this


def load_fit(path: str | os.PathLike[str], *, model: Any = None) -> Fit:
    """Open a fit that was saved with `Fit.save`.

    The file holds the call and its data, so the model is fitted again. No code in it is run. If
    the estimates are not those that were saved, a `DataWarning` says so.

    Parameters
    ----------
    path : str or path
        The JSON file.
    model : callable, optional
        If the fit was of a curve or a model of your own, that function or class.

    Raises
    ------
    DataError
        If the file is damaged, is not a saved fit, or comes from a later version.

    Examples
    --------
    >>> import tempfile, vbgtools as vbg
    >>> fit = vbg.fit_curve(vbg.datasets.load("croaker"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/croaker.json")
    ...     again = vbg.load_fit(f"{folder}/croaker.json")
    >>> again.params.equals(fit.params)
    True
    """
    name = Path(path).name
    saved = _read(Path(path))
    try:
        call = saved_form.decode_call(saved)
        function = _BY_NAME[call.function]
        before = pd.Series(saved["params"], dtype=float)
        notes = [note_from_dict(note) for note in saved["notes"]]
        fit = function(call.table, **_with_own_code(call, model))
    except DataError as error:
        raise DataError(f"{name} cannot be fitted again. {error}") from None
    except _DAMAGE as error:
        raise DataError(f"{name} is damaged ({error!r}). Fit the data again.") from None
    if moved := _moved(before, fit.params):
        message = (
            f"The estimates in {name}, saved by vbgtools {saved.get('vbgtools')}, have moved: "
            f"{listing(moved)}. The new ones are used."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
        return fit
    return replace(fit, notes=notes)  # some may be on columns that the file does not keep


def _read(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise DataError(f"{path.name} is over {MAX_BYTES / 1e9:g} GB, which is too large.")
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    foreign = f"{path.name} is not a fit that was saved with fit.save(path)."
    try:
        saved = json.loads(content)
    except (ValueError, RecursionError):
        is_ours = saved_form.FORMAT.encode() in content[:100]
        damaged = f"{path.name} is damaged, or stops short. Fit the data again."
        raise DataError(damaged if is_ours else foreign) from None
    if not isinstance(saved, dict) or saved.get("format") != saved_form.FORMAT:
        raise DataError(foreign)
    version = saved.get("fit_format")
    if not isinstance(version, int) or version < 1:
        raise DataError(f"{path.name} is damaged: it does not say which format it has.")
    if version > saved_form.VERSION:
        raise DataError(
            f"{path.name} has format {version}, from a later version of vbgtools "
            f"({saved.get('vbgtools')}). Upgrade vbgtools to open it."
        )
    return saved


def _with_own_code(call: Call, model: Any) -> dict[str, Any]:
    options = dict(call.options)
    stored = options.get("model")
    if not isinstance(stored, dict):
        if model is not None:
            raise DataError("Its model is one of the library's own, so leave out model=.")
        return options
    if not callable(model):
        own = stored[saved_form.OWN_CODE]
        raise DataError(f"Its model is your own {own!r}. Pass that, as in load_fit(path, model=f).")
    if "parameters" in options:
        fields = options["parameters"]
        options["parameters"] = {name: Parameter(**fields[name]) for name in fields}
    return options | {"model": model}


def _moved(before: "pd.Series[float]", after: "pd.Series[float]") -> list[str]:
    before, after = before.align(after)
    same = np.isclose(before, after, rtol=_SAME, atol=1e-9, equal_nan=True)
    return [f"{name} from {before[name]:.5g} to {after[name]:.5g}" for name in before.index[~same]]
