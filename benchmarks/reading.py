"""Reading a CSV of five million simulated fish, against pandas.read_csv on the clean file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import vbgtools as vbg
from benchmarks.harness import Line, peak_mb, timed

ROWS, BLOCK = 5_000_000, 100_000


def run() -> list[Line]:
    rng = np.random.default_rng(1)
    age = rng.integers(0, 11, BLOCK)
    length = 38 * (1 - np.exp(-0.3 * (age + 1))) * rng.lognormal(0, 0.1, BLOCK)
    fish = pd.DataFrame({"age": age, "length": length.round(1)})
    fish = fish.assign(year=rng.integers(1990, 2022, BLOCK), sex=rng.choice(["F", "M"], BLOCK))
    block = partial(fish.to_csv, index=False, header=False)
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        clean, european = Path(folder, "clean.csv"), Path(folder, "european.csv")
        clean.write_text("age,length,year,sex\n" + block(lineterminator="\n") * (ROWS // BLOCK))
        rows = block(sep=";", decimal=",", lineterminator="\r\n") * (ROWS // BLOCK)
        european.write_bytes(f"Schollen\r\nAlter;Länge [cm];Jahr;sex\r\n{rows}".encode("cp1252"))
        baseline = timed(partial(pd.read_csv, clean), repeats=7)
        remarks = {clean: "", european: "title, semicolons, decimal commas, Windows-1252"}
        for path, remark in remarks.items():
            ours = timed(partial(vbg.read, path), repeats=7)
            assert ours.result.reset_index(drop=True).equals(baseline.result)
            lines.append(
                Line(
                    f"reading a {path.stem} CSV of five million rows",
                    ours.seconds,
                    peak_mb(partial(vbg.read, path)),
                    baseline.seconds,
                    ratio=ours.seconds / baseline.seconds,
                    at_most=3,
                    remark=remark,
                )
            )
        lines.append(stray_cell(fish.head(1000), Path(folder)))
    return lines


def stray_cell(fish: pd.DataFrame, folder: Path) -> Line:
    """Time a sheet with one formatted cell in its very last row, against the same without it."""
    fish.to_excel(folder / "clean.xlsx", index=False)
    book = openpyxl.load_workbook(folder / "clean.xlsx")
    book.active["A1048576"].number_format = "0.00"
    book.save(folder / "stray.xlsx")
    clean = timed(partial(vbg.read, folder / "clean.xlsx"), repeats=7).seconds
    stray = timed(partial(vbg.read, folder / "stray.xlsx"), repeats=7).seconds
    job = "reading a sheet with a formatted cell in its last row"
    return Line(job, stray, baseline_seconds=clean, ratio=stray / clean, at_most=1.5, aim=1.2)
