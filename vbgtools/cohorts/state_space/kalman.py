"""The state-space model's equations, and the Kalman filter and smoother that solve them.

    A[T]        = trend[T] + walk[T];      walk[T+1] = walk[T] + N(0, var_step)
    E[T+1, t+1] = k E[T, t] + (1 - k) A[T];   E[T, youngest age] ~ N(start, var_start)
    a cell's mean = E + N(0, var_survey), one for each year, + N(0, var_cell) + sampling error

The *state* of a year is E at each age, and then the walk. What is known of it is normal, with mean
``a`` and covariance ``P``. The first axis of every array runs over a batch of parameter sets.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vbgtools.core.arrays import Array, Index


@dataclass(frozen=True)
class Survey:
    """One year's sampled ages, counted from the youngest, their means and sampling variances."""

    ages: Index
    mean: Array
    variance: Array


@dataclass(frozen=True)
class System:
    """The parameters, each as a column, except that `trend` has a column for each year."""

    ages: int
    rB: Array
    trend: Array
    start: Array
    var_step: Array
    var_start: Array
    var_survey: Array
    var_cell: Array

    @cached_property
    def transition(self) -> Array:
        """The matrix that carries the state one year on."""
        k = np.exp(-self.rB)
        older = np.arange(1, self.ages)
        matrix = np.zeros((len(k), self.ages + 1, self.ages + 1))
        matrix[:, older, older - 1] = k
        matrix[:, older, -1] = 1 - k
        matrix[:, -1, -1] = 1
        return matrix


@dataclass(frozen=True)
class Update:
    """The state as predicted before a survey, and what the survey then showed.

    `root` is the Cholesky factor of the covariance of the survey's prediction errors. Dividing by
    it gives `z`, the standardised *innovations*: each cell's error, given all earlier cells.
    """

    a: Array
    P: Array
    root: Array
    z: Array
    gain: Array  # how far each z moves the state


def simulate_means(
    system: System, surveys: list[Survey], rng: np.random.Generator
) -> Iterator[Array]:
    """Draw each survey's means from the equations, for one set of parameters."""
    k = np.exp(-system.rB[0])
    E = np.zeros(system.ages)
    walk = 0.0
    for year, survey in enumerate(surveys):
        E[:1] = rng.normal(system.start[0], np.sqrt(system.var_start[0]))
        offset = rng.normal(0, np.sqrt(system.var_survey[0]))
        yield rng.normal(E[survey.ages] + offset, np.sqrt(system.var_cell[0] + survey.variance))
        E[1:] = k * E[:-1] + (1 - k) * (system.trend[0, year] + walk)
        walk += rng.normal(0, np.sqrt(system.var_step[0, 0]))


def kalman_filter(system: System, surveys: list[Survey]) -> Iterator[Update]:
    """Go forwards through the years: admit the recruits, update by the survey, and predict."""
    M = system.transition
    a = np.zeros((*M.shape[:2], 1))
    P = np.zeros_like(M)
    transposed = M.mT.copy()
    share_of_A = M[:, :-1, -1]  # 1 - k, except for the recruits
    for year, survey in enumerate(surveys):
        a[:, 0] = system.start
        P[:, 0, :1] = system.var_start

        seen = survey.ages
        error = survey.mean[:, None] - a.take(seen, axis=1)
        with_state = P.take(seen, axis=1)
        F = with_state.take(seen, axis=2) + system.var_survey[:, None]
        diagonal = np.einsum("bii->bi", F)  # a view, so adding to it changes F
        diagonal += system.var_cell + survey.variance
        root = inverse = F  # all empty, in a year with no survey
        if seen.size:
            root = np.asarray(np.linalg.cholesky(F))
            inverse = np.asarray(np.linalg.inv(root))
        z = inverse @ error
        gain = (inverse @ with_state).mT
        yield Update(a, P, root, z, gain)

        a = a + gain @ z
        P = P - gain @ gain.mT
        a = M @ a
        a[:, :-1, 0] += share_of_A * system.trend[:, year, None]
        P = M @ P @ transposed
        P[:, -1, -1:] += system.var_step


def smooth(system: System, surveys: list[Survey]) -> tuple[Array, Array]:
    """The mean and variance of each year's state, given every survey, before it and after.

    This goes backwards, and gathers what the later innovations say of the state: `r` is the
    gradient of their log density, and `N` their information.
    """
    M = system.transition
    identity = np.eye(M.shape[1])
    updates = list(kalman_filter(system, surveys))
    r = np.zeros_like(updates[0].a)
    N = np.zeros_like(M)
    mean, variance = np.empty((2, len(M), len(surveys), len(identity)))
    for year, update in reversed(list(enumerate(updates))):
        observed = np.linalg.inv(update.root) @ identity[surveys[year].ages]
        onward = M @ (identity - update.gain @ observed)
        r = observed.mT @ update.z + onward.mT @ r
        N = observed.mT @ observed + onward.mT @ N @ onward
        a = update.a + update.P @ r
        P = update.P - update.P @ N @ update.P
        mean[:, year] = a[..., 0]
        variance[:, year] = np.linalg.diagonal(P)
    return mean, variance
