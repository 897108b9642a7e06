"""The parameters that the search moves, and the growth model that they stand for.

Three give the mean curve. Then come, as far as the model has them: ``cv``, the spread of asymptotes
over their mean; ``noise``, the variance that the jumps add in unit time, over K; and ``share``, the
part of K that comes from jumps and not from drift. The last hardly touches the mean or variance of
length, only its skewness, so only a likelihood fit has it.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from vbgtools.core.arrays import Array, Values
from vbgtools.engine import Data, Parameter
from vbgtools.levy import equations
from vbgtools.levy.benchmark import NormalCohorts
from vbgtools.levy.cells import Cells, positive
from vbgtools.levy.doleans import Doleans
from vbgtools.levy.processes import GammaProcess, InverseGaussianProcess
from vbgtools.levy.subordinators import plain
from vbgtools.levy.time_change import TimeChange

Growth = Doleans | TimeChange | NormalCohorts
Process = type[GammaProcess] | type[InverseGaussianProcess]

PROCESSES: dict[str, Process] = {"gamma": GammaProcess, "inverse_gaussian": InverseGaussianProcess}
SHARE = Parameter(0.5, positive=True, bounds=(0, 1), search_range=(0.01, 1))
_SPREADS = {"cv": positive(1, 1e-3, 1), "noise": positive(1, 1e-6, 10)}
_SPREAD_STARTS = {"cv": [0.01, 0.03, 0.1, 0.3], "noise": [1e-4, 1e-3, 0.01, 0.1]}
_SPREADS_OF = {"normal": [], "time_change": ["cv"], "doleans": ["cv", "noise"]}


@dataclass(frozen=True, eq=False)
class Family:
    """A choice of model and process, and the fish that it is to describe."""

    model: str
    process: Process
    cells: Cells

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Those that means and variances can identify."""
        spreads = {name: _SPREADS[name] for name in _SPREADS_OF[self.model]}
        return self.cells.curve_parameters | spreads

    def with_spreads(self, curves: Array) -> Array:
        """For each curve, a grid of starts for its spreads: shaped (curves, starts, parameters)."""
        spreads = np.array(list(product(*map(_SPREAD_STARTS.get, _SPREADS_OF[self.model]))))  # type: ignore[arg-type]
        starts = np.empty((len(curves), len(spreads), len(self.parameters)))
        starts[:, :, :3] = curves[:, None]
        starts[:, :, 3:] = spreads
        return starts

    def mean(self, age: Array, Linf: Values, K: Values, elapsed: Values, **_: Values) -> Array:
        """The mean curve, which all three models share."""
        since_t0 = age - self.cells.age[0] + elapsed
        return np.asarray(equations.mean_length(since_t0, Linf, K))

    def growth(
        self,
        Linf: Values,
        K: Values,
        elapsed: Values,
        cv: Values = 0,
        noise: Values = 0,
        share: Values = 1.0,
    ) -> Growth:
        """The model with these parameters."""
        cells = self.cells
        t0 = float(cells.age[0]) - elapsed
        if self.model == "normal":
            data = {name: values[None] for name, values in cells.data.items()}
            curve = self.mean(data["age"], Linf, K, elapsed)
            return NormalCohorts(Linf, K, t0, cells.age, self.own_variances(data, curve)[0])
        if self.model == "time_change":
            return TimeChange(self.process.with_moments(Linf, (Linf * cv) ** 2), K, t0)
        size = noise / share  # the jumps' variance over their mean
        K_of_unit_jumps = self.process.with_moments(1, size).laplace_exponent(1)
        mean = plain(share * K / K_of_unit_jumps)
        process = self.process.with_moments(mean, mean * size, gamma=(1 - share) * K)
        return Doleans(process, Linf, cv * Linf, t0)

    def report(self, **params: Values) -> dict[str, Values]:
        """The parameters as the paper has them."""
        t0 = self.cells.age[0] - params["elapsed"]
        curve = {"Linf": params["Linf"], "K": params["K"], "t0": t0}
        growth = None if self.model == "normal" else self.growth(**params)
        if not isinstance(growth, Doleans | TimeChange):
            return curve
        jumps = dict(vars(growth.process))
        drift = jumps.pop("gamma")
        if isinstance(growth, TimeChange):
            return curve | jumps
        return curve | {"sd_Linf": growth.sd_Linf, "c": growth.c, **jumps, "gamma": drift}

    def own_variances(self, data: Data, curve: Array) -> Array:
        """The likeliest variance at each age, given the curve: the mean square about it."""
        source = self.cells.nearest_with_spread(data["age"][0])
        firsts = np.flatnonzero(np.diff(source, prepend=-1))
        squares = data["ss"] + data["n"] * (data["mean"] - curve) ** 2
        fish = np.add.reduceat(data["n"][0], firsts)
        variance = np.add.reduceat(squares, firsts, axis=1) / fish
        floor = 1e-12 * self.cells.mean.max() ** 2
        return np.asarray(np.maximum(variance, floor)[:, source])
