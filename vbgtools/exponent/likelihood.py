"""The model as the engine sees it, with the exponent free: for standard errors, and for tests.

`fit_exponent` does not search this way, since ``search`` finds a whole profile far sooner.
"""

from collections.abc import Mapping

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.engine import Data, Estimate, NormalModel, Parameter
from vbgtools.engine.solver import Solution
from vbgtools.exponent.equations import EXPONENTS, mass_at_age
from vbgtools.exponent.search import BOUND_FACTOR, lower_bounds


class FreeExponent(NormalModel):
    """Mean masses, or their logs, that scatter normally about eq. 2."""

    def __init__(self, age: Array, mass: Array, errors: str, free_asymptote: bool = False) -> None:
        self.in_logs = errors == "lognormal"
        self.df = len(age) - 4
        m_obs = mass.max()
        least_m0, least_m_max = lower_bounds(mass.min(), m_obs, errors, free_asymptote)
        m0_range = (float(least_m0), m_obs)
        m_max_range = (float(least_m_max), BOUND_FACTOR * m_obs)
        m_min = mass.min()
        rate = 10 / age.max()
        scatter = 0.1 if self.in_logs else 0.1 * m_obs
        parameters = {
            "a": Parameter([0.3, 0.8], bounds=(0, EXPONENTS[-1])),
            "m0": Parameter(m_min, m_min, positive=True, bounds=m0_range),
            "m_max": Parameter(1.2 * m_obs, m_obs, positive=True, bounds=m_max_range),
            "q": Parameter([rate / 3, rate], rate, positive=True),
            "sd": Parameter(scatter, scatter, positive=True),
        }
        observed = np.log(mass) if self.in_logs else mass
        super().__init__(parameters, {"age": age, "mean": observed})

    def moments(self, data: Data, /, sd: Array, **curve: Array) -> tuple[Values, Values]:
        """The curve, or its log, and one variance for every age."""
        mass = mass_at_age(data["age"], **curve)
        mean = np.log(mass) if self.in_logs else mass
        return mean, sd**2

    def curve(self, age: Values, /, sd: Array, **curve: Array) -> Values:
        """The mass at each age, which is unknown before age zero."""
        mass = mass_at_age(np.maximum(age, 0), **curve)
        return np.where(age >= 0, mass, np.nan)

    def report(self, /, sd: Array, **curve: Array) -> dict[str, Values]:
        """The parameters of the curve."""
        return dict(curve)

    def at(self, curve: Mapping[str, float], rss: float) -> Estimate:
        """The estimate at an optimum that ``search`` has found."""
        sd = np.sqrt(rss / self.n)
        params = np.array([[*curve.values(), sd]])
        cost = self.cost(self.space.to_coordinates(params), self.data)
        converged = np.array([True])
        steps = np.array([0])
        return Estimate(self, Solution(params, cost, converged, steps))
