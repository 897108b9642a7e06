"""What a column's heading says it holds."""

import re
import unicodedata

AGE_UNITS = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}  # in a year

# The patterns match a heading's letters and digits alone, so "Fork Length [cm]" is forklengthcm.
_TIMES = {
    "years": "years?|yrs?|y|a|jahre?|ans?|ann?os?|anni|ar|jaar",
    "months": "months?|mths?|mon|mos?|m|monate?|mois|mes(es)?",
    "weeks": "weeks?|wks?",
    "days": "days?|d|dph|tage?|jours?|dias?",
}
_TIME = "|".join(_TIMES.values())
_METRES = "[mcuμ]?m|(milli|centi)?met(re|er)s?|in|inch(es)?"
_GRAMS = "[mk]?g|gr|(kilo)?grams?|lbs?|oz"
_UNITS = f"{_METRES}|{_GRAMS}"
_MEAN = "mean|average|avg"
_SD = "sd|std(ev|dev)?|stdev|standarddeviation"
_CAPTURE = "(at)?cap(tur[ea])?|atcatch"
_ANY = rf"fish|body|individual|ind|observed|obs|{_CAPTURE}|in|class|group|\d|{_MEAN}"
_LENGTH = (
    "lengths?|len|lgth|lngt|lenght|size|[tfs]l|l[tfs]?|[tfs]len|stl|pcl|ljfl|efl|svl|dml"
    "|lange|laenge|l[aeæ]ngde?|lengte|longueur|taille|talla|largo|comprimento|lunghezza|pituus"
    "|longitud(?=.)|długosc|длина|[体體全叉][長长]|(dis[ck]|carapace)width|shellheight"
)
_MASS = (
    "mass[ae]?|masa|weight|wt|wgt|wght|[tb]?w|gewicht|poids|peso|vekt|vægt|vikt|paino|waga"
    "|масса|[体體]重"
)
_PARTS = (
    "total[e]?|tot|totaal|gesamt|fork|furcal|horquilla|fourche|gabel|gaffel|vork|standard|std"
    "|estandar|padrao|precaudal|stretch(ed)?|natural|lowerjaw|snoutvent|shell|concha|carapace"
    "|caparazon|carapaca|(dorsal)?mantle|manto|manteau|korper|corporal|wet|whole|round|live"
)
_AGREED = "final|consensus|agreed|best|resolved|accepted"
_READER = r"reader|read(ing)?|lector|lecteur|leitor|leser|r\d"
_RINGS = "(n|no|num|number)?(of)?(annuli|(winter)?rings?|bandpairs|anillos|aneis)(count)?"
_AGEING = (
    "oto(lith)?|scale|spine|vertebral?|est(imated?)?|assigned|dec(imal)?|frac(tional)?|w?rings|wr"
    f"|catch|{_AGREED}|{_READER}"
)
_AGE = "ages?|alter|alder|edad|idade|eta|leeftijd|ika|wiek|возраст|年[齢龄齡]"


def _around(core: str, extras: str) -> str:
    return f"({extras}){{0,3}}({core})({extras}|{core}){{0,3}}"


_MEANINGS = {
    "datras": "record(type|header)|lngtclass?",
    "age": _around(_AGE, f"{_ANY}|{_AGEING}|{_TIME}") + f"|{_RINGS}",
    "length": _around(_LENGTH, f"{_ANY}|{_PARTS}|{_UNITS}|atage"),
    "mass": _around(_MASS, f"{_ANY}|{_PARTS}|{_UNITS}|atage"),
    "year": _around(
        "year|yr|jahr|ano|anno|annee|ar|jaar|vuosi", "survey|sampl(e|ing)|catch|capture|caught|of"
    ),
    "count": "counts?|freq(uency)?|(n|no|num|number|count)(of)?fish|fishcount|samplesize"
    "|anzahl|antall?|aantal|effectif",
    "number": "n|no|nr|num|numbers?",  # a count, or a fish's serial number
    "mean": _around(_MEAN, _UNITS),
    "sd": _around(_SD, _UNITS),
    "sd_length": _around(_SD, f"of|{_LENGTH}|{_PARTS}|{_UNITS}"),
    "sd_mass": _around(_SD, f"of|{_MASS}|{_PARTS}|{_UNITS}"),
    "unit": f"{_TIME}|{_UNITS}",
}
_LONGEST = 40  # letters: anything longer is a title or a note
_LINKING_WORDS = r"(?i)(?<=[ _.])(de|del|du|d[ao]|la|[aà] la|al|alla|en|em)(?=[ _.]\w)"
_ACCIDENTS = {"wind", "wing", "meta", "mage", "dage"}  # "wing" is not "W in g"

