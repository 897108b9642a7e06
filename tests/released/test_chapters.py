"""The chapters of each release are programs written against it, so they must still run."""

import os
import subprocess
import sys

import pytest

from vbgtools.teaching.chapters import read_notebook

pytestmark = pytest.mark.slow

CHAPTERS = {"8e8dc2e": range(1, 16), "bd9b189": range(22)}

# Assertions on a result that has since been corrected, and what must hold in their place.
# A misfit of 3% was wrongly a caution. It is still among the notes, under the same code.
CORRECTED = {
    'assert all("lack_of_fit" in f.verdict for f in fits.values())': (
        'assert all("lack_of_fit" in [note.code for note in f.notes] for f in fits.values())'
    ),
}


@pytest.mark.parametrize(
    ("commit", "number"), [(commit, number) for commit in CHAPTERS for number in CHAPTERS[commit]]
)
def test_a_released_chapter_runs_and_its_own_assertions_and_checks_hold(
    release, commit, number, tmp_path
):
    (path,) = release(commit).glob(f"book/*/{number:02}-*.ipynb")
    cells = read_notebook(path)["cells"]
    script = tmp_path / "chapter.py"
    code = [cell["source"] for cell in cells if cell["cell_type"] == "code"]
    program = "\n".join(["from IPython.display import display", *code])
    for released, corrected in CORRECTED.items():
        program = program.replace(released, corrected)
    script.write_text(program, encoding="utf-8")

    settings = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=settings, capture_output=True, encoding="utf-8"
    )

    assert done.returncode == 0, done.stderr
    checks = sum("check" in cell["metadata"].get("tags", []) for cell in cells)
    assert done.stdout.count("Correct") >= checks > 0
