"""What the checks of the sampling and of the residuals add to the time of a fit."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import vbgtools as vbg
from benchmarks.calibration_cohorts import survey
from benchmarks.harness import Line, timed
from benchmarks.release_calls import mosquitofish, simulated_lakes, simulated_plaice
from vbgtools.core.notes import Note
from vbgtools.curves.residual_notes import _slip_note, _slipped_lengths

# Each of these returns notes, so a fit runs as well without it.
CHECKS = [
    "vbgtools.checks.screening.column_notes",
    "vbgtools.checks.screening._unaged_fish",
    "vbgtools.checks.screening._two_units",
    "vbgtools.checks.screening._quota",
    "vbgtools.levy.diagnosis._residual_notes",
    "vbgtools.cohorts.diagnosis.sample_notes",
    "vbgtools.cohorts.diagnosis.survey_offsets",
    "vbgtools.mixed.fit.unit_notes",
]


def run() -> list[Line]:
    lingcod = pd.read_csv(Path(os.environ["VBGTOOLS_DATA"], "tidy", "lingcod.csv"))
    croaker = vbg.datasets.original("croaker")
    unaged = lingcod.assign(age=lingcod["age"].where(lingcod.index % 3 == 0))
    series = vbg.datasets.load("exponent_series").query("no == 1").dropna(axis="columns")
    surveys, _ = survey(np.random.default_rng(0), years=21, sd_step=10)
    grouper = vbg.datasets.load("peacock_grouper")
    fits = {
        f"a curve of {len(croaker)} croaker": partial(vbg.fit_curve, croaker),
        f"a curve of {len(lingcod):,} lingcod": partial(vbg.fit_curve, lingcod),
        "the same with two thirds unaged": partial(vbg.fit_curve, unaged),
        "a curve of 100,000 simulated fish": partial(vbg.fit_curve, simulated_lakes(2500)),
        "a Pauly curve of mosquitofish": partial(vbg.fit_curve, mosquitofish(), "pauly"),
        "cohorts of simulated plaice": partial(vbg.fit_cohorts, simulated_plaice()),
        "cohorts of 21 clean surveys": partial(vbg.fit_cohorts, surveys.drop(columns="haul")),
        "a mixed fit of the grouper": partial(vbg.fit_mixed, grouper, "fish"),
        "a Lévy fit of the herring": partial(vbg.fit_levy, vbg.datasets.load("herring")),
        "an exponent profile": partial(vbg.fit_exponent, series),
    }
    return [with_and_without(name, fit) for name, fit in fits.items()]


def with_and_without(name: str, fit: Callable[[], Any]) -> Line:
    checked, bare = [], []
    for _ in range(40):  # in turns, so that a busy spell slows both
        checked.append(timed(fit, repeats=1).seconds)
        with ExitStack() as patches:
            for check in CHECKS:
                patches.enter_context(mock.patch(check, no_notes))
            patches.enter_context(mock.patch("vbgtools.curves.diagnosis.residual_notes", slips))
            bare.append(timed(fit, repeats=1).seconds)
    job = f"{name}, with the checks and without"
    ratio = min(checked) / min(bare)
    return Line(job, min(checked), None, min(bare), ratio, at_most=1.3)


def no_notes(*_: object) -> list[Note]:
    return []


def slips(plain, _, sample) -> list[Note]:
    """The one check of a curve's residuals that the first release made too."""
    return _slip_note(sample, _slipped_lengths(plain, sample))
