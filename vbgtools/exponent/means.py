"""What the exponent is fitted to: one mean mass for each age, or for each class of ages."""

from dataclasses import dataclass

import numpy as np

from vbgtools.core.arrays import Array
from vbgtools.core.checks import check_positive, is_number
from vbgtools.core.notes import DataError
from vbgtools.core.sample import Sample


@dataclass(frozen=True)
class Means:
    """The mean masses, with the number of `fish` in each and the CV of their masses about it."""

    age: Array
    mass: Array
    fish: Array
    cv: Array
    power: float  # to which the sizes were raised; 1 if they are masses


def mean_masses(sample: Sample, power: float, age_width: float | None) -> Means:
    """Average the sizes in each class of ages, and raise mean lengths to the `power`."""
    if not (is_number(power) and 0 < power <= 10):
        raise DataError(f"power={power!r} must be above 0 and at most 10. For fish it is near 3.")
    age, fish, n, size, squares, *_ = sample.cells().to_numpy(float).T
    if age_width is not None:
        check_positive(age_width=age_width)
        age, size, n, fish, squares = _pooled(age, size, n, fish, squares, age_width)
    if sample.size != "length":
        power = 1
    with np.errstate(all="ignore"):  # one fish has no spread; the search refuses an overflow
        variance = squares / n * fish / (fish - 1)
        cv = power * np.sqrt(variance) / size
        return Means(age, size**power, fish, cv, power)


def _pooled(
    age: Array, size: Array, n: Array, fish: Array, squares: Array, width: float
) -> tuple[Array, ...]:
    """Pool the ages from 0 up to `width`, and so on. A class stands at its fish's mean age."""
    lower_edges = np.floor(age / width + 1e-9)  # 0.3 / 0.1 falls just short of 3
    _, classes = np.unique(lower_edges, return_inverse=True)

    def total(values: Array) -> Array:
        return np.asarray(np.bincount(classes, values))

    class_n = total(n)
    class_age = total(n * age) / class_n
    class_size = total(n * size) / class_n
    older = age - class_age[classes]
    larger = size - class_size[classes]

    # Growth within a class is no scatter, so a straight line is taken out of each.
    age_squares = total(n * older**2) + 1e-18 * width**2
    slope = total(n * older * larger) / age_squares
    residual = larger - slope[classes] * older
    return class_age, class_size, class_n, total(fish), total(squares + n * residual**2)
