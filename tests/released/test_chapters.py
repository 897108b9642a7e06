"""The chapters of each release are programs written against it, so they must still run."""

import os
import subprocess
import sys

import pytest

from vbgtools.teaching.chapters import read_notebook

pytestmark = pytest.mark.slow

CHAPTERS = {"8e8dc2e": range(1, 16), "bd9b189": range(22)}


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
    script.write_text("\n".join(["from IPython.display import display", *code]), encoding="utf-8")

    settings = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=settings, capture_output=True, encoding="utf-8"
    )

    assert done.returncode == 0, done.stderr
    checks = sum("check" in cell["metadata"].get("tags", []) for cell in cells)
    assert done.stdout.count("Correct") >= checks > 0
