"""Timing and memory, measured the same way for every job."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Timing:
    seconds: float
    result: Any


@dataclass(frozen=True)
class Line:
    """One line of the report. `ratio` is None for a job that has no baseline."""

    job: str
    seconds: float
    peak_mb: float | None = None
    baseline_seconds: float | None = None
    ratio: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    aim: float | None = None
    remark: str = ""


def timed(
    work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> Timing:
    """Return the best of several runs: the others measure what else the machine was doing.

    The clock is processor time, which leaves out any other process that `work` starts.
    """
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = work()
        seconds.append(clock() - start)
    return Timing(min(seconds), result)


def peak_mb(work: Callable[[], Any]) -> float:
    """Return the most memory that Python and NumPy held at once, in a run of its own."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def cautions(fit: Any) -> list[Any]:
    """The notes that count in a fit's verdict."""
    return [note for note in fit.notes if note.level != "info"]
