"""The notes on a mixed fit: what a biologist should know before reporting it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vbgtools.core.notes import Note, naming
from vbgtools.core.sample import Sample
from vbgtools.engine import Estimate, notes
from vbgtools.mixed.derivatives import LINF, SD, K
from vbgtools.mixed.result import MixedFit

_SDS = ("sd_Linf", "sd_logK")
_OLDER = "Sample older fish, or fix Linf from other knowledge, as in fixed={'Linf': 500}."
_AT_ZERO = (
    "{} is zero: the units differ in {} no more than chance would make them. That does not prove "
    "them alike, so report the upper limit from confint('profile'), and no standard error."
)
_EDGES = {
    "sd_Linf": _AT_ZERO.format("sd_Linf", "Linf"),
    "sd_logK": _AT_ZERO.format("sd_logK", "K"),
    "rho": "rho is at the end of its range: these data cannot tell a unit's Linf from its K. "
    "Report its limits from confint('profile'), or let only one of the two differ.",
}


def diagnose(fit: MixedFit, sample: Sample, keys: list[str], accurate: bool) -> list[Note]:
    """Collect the notes. `accurate` says whether more nodes confirmed the quadrature."""
    estimate = fit._estimate
    found = list(_asymptote(estimate))
    if not any(note.serious for note in found):
        found += _parameters(estimate)
        found += notes.not_converged(estimate.converged, "Let fewer parameters differ.")
    if sample.is_checked and not any(note.serious for note in found):
        found += _residuals(fit, sample, keys)
    if not accurate:
        message = "The integral over K changes with the number of nodes. Use random='Linf'."
        found.append(Note("not_converged", message, serious=True))
    if estimate.model.data["count"].max() <= 1:
        message = (
            "No unit has two lengths, so only the way in which the scatter changes with age parts "
            "sd from the differences between units. Check that the right column names them."
        )
        found.append(Note("not_identified", message))
    if fit._fingerprint.size == "mass":
        message = "This is a curve for length, but it was fitted to masses. Fit their cube roots."
        found.append(Note("fitted_to_mass", message))
    return found


def _asymptote(estimate: Estimate) -> Iterator[Note]:
    below, above = estimate.model.space.ran_off(estimate.params)
    runs_off = bool(above[LINF] or below[K])
    if runs_off or notes.open_ends(estimate, ["Linf"], [1]):
        yield notes.no_asymptote("Linf", runs_off, _OLDER)


def _parameters(estimate: Estimate) -> Iterator[Note]:
    """The engine's notes, with our own words for an SD of zero and a perfect correlation."""
    space = estimate.model.space
    values = pd.Series(estimate.named).iloc[space.free]
    zero = [name for name in _SDS if values.get(name) == 0]
    for name in zero:
        on_rho = " rho then means nothing." if "rho" in values else ""
        yield Note("at_bound", _EDGES[name] + on_rho)
    if abs(values.get("rho", 0)) == 1 and not zero:
        yield Note("at_bound", _EDGES["rho"])
    below, _ = space.ran_off(estimate.params)
    if below[SD]:
        message = (
            "Nothing is left over from which to judge sd: each unit's curve passes through all its "
            "lengths. Let fewer parameters differ, or give the measuring error as fixed={'sd': 2}."
        )
        yield Note("variance_floor", message, serious=True)
        return
    yield from (note for note in notes.at_bounds(estimate) if note.serious)
    lost = notes.unidentified(estimate)
    lost = [name for name in lost if not (zero and name == "rho")]
    yield from notes.not_identified(lost, "Let fewer parameters differ, or fix one.")


def _residuals(fit: MixedFit, sample: Sample, keys: list[str]) -> Iterator[Note]:
    """Look for a stray length, and for runs of residuals on one side of a unit's curve."""
    z, fitted = fit._standardised()
    cells = fit._cells
    cell, _ = sample.cell_index(keys)
    miss = sample.rows["size"] - fitted[cell]
    stray = miss.abs() > 6 * fit.params["sd"]
    if stray.any():
        message = (
            f"The size in {naming('row', stray.index[stray])} is over six SDs from its unit's "
            "curve. Check for a typing error, or for a wrong label."
        )
        yield Note("outlier", message)
    same_unit = np.diff(cells["unit"]) == 0
    earlier = z[:-1][same_unit]
    later = z[1:][same_unit]
    correlation = earlier @ later / max(later @ later, 1e-12)
    by_chance = 3 / np.sqrt(len(later) + 1)
    if correlation > max(0.2, by_chance):
        richer = "" if "sd_logK" in fit.params else "Try random=('Linf', 'K'). "
        message = (
            f"A unit's residuals at neighbouring ages are alike (correlation {correlation:.2f}), "
            "as when lengths are back-calculated or the curve has the wrong shape. The model takes "
            f"them as independent, so AIC overstates its case. {richer}Use confint('robust')."
        )
        yield Note("lack_of_fit", message, remedy={"interval": "robust"}, _effect=0.02)
