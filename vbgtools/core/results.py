"""What every fit shares: a verdict, notes, intervals, and ways to compare it with another."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from vbgtools import __version__
from vbgtools.core import display, saved_form
from vbgtools.core.arrays import Array, Seed, Values
from vbgtools.core.calls import Call
from vbgtools.core.checks import check_bootstrap, check_choice, check_level, generator
from vbgtools.core.derived import Named, as_quantities
from vbgtools.core.next_step import next_call
from vbgtools.core.notes import DataError, Note, codes_of, listing, note_as_dict
from vbgtools.core.sample import Sample
from vbgtools.core.saving import save_bytes
from vbgtools.core.simulation import Draw, simulated_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_OF_A_CURVE = ("band", "age_at", "params_at")


class _NoSuchMethod(DataError, AttributeError):
    """A refusal with its reason, which `hasattr` still understands."""


@dataclass(frozen=True)
class IntervalRequest:
    """What `Fit.confint` was asked for."""

    level: float
    seed: Seed
    samples: int

    def __post_init__(self) -> None:
        check_level(self.level)
        check_bootstrap(self.samples, self.seed)


@dataclass(frozen=True)
class Fingerprint:
    """Enough of the data to tell whether two likelihoods describe the same fish."""

    size: str
    weighted: bool
    by_age: Array

    @classmethod
    def of(cls, sample: Sample, cells: pd.DataFrame) -> "Fingerprint":
        """Take the fingerprint from any of the sample's `Sample.cells`."""
        ages, at = np.unique(cells["age"].to_numpy(float), return_inverse=True)
        n = cells["n"].to_numpy(float)
        mean = cells["mean"].to_numpy(float)
        squares = cells["ss"].to_numpy(float) + n * mean**2
        sums = [np.bincount(at, power) for power in (n, n * mean, squares)]
        return cls(sample.size, sample.is_weighted, np.array([ages, *sums]))

    def matches(self, other: "Fingerprint") -> bool:
        """Tell whether the data are the same, up to the rounding of a saved summary."""
        return (
            self.size == other.size
            and self.by_age.shape == other.by_age.shape
            and np.allclose(self.by_age, other.by_age, rtol=1e-8, atol=0)
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(ABC):
    """The result of any fit. Print it, or leave it last in a cell, to read its verdict.

    Attributes
    ----------
    model : str
        A short name for the model, as `compare` shows it.
    params : Series
        The estimates.
    loglik : float or None
        The log-likelihood, constants included; None if no likelihood was maximised.
    n_params : int
        How many parameters AIC counts, variances included.
    n : float
        How many observations were fitted.
    converged : bool
        Whether the search ended at an optimum.
    notes : list of Note
        What to know before reporting the estimates, with what matters most first.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"), "pauly")
    >>> fit.converged, round(fit.aic, 1)
    (True, 1435.4)
    """

    model: str
    params: "pd.Series[float]"
    loglik: float | None
    n_params: int
    n: float
    converged: bool
    notes: list[Note]
    _fingerprint: Fingerprint
    _sample: Sample
    _call: Call | None = None

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, ``2 * n_params - 2 * loglik``, or None with no likelihood."""
        return None if self.loglik is None else 2 * self.n_params - 2 * self.loglik

    @property
    def aicc(self) -> float | None:
        """AIC with the correction for small samples. It is infinite if `n` is too small."""
        if self.aic is None:
            return None
        spare = self.n - self.n_params - 1
        correction = 2 * self.n_params * (self.n_params + 1)
        return self.aic + correction / spare if spare > 0 else np.inf

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the estimates, indexed both ways by parameter.

        A fixed parameter has no variance, and one that the data cannot identify an infinite one.
        """
        return self._covariance()

    @property
    def se(self) -> "pd.Series[float]":
        """The standard errors of the estimates: the roots of the diagonal of `covariance`."""
        covariance = self.covariance
        return pd.Series(np.sqrt(np.diag(covariance)), covariance.index)

    def residuals(self) -> pd.DataFrame:
        """Set what was observed beside what the model expects.

        Returns
        -------
        DataFrame
            A row for each fish or mean that was fitted: its ``age``, the ``n`` fish that it stands
            for, the ``observed`` and ``fitted`` size, and ``z``, their difference over the
            standard deviation that the model gives the observed value.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> list(vbg.fit_curve(vbg.datasets.load("bonito")).residuals())
        ['age', 'n', 'observed', 'fitted', 'z']
        """
        raise DataError(f"A fit of {self.model!r} has no residuals.")

    @property
    def verdict(self) -> str:
        """One sentence on whether the estimates can be trusted."""
        serious = codes_of(note for note in self.notes if note.serious)
        if serious or not self.converged:
            return f"Do not report these estimates ({serious or 'not_converged'})."
        skipped = "The checks of the sampling and the residuals were skipped."
        if cautions := codes_of(note for note in self.notes if not note.info):
            verdict = f"Converged, but read the notes before you report it ({cautions})."
            return verdict if self._sample.is_checked else f"{verdict} {skipped}"
        return (
            "Converged, with no warnings." if self._sample.is_checked else f"Converged. {skipped}"
        )

    def confint(
        self,
        method: str | None = None,
        level: float = 0.95,
        seed: Seed = None,
        *,
        samples: int = 999,
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        method : {"profile", "wald", "robust", "bootstrap", "jackknife"}, optional
            By default the one that suits the model best. Each kind of fit lists those it has.
        level : float
            The coverage, between 0 and 1.
        seed : int or Generator, optional
            Makes a bootstrap repeatable.
        samples : int
            The number of bootstrap samples.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, indexed by parameter. An interval with no end is infinite.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"))
        >>> fit.confint("profile").loc["Linf"].round(1).tolist()
        [58.8, inf]
        """
        request = IntervalRequest(level, seed, samples)
        return self._interval_methods()[self._chosen(method)](request)

    def derive(
        self,
        function: Callable[..., Values],
        method: str | None = None,
        level: float = 0.95,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Estimate any function of the parameters, with a confidence interval.

        Parameters
        ----------
        function : callable
            It takes the parameters that it needs by name, as `summary` lists them. It returns a
            number, several numbers, or a dictionary of them.
        method, level, seed
            As for `confint`. Cohort and exponent fits have only ``"wald"``, the delta method.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with a row for each number.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_curve(vbg.datasets.load("bonito"))
        >>> fit.derive(lambda Linf, K: {"omega": Linf * K}).round(1)
               estimate  lower  upper
        omega      16.7    7.3   27.0
        """
        request = IntervalRequest(level, seed, 999)
        scatter = self._values.index.difference(self.params.index)
        return self._with_limits(as_quantities(function, self._values, scatter), method, request)

    def summary(
        self, method: str | None = None, level: float = 0.95, seed: Seed = None
    ) -> pd.DataFrame:
        """A table for a paper, with a row for every parameter, and those of the scatter too.

        The columns are ``estimate``, ``se``, ``lower`` and ``upper``, and a cell is empty where
        the fit has no such number. The arguments are those of `confint`.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> vbg.fit_curve(vbg.datasets.load("croaker")).summary().round(1)
              estimate    se  lower  upper
        Linf     416.3  19.3  387.2  515.9
        K          0.2   0.1    0.1    0.4
        t0        -2.2   0.9   -5.4   -0.8
        sd        45.1   1.8   41.8   48.9
        """
        table = self._summary(self._chosen(method), IntervalRequest(level, seed, 999))
        return table.reindex(columns=["estimate", "se", "lower", "upper"])

    def simulate(self, seed: Seed = None) -> pd.DataFrame:
        """Draw a new table like the one that was fitted, with the estimates as the truth.

        It keeps the ages and the other columns of the rows that were used, and has new sizes. A
        row that counts several fish becomes a row for each, but a summary stays a summary. No size
        is below zero. Fish of one `cluster` are drawn independently, as the likelihood has them.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> fit = vbg.fit_curve(vbg.datasets.load("croaker"))
        >>> list(fit.simulate(seed=1))
        ['sex', 'age', 'n', 'mean_length', 'sd_length']
        """
        return self._simulate(generator(seed))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, which `load_fit` opens in this version and in every later one.

        The file holds the call, the columns of your table that the fit reads, the estimates and
        the notes. An earlier file is replaced only once all of the new one is written.

        Examples
        --------
        >>> import tempfile, vbgtools as vbg
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     vbg.fit_curve(vbg.datasets.load("bonito")).save(f"{folder}/fit.json")
        """
        heading = {"format": saved_form.FORMAT, "fit_format": saved_form.VERSION}
        notes = [note_as_dict(note) for note in self.notes]
        results = {"vbgtools": __version__, "params": self.params, "notes": notes}
        saved = heading | display.as_json(results) | saved_form.encode_call(self._recorded_call)
        save_bytes(Path(path), json.dumps(saved, allow_nan=False).encode())

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON: infinity is the string ``"inf"``, and missing is None.

        Examples
        --------
        >>> import vbgtools as vbg
        >>> list(vbg.fit_curve(vbg.datasets.load("bonito")).to_dict()["params"])
        ['Linf', 'K', 't0']
        """
        shared = ("model", "verdict", "converged", "n", "n_params", "loglik", "aic", "params")
        entries: dict[str, Any] = {"format_version": 1}
        entries |= {name: getattr(self, name) for name in shared}
        entries["notes"] = [note_as_dict(note) for note in self.notes]
        with suppress(DataError):  # not every kind of fit has standard errors
            entries["se"] = self.se
            entries["covariance"] = self.covariance.to_dict()
        return dict(display.as_json(entries | self._details()))

    @abstractmethod
    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the fit, on `ax` if given, and return the axes.

        Give `color`, `label` or any other style of a Matplotlib line, so that fits can share axes.
        """

    @property
    def _recorded_call(self) -> Call:
        assert self._call is not None, "every fitting function is `recorded`"
        return self._call

    @property
    def _values(self) -> "pd.Series[float]":
        """The `params`, and then any parameters of the scatter that are not among them."""
        return self.params

    def _summary(self, method: str, request: IntervalRequest) -> pd.DataFrame:
        table = self.params.to_frame("estimate")
        with suppress(DataError):  # not every kind of fit has standard errors
            table["se"] = self.se
        return table.join(self._interval_methods()[method](request))

    def _simulate(self, rng: np.random.Generator) -> pd.DataFrame:
        return simulated_table(self._recorded_call.table, self._sample, self._draw(rng))

    def _draw(self, rng: np.random.Generator) -> Draw:
        """The function that gives simulated sizes to the fish of some rows of the sample."""
        raise DataError(f"A fit of {self.model!r} cannot simulate.")

    @abstractmethod
    def _interval_methods(self) -> dict[str, Callable[[IntervalRequest], pd.DataFrame]]:
        """The ways to get intervals for this fit, the default first."""

    def _chosen(self, method: str | None) -> str:
        """The method that was asked for, if this fit has it, or else its default."""
        methods = list(self._interval_methods())
        if method is not None and not (isinstance(method, str) and method in methods):
            options = listing(map(repr, methods))
            why = self._why_no(str(method))
            raise DataError(f"This fit has no {method!r} intervals. {why}Choose from {options}.")
        return method or methods[0]

    def _why_no(self, method: str) -> str:
        """A sentence, ending in a space, on why a usual kind of interval is missing here."""
        return ""

    def _with_limits(
        self, quantities: Named, method: str | None, request: IntervalRequest
    ) -> pd.DataFrame:
        limits = self._derived_limits(quantities, method, request)
        with np.errstate(all="ignore"):
            values = quantities(**self._values)
        limits.insert(0, "estimate", [np.ravel(value)[0] for value in values.values()])
        return limits

    def _derived_limits(
        self, function: Named, method: str | None, request: IntervalRequest
    ) -> pd.DataFrame:
        """The delta method, with steps of a thousandth of a standard error."""
        check_choice("method", method, ["wald", None])
        covariance = self.covariance
        known = np.isfinite(self.se)
        step = np.where(known, self.se / 1000, 1e-6 * (1 + self.params.abs()))
        moves = np.vstack([0 * step, np.diag(step)])
        moved = pd.DataFrame(self.params.to_numpy() + moves, columns=self.params.index)
        values = pd.DataFrame(function(**{name: moved[name] for name in moved.columns}))
        change = (values.iloc[1:] - values.iloc[0]).to_numpy()
        gradients = change / np.where(step > 0, step, 1)[:, None]
        matrix = np.nan_to_num(covariance.to_numpy(), posinf=0)
        se = np.sqrt(np.sum(gradients * (matrix @ gradients), axis=0))
        se[gradients[~known].any(axis=0)] = np.inf
        return symmetric_limits(values.iloc[0], se, request.level)

    def _covariance(self) -> pd.DataFrame:
        """What `covariance` returns. A kind of fit that has none says why."""
        raise DataError(f"A fit of {self.model!r} has no standard errors.")

    def _contains(self, simple: "Fit") -> bool:
        """Whether `simple` is this model with some of its freedom taken away."""
        return type(simple) is type(self)

    def _tests_a_variance(self, simple: "Fit") -> bool:
        """Whether `simple` holds one of this model's variances at zero, the edge of its range."""
        return False

    def _qualifier(self) -> str:
        """What `model` leaves unsaid, for `compare` to tell two fits of one name apart."""
        return ""

    def _estimates(self) -> pd.DataFrame:
        """The table that is printed under the verdict."""
        return self.params.to_frame("estimate")

    def _details(self) -> dict[str, Any]:
        """What this kind of fit adds to `to_dict`."""
        return {}

    def _heading(self) -> str:
        aic = "" if self.aic is None else f", AIC {self.aic:.2f}"
        return f"Model: {self.model}; n = {self.n:,.0f}, {self.n_params} parameters{aic}"

    if not TYPE_CHECKING:  # which would otherwise accept any misspelt name

        def __getattr__(self, name: str) -> Any:
            if name not in _OF_A_CURVE:
                return object.__getattribute__(self, name)
            raise _NoSuchMethod(
                f"A fit of {self.model!r} has no single curve of size against age, and so no "
                f"{name}(). See what predict() gives, or use fit_curve."
            )

    def __repr__(self) -> str:
        text = display.as_text(self.verdict, self._heading(), self._estimates(), self.notes)
        return f"{text}\n\n{display.NEXT}\n  {self._next_call}" if self._next_call else text

    def _repr_html_(self) -> str:
        parts = self.verdict, self._heading(), self._estimates(), self.notes
        return display.as_html(*parts, self._next_call)

    @cached_property
    def _next_call(self) -> str:
        """It is tried before it is shown, and so is worked out only when the fit is printed."""
        return next_call(self._call, self.notes, self.params.index) if self._call else ""


@dataclass(frozen=True)
class Layout:
    """The parts from which a fit is printed, for the command line to arrange in its own way."""

    heading: str
    estimates: pd.DataFrame
    size: str  # what was fitted, such as "length"
    default_interval: str
    has_asymptote: bool

    @classmethod
    def of(cls, fit: Fit) -> "Layout":
        """Take a fit apart."""
        is_seen = all(note.code != "no_asymptote" for note in fit.notes)
        return cls(fit._heading(), fit._estimates(), fit._sample.size, fit._chosen(None), is_seen)


def symmetric_limits(
    estimate: "pd.Series[float]", error: ArrayLike, level: float, df: float = np.inf
) -> pd.DataFrame:
    """Each estimate plus and minus a multiple of its standard error, by Student's t."""
    margin = t_quantile(level, df) * np.asarray(error)
    return pd.DataFrame({"lower": estimate - margin, "upper": estimate + margin})


def t_quantile(level: float, df: float = np.inf) -> float:
    """How many standard errors a two-sided interval reaches: 1.96 for 95% and a large sample."""
    tail = (1 + level) / 2
    return float(special.stdtrit(df, tail) if df < np.inf else special.ndtri(tail))
