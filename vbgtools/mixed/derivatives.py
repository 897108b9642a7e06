"""The exact gradient and Hessian of the log-likelihood, many times faster than differences.

The gradient is the mean of that at each node, weighted by the nodes' shares. The Hessian is their
mean Hessian plus the variance of their gradients. Linf, K and sd are taken in logarithms.
"""

import numpy as np

from vbgtools.core.arrays import Array
from vbgtools.engine import Data
from vbgtools.mixed.equations import GivenK, Population

LINF, K, T0, SD, SD_LINF, SD_LOGK, RHO = range(7)


def gradient_and_hessian(
    data: Data, population: Population, given: GivenK, share: Array
) -> tuple[Array, Array]:
    """Sum both over the units, for each set of parameters."""
    Linf, _, t0, sd, sd_Linf, _, rho = population
    z = given.z
    sets, units, nodes = z.shape
    rate = given.K / sd**2

    def vector(entries: dict[int, Array]) -> Array:
        stacked = np.zeros((sets, 7, units, nodes))
        for index, values in entries.items():
            stacked[:, index] = values
        return stacked

    def outer(weight: Array, left: Array, right: Array) -> Array:
        weighted = left * (share * weight)[:, None]
        flat = (sets, 7, units * nodes)
        return np.asarray(weighted.reshape(flat) @ right.reshape(flat).mT)

    # Each of these has three sums over the ages, weighted by 1, age - t0 and its square.
    powers = (data["age"] - t0)[..., None] ** np.arange(3)
    by_count = data["n"][..., None] * powers
    by_size = data["sum"][..., None] * powers
    gap = 1 - given.f
    gap_y = np.moveaxis(gap @ by_size, 3, 0)
    gap_f = np.moveaxis((gap * given.f) @ by_count, 3, 0)
    gap_gap = np.moveaxis(gap**2 @ by_count, 3, 0)

    # Given K, the likelihood is the mean of exp(a L**2 + b L) over a normal L, the unit's Linf.
    # These are the derivatives of a and b, and of that normal's mean c and variance v.
    a = -given.Sff / (2 * sd**2)
    b = given.Sfy / sd**2
    a_K = -rate * gap_f[1]
    b_K = rate * gap_y[1]
    da = vector({K: a_K, SD_LOGK: z * a_K, T0: rate * gap_f[0], SD: -2 * a})
    db = vector({K: b_K, SD_LOGK: z * b_K, T0: -rate * gap_y[0], SD: -2 * b})
    dc = vector({LINF: Linf, SD_LINF: rho * z, RHO: sd_Linf * z})
    dv = vector({SD_LINF: 2 * sd_Linf * (1 - rho**2), RHO: -2 * rho * sd_Linf**2})

    # The derivatives of the log-likelihood by those four.
    by_b = given.Linf
    by_a = given.Linf**2 + given.Linf_variance
    by_c = given.precision * given.departure
    by_v = (by_c**2 - given.precision) / 2
    score = by_a[:, None] * da + by_b[:, None] * db
    score += by_c[:, None] * dc + by_v[:, None] * dv
    squares = data["squares"] / sd**2
    score[:, SD] += squares - data["count"]
    unit_score = np.vecdot(score, share[:, None])
    scatter = score - unit_score[..., None]

    # The chain rule's terms in products of first derivatives. Half of each, to be mirrored.
    pull = db + 2 * by_b[:, None] * da
    shift = dc + by_c[:, None] * dv
    half = outer(np.array(0.5), scatter, scatter)
    half += outer(given.Linf_variance / 2, pull, pull)
    half += outer(given.shrinkage, pull, shift)
    half -= outer(given.precision / 2, shift, shift)
    half += outer(given.Linf_variance**2, da, da)
    half += outer(given.shrinkage**2, da, dv)
    half += outer(given.precision**2 / 4, dv, dv)

    # And its terms in the second derivatives of a, b, c and v.
    bend = rate * given.K * (by_b * gap_y + by_a * (gap_gap - gap_f))
    K_K = score[:, K] - bend[2]
    K_t0 = score[:, T0] + bend[1]
    second = {
        (K, K): K_K / 2,
        (K, SD_LOGK): K_K * z,
        (SD_LOGK, SD_LOGK): K_K * z**2 / 2,
        (K, T0): K_t0,
        (SD_LOGK, T0): K_t0 * z,
        (T0, T0): -bend[0] / 2,
        (SD, K): -2 * score[:, K],
        (SD, SD_LOGK): -2 * score[:, SD_LOGK],
        (SD, T0): -2 * score[:, T0],
        (SD, SD): -score[:, SD] - data["count"],
        (LINF, LINF): by_c * Linf / 2,
        (SD_LINF, SD_LINF): by_v * (1 - rho**2),
        (SD_LINF, RHO): by_c * z - 4 * by_v * sd_Linf * rho,
        (RHO, RHO): -by_v * sd_Linf**2,
    }
    for (row, column), values in second.items():
        half[:, row, column] += np.einsum("sun,sun->s", share, values)
    return unit_score.sum(axis=2), half + half.mT
