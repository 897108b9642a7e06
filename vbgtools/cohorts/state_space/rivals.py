"""Two forecasts that need no model, for a hindcast to set beside the model's."""

import pandas as pd

_YEARS_OF_MEANS = 3
_YEARS_OF_INCREMENTS = 5


def rival_forecasts(cells: pd.DataFrame, ahead: int) -> pd.DataFrame:
    """Both rivals at each ``year`` and ``age``, for the years `ahead` of the last of these cells.

    ``recent_mean`` is the mean of the last three years at that age. ``increment`` carries each
    cohort on from its last mean, by the recent increment at each age that it passes.
    """
    means = _by_year_and_age(cells)
    last_year = means.index[-1]
    recent_cells = cells[cells["year"] > last_year - _YEARS_OF_MEANS]
    recent_mean = recent_cells.groupby("age")["mean"].mean()
    increments = means - means.shift(1).shift(1, axis="columns")  # since a year and an age before
    recent_increment = increments.tail(_YEARS_OF_INCREMENTS).mean()

    sizes = means.loc[last_year]
    forecasts = []
    for year in range(last_year + 1, last_year + ahead + 1):
        sizes = sizes.shift(1) + recent_increment
        sizes = sizes.fillna(recent_mean)  # recruits, and cohorts or increments that were not seen
        both = pd.DataFrame({"year": year, "recent_mean": recent_mean, "increment": sizes})
        forecasts.append(both.reset_index(names="age"))
    return pd.concat(forecasts)


def _by_year_and_age(cells: pd.DataFrame) -> pd.DataFrame:
    """The means, with a row for every year and a column for every age, sampled or not."""
    years = range(cells["year"].min(), cells["year"].max() + 1)
    ages = range(cells["age"].min(), cells["age"].max() + 1)
    means = cells.pivot_table("mean", index="year", columns="age")
    return means.reindex(index=years, columns=ages)
