"""Years that lie far from all the others, as a mistyped one does."""

from collections.abc import Iterator

import numpy as np

from vbgtools.core.arrays import Array, Mask
from vbgtools.core.notes import Note, listing

_THIN = 0.2  # of the fish in a typical year: with fewer, a year is no survey of its own
_FAR = 10  # years, beyond which even a whole survey is suspect if it stands alone


def isolated_year(year: Array, fish: Array, harm: str, least_gap: float = 0) -> Iterator[Note]:
    """The note on years that are cut off from the rest, given the `fish` of each row.

    >>> years = np.array([2000, 2001, 2002, 2100])
    >>> [note.code for note in isolated_year(years, np.array([90, 90, 90, 1]), "")]
    ['isolated_year']
    """
    years, position = np.unique(np.floor(year), return_inverse=True)
    fish_in_year = np.asarray(np.bincount(position, fish), float)
    apart = _are_isolated(years, fish_in_year, least_gap)
    if apart.any():
        rest = years[~apart]
        count = fish[apart[position]].sum()
        message = (
            f"{count:,.0f} fish {'is' if count == 1 else 'are'} dated {listing(years[apart])}, but "
            f"the others are from {rest[0]:.0f} to {rest[-1]:.0f}. {harm} Correct the year if it "
            "is a slip, and otherwise fit without it."
        )
        yield Note("isolated_year", message, serious=True)


def _are_isolated(years: Array, fish: Array, least_gap: float) -> Mask:
    """Cut the years into spells at long gaps, and mark the slight spells at either end."""
    if len(years) < 3:
        return np.zeros(len(years), dtype=bool)
    gaps = np.diff(years)
    usual_gap = np.quantile(gaps, 0.5, method="lower")
    is_break = gaps > max(2 * usual_gap, least_gap)
    spell = np.append(0, np.cumsum(is_break))

    typical = np.average(fish, weights=fish)  # the size of a typical fish's year
    is_survey = fish >= _THIN * typical
    far = np.concatenate([[True], is_break & (gaps >= _FAR), [True]])
    stands_alone = far[:-1] & far[1:]
    sound = spell[is_survey & ~stands_alone]
    if not sound.size:
        return np.zeros(len(years), dtype=bool)
    return np.asarray((spell < sound.min()) | (spell > sound.max()))
