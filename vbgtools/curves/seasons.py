"""The seasonal curves: von Bertalanffy growth, read on a clock that runs unevenly.

Equation numbers are those of Ogle (2017). Ages and parameters may be numbers or arrays.
"""

import numpy as np

from vbgtools.core.arrays import Values
from vbgtools.curves.equations import von_bertalanffy

TURN = 2 * np.pi


def somers(age: Values, Linf: Values, K: Values, t0: Values, C: Values, ts: Values) -> Values:
    """Somers' curve (eq. 2), whose growth rate swings by a share `C` through the year.

    Ages are in years. Growth is fastest at `ts`, and with `C` above 1 fish shrink in winter.

    Examples
    --------
    >>> from vbgtools.curves import somers
    >>> print(somers(1.0, Linf=30, K=0.3, t0=-0.1, C=1, ts=0.05).round(2))
    8.94
    """
    time = somers_clock(age, C, ts)
    return von_bertalanffy(time, Linf, K, somers_clock(t0, C, ts))


def pauly(age: Values, Linf: Values, Kprime: Values, t0: Values, ts: Values, NGT: Values) -> Values:
    """Pauly's curve (eq. 3), in which growth stops for a share `NGT` of each year.

    Ages are in years. `t0` is the real age at length zero; the paper prints ``tprime(t0, ...)``.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.curves import pauly
    >>> winter = np.array([1.4, 1.55, 1.7])
    >>> pauly(winter, Linf=30, Kprime=0.35, t0=-0.1, ts=0.05, NGT=0.3).round(2)
    array([11.02, 11.02, 11.02])
    """
    time = pauly_clock(age, ts, NGT)
    return von_bertalanffy(time, Linf, Kprime, pauly_clock(t0, ts, NGT))


def tprime(age: Values, ts: Values, NGT: Values) -> Values:
    """Age on a clock that stops while growth does: Ogle's six steps to t' (section 2.1).

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.curves import tprime
    >>> tprime(np.array([1.4, 3.0]), ts=0.05, NGT=0.3).round(6).tolist()
    [1.1, 2.1]
    """
    pause_start = ts + (1 - NGT) / 2
    shifted = age - pause_start  # 1. whole numbers now fall where a pause starts
    years = np.floor(shifted)
    into_year = shifted - years  # 2. time since the latest pause started
    past_pause = into_year - NGT  # 3. time since it ended
    growing = np.maximum(past_pause, 0)  # 4. none, if it has not ended yet
    grown = growing + years * (1 - NGT)  # 5. add the growing time of the whole years
    return grown + pause_start  # 6. undo the shift


def somers_clock(age: Values, C: Values, ts: Values) -> Values:
    """Age on a clock that runs fast in summer and slow in winter: ``t + S(t) / K`` in eq. 2."""
    return age + C / TURN * np.sin(TURN * (age - ts))


def pauly_clock(age: Values, ts: Values, NGT: Values) -> Values:
    """Age on a clock that slows to a stop each winter: ``t' + V(t') / K'`` in eq. 3."""
    season = 1 - NGT
    grown = tprime(age, ts, NGT)
    return grown + season / TURN * np.sin(TURN * (grown - ts) / season)
