"""The seeded calibration study: ``python -m benchmarks.calibration [FAMILY ...]``.

It prints the figures of book/reference/calibration.md. Every fish in it is simulated.
"""

import sys
import warnings

import pandas as pd

import vbgtools as vbg
from benchmarks import calibration_cohorts as cohorts
from benchmarks import calibration_curves as curves
from benchmarks import calibration_exponent as exponent
from benchmarks import calibration_mixed as mixed
from benchmarks import calibration_quotas as quotas
from benchmarks import calibration_tags as tags


def coverages(case, noted, covered):
    shares = (f"{name} {(100 * share).round(1).tolist()}" for name, share in covered.items())
    return f"{case}: noted {noted:.1%}; " + "; ".join(shares)


def of_curves():
    for case in curves.CASES:
        yield coverages(case, *curves.study(case, 300 if "100,000" in case else 1000))
    yield curves.faint_hauls(1000)
    yield curves.seasons_in_days(100)
    yield curves.band_coverage(50)


def of_groups():
    for case in curves.EQUAL_GROUPS:
        yield case
        yield curves.false_alarms(case, 1000).T


def of_levy():
    for model in curves.LEVY_MODELS:
        for case in curves.LEVY_CASES:
            yield coverages(f"{model}, {case}", *curves.levy_study(case, model, 500))


def of_cohorts():
    for kind in ("clean", "constant", "yearly", "faint"):
        yield pd.DataFrame(cohorts.rows(1000, kind))
    yield pd.DataFrame(cohorts.rows(500, "spoiled series"))
    for kind in ("state space", "idle covariate"):
        yield pd.DataFrame(cohorts.rows(200, kind))


def of_tags():
    yield pd.DataFrame(tags.rows(300))
    for case in tags.SPOILED:
        yield coverages(case, *tags.spoiled(case, 100 if "100,000" in case else 500))
    yield tags.uneven_fabens(500)


def of_mixed():
    yield pd.DataFrame(mixed.rows(200))
    for case in mixed.SPOILED:
        yield coverages(case, *mixed.spoiled(case, 500))
    yield f"The test of sd_Linf = 0 rejects {mixed.false_alarms(400):.1%} of true nulls."


FAMILIES = {
    "curves": of_curves,
    "groups": of_groups,
    "quotas": lambda: [quotas.study(1000)],
    "levy": of_levy,
    "exponent": lambda: [pd.DataFrame(exponent.rows(300))],
    "cohorts": of_cohorts,
    "tags": of_tags,
    "mixed": of_mixed,
}


def main() -> None:
    chosen = sys.argv[1:] or list(FAMILIES)
    if not set(chosen) <= set(FAMILIES):
        sys.exit(f"Choose families from: {', '.join(FAMILIES)}.")
    warnings.simplefilter("ignore", vbg.DataWarning)
    for family in chosen:
        print(f"\n{family}")
        for part in FAMILIES[family]():
            print(part if isinstance(part, str) else part.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
