"""The file of aged fish that ``vbgtools tags`` joins to its tags, with flags of its own."""

import argparse
import re
import warnings

import pandas as pd

import vbgtools as vbg
from vbgtools.cli.arguments import AddArgument, Options, StoreByName, name_and_text
from vbgtools.cli.messages import UsageError, quoted
from vbgtools.cli.reading import require_years
from vbgtools.core.notes import DataError, DataWarning, listing
from vbgtools.io.headings import AGE_UNITS

_KEYWORDS = ("age", "length", "mass", "count", "year", "sheet")
_FLAG = "--read-otoliths"
_KEYWORD = rf"""(?<![\w-])({"|".join(_KEYWORDS)})=(?:'([^']*)'|"([^"]*)")?"""
_NO_FLAG = "wide=True"


def add_arguments(add: AddArgument) -> None:
    """Add the flags that say how to read the file."""
    add("--age-unit", choices=list(AGE_UNITS), help="convert the ages of --otoliths to years")
    summary = f"name their {', '.join(_KEYWORDS)}, as in length=FL"
    add(_FLAG, action=StoreByName, type=_keyword, metavar="WHAT=HEADING", help=summary)


def read(options: Options) -> pd.DataFrame | None:
    """Read the file, and word what the reader says in terms of these flags."""
    if not options.otoliths:
        if options.age_unit or options.read_otoliths:
            raise UsageError(
                f"--age-unit and {_FLAG} are for the file of --otoliths. The unit of a tag's "
                "times is --time-unit."
            )
        return None
    keywords = {"decimal": options.decimal, "age_unit": options.age_unit}
    keywords |= options.read_otoliths or {}
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            fish = vbg.read(options.otoliths, **keywords)
    except DataError as error:
        raise DataError(_in_own_flags(str(error))) from None
    require_years(fish, options)
    for warning in (record.message for record in caught if isinstance(record.message, DataWarning)):
        warning.args = (_in_own_flags(str(warning)),)
        warnings.warn(warning, stacklevel=1)
    return fish


def _keyword(text: str) -> tuple[str, str]:
    name, heading = name_and_text(text)
    if name not in _KEYWORDS:
        raise argparse.ArgumentTypeError(f"expected one of {listing(_KEYWORDS, 6)}, not {name!r}")
    return name, heading


def _in_own_flags(message: str) -> str:
    def flag(match: re.Match[str]) -> str:
        given = [text for text in match.groups()[1:] if text is not None]
        pair = f"{match[1]}={given[0] if given else 'NAME'}"
        return f"{_FLAG} {quoted(pair)}"

    stacked = message.replace(_NO_FLAG, "a spreadsheet, into a row for each fish and age")
    return re.sub(_KEYWORD, flag, stacked)
