"""Which fish are behind each of our tables, and how the tables are computed from them."""

import warnings
from collections.abc import Callable
from functools import cache, partial

import pandas as pd

from vbgtools.core.checks import check_choice
from vbgtools.core.notes import DataError, DataWarning, listing
from vbgtools.core.summaries import summarise
from vbgtools.datasets import exponent_series, plaice_mass
from vbgtools.datasets.originals import in_own_folder, locate
from vbgtools.datasets.shipped import catalogue
from vbgtools.io.datras import read_cpue, read_datras
from vbgtools.io.files import open_file

LINGCOD = "tidy/lingcod.csv"  # it has no public address, so it is never downloaded


def original(name: str) -> pd.DataFrame:
    """Return the single fish behind a table that comes with the book.

    They belong to others, so they are downloaded on first use, unless the environment variable
    ``VBGTOOLS_DATA`` names a folder that holds them. `catalogue` says whom to credit.

    Parameters
    ----------
    name : str
        A table that we computed from single fish, such as ``"bonito"`` or ``"plaice"``.

    Returns
    -------
    DataFrame
        A fish table of just those fish that the shipped table counts.

    Examples
    --------
    >>> import vbgtools as vbg
    >>> len(vbg.datasets.original("bonito"))  # doctest: +SKIP
    251
    >>> try:
    ...     vbg.datasets.original("sns_catch")
    ... except vbg.DataError as error:
    ...     print(error)
    No single fish are available for 'sns_catch', ...
    """
    check_choice("name", name, sorted(catalogue()["name"]))
    if name not in _RECIPES:
        raise DataError(
            f"No single fish are available for {name!r}, beyond any in the table itself. "
            f"Use datasets.load({name!r}), "
            f"or ask for the fish of {listing(_RECIPES, len(_RECIPES))}."
        )
    return _RECIPES[name][0]().reset_index(drop=True)


def make_tables() -> dict[str, pd.DataFrame]:
    """Compute from the originals every table in ``data/`` that no paper prints."""
    tables = {name: reduce(fish()) for name, (fish, reduce) in _RECIPES.items()}
    tables["sns_catch"] = _sns_catch()
    tables["plaice_mass"] = _plaice_mass()
    if lingcod := in_own_folder(LINGCOD):
        tables["lingcod"] = summarise(pd.read_csv(lingcod), by="sex")
    return tables | exponent_series.make_tables(locate)


def _fsadata(file: str, **columns: str) -> pd.DataFrame:
    table = pd.read_csv(locate(file))
    return pd.DataFrame({ours: table[theirs] for ours, theirs in columns.items()})


def _mosquitofish() -> pd.DataFrame:
    fish = _fsadata("Mosquitofish.csv", site="sitenum", age="age2", length="sl")
    return fish[fish["site"].isin([2, 4, 9])]


@cache  # several tables come from one large file
def _survey(*files: str, species: str) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # of fish with no age
        return read_datras(*map(locate, files), species=species, quarter=3)


def _plaice() -> pd.DataFrame:
    fish = _survey("bts_ca.rda", "bts_hh.rda", species="plaice")
    return fish.query("1990 <= year <= 2021 and age <= 10")


def _r_table(file: str) -> pd.DataFrame:
    table = open_file(locate(file))[0].content
    assert isinstance(table, pd.DataFrame)
    return table


def _north_sea_rectangles() -> set[str]:
    areas = _r_table("ices_rectangles.rda")
    north_sea = areas.query("Area_27 in ['4.a', '4.b', '4.c']")
    return set(north_sea["ICESNAME"])


def _north_sea_plaice() -> pd.DataFrame:
    fish = _plaice()
    return fish[fish["rectangle"].isin(_north_sea_rectangles())]


def _plaice_mass() -> pd.DataFrame:
    fish = _r_table("bts_ca.rda")
    hauls = _r_table("bts_hh.rda")
    return plaice_mass.make_table(fish, hauls, _north_sea_rectangles())


def _plaice_of_2021(selection: str) -> pd.DataFrame:
    return _north_sea_plaice().query(f"year == 2021 and {selection}")


def _herring() -> pd.DataFrame:
    return _survey("ibts_2005_exchange.csv", species="herring").query("age <= 9")


def _sns_plaice() -> pd.DataFrame:
    return _survey("sns_ca.rda", species="plaice").query("age <= 10")


def _sns_catch() -> pd.DataFrame:
    files = map(locate, ["sns_hh.rda", "sns_hl.rda"])
    catch = read_cpue(*files, species="plaice", width=10)
    was_aged = catch["year"].isin(_sns_plaice()["year"])
    return catch.loc[was_aged, ["year", "length", "cpue"]]


def _number_the_hauls(fish: pd.DataFrame) -> pd.DataFrame:
    codes, _ = pd.factorize(fish["haul"], sort=True)
    return fish.assign(haul=codes + 1)


def _by_haul(fish: pd.DataFrame) -> pd.DataFrame:
    return summarise(_number_the_hauls(fish).drop(columns="class_width"), by="haul")


def _length_frequency(fish: pd.DataFrame, by: tuple[str, ...] = ()) -> pd.DataFrame:
    """Count the fish in each length class, with a column for each age to keep the file small."""
    keys = [*by, "length", "class_width", "age"]
    counts = fish.groupby(keys)["count"].sum()
    wide = counts.unstack("age").sort_index(axis=1)
    return wide.add_prefix("count_age_").reset_index()


def _length_frequency_by_haul(fish: pd.DataFrame) -> pd.DataFrame:
    return _length_frequency(_number_the_hauls(fish), by=("haul",))


def _yearly_cm_classes(fish: pd.DataFrame) -> pd.DataFrame:
    lower_bound = fish["length"] // 10 * 10
    in_cm = fish.assign(length=lower_bound, class_width=10)
    return _length_frequency(in_cm, by=("year",))


_by_year = partial(summarise, by="year")
_by_sex = partial(summarise, by="sex")
_bonito = partial(_fsadata, "Bonito.csv", sex="sex", age="age", length="fl")
_croaker = partial(_fsadata, "Croaker2.csv", sex="sex", age="age", length="tl")
_spotted_sucker = partial(_fsadata, "SpottedSucker1.csv", age="age", length="tl")

_Source = Callable[[], pd.DataFrame]
_Reduction = Callable[[pd.DataFrame], pd.DataFrame]

# For each table: where its fish come from, and how they are reduced.
_RECIPES: dict[str, tuple[_Source, _Reduction]] = {
    "plaice": (_plaice, _by_year),
    "plaice_north_sea": (_north_sea_plaice, _by_year),
    "plaice_lengths": (_plaice, _yearly_cm_classes),
    "plaice_by_sex": (partial(_plaice_of_2021, "sex in ['F', 'M']"), _by_sex),
    "plaice_hauls": (partial(_plaice_of_2021, "1 <= age <= 3"), _by_haul),
    "sns_plaice": (_sns_plaice, _yearly_cm_classes),
    "survey_herring": (_herring, _length_frequency),
    "survey_herring_hauls": (_herring, _length_frequency_by_haul),
    "bonito": (_bonito, summarise),
    "mosquitofish": (_mosquitofish, partial(summarise, by="site")),
    "croaker": (_croaker, _by_sex),
    "spotted_sucker": (_spotted_sucker, summarise),
}
