"""Aged fish from DATRAS, the ICES Database on Trawl Surveys."""

import numpy as np
import pandas as pd

from vbgtools.core.checks import check_choice
from vbgtools.core.notes import DataError, Note, listing
from vbgtools.io.cautions import Cautions, attach_notes
from vbgtools.io.datras_tables import read_tables
from vbgtools.io.datras_weights import catch_per_hour, survey_weights
from vbgtools.io.files import FilePath

_SPECIES = {  # the WoRMS code, then the ITIS codes of older files
    "cod": ("126436", "164712"),
    "dab": ("127139", "172881"),
    "haddock": ("126437", "164744"),
    "herring": ("126417", "161722"),
    "mackerel": ("127023", "172414"),
    "norway pout": ("126444", "164756"),
    "plaice": ("127143", "172902"),
    "saithe": ("126441", "164727"),
    "sole": ("127160", "173001", "173002"),
    "sprat": ("126425", "161789"),
    "whiting": ("126438", "164758"),
}
_WORMS = {alias: codes[0] for name, codes in _SPECIES.items() for alias in (name, *codes)}
_MM_PER_UNIT = {".": 1, "0": 1, "1": 10, "2": 10, "5": 10}
_CLASS_WIDTH = {".": 1, "0": 5, "1": 10, "2": 20, "5": 50}  # mm
_HAUL = ["survey", "year", "quarter", "country", "ship", "gear", "station", "haul_number"]
_NUMBERS = ["year", "quarter", "age", "length", "count", "class_width", "sample_weight"]
_WHOLE = ["year", "quarter", "age", "count", "class_width"]
_LABELS = ["sex", "survey", "country", "ship", "area", "haul", "rectangle"]
_AGED = {"CA", "SMALK", "ALK"}  # the kinds of table that hold aged fish
_LENGTH_STRATIFIED = Note(
    "length_stratified",
    "Surveys age a quota of fish from each length class, which biases the mean length at each "
    "age. Read the HH, HL and CA tables together, with weights='catch'.",
    remedy={"weights": "catch"},
)
_CLASS_BOUNDS = Note(
    "class_bounds",
    "The lengths are the lower bounds of their classes, so fitted lengths are half a class too "
    "short. Read the files with midpoints=True.",
    remedy={"midpoints": True},
)


def read_datras(
    *paths: FilePath,
    species: int | str,
    quarter: int | None = None,
    weights: str | None = None,
    midpoints: bool = False,
) -> pd.DataFrame:
    r"""Read the aged fish of one species from ICES DATRAS files.

    Parameters
    ----------
    *paths : str or Path
        Exchange downloads, zipped or not; CA, HH and HL tables as CSV or R data; SMALK
        tables; or age-length keys.
    species : int or str
        A WoRMS or ITIS code, or the name of a common species, such as ``"plaice"``.
    quarter : int, optional
        Keep only this quarter of the year.
    weights : {"catch", "inverse_cpue"}, optional
        Add a ``sample_weight``, which needs the HH and HL tables. ``"catch"`` is the catch at
        length over the number aged at length, and undoes the sampling of otoliths by length
        class. ``"inverse_cpue"`` is the weight of Croll and van Kooten (2022), which does not.
    midpoints : bool
        Give each length as the middle of its class, and not as its lower bound.

    Returns
    -------
    DataFrame
        A fish table: ``year``, ``quarter``, ``age``, ``length`` (mm), ``count`` and
        ``class_width`` (mm). Where the files have them, also ``sex``, ``survey``, ``country``,
        ``ship``, ``area``, ``haul`` and the ICES ``rectangle``. Without `weights` or `midpoints`,
        any fit of the table carries a note that says why it needs them.

    Warns
    -----
    DataWarning
        Of whatever is left out, such as fish with no age, and if quarters are mixed.

    Examples
    --------
    >>> import pathlib, tempfile, vbgtools as vbg
    >>> lines = ["Year,Quarter,ValidAphiaID,LngtCode,LngtClass,Age,CANoAtLngt",
    ...          "2020,3,127143,1,24,3,2",
    ...          "2020,3,127143,.,187,2,1"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "aged.csv")
    ...     _ = path.write_text("\n".join(lines))
    ...     vbg.read_datras(path, species="plaice")
       year  quarter  age  length  count  class_width
    0  2020        3    3   240.0      2           10
    1  2020        3    2   187.0      1            1
    """
    check_choice("quarter", quarter, [None, 1, 2, 3, 4])
    check_choice("weights", weights, [None, "catch", "inverse_cpue"])
    check_choice("midpoints", midpoints, [False, True])
    tables = read_tables(paths)
    kind = _kind_of_aged_fish(set(tables), weights)
    codes = _species_codes(tables[kind], species)
    cautions = Cautions()
    fish = _in_quarter(_select(tables[kind], codes), quarter, cautions)
    if kind == "ALK":
        fish = _from_key(fish, cautions)
    fish = _in_mm(fish) if kind == "CA" else _without_length_codes(fish, cautions)
    faults = {
        "no age": ~(fish["age"] >= 0),
        "no length, or an unknown length code": ~(fish["length"] > 0),
        "no count": ~(fish["count"] > 0),
        "no year or quarter": fish["year"].isna() | fish["quarter"].isna(),
    }
    fish = _leave_out(fish, faults, cautions)
    fish["rectangle"] = _rectangles(fish, tables.get("HH"))
    # Fish in a plus group are aged too, so they take their share of the catch before they go.
    faults = {"a plus group ('this age or older')": fish["plus_group"] == "+"}
    if weights:
        catch = _in_mm(_select(tables["HL"], codes))
        catch = catch[catch["quarter"].isin(fish["quarter"])]
        hauls = _hauls(tables["HH"])
        fish["sample_weight"] = survey_weights(fish, catch, hauls, weights, cautions)
        faults["no catch record of their length class"] = fish["sample_weight"].isna()
    table = _fish_table(_leave_out(fish, faults, cautions))
    if not weights:
        attach_notes(table, [_LENGTH_STRATIFIED])
    if midpoints:
        table["length"] += table["class_width"] / 2
    else:
        attach_notes(table, [_CLASS_BOUNDS])
    cautions.warn()
    return table


