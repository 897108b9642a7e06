"""Which parameters depend on which columns, and the numbers that stand for those columns.

A column of text gives a contrast for each level but the first. A column of numbers gives a slope,
about its mean. So a parameter's own estimate is that of the first level, at the mean: the
*reference* fish.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from vbgtools.core.arrays import Array
from vbgtools.core.checks import is_number
from vbgtools.core.notes import DataError, listing
from vbgtools.core.sample import Sample
from vbgtools.core.tables import (
    MEASUREMENTS,
    TAG_COLUMNS,
    column_names,
    column_numbers,
    require_columns,
)

Covariates = Mapping[str, str | Sequence[str]] | None
At = Mapping[str, Any] | None

MOST_COEFFICIENTS = 120
_COLLINEAR = 1e-7  # the share of a term's spread that the terms before it leave unexplained


@dataclass(frozen=True)
class Covariate:
    """One column: its `levels` if it is text, and otherwise its `centre` and `spread`."""

    name: str
    levels: tuple[Any, ...] = ()
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, column: pd.Series, weights: Array) -> "Covariate":
        """Describe a column of the rows that are fitted."""
        name = str(column.name)
        if column.nunique() == 1:
            raise DataError(
                f"The covariate {name!r} is {listing(column[:1])} in every row that is fitted, so "
                "it can explain nothing. Leave it out."
            )
        if isinstance(column.dtype, pd.CategoricalDtype):
            return cls(name, tuple(column.cat.remove_unused_categories().cat.categories))
        centre = np.average(column, weights=weights)
        spread = np.sqrt(np.average((column - centre) ** 2, weights=weights))
        return cls(name, (), float(centre), float(spread))

    @property
    def terms(self) -> list[str]:
        """The names of its contrasts, or of its slope."""
        contrasts = [f"{self.name}={listing([level])}" for level in self.levels[1:]]
        return contrasts or [self.name]

    @property
    def reference(self) -> Any:
        """The value at which all its terms are zero."""
        return self.levels[0] if self.levels else self.centre

    def values(self, column: Any) -> dict[str, Array]:
        """Each term's value in each row."""
        if not self.levels:
            return {self.name: np.asarray(column, float) - self.centre}
        code = pd.Index(self.levels).get_indexer(column)
        return {term: (code == number) * 1.0 for number, term in enumerate(self.terms, 1)}

    def checked(self, at: Mapping[str, Any]) -> Any:
        """The value that the user gives it. A number that is not given stays at its mean."""
        value = at.get(self.name, None if self.levels else self.centre)
        if not self.levels:
            if is_number(value) and np.isfinite(value):
                return value
            raise DataError(f"The covariate {self.name!r} takes one number, not {value!r}.")
        for level in self.levels:
            if str(level) == str(value) or (is_number(value) and level == value):
                return level
        fault = f"has no level {value!r}" if self.name in at else "must be given a level"
        raise DataError(
            f"The covariate {self.name!r} {fault}. Choose from {listing(self.levels, 20)}, as in "
            f"at={{{self.name!r}: {self.levels[0]!r}}}."
        )


