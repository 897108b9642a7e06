"""Fitting the mixed model: check the data, lay it out by unit, search, and check the quadrature."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from vbgtools.checks.other_columns import column_notes
from vbgtools.checks.screening import check_fit_table, with_column_notes
from vbgtools.core.arrays import Array, Index
from vbgtools.core.calls import recorded
from vbgtools.core.checks import check_choice
from vbgtools.core.notes import DataError, listing
from vbgtools.core.results import Fingerprint
from vbgtools.core.sample import Sample
from vbgtools.core.tables import column_names, require_growth
from vbgtools.engine import Data, Estimate, maximise
from vbgtools.engine.effects import rejected_values
from vbgtools.engine.parameters import Fixed, restrict
from vbgtools.mixed.diagnosis import diagnose
from vbgtools.mixed.model import SDS, MixedModel, parameters_for, with_rivals
from vbgtools.mixed.result import MixedFit

_NODES = (24, 64, 160, 400)
_AGREEMENT = 2e-4  # in log-likelihood, for a hundred units, between two numbers of nodes
_MOST_CELLS = 5_000_000
_SUMMARY = ["age", "n", "mean", "ss"]
_MEASURED = ("age", "n", "length", "mass", "mean_length", "mean_mass")


@recorded
def fit_mixed(
    data: pd.DataFrame,
    by: str | Sequence[str],
    random: str | Sequence[str] = ("Linf",),
    correlated: bool = False,
    *,
    fixed: Fixed = None,
    checks: bool = True,
) -> MixedFit:
    """Fit a von Bertalanffy curve for every fish, or every lake, by exact maximum likelihood.

    Each such *unit* has its own `Linf`, drawn from a normal distribution, and perhaps its own `K`,
    from a lognormal one. All share `t0`, and the SD of lengths about their own curves.

    Parameters
    ----------
    data : DataFrame
        A fish table, or a summary for each unit and age. A unit may have a single length. The
        number of units, times the most ages in any one, may be up to five million.
    by : str or sequence of str
        The column that names the unit. Give several if, say, each lake has a fish number 1.
    random : sequence of str
        What differs between units: ``"Linf"``, ``"K"`` or both.
    correlated : bool
        Whether to estimate the correlation between a unit's `Linf` and its log `K`.
    fixed : dict, optional
        Parameters to hold at given values, such as ``{"t0": 0}``.
    checks : bool
        False skips the notes on sampling and residuals, which saves time in a loop.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> grouper = vbg.datasets.load("peacock_grouper")
    >>> vbg.fit_mixed(grouper, "fish").params.round(2).to_dict()
    {'Linf': 420.7, 'K': 0.09, 't0': -2.42, 'sd': 12.28, 'sd_Linf': 92.26}
    """
    names = column_names("by", by)
    varying = list(dict.fromkeys(np.ravel(random).tolist()))
    unused = _unused_parameters(varying, correlated)
    sample, keys = _check_units(data, names, checks)
    cells = sample.cells(keys)
    age, n, mean, ss = cells[_SUMMARY].to_numpy(float).T
    labels = cells.set_index(keys).index.set_names(names)
    unit, units = labels.factorize()
    _require_enough(len(units), age, names, fixed)
    require_growth(sample.size, age, mean, n)

    parameters = parameters_for(unit, age, n, mean, ss)
    used = {name: parameters[name] for name in parameters if name not in unused}
    parameters = restrict(parameters, dict.fromkeys(unused, 0), None)
    parameters |= restrict(used, fixed, None)
    by_unit = _by_unit(unit, age, n, mean, ss)
    nodes = _NODES if "K" in varying else (1, 1)
    for count, more in pairwise(nodes):
        estimate = maximise(MixedModel(parameters, by_unit, unused, count))
        if len(varying) == 2 and _may_have_rivals(estimate):
            estimate = maximise(MixedModel(with_rivals(parameters), by_unit, unused, count))
        accurate = _agrees(estimate, MixedModel(parameters, by_unit, unused, more))
        if accurate:
            break

    held = "".join(f", {name}={value:g}" for name, value in (fixed or {}).items())
    kind = "correlated" if correlated else "random"
    what = " and ".join(sorted(varying, reverse=True))
    fit = MixedFit(
        model=f"mixed ({kind} {what} by {listing(names)}{held})",
        notes=[],
        _fingerprint=Fingerprint.of(sample, cells),
        _sample=sample,
        _unit_of_row=unit[sample.cell_index(keys)[0]],
        _cells=cells[_SUMMARY].set_index(labels).assign(unit=unit),
        **MixedFit._fields(estimate) | {"n": n.sum()},
    )
    notes = diagnose(fit, sample, keys, accurate)
    if checks and not any(note.serious for note in notes):
        notes += rejected_values(estimate, estimate, fixed)
    # One of several columns that name a unit, such as its island, may still pool unlike groups.
    others = data.drop(columns=names) if len(names) == 1 else data
    on_columns = column_notes(others, sample, units=fit._unit_of_row, can_cluster=False)
    return replace(fit, notes=with_column_notes(sample, on_columns) + notes)


def _unused_parameters(random: list[str], correlated: bool) -> list[str]:
    for name in random or [""]:
        check_choice("random", name, ["Linf", "K"])
    check_choice("correlated", correlated, [False, True])
    if correlated and len(random) == 1:
        raise DataError("A correlation needs two random parameters. Add random=('Linf', 'K').")
    used = {"sd_Linf": "Linf" in random, "sd_logK": "K" in random, "rho": correlated}
    return [name for name in used if not used[name]]


def _check_units(data: pd.DataFrame, names: list[str], checks: bool) -> tuple[Sample, list[str]]:
    """Check the table, with its units under new names: the cells have their own column `fish`."""
    keys = [f"{name} label" for name in names]
    if isinstance(data, pd.DataFrame):
        for name in names or [""]:
            if name not in list(data) or name in _MEASURED:
                raise DataError(
                    f"by={name!r} must be the column that names each fish or lake. "
                    f"The table's columns are: {listing(data.columns, 20)}."
                )
        renamed = dict(zip(names, keys, strict=True))
        data = data.rename(columns=renamed)
    sample = check_fit_table(data, keys, checks=checks)
    if sample.is_weighted:
        raise DataError(
            "A mixed model cannot use survey weights ('sample_weight'). Drop that column, or "
            f"keep it and use fit_curve with cluster={names[0]!r}."
        )
    return sample, keys


def _require_enough(units: int, age: Array, names: list[str], fixed: Fixed) -> None:
    if units < 3:
        raise DataError(
            f"A spread between units needs three or more, but {listing(names)} has {units}. "
            "Use fit_curve for one, or compare_groups for two."
        )
    ages = len(np.unique(age))
    if ages < (2 if fixed else 3):
        raise DataError(f"A growth curve needs three distinct ages or more, but there are {ages}.")


def _by_unit(unit: Index, age: Array, n: Array, mean: Array, ss: Array) -> Data:
    """A row for each unit and a column for each of its ages, padded with cells of no fish."""
    position = np.arange(len(unit)) - np.searchsorted(unit, unit)
    shape = (unit[-1] + 1, position.max() + 1)
    if np.prod(shape) > _MOST_CELLS:
        raise DataError(
            f"There are {shape[0]:,} units, and one has {shape[1]:,} distinct ages. The product "
            f"may be at most {_MOST_CELLS:,}. Round the ages, or fit the units in parts."
        )
    cells = {"age": age, "n": n, "sum": n * mean}
    data = {name: np.zeros(shape) for name in cells}
    data["age"] += age.max()
    for name, values in cells.items():
        data[name][unit, position] = values
    squares = ss + n * mean**2
    data["count"] = np.bincount(unit, n)[:, None]
    data["squares"] = np.bincount(unit, squares)[:, None]
    return data


def _may_have_rivals(estimate: Estimate) -> bool:
    """Whether an SD may be zero. Differences in Linf and in K can then stand in for each other."""
    se = np.linalg.norm(estimate.root, axis=1)  # of the coordinates
    may_be_zero = estimate.params < 2.5 * se * estimate.model.space.size
    return bool(may_be_zero[SDS].any())


def _agrees(estimate: Estimate, finer: MixedModel) -> bool:
    """Whether more nodes give the same log-likelihood at the optimum."""
    x = finer.space.to_coordinates(estimate.params[None])
    with np.errstate(all="ignore"):
        cost = finer.cost(x, finer.data)
    allowed = _AGREEMENT * max(finer.units / 100, 1)
    return bool(abs(cost[0] + estimate.loglik) < allowed)