def read_cpue(*paths: FilePath, species: int | str, width: int) -> pd.DataFrame:
    """Read the mean catch per hour in classes of `width` mm from HH and HL tables."""
    tables = read_tables(paths)
    codes = _species_codes(tables["HL"], species)
    catch = _in_mm(_select(tables["HL"], codes))
    cautions = Cautions()
    cpue = catch_per_hour(catch, _hauls(tables["HH"]), width, cautions)
    cautions.warn()
    return cpue.reset_index(name="cpue")


def _kind_of_aged_fish(kinds: set[str], weights: str | None) -> str:
    found = f"The files hold: {listing(sorted(kinds)) or 'nothing'}."
    if len(kinds & _AGED) != 1:
        raise DataError(
            f"Give either aged fish (a CA or a SMALK table) or an age-length key (ALK). {found}"
        )
    if weights and not kinds >= {"CA", "HH", "HL"}:
        raise DataError(
            f"Weights need the aged fish (CA), the hauls (HH) and the catch (HL). {found} "
            "Download all three as Exchange data, or do without weights."
        )
    return (kinds & _AGED).pop()


def _species_of(rows: pd.DataFrame) -> "pd.Series[str]":
    """Return each row's WoRMS code or, failing that, the code that it has."""
    older = rows["code"].where(rows["code_type"] != "W")
    code = older.map(_WORMS).fillna(rows["code"])
    return rows["aphia"].where(rows["aphia"] != "", code)


def _species_codes(rows: pd.DataFrame, species: int | str) -> set[str]:
    """Return the codes under which a species is filed, or list the species that there are."""
    wanted = str(species).strip().lower()
    codes = _species_of(rows)
    named = codes == _WORMS.get(wanted, wanted)
    named |= rows["code"] == wanted
    named |= rows["latin"].str.lower() == wanted
    if not (wanted and named.any()):
        names = {_WORMS[name]: f"{_WORMS[name]} ({name})" for name in _SPECIES}
        labels = codes.where(codes != "", rows["latin"]).replace(names)
        present = filter(None, labels.value_counts().index)
        problem = "Name a species" if species is None else f"There are no aged fish of {species!r}"
        held = listing(present, 30) or "none"
        raise DataError(f"{problem}. The species in the files, commonest first: {held}.")
    return set(codes[named])


def _select(rows: pd.DataFrame, codes: set[str]) -> pd.DataFrame:
    """Keep one species, and refuse downloads that overlap, which would count its fish twice."""
    is_wanted = _species_of(rows).isin(codes)
    rows = rows[is_wanted].assign(haul=_haul_names)
    seen = rows.drop_duplicates(["haul", "area", "source"])
    twice = seen[seen.duplicated(["haul", "area"], keep=False)]
    if len(twice):
        raise DataError(
            f"The same hauls are in {listing(twice['source'].unique())}, so their fish would "
            "count twice. Give each survey, year and quarter once."
        )
    return rows