# These match any part of a heading. They say what it may hold, and the values must bear that out.
_HINTS = {
    "age": f"^ag|(?<![a-z]{{3}})age|age(\\d|$)|edad|idade|annul|ring|band|winter|{_READER}",
    "length": "leng|lngt|long(?!itude)|larg|lung|lang|tall|taille|compr|taman|size|width|height"
    "|altura|ancho|hauteur|diam|[cm]m$|inch|^([cmds][lwh]|l[cefhmpst]{1,2}|c[tfpz]|[a-z]?[cfst]l)$",
    "mass": "mass|masa|weight|wt|wgt|gewicht|poids|peso",
    "organ": "oto|scale|escama|rad|gonad|liver|^head(?!to)|^eye(?!.*fork)|girth|depth|mesh|hook",
    "logarithm": r"^(log|ln(?!g))|log(10|e)?$",
    "agreed": _AGREED,
    "capture": "cap|catch",
    "one reading": f"^({_RINGS})$|{_READER}",
    "which reading": rf"\d|oto|scale|spine|vertebra|^({_RINGS})$|{_READER}",
    "mean": _MEAN,
    "grouped": f"{_MEAN}|class|group",
    "recapture": r"recap|releas|libert|marca|^(dt|deltat|(time|date|t)2)$",
}


def letters(heading: str) -> str:
    """Reduce a heading to lower-case letters and digits, without accents.

    >>> letters("Länge [cm]")
    'langecm'
    """
    accents_apart = unicodedata.normalize("NFKD", heading.casefold())
    return "".join(filter(str.isalnum, accents_apart))


def words_of(heading: str) -> list[str]:
    """Part a heading into lower-case words, leaving out its digits.

    >>> words_of("RecapFL2 (in)")
    ['recap', 'fl', 'in']
    """
    parted = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W\d_]+", parted.lower())


def is_blank(heading: str) -> bool:
    """Tell whether this is our own name for a column that has no heading."""
    return bool(re.fullmatch(r"column \d+|row name", heading))


def meaning(heading: str) -> str | None:
    """Return what a heading names, or None. It must match whole, so that no guess is loose.

    >>> [meaning(heading) for heading in ["Age (years)", "TL_mm", "weight", "Otolith length"]]
    ['age', 'length', 'mass', None]
    """
    text = letters(re.sub(_LINKING_WORDS, "", heading))
    if len(text) > _LONGEST or text in _ACCIDENTS or re.search(r"\d{3}", text):
        return None
    found = (name for name in _MEANINGS if re.fullmatch(_MEANINGS[name], text))
    return next(found, None)


def hints(heading: str, topic: str) -> bool:
    """Tell whether any part of a heading speaks of a topic.

    >>> hints("Otolith length", "length"), hints("Otolith length", "organ"), hints("TL", "mean")
    (True, True, False)
    """
    return bool(re.search(_HINTS[topic], letters(heading)))


def unit_named(word: str, role: str) -> str | None:
    """Return the unit that a word names, if an age, a length or a mass can have it.

    >>> unit_named("yrs", "age"), unit_named("MM", "mean_length"), unit_named("g", "length")
    ('years', 'mm', None)
    """
    word = letters(word)
    if role == "age":
        found = (unit for unit in _TIMES if re.fullmatch(_TIMES[unit], word))
        return next(found, None)
    known = {"length": _METRES, "mass": _GRAMS}.get(role.split("_")[-1])
    return word.removesuffix("s") if known and re.fullmatch(known, word) else None


def age_unit(heading: str) -> str:
    """Return the unit that an age's heading gives, or years.

    >>> age_unit("age.mon"), age_unit("Age")
    ('months', 'years')
    """
    words = words_of(heading.replace("age", " "))
    units = {unit_named(word.removeprefix("age"), "age") for word in words}
    return next((unit for unit in AGE_UNITS if unit in units), "years")
