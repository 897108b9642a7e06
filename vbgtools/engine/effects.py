"""How much a fault matters: what another fit of the same fish would report instead."""

from collections.abc import Collection, Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from vbgtools.checks.other_columns import Errors
from vbgtools.core.arrays import Array
from vbgtools.core.notes import Note, listing, rounded
from vbgtools.engine import search
from vbgtools.engine.estimate import Estimate
from vbgtools.engine.parameters import UNBOUNDED, Space

_SIGNIFICANT = 0.005
_LARGE_SHARE = 0.02  # of an estimate: a smaller move would change no report
_SCALE_FREE = ("t0", "ti", "ts")  # their zero is arbitrary, so a share of them means nothing


@dataclass(frozen=True)
class Move:
    """The estimate that differs most between two fits, as a share of itself."""

    share: float
    errors: float  # the most that any estimate moves, in its standard errors
    text: str

    @classmethod
    def between(cls, ours: Estimate, other: Estimate) -> "Move":
        """Compare the fit in hand, whose errors count, with another."""
        before = ours.reported
        after = other.reported.reindex(before.index)
        se = pd.Series(np.sqrt(np.diag(ours.covariance)), before.index)
        is_known = (se > 0) & (se < before.abs())  # the rest can go anywhere at no cost
        change = (after - before).abs()
        coefficients = [name for name, *_ in ours.model.design.coefficients()]
        shares = (change / before.abs())[is_known].drop(
            [*_SCALE_FREE, *coefficients], errors="ignore"
        )
        shares = shares.replace(np.inf, np.nan).dropna()
        if shares.empty:
            return cls(0.0, 0.0, "no other estimate moves")
        name = "Linf" if shares.get("Linf", 0) > _LARGE_SHARE else str(shares.idxmax())
        text = f"{name} is {rounded(after[name])}, and not {rounded(before[name])}"
        in_errors = (change / se)[se > 0].max()
        return cls(float(shares.max()), float(in_errors), text)

    def is_large(self, errors: float = 1.0) -> bool:
        """Whether a reader would notice, and it is over so many standard errors."""
        return self.share > _LARGE_SHARE and self.errors > errors


def rejected_values(
    plain: Estimate, final: Estimate, fixed: Collection[str] | None, design_effect: float = 1.0
) -> Iterator[Note]:
    """The note on `fixed` values that the data reject. `final` has any sandwich covariance."""
    space = plain.model.space
    names = [name for name in fixed or () if name in space.names]
    if not names or plain.model.df <= len(names):
        return
    model = copy(plain.model)
    freed = {name: replace(space.parameters[name], allowed=UNBOUNDED) for name in names}
    model.space = Space(space.parameters | freed)
    start = plain.params[None]
    optimum = search.descend(model, start, tolerance=1e-4, steps=40)
    free = Estimate(model, optimum)
    chi2 = 2 * (free.loglik - plain.loglik) / design_effect
    if (
        not special.fdtrc(len(names), min(model.df - len(names), 1e6), chi2 / len(names))
        < _SIGNIFICANT
    ):
        return
    move = Move.between(final, free)
    held = listing(f"{name}={plain.named[name]:g}" for name in names)
    found = listing(f"{name}={rounded(free.named[name])}" for name in names)
    message = (
        f"The data reject the fixed {held}: left free, the fit finds {found}, and then "
        f"{move.text}. Keep the value only if you trust its source more than these fish."
    )
    is_minor = move.share <= _LARGE_SHARE and len(space.free) > 1
    yield Note("lack_of_fit", message, info=is_minor, _effect=move.share)


def design_effect(plain: Estimate, final: Estimate, among: Collection[int] | None = None) -> float:
    """How many fish are worth one independent fish, given any weights and clusters."""
    if final is plain:
        return 1.0
    free = plain.model.space.free if among is None else list(among)
    variances = [np.sum(one.root[free] ** 2, axis=1) for one in (final, plain)]
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(variances[0] / variances[1])
        return float(np.max(ratios, initial=1))


def errors_of(final: Estimate, scores: Array) -> Errors:
    """The errors of a fit, and how far each row pulls its estimates, given the rows' `scores`."""
    root = final.plain_root
    gradients = np.nan_to_num(final.gradients_of(final.model.report), posinf=0, neginf=0)
    reported = final.reported
    se = pd.Series(np.sqrt(np.diag(final.covariance)), reported.index)
    return Errors(se, reported, scores @ root @ (gradients @ root).T)
