"""What each parameter means, and the units that the user's file gives it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from vbgtools.core.notes import rounded
from vbgtools.io.headings import age_unit
from vbgtools.io.tag_units import unit_in

# Each name's unit and meaning. Some mean one thing in one model, as in "exponent a".
_MEANINGS = {
    "Linf": ("size", "the asymptote: the mean size that old fish approach"),
    "K": ("rate", "the growth coefficient: how quickly the gap to Linf closes"),
    "Kprime": ("rate", "the growth coefficient within the growing season"),
    "t0": ("time", "the age at which the curve, carried backwards, reaches size zero"),
    "ti": ("time", "the age at which growth is fastest"),
    "L0": ("size", "the size at age zero"),
    "L1": ("size", "the size at the first reference age"),
    "L2": ("size", "the size at the second reference age"),
    "C": ("", "the strength of the seasons; at 1, growth just stops in winter"),
    "ts": ("", "the time of year at which growth is fastest, as a share of the year"),
    "NGT": ("", "the share of the year with no growth"),
    "h": ("growth", "the growth of immature fish"),
    "g": ("rate", "the share of body mass that goes to spawning"),
    "T": ("time", "the age at maturity"),
    "fit a": ("rate", "Schnute's growth coefficient"),
    "fit b": ("", "the shape of the curve"),
    "spread: cv": ("", "the standard deviation of size at an age, over its mean"),
    "spread: a": ("size", "the standard deviation of size at an age is a + b times the mean"),
    "spread: b": ("", "see a"),
    "sd": ("size", "the scatter of a single measurement"),
    "sd_Linf": ("size", "the standard deviation of the asymptote between fish, or other units"),
    "sd_logK": ("", "the standard deviation of log K between them"),
    "mixed rho": ("", "the correlation of their Linf and log K"),
    "g_alpha": ("size", "a year's growth from the reference length alpha"),
    "g_beta": ("size", "a year's growth from the reference length beta"),
    "nu": ("", "the scatter of growth, as a share of the expected growth"),
    "bias": ("size", "a constant error in the measured growth"),
    "p_outlier": ("", "the share of records that are strays"),
    "mean_log_age": ("", "the mean log of the age at release, counted from t0"),
    "sd_log_age": ("", "its standard deviation"),
    "sd_otolith": ("size", "the error in the length of an aged fish"),
    "rB": ("rate", "the growth coefficient: how quickly the gap to the year's asymptote closes"),
    "mean": ("size", "the asymptote"),
    "variance": ("", "the variance of the limitation, in the unit of size squared"),
    "average mean": ("size", "the average of the yearly asymptotes"),
    "average variance": ("", "the average of the yearly variances, in the unit of size squared"),
    "sd_lasting": ("size", "the spread of lasting differences between fish"),
    "level": ("size", "the asymptote before the first cohort; it is not today's Linf"),
    "start": ("size", "the mean size at the youngest age"),
    "sd_step": ("size", "the usual change in the asymptote from one year to the next"),
    "sd_start": ("size", "the spread of the cohorts' mean sizes at the youngest age"),
    "sd_survey": ("size", "the spread of the offsets of whole surveys"),
    "sd_cell": ("size", "the spread of the offsets of single years and ages"),
    "exponent a": ("", "the metabolic exponent"),
    "m0": ("", "the mass at age zero, or the length then to its power"),
    "m_max": ("", "the final mass, in the same unit"),
    "q": ("rate", "the coefficient of catabolism"),
    "c": ("rate", "how much the jumps add to the variance of length"),
    "alpha": ("", "the frequency of the gamma process's jumps"),
    "lam": ("", "one over their typical size"),
    "gamma": ("rate", "the steady part of growth"),
    "levy b": ("", "a parameter of the inverse Gaussian jumps"),
    "levy rho": ("", "their other parameter"),
}


@dataclass(frozen=True)
class Units:
    """The units of size and of time. That of size is empty if the file does not say."""

    size: str
    time: str

    @classmethod
    def of(cls, headings: Mapping[str, str], size: str, are_ages_converted: bool) -> "Units":
        """Take them from the headings. A survey download has none, and is in millimetres."""
        heading = next((headings[key] for key in (size, f"mean_{size}") if key in headings), "")
        masses = re.findall(r"(?i)(?:^|[\W_])([km]?g)(?:$|[\W_])", heading)
        stated = "".join(masses[:1]) if size == "mass" else unit_in(heading)
        time = "years" if are_ages_converted else age_unit(headings.get("age", ""))
        return cls(stated or ("" if headings else "mm"), time)

    @property
    def rate(self) -> str:
        """Such as "per year"."""
        return f"per {self.time.removesuffix('s')}"

    def of_size(self, value: float) -> str:
        """A size in words."""
        return f"{rounded(value)} {self.size}".rstrip()

    def explained(self, name: str, command: str) -> tuple[str, str]:
        """A parameter's unit and its meaning."""
        parameter, is_effect, term = name.partition(": ")
        key = next((one for one in (f"{command} {name}", name) if one in _MEANINGS), None)
        if key is None and is_effect:
            return "", f"the effect of {term} on {parameter}, or on its log if it is positive"
        kind, meaning = _MEANINGS.get(key or name.partition(" (")[0], ("", "a covariate's effect"))
        growth = f"{self.size} {self.rate}".lstrip()
        return {"size": self.size, "time": self.time, "rate": self.rate, "growth": growth}.get(
            kind, ""
        ), meaning
