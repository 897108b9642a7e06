"""What can be wrong with a fitted exponent: the paper's flags A, B and C, and a few more."""

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array
from vbgtools.core.notes import Note
from vbgtools.core.tables import rises_with_age
from vbgtools.exponent.equations import EXPONENTS, within_f_limits
from vbgtools.exponent.search import BOUND_FACTOR, fit_batch, lower_bounds

_NEAR = 1 + 1e-9  # the search stops exactly on a bound, so this allows only for rounding
_LARGE_MOVE = 0.1  # of a limit: more than the gap between the two theories, 2/3 and 3/4

_FLAGS = {
    "A": Note(
        "inflection_unseen",
        "Flag A: growth is fastest at a mass beyond your heaviest age, so the data show only the "
        "foot of the curve and m_max is a guess. Add older fish.",
    ),
    "B": Note(
        "distant_asymptote",
        "Flag B: m_max is at least 1.5 times the largest mean mass, so it is an extrapolation. "
        "Add older fish.",
    ),
    "C": Note(
        "at_bound",
        "Flag C: m_max is held at its lower bound, the largest mean mass. One heavy age may be "
        "steering the fit: check how many fish it has, and compare with free_asymptote=True.",
    ),
}
_NO_GROWTH = Note(
    "no_growth", "Mass does not rise with age. Check the columns, and the ageing.", serious=True
)
_NO_ASYMPTOTE = Note(
    "no_asymptote",
    "m_max stopped only at its upper bound, 100 times the largest mean mass: growth shows no sign "
    "of levelling off. Add older fish.",
    serious=True,
)
_NOT_IDENTIFIED = Note(
    "not_identified",
    "No exponent from 0 to 0.99 is refuted, so the best one means nothing. Report that the data "
    "cannot tell; to describe growth, use fit_curve.",
    serious=True,
)
_EXPONENT_AT_END = Note(
    "at_bound",
    "The best exponent is at an end of the range 0 to 0.99, so another kind of curve may fit "
    "better. Report the exponents that are not refuted, not the best one.",
)
_LIGHTEST_START = Note(
    "at_bound",
    "m0 is held at its lower bound, far below the smallest mean mass, so do not report "
    "it as the mass at birth. Check that age zero is the time of hatching.",
)
_GAPS = Note(
    "split_interval",
    "Some exponents between the lowest and the highest that survive are refuted. Plot the profile.",
)
_NOT_CONVERGED = Note(
    "not_converged",
    "The search did not finish for some exponents, which may be wrongly refuted. See the column "
    "'converged' of the profile.",
    serious=True,
)


def flag_of(a: float, m_max: float, m_obs: float, errors: str, free_asymptote: bool = False) -> str:
    """Table 3's flag: the first of A, B and C that applies, given the largest mean mass."""
    ratio = m_max / m_obs
    inflection_share = a ** (1 / (1 - a))
    if inflection_share * ratio >= 1:
        return "A"
    if ratio >= 1.5:
        return "B"
    has_bound = errors == "normal" and not free_asymptote
    return "C" if has_bound and ratio <= _NEAR else "none"


def bound_decides(age: Array, mass: Array, profile: dict[str, Array]) -> list[Note]:
    """The note on a 95% interval that would be another if m_max had no lower bound."""
    held = profile["m_max"] <= _NEAR * mass.max()
    if not held.any():
        return []
    freed = fit_batch(age, mass[None], EXPONENTS[held], "normal", free_asymptote=True)
    free_rss = profile["rss"].copy()
    free_rss[held] = freed["rss"][0]
    low, high = within_f_limits(profile["rss"], len(age), 0.95)[[0, -1]]
    free_low, free_high = within_f_limits(free_rss, len(age), 0.95)[[0, -1]]
    free_best = EXPONENTS[free_rss.argmin()]
    moved = round(max(abs(low - free_low), abs(high - free_high)), 2)
    if low <= free_best <= high and moved < _LARGE_MOVE:
        return []
    message = (
        "The paper's rule that m_max is at least the largest mean mass decides this result. With "
        f"it, the 95% interval of the exponent is {low:.2f} to {high:.2f}, and without it "
        f"{free_low:.2f} to {free_high:.2f}. A mean can lie above the asymptote by chance, so use "
        "free_asymptote=True."
    )
    return [Note("at_bound", message, serious=True, remedy={"free_asymptote": True})]


def diagnose(
    params: "pd.Series[float]",
    kept: Array,
    converged: bool,
    age: Array,
    mass: Array,
    errors: str = "normal",
    flag: str = "none",
) -> list[Note]:
    """Return every note that applies to the best curve and the `kept` exponents, gravest first."""
    least_m0, _ = lower_bounds(mass.min(), mass.max(), errors)
    found = {
        _NO_GROWTH: not rises_with_age(age, mass),
        _NOT_CONVERGED: not converged,
        _NO_ASYMPTOTE: params["m_max"] * _NEAR >= BOUND_FACTOR * mass.max(),
        _NOT_IDENTIFIED: len(kept) == len(EXPONENTS),
        **{note: letter == flag for letter, note in _FLAGS.items()},
        _EXPONENT_AT_END: params["a"] in EXPONENTS[[0, -1]],
        _LIGHTEST_START: params["m0"] <= _NEAR * least_m0,
        _GAPS: np.any(np.diff(kept) > 0.015),
    }
    return [note for note, applies in found.items() if applies]