@dataclass(frozen=True)
class Design:
    """The covariates of each parameter. It is empty if all fish share every parameter."""

    of_parameter: Mapping[str, tuple[Covariate, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, covariates: Covariates, sample: Sample) -> "Design":
        """Describe the columns of a sample, refusing any whose effect cannot be estimated."""
        wanted = by_parameter(covariates)
        described = {key: Covariate.of(sample.rows[key], sample.weights) for key in sample.keys}
        design = cls({name: tuple(described[key] for key in wanted[name]) for name in wanted})
        if (count := len(list(design.coefficients()))) > MOST_COEFFICIENTS:
            largest = max(described.values(), key=lambda one: len(one.levels))
            raise DataError(
                f"The covariates make {count:,} coefficients, but the limit is "
                f"{MOST_COEFFICIENTS}. {largest.name!r} has {len(largest.levels):,} levels. If it "
                "should be a number, mend its text. For many lakes or fish, use fit_mixed."
            )
        for columns in set(design.of_parameter.values()):
            if len(columns) > 1:
                _refuse_collinear(columns, sample.rows)
        return design

    def __bool__(self) -> bool:
        return bool(self.of_parameter)

    @property
    def covariates(self) -> list[Covariate]:
        """Each covariate, once."""
        return list(dict.fromkeys(one for some in self.of_parameter.values() for one in some))

    @property
    def label(self) -> str:
        """Such as ``Linf ~ sex + latitude, K ~ sex``."""
        sums = {
            key: " + ".join(one.name for one in some) for key, some in self.of_parameter.items()
        }
        return ", ".join(f"{name} ~ {terms}" for name, terms in sums.items())

    @property
    def reference(self) -> dict[str, Any]:
        """The fish that the parameters themselves describe."""
        return {one.name: one.reference for one in self.covariates}

    def coefficients(self) -> Iterator[tuple[str, str, str, Covariate]]:
        """Each coefficient's name, with its parameter, its key in the data and its covariate."""
        for parameter, covariates in self.of_parameter.items():
            for covariate in covariates:
                for term in covariate.terms:
                    yield f"{parameter}: {term}", parameter, _key(term), covariate

    def data(self, table: pd.DataFrame | Mapping[str, Any]) -> dict[str, Array]:
        """The terms of some rows, as a model's data hold them."""
        terms = [one.values(table[one.name]) for one in self.covariates]
        return {_key(term): values[term][None] for values in terms for term in values}

    def at(self, at: At) -> dict[str, Array]:
        """The terms of one fish that the user describes."""
        given = {} if at is None else at
        if not isinstance(given, Mapping):
            raise DataError(f"at must be a dictionary, as in at={{'sex': 'M'}}, not {at!r}.")
        if unknown := [repr(name) for name in given if name not in self.reference]:
            known = listing(map(repr, self.reference)) or "none"
            raise DataError(f"{listing(unknown)} is no covariate of this fit, which has {known}.")
        terms = self.data({one.name: [one.checked(given)] for one in self.covariates})
        return {key: values[0, 0] for key, values in terms.items()}

    def contains(self, simple: "Design") -> bool:
        """Whether every effect of `simple` is one of these."""
        pairs = simple.of_parameter.items()
        return all(set(some) <= set(self.of_parameter.get(name, ())) for name, some in pairs)


def by_parameter(covariates: Covariates) -> dict[str, list[str]]:
    """Check the form of the argument `covariates`, and give each parameter a list of columns."""
    if not isinstance(covariates, Mapping | None):
        raise DataError("covariates must be a dictionary, as in covariates={'Linf': 'sex'}.")
    given = (covariates or {}).items()
    lists = {name: column_names(f"The covariates of {name}", columns) for name, columns in given}
    return {name: columns for name, columns in lists.items() if columns}


def with_tidy_covariates(data: pd.DataFrame, covariates: Covariates) -> tuple[Any, list[str]]:
    """The table with each covariate as numbers or as categories, and the names of those."""
    keys = list(dict.fromkeys(key for some in by_parameter(covariates).values() for key in some))
    if not keys or not isinstance(data, pd.DataFrame):
        return data, keys
    require_columns(data, keys)
    for key in keys:
        if not isinstance(key, str) or key in {*MEASUREMENTS, *TAG_COLUMNS}:
            raise DataError(f"The column {key!r} cannot be a covariate. Copy it to another name.")
    return data.assign(**{key: _tidy(data, key) for key in keys}), keys


def _tidy(data: pd.DataFrame, key: str) -> Any:
    column = data[key]
    if column.dtype.kind in "iuf":
        return column_numbers(data, key)
    if column.dtype.kind in "mM":
        raise DataError(f"The covariate {key!r} holds dates. Give it as a number, such as a year.")
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    codes, labels = pd.factorize(column.astype("string"))
    tidy = pd.Series(labels).str.strip()
    levels = pd.Categorical(tidy.where(tidy != "").astype(object))
    return levels.take(codes, allow_fill=True)


def _key(term: str) -> str:
    return f"covariate {term}"


def _refuse_collinear(covariates: Sequence[Covariate], rows: pd.DataFrame) -> None:
    distinct = rows[[one.name for one in covariates]].drop_duplicates()
    terms = [(one, term) for one in covariates for term in one.values(distinct[one.name]).values()]
    matrix = np.column_stack([term - term.mean() for _, term in terms])
    normalised = matrix / np.linalg.norm(matrix, axis=0)
    padding = np.zeros((len(terms), len(terms)))
    matrix = np.vstack([normalised, padding])
    unexplained = np.abs(np.diagonal(np.linalg.qr(matrix, mode="r")))
    if unexplained.min() < _COLLINEAR:
        repeat, _ = terms[int(np.argmax(unexplained < _COLLINEAR))]
        earlier = [repr(one.name) for one in covariates[: covariates.index(repeat)]]
        raise DataError(
            f"The covariate {repeat.name!r} follows from {listing(earlier)}, so their effects "
            "cannot be told apart. Leave one of them out."
        )