def _hauls(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(haul=_haul_names).drop_duplicates("haul")


def _haul_names(rows: pd.DataFrame) -> "pd.Series[str]":
    keys = rows[_HAUL].fillna(-9).astype({"year": int, "quarter": int})
    names = map(":".join, keys.to_numpy(str).tolist())
    return pd.Series(list(names), rows.index, dtype=object)


def _rectangles(fish: pd.DataFrame, hauls: pd.DataFrame | None) -> "pd.Series[str]":
    """Return the rectangle of each fish's haul or, failing that, the one in its own record."""
    own = fish["area_code"].where(fish["area_type"] == "0", "")
    if hauls is None:
        return own
    by_haul = _hauls(hauls).set_index("haul")["rectangle"]
    of_haul = fish["haul"].map(by_haul[by_haul != ""])
    return of_haul.astype(object).where(of_haul.notna(), own)


def _in_quarter(fish: pd.DataFrame, quarter: int | None, cautions: Cautions) -> pd.DataFrame:
    present = sorted(fish["quarter"].dropna().unique())
    if quarter is None:
        if len(present) > 1:
            cautions.add(
                f"These fish are from quarters {listing(present)}, and ages are whole years, so "
                "growth within a year will look like spread. Choose one, as in "
                f"quarter={present[0]:.0f}, or add the season to the age."
            )
        return fish
    if quarter not in present:
        raise DataError(f"No such fish are from quarter {quarter}. Choose from {listing(present)}.")
    return fish[fish["quarter"].fillna(quarter) == quarter]


def _in_mm(rows: pd.DataFrame) -> pd.DataFrame:
    code = rows["length_code"]
    length = rows["length"] * code.map(_MM_PER_UNIT)
    return rows.assign(length=length, class_width=code.map(_CLASS_WIDTH))


def _from_key(key: pd.DataFrame, cautions: Cautions) -> pd.DataFrame:
    """Turn an age-length key, with its column for each age, into a row for each length and age."""
    ages = [name for name in key.columns if name.startswith("age_")]
    others = key.columns.difference([*ages, "age", "count"])
    fish = key.melt(others.tolist(), ages, "column", "cell")
    is_zero = fish["cell"].fillna("").isin(["", "0"])
    fish = fish[~is_zero]
    fish = fish.assign(
        age=fish["column"].str.strip("age_+").astype(float),
        plus_group=fish["column"].str[-1],
        count=pd.to_numeric(fish["cell"], errors="coerce"),
    )
    garbled = ~(fish["count"].abs() < np.inf)
    cause = f"a count that is not a number, such as {listing(map(repr, fish['cell'][garbled]), 1)}"
    return _leave_out(fish, {cause: garbled}, cautions)


def _without_length_codes(fish: pd.DataFrame, cautions: Cautions) -> pd.DataFrame:
    """Check lengths that should be in mm, though some files mix in cm, and find their classes."""
    large = fish.groupby("age")["length"].transform("quantile", 0.95)
    rows = [fish["source"], fish["row"]]
    relative = fish["length"] / large
    short = relative.groupby(rows).transform("mean") < 0.2
    ships = listing(filter(None, fish["ship"][short].unique())) or "not named"
    cause = f"lengths that look like cm (ships: {ships}; multiply them by 10 to keep them)"
    fish = _leave_out(fish, {cause: short}, cautions)
    # The class width is not stated, so take the widest that fits all of a cruise's lengths.
    whole = fish["length"].fillna(0).astype(int)
    step = pd.Series(np.gcd(whole, 10))
    step[step == 2] = 1
    fish["class_width"] = step.groupby(fish["haul"]).transform("min")
    if fish["length"].max() <= 150 and fish["class_width"].max() == 1:
        cautions.add("No length is over 150. They are read as mm: check that they are not cm.")
    return fish


def _leave_out(
    fish: pd.DataFrame, faults: dict[str, "pd.Series[bool]"], cautions: Cautions
) -> pd.DataFrame:
    """Drop the records that have a fault, and say how many had which, and where."""
    keep = pd.Series(True, fish.index)
    causes = []
    for fault, faulty in faults.items():
        if len(rows := fish[faulty & keep]):
            first = f"row {rows['row'].iloc[0]} of {rows['source'].iloc[0]}"
            causes.append(f"{len(rows):,} with {fault}, first in {first}")
            keep &= ~faulty
    if not keep.any():
        raise DataError(f"No aged fish of this species can be used: {'; '.join(causes) or 'none'}.")
    if causes:
        message = f"Left out {(~keep).sum():,} of {len(fish):,} records: {'; '.join(causes)}."
        cautions.add(message, "rows_dropped")
    return fish[keep].copy()


def _fish_table(fish: pd.DataFrame) -> pd.DataFrame:
    has_haul = (fish["station"] != "") | (fish["haul_number"] != "")
    fish["haul"] = fish["haul"].where(has_haul)
    labels = fish[_LABELS].mask(fish[_LABELS] == "")
    labels = labels.dropna(axis=1, how="all").infer_objects()
    numbers = fish.filter(_NUMBERS)
    is_whole = (numbers[_WHOLE] % 1 == 0).all()
    numbers = numbers.astype(dict.fromkeys(is_whole.index[is_whole], "int64"))
    return numbers.join(labels).reset_index(drop=True)
