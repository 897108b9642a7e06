"""The Doléans model when each fish has its own asymptote, whose density has no closed form.

A fish is at ``x = length / Linf`` after a time s. For each total J of its jumps, just one asymptote
would have brought it there, ``needed = x / (1 - exp(-gamma s - J))``. The density of x adds up,
over all J, the density of that J times the gamma density of that asymptote.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from vbgtools.core.arrays import Array
from vbgtools.levy.quadrature import NODES, around_peaks
from vbgtools.levy.subordinators import Subordinator, log_gamma_peak

BLOCK = 110  # integrals done at once: few enough to stay in the processor's cache


@dataclass(frozen=True)
class Histories:
    """Ways in which fish could have reached their lengths: the first axis runs over J."""

    weight: Array  # of the node, in the integral over y
    y: Array  # log(J)
    j: Array
    log_jumps: Array  # the log density of y
    grown: Array  # the share of its asymptote that the fish has then reached
    needed: Array

    @cached_property
    def misfit(self) -> Array:
        """The part of the asymptote's log density that is multiplied by the shape."""
        return np.asarray(np.log(self.needed) + (1 - self.needed))


@dataclass(frozen=True)
class Mixture:
    """Growth by `process` towards gamma-distributed asymptotes with mean 1 and spread `cv`.

    In a search the parameters are columns, and `x` and `s` have a row for each set of them.
    """

    process: Subordinator
    cv: float

    @property
    def shape(self) -> float:
        """The shape of the gamma distribution of asymptotes, which is also its rate."""
        return self.cv**-2

    def asymptotes(self, n: int, rng: np.random.Generator) -> Array:
        """Draw a column of `n` asymptotes."""
        return rng.gamma(self.shape, 1 / self.shape, (n, 1))

    def log_density(self, x: Array, s: Array, nodes: int) -> Array:
        """The log density of `x`, summed in a way that no term overflows."""
        sums = [self.weigh(block)[0] for block in self.histories(x, s, nodes)]
        no_fish = x[..., :0]  # gives the shape, should there be no blocks
        log_sums = np.hstack([no_fish, *sums])
        log_peak = log_gamma_peak(self.shape)
        return np.asarray(log_sums + log_peak - np.log(x))

    def weigh(self, histories: Histories) -> tuple[Array, Array]:
        """The log of each fish's integral, and each history's part in it, up to a factor."""
        terms = histories.log_jumps + self.shape * histories.misfit
        top = terms.max(axis=0)
        parts = histories.weight * np.exp(np.maximum(terms - top, -500))  # underflow is slow
        return top + np.log(parts.sum(axis=0)), parts

    def quantile(self, p: Array, s: Array) -> Array:
        """Bisect, below the quantile of the asymptotes themselves."""
        x = step = special.gammaincinv(self.shape, p) / self.shape / 2
        for _ in range(32):
            step = step / 2
            x = x + np.where(self._share_below(x, s) < p, step, -step)
        return np.asarray(x)

    def _share_below(self, x: Array, s: Array) -> Array:
        sums = [np.empty(0)]
        for block in self.histories(x, s, NODES):
            below = special.gammainc(self.shape, self.shape * block.needed)
            chance = block.weight * np.exp(block.log_jumps)
            sums.append(np.sum(chance * below, axis=0))
        return np.concatenate(sums)

    def histories(self, x: Array, s: Array, nodes: int) -> Iterator[Histories]:
        """Yield the nodes of the integrals, for a block of fish at a time.

        The integrand has two peaks: where the jumps are likeliest, and where they would bring a
        fish with an average asymptote to this length.
        """
        low, likeliest, high = self.process._bulk(s)
        cv, drift = self.cv, self.process.gamma * s
        # Where no jumps can match x exactly, stay one SD inside what they can reach.
        gap = np.maximum(1 - x, cv * x / (1 + cv))
        sd_of_J = cv * x / gap  # the spread of asymptotes, as a spread of J
        fitting = np.maximum(-np.log(gap) - drift, sd_of_J)
        match, margin = np.log(fitting), np.minimum(sd_of_J / fitting, 1)
        width = 2 * np.minimum(margin, (high - likeliest) / 7)
        low = np.minimum(low, match - 7 * margin)
        high = np.maximum(high, match + 7 * margin)
        for start in range(0, x.shape[-1], BLOCK):
            fish = np.s_[..., start : start + BLOCK]
            y, weight = around_peaks(
                low[fish], likeliest[fish], match[fish], high[fish], width[fish], nodes
            )
            j = np.exp(np.maximum(y, -200))
            grown = -np.expm1(-drift[fish] - j)
            log_jumps = self.process._log_jumps(y, j, s[fish])
            yield Histories(weight, y, j, log_jumps, grown, needed=x[fish] / grown)
