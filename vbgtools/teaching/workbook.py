"""The student's and the teacher's notebooks, written from the chapters."""

import json
import re
from pathlib import Path
from typing import Any

from vbgtools.core.notes import DataError
from vbgtools.core.saving import save_bytes
from vbgtools.teaching import chapters
from vbgtools.teaching.chapters import Cell, markdown_cell, tags

_HOW_TO = (
    "> **How to answer.** Run the chapter above first. Then replace each `...` with your answer, "
    "run that cell, and run the folded cell below it, which checks your work."
)
_PLACE_TO_WRITE = "*Your answer: double-click here to write it, and add code cells as you need.*"


def write_workbook(folder: Path, solutions: bool = False) -> list[str]:
    """Write a notebook for each chapter, and return a line on what became of each.

    No file is ever overwritten. The teacher's notebooks have ``-solutions`` in their names,
    so both sets can share a folder.
    """
    suffix = "-solutions.ipynb" if solutions else ".ipynb"
    report = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for chapter in chapters.chapter_paths():
            notebook = as_workbook(chapters.read_notebook(chapter), solutions, suffix)
            text = json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
            path = folder / (chapter.stem + suffix)
            report.append(_write_if_absent(path, text.encode()))
    except OSError as error:
        raise DataError(f"Cannot write the workbook in {folder}: {error.strerror}.") from None
    return report


def as_workbook(chapter: dict[str, Any], solutions: bool, suffix: str = ".ipynb") -> dict[str, Any]:
    """Turn a chapter into a notebook that stands alone, with or without its solutions."""
    cells: list[Cell] = []
    previous: list[str] = []
    for cell in chapter["cells"]:
        roles = tags(cell)
        if "solution" in roles and "solution" not in previous:
            if solutions:
                cells.append(markdown_cell("**Solution**", f"{cell['id']}-heading"))
            elif "answer" not in previous and "check" not in previous:
                cells.append(markdown_cell(_PLACE_TO_WRITE, f"{cell['id']}-answer"))
        if ("answer" if solutions else "solution") not in roles:
            cells.append(_standing_alone(cell, suffix))
        if not solutions and cell["source"].rstrip().endswith("## Exercises"):
            cells.append(markdown_cell(_HOW_TO, "how-to-answer"))
        previous = roles
    metadata = chapter["metadata"] | {"vbgtools": {"workbook_format": 1}}
    return chapter | {"cells": cells, "metadata": metadata}


def _standing_alone(cell: Cell, suffix: str) -> Cell:
    """Clear the outputs, and keep only those links that lead somewhere in a workbook."""

    def relink(link: re.Match[str]) -> str:
        page = Path(link[2]).stem
        return f"[{link[1]}]({page}{suffix})" if page[:2].isdigit() else link[1]

    if cell["cell_type"] == "code":
        return cell | {"outputs": [], "execution_count": None}
    return cell | {"source": chapters.LINK.sub(relink, cell["source"])}


def _write_if_absent(path: Path, content: bytes) -> str:
    try:
        path.touch(exist_ok=False)  # claim the name, in one step that can overwrite nothing
    except FileExistsError:
        if path.is_file() and path.read_bytes() == content:
            return f"Up to date: {path}"
        return f"Kept your copy: {path} was edited or is another edition. Rename it for a new one."
    try:
        save_bytes(path, content)
    except BaseException:  # or the next run would keep the empty file as the student's work
        path.unlink()
        raise
    return f"Wrote {path}"
