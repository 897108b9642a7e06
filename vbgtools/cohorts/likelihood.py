"""The cohort model's likelihood and its derivatives: chapter 8, for every cohort at once.

A cell of n fish, with a mean and a sum of squares ss about it, adds to minus the log-likelihood

    ( n log(2 pi V)  +  Q / V ) / 2,    Q = ss + n (mean - E)**2

where E and V come from the recursion. Arrays have a row for each cohort and a column for each year
of its life. On a first reading, take ``shrink=True``, ``cuts=None`` and ``smoothing=0``: the rest
serves two variants whose likelihoods have corners, which a search must round off.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vbgtools.cohorts.equations import lasting_variance, step
from vbgtools.cohorts.layout import Layout
from vbgtools.core.arrays import Array

_MARGIN = 1e-6  # how far inside its length group a mean is kept


@dataclass(frozen=True)
class CohortModel(Layout):
    """A layout, whether a mean may `shrink`, and the `cuts` between any length groups."""

    shrink: bool
    cuts: Array | None = None
    smoothing: float = 0.0

    def moments(self, x: Array) -> tuple[Array, Array]:
        """Each cell's mean and variance."""
        rB = x[0]
        A, V_inf = x[self.cell_index]
        # The recursion is linear, so a step keeps a share of what was there and adds the rest.
        E, V = step(0, 0, rB, A, 2 * V_inf / rB)
        if self.lasting:
            t = self.grid.age[:, :-1]
            V[:, 1:] += lasting_variance(rB, x[-1], t)
        E[:, 0], V[:, 0] = x[self.start_index]
        k = np.exp(-rB)
        for j in range(1, E.shape[1]):
            E[:, j] += k * E[:, j - 1]
            V[:, j] += k**2 * V[:, j - 1]
            if not self.shrink:
                E[:, j] = self._maximum(E[:, j], E[:, j - 1])
        return E, V

    def value(self, x: Array) -> float:
        """The negative log-likelihood of the scaled sizes."""
        return self._value(*self.moments(x))

    def scoring(self, x: Array) -> tuple[float, Array, Array]:
        """The negative log-likelihood, its gradient, and the information that scales a step.

        Fisher's information expects each cell's `scatter` to equal `n`. Real cells often scatter
        more, and steps then overshoot; using the scatter that is found halves their number.
        """
        E, V = self.moments(x)
        n = self.grid.n
        miss = self.grid.mean - E
        scatter = (self.grid.ss + n * miss**2) / V
        slope_E = -n * miss / V
        slope_V = (n - scatter) / (2 * V)
        weight_E = n / V
        weight_V = np.maximum(scatter, n / 2) / (2 * V**2)
        if self.cuts is not None and self.smoothing:
            violation = self.group_violation(E, _MARGIN)
            slope_E += violation / self.smoothing**2
            weight_E += (violation != 0) / self.smoothing**2
        J = self.jacobian(x, E, V)
        gradient = self.sum_vectors(J, np.array([slope_E, slope_V]))
        information = self.sum_matrices(J, np.array([weight_E, weight_V]))
        return self._value(E, V), gradient, information

    def jacobian(self, x: Array, E: Array, V: Array) -> Array:
        """Differentiate the recursion, by the chain rule from each cell to the next.

        The axes are: mean or variance, cohort, cell, and the cohort's own few parameters (its
        start, the limitation of each step, ``S`` if there is one, and last ``rB``).
        """
        k = np.exp(-x[0])
        cohorts, cells = E.shape
        later = np.arange(1, cells)
        A, V_inf = x[self.cell_index[..., 1:]]
        gap = A - E[:, :-1]
        growing = 1 if self.shrink else self._is_positive(gap * (1 - k))
        own = cells + self.lasting + 1
        dE, dV = J = np.zeros((2, cohorts, cells, own))
        # First what each step adds: E' = k E + (1 - k) A, and V' = k^2 V + (1 - k^2) V_inf.
        J[:, :, 0, 0] = 1  # by the start
        dE[:, later, later] = growing * (1 - k)  # by A
        dV[:, later, later] = 1 - k**2  # by V_inf
        dE[:, 1:, -1] = growing * k * gap  # by rB
        variance_gap = V_inf - V[:, :-1]
        dV[:, 1:, -1] = 2 * k**2 * variance_gap
        if self.lasting:  # which adds S (1 - k) (1 + k - 2 k^(t + 1))
            t = self.grid.age[:, :-1]
            by_k = (t + 2) * k ** (t + 1) - k
            by_k -= (t + 1) * k**t
            dV[:, 1:, -1] -= 2 * k * x[-1] * by_k
            dV[:, 1:, -2] = lasting_variance(x[0], 1, t)  # by S
        # Then what it carries over from the cell before.
        carried = np.full((2, cohorts, cells - 1, 1), k**2)
        carried[0, :, :, 0] = 1 - growing * (1 - k)
        for j in range(cells - 1):
            J[:, :, j + 1] += carried[:, :, j] * J[:, :, j]
        return J

    def group_violation(self, E: Array, margin: float = 0.0) -> Array:
        """How far each mean lies outside the length group that its next step was given."""
        outside = np.zeros_like(E)
        if self.cuts is not None:
            edges = np.array([-np.inf, *self.cuts, np.inf])
            group = self.group[:, 1:]
            before = E[:, :-1]
            least = edges[group] + margin
            most = edges[group + 1] - margin
            excess = before - before.clip(least, most)
            outside[:, :-1] = excess * self.followed[:, 1:]
        return outside

    def _value(self, E: Array, V: Array) -> float:
        n = self.grid.n
        Q = self.grid.ss + n * (self.grid.mean - E) ** 2
        terms = n * np.log(2 * np.pi * V) + Q / V
        if self.cuts is not None and self.smoothing:  # a penalty keeps each cohort in its group
            terms += (self.group_violation(E, _MARGIN) / self.smoothing) ** 2
        return float(terms.sum() / 2)

    def _maximum(self, a: Array, b: Array) -> Array:
        """The larger of two means, with the corner rounded off by the smoothing."""
        width = self.smoothing
        if not width:
            return np.asarray(np.maximum(a, b))
        return np.asarray(width * np.logaddexp(a / width, b / width))

    def _is_positive(self, growth: Array) -> Array:
        """The derivative of `_maximum`: a step from 0 to 1."""
        rounded = special.expit(growth / self.smoothing) if self.smoothing else growth > 0
        return np.asarray(rounded, dtype=float)
