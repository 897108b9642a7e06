"""The cohort model of Croll and van Kooten (2022): growth that varies by year and by fish.

Read ``equations`` beside the paper, then ``likelihood``, then ``fit``. It arranges the cells in a
``grid`` and the parameters in a ``layout``, and hands them to ``search``. The ``result`` draws on
``uncertainty`` and ``forecast``, and gets its notes from ``diagnosis``. ``state_space`` is a second
model of the same cells, in which the limitation wanders.
"""

from vbgtools.cohorts.equations import step
from vbgtools.cohorts.fit import fit_cohorts
from vbgtools.cohorts.result import CohortFit
from vbgtools.cohorts.simulation import population, simulate_fish, simulate_survey
from vbgtools.cohorts.state_space.fit import fit_state_space
from vbgtools.cohorts.state_space.result import StateSpaceFit

__all__ = [
    "CohortFit",
    "StateSpaceFit",
    "fit_cohorts",
    "fit_state_space",
    "population",
    "simulate_fish",
    "simulate_survey",
    "step",
]
