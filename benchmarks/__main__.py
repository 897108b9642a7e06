"""Run the benchmarks: ``python -m benchmarks [JOB ...]``. It fails if a job misses its limit.

With no job named it runs them all but ``book``.
"""

import importlib
import os
import platform
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.harness import Line, timed

FAMILIES = ("cohorts", "curves", "exponent", "levy", "tags", "mixed", "reading")
FAMILIES += ("checks", "r", "release")


def importing() -> list[Line]:
    def start(code: str) -> float:
        python = partial(subprocess.run, [sys.executable, "-c", code], check=True)
        return timed(python, 5, perf_counter).seconds

    seconds = start("from vbgtools import fit_curve")
    remark = f"NumPy and pandas alone take {start('import numpy, pandas'):.2f} s"
    return [Line("importing fit_curve, in a new Python", seconds, remark=remark)]


def building() -> list[Line]:
    from vbgtools.teaching.build import build_book

    with TemporaryDirectory() as folder:
        seconds = timed(lambda: build_book(Path(folder)), 1, perf_counter).seconds
    return [Line("the whole book", seconds, remark="aim: under 180 s on two cores")]


def judged(line: Line) -> str:
    if line.ratio is None:
        return ""
    sign, floor = (1, line.at_least) if line.at_most is None else (-1, line.at_most)
    if floor is not None and sign * line.ratio < sign * floor:
        return f"MISSES its limit of {floor:g}x"
    if line.aim is None:
        return "" if floor is None else f"within its limit of {floor:g}x"
    met = sign * line.ratio >= sign * line.aim
    return f"{'meets' if met else 'short of'} its aim of {line.aim:,g}x"


def report(line: Line) -> str:
    parts = [f"{line.seconds:.3g} s"]
    if line.baseline_seconds is not None:
        parts.append(f"baseline {line.baseline_seconds:.3g} s")
    if line.ratio is not None:
        parts.append(f"ratio {line.ratio:,.{0 if line.ratio > 20 else 2}f}x")
    if line.peak_mb is not None:
        parts.append(f"peak {line.peak_mb:.1f} MB")
    details = [", ".join(filter(None, [*parts, judged(line)])), line.remark]
    return "\n    ".join(filter(None, [line.job, *details]))


def main() -> None:
    # Idle threads of the linear algebra library would count as processor time. They start when
    # NumPy is first imported, which is why the jobs are imported only here.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    jobs = {name: importlib.import_module(f"benchmarks.{name}").run for name in FAMILIES}
    jobs |= {"import": importing, "book": building}
    chosen = sys.argv[1:] or [name for name in jobs if name != "book"]
    if not set(chosen) <= set(jobs):
        sys.exit(f"Choose jobs from: {', '.join(jobs)}.")
    if not os.environ.get("VBGTOOLS_DATA"):
        sys.exit("Set VBGTOOLS_DATA to the folder of original data files (see data/README.md).")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    for name in chosen:
        print(f"\n== {name} ==", flush=True)
        for line in jobs[name]():
            print(report(line), flush=True)
            missed |= judged(line).startswith("MISSES")
    sys.exit(missed)


if __name__ == "__main__":
    main()
