"""The Akaike profile of the exponent: which values the data refute, and which they cannot."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vbgtools.checks.other_columns import column_notes
from vbgtools.checks.screening import check_fit_table, with_column_notes
from vbgtools.core.arrays import Array
from vbgtools.core.calls import recorded
from vbgtools.core.checks import check_choice
from vbgtools.core.notes import Note
from vbgtools.core.results import Fingerprint
from vbgtools.exponent.diagnosis import bound_decides, diagnose, flag_of
from vbgtools.exponent.equations import EXPONENTS, REFUTED_BELOW, aicc, akaike_weight, mass_at_age
from vbgtools.exponent.likelihood import FreeExponent
from vbgtools.exponent.means import mean_masses
from vbgtools.exponent.result import ExponentFit
from vbgtools.exponent.sampling import sampling_notes
from vbgtools.exponent.search import fit_batch

PARAMETERS = ["a", "m0", "m_max", "q"]


@recorded
def fit_exponent(
    data: pd.DataFrame,
    power: float = 3,
    *,
    errors: str = "normal",
    age_width: float | None = None,
    free_asymptote: bool = False,
    checks: bool = True,
) -> ExponentFit:
    """Ask which metabolic exponents fit growth in mass, as Renner-Martin et al. (2018) do.

    The curve of ``dm/dt = eta * m**a - q * m`` is fitted to the mean mass at each age for
    a = 0, 0.01, ... 0.99. Every age counts once, however many fish it has. An exponent is refuted
    if its Akaike weight against the best one is below 2.5%.

    Parameters
    ----------
    data : DataFrame
        A fish table or a summary table, with six or more ages. If it has both lengths and
        masses, the lengths are used.
    power : float
        Lengths are averaged at each age, then raised to this power to stand for mass. Masses
        are used as they are.
    errors : {"normal", "lognormal"}
        The paper fits the masses themselves. ``"lognormal"`` fits their logs, which is right if
        each mean is good to about the same percentage, and then refutes far more. It leans on
        the youngest ages, where the model is least likely to hold.
    age_width : float, optional
        Pool the ages into classes of this width, counted from zero. Each class stands at the mean
        age of its fish. Decimal ages need this, or else each fish counts as a mean.
    free_asymptote : bool
        Drop the paper's rule that ``m_max`` is at least the largest mean mass. Use it for fish
        that live long after they stop growing. By chance some of their many means lie above the
        asymptote, and the rule then drags the exponent towards zero.
    checks : bool
        False skips the notes on sampling and residuals, which saves time in a loop.

    Returns
    -------
    ExponentFit
        The best exponent is ``params["a"]``. Report it with ``low`` and ``high``.

    Notes
    -----
    Both fits keep ``m_max`` under 100 times the largest mean mass, so that the search ends, and
    ``m0`` under that mass. The paper's two lower bounds are dropped on the log scale, because
    the true curve often breaks them there. Errors in proportion to mass carry some old ages above
    the asymptote, so ``m_max`` need only reach the smallest mean. And the lightest ages count as
    much as any, so ``m0`` may go down to a billionth of the smallest mean, not a hundredth.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> series = vbg.datasets.load("exponent_series")
    >>> trout = series.query("no == 10")[["age", "mass"]]
    >>> fit = vbg.fit_exponent(trout)
    >>> float(fit.params["a"]), fit.low, fit.high
    (0.64, 0.45, 0.99)
    """
    check_choice("free_asymptote", free_asymptote, [False, True])
    sample = check_fit_table(data, checks=checks)
    means = mean_masses(sample, power, age_width)
    age = means.age
    mass = means.mass
    batch = profiles(age, mass[None], errors, free_asymptote)
    profile = {name: rows[0] for name, rows in batch.items()}

    best = profile["rss"].argmin()
    estimates = [profile[name][best] for name in PARAMETERS]
    params = pd.Series(estimates, PARAMETERS)
    fitted = mass_at_age(age, *estimates)
    kept = EXPONENTS[np.logical_not(profile["refuted"])]
    converged = bool(profile["converged"].all())

    name = "free exponent"
    notes = with_column_notes(sample, column_notes(data, sample, can_cluster=False))
    if sample.size == "length":
        name += f", mass = length^{power:g}"
    elif power != 3:
        message = f"The table has masses, so power={power:g} was not used."
        notes.append(Note("power_ignored", message, info=True))
    if free_asymptote:
        name += ", free asymptote"
    flag = flag_of(params["a"], params["m_max"], mass.max(), errors, free_asymptote)
    has_bound = errors == "normal" and not free_asymptote
    decided = bound_decides(age, mass, profile) if has_bound and checks else []
    noted_flag = "none" if decided and flag == "C" else flag  # one note on the bound is enough
    notes += decided + diagnose(params, kept, converged, age, mass, errors, noted_flag)
    if checks:
        notes += sampling_notes(means, profile, errors, age_width)

    fingerprint = Fingerprint("mean mass at age", sample.is_weighted, np.array([age, mass]))
    points = {"age": age, "mass": mass, "fitted": fitted, "residual": mass - fitted}
    return ExponentFit(
        model=name if errors == "normal" else f"{name} (lognormal)",
        params=params,
        loglik=float(log_likelihood(profile["rss"][best], mass, errors)),
        n_params=len(params) + 1,
        n=len(age),
        converged=converged,
        notes=notes,
        _fingerprint=fingerprint,
        profile=pd.DataFrame(profile, copy=False),
        low=float(kept[0]),
        high=float(kept[-1]),
        fnr=len(kept) / len(EXPONENTS),
        flag=flag,
        points=pd.DataFrame(points, copy=False),
        errors=errors,
        free_asymptote=bool(free_asymptote),
        _means=means,
        _sample=sample,
        _estimate=FreeExponent(age, mass, errors, free_asymptote).at(
            dict(params), profile["rss"][best]
        ),
    )


def profiles(
    age: Array, mass: Array, errors: str, free_asymptote: bool = False
) -> dict[str, Array]:
    """The columns of `ExponentFit.profile` for many series of one length, with a row for each."""
    curves: dict[str, NDArray[Any]] = fit_batch(age, mass, EXPONENTS, errors, free_asymptote)
    curves["aicc"] = aicc(curves["rss"], n=mass.shape[1])
    least = curves["aicc"].min(axis=1, keepdims=True)
    curves["delta_aic"] = curves["aicc"] - least
    curves["weight"] = akaike_weight(curves["delta_aic"])
    curves["refuted"] = curves["weight"] < REFUTED_BELOW
    return curves


def log_likelihood(rss: Array, mass: Array, errors: str) -> Array:
    """The log-likelihood of the masses themselves, so that AIC can compare the two errors."""
    n = mass.shape[-1]
    variance = rss / n
    per_age = np.log(2 * np.pi * variance) + 1
    loglik: Array = -n / 2 * per_age
    if errors == "lognormal":
        loglik -= np.log(mass).sum(axis=-1)  # the change of variable from log mass to mass
    return loglik
