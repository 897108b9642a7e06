"""The mean growth curves. The seasonal ones are in ``seasons``.

Each is plain NumPy, so ages and parameters may be numbers or arrays that broadcast together.
"""

import numpy as np
from scipy.special import exprel

from vbgtools.core.arrays import Values

_LARGEST_EXPONENT = 700.0  # exp() overflows a little above this


def von_bertalanffy(age: Values, Linf: Values, K: Values, t0: Values) -> Values:
    """The von Bertalanffy curve, ``Linf * (1 - exp(-K * (age - t0)))``.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.curves import von_bertalanffy
    >>> von_bertalanffy(np.array([0, 1, 10]), Linf=400, K=0.3, t0=0).round(1)
    array([  0. , 103.7, 380.1])
    """
    return Linf * -np.expm1(-K * (age - t0))


def from_length_at_birth(age: Values, Linf: Values, K: Values, L0: Values) -> Values:
    """The same curve in the form that von Bertalanffy wrote, which starts from `L0` at age zero.

    >>> print(from_length_at_birth(0.0, Linf=400, K=0.3, L0=50))
    50.0
    """
    return L0 + (Linf - L0) * -np.expm1(-K * age)


def through_two_lengths(
    age: Values, L1: Values, L2: Values, K: Values, reference_ages: tuple[float, float]
) -> Values:
    """The same curve again, through the sizes `L1` and `L2` at the two `reference_ages`.

    >>> print(through_two_lengths(10.0, L1=100, L2=380, K=0.3, reference_ages=(1, 10)))
    380.0
    """
    t1, t2 = reference_ages
    by_age = np.expm1(-K * (age - t1))
    by_t2 = np.expm1(-K * (t2 - t1))
    share = by_age / by_t2
    return L1 + (L2 - L1) * share


def gompertz(age: Values, Linf: Values, K: Values, ti: Values) -> Values:
    """The Gompertz curve, ``Linf * exp(-exp(-K * (age - ti)))``, steepest at age `ti`.

    Examples
    --------
    >>> from vbgtools.curves import gompertz
    >>> print(gompertz(2.0, Linf=100, K=0.5, ti=2).round(1))
    36.8
    """
    exponent = np.minimum(-K * (age - ti), _LARGEST_EXPONENT)
    return Linf * np.exp(-np.exp(exponent))


def logistic(age: Values, Linf: Values, K: Values, ti: Values) -> Values:
    """The logistic curve, ``Linf / (1 + exp(-K * (age - ti)))``, steepest at age `ti`.

    Examples
    --------
    >>> from vbgtools.curves import logistic
    >>> print(logistic(2.0, Linf=100, K=0.5, ti=2))
    50.0
    """
    exponent = np.minimum(-K * (age - ti), _LARGEST_EXPONENT)
    return Linf / (1 + np.exp(exponent))


def richards(age: Values, Linf: Values, K: Values, ti: Values, b: Values) -> Values:
    """The Richards curve, ``Linf * (1 + b * exp(-K * (age - ti))) ** (-1 / b)``.

    It is logistic at ``b = 1``, Gompertz at 0 and von Bertalanffy at -1. With a negative `b`
    the bracket reaches zero at some age, and the size before that age is zero.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.curves import richards
    >>> richards(2.0, Linf=100, K=0.5, ti=2, b=np.array([1, 0, -0.5])).round(1)
    array([50. , 36.8, 25. ])
    """
    return Linf * np.exp(log_richards(K * (age - ti), b))


def schnute(
    age: Values, L1: Values, L2: Values, a: Values, b: Values, reference_ages: tuple[float, float]
) -> Values:
    """Schnute's curve, ``(L1**b + (L2**b - L1**b) * w) ** (1 / b)``.

    Its sizes at the `reference_ages` t1 and t2 are `L1` and `L2`, and between them
    ``w = (1 - exp(-a (age - t1))) / (1 - exp(-a (t2 - t1)))`` runs from 0 to 1. It is
    von Bertalanffy at ``b = 1``, Gompertz at 0 and logistic at -1. It levels off only if `a` is
    positive. Where the bracket is negative the size is zero, or for a negative `b` infinite.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.curves import schnute
    >>> schnute(2, L1=10, L2=40, a=0, b=np.array([1, 0]), reference_ages=(1, 3))
    array([25., 20.])
    """
    t1, t2 = reference_ages
    # exprel(x) = (exp(x) - 1) / x is 1 at zero, so neither a = 0 nor b = 0 is a special case.
    w = (age - t1) * exprel(-a * (age - t1))
    w = w / ((t2 - t1) * exprel(-a * (t2 - t1)))
    log_ratio = np.log(L2 / L1)
    rise = w * log_ratio * exprel(b * log_ratio)  # the bracket is L1**b * (1 + b * rise)
    with np.errstate(divide="ignore", over="ignore"):
        log_bracket = np.log1p(np.maximum(b * rise, -1))
        nonzero_b = np.where(b == 0, 1, b)
        growth = np.where(b == 0, rise, log_bracket / nonzero_b)
        return L1 * np.exp(growth)


def lester(age: Values, L0: Values, h: Values, g: Values, T: Values) -> Values:
    """Lester's two-phase curve: a straight line, ``L0 + h * age``, until maturity at age `T`.

    From then on spawning takes a share `g` of the body's mass each year, and growth is
    von Bertalanffy's, with ``Linf = 3 h / g`` and ``K = log(1 + g / 3)``.

    Examples
    --------
    >>> import numpy as np
    >>> from vbgtools.curves import lester
    >>> lester(np.array([0, 3, 4, 200]), L0=20, h=10, g=0.3, T=3).round(1)
    array([ 20. ,  50. ,  54.5, 100. ])
    """
    juvenile = L0 + h * np.minimum(age, T)
    mature_time = np.maximum(age - T, 0)
    K = np.log1p(g / 3)
    # (Linf - juvenile) * (1 - exp(-K * mature_time)), arranged to stay finite at g = 0.
    first_rate = h / exprel(K) - K * juvenile
    return juvenile + first_rate * mature_time * exprel(-K * mature_time)


def log_richards(q: Values, b: Values) -> Values:
    """``-log(1 + b * exp(-q)) / b``, arranged so that no `q` or `b` overflows it."""
    b = np.where(np.abs(b) < 1e-20, 1e-20, b)
    power = np.log(np.abs(b)) - q
    added = np.log1p(np.exp(-np.abs(power)))
    added = added + np.maximum(power, 0)
    subtracted = np.log1p(-np.exp(np.minimum(power, -1e-15)))
    return -np.where(b > 0, added, subtracted) / b
