"""Run chapters and store them with text outputs only, so that tests compare and diffs stay small.

Usage: ``python -m vbgtools.teaching.refresh [NOTEBOOK ...]``, by default every notebook.
Colab opens a notebook as it is stored, so this also adds the cell that installs the library there.
"""

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import yaml

from vbgtools.core.paths import ROOT
from vbgtools.core.saving import save_bytes
from vbgtools.teaching.chapters import Cell, read_notebook, tags
from vbgtools.teaching.running import run_in_place

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


_INSTALL = """# Colab does not come with vbgtools. Anywhere else, this cell does nothing.
import subprocess
import sys

if "google.colab" in sys.modules:
    source = "git+{url}@{branch}"
    subprocess.run([sys.executable, "-m", "pip", "install", source], check=True)"""


def install_source() -> str:
    """The code that installs the library in Colab, or nothing if the book has no repository."""
    config = (ROOT / "_config.yml").read_text(encoding="utf-8")
    repository = yaml.safe_load(config)["repository"]
    return _INSTALL.format(**repository) if repository["url"] else ""


def _renew_install_cell(path: Path) -> None:
    notebook = read_notebook(path)
    cells = [old for old in notebook["cells"] if "colab" not in tags(old)]
    if source := install_source():
        cell: Cell = {"cell_type": "code", "id": "colab", "execution_count": None, "outputs": []}
        cell |= {"source": source, "metadata": {"tags": ["colab", "remove-cell"]}}
        cells.insert(1, cell)
    if cells != notebook["cells"]:
        save_bytes(path, json.dumps(notebook | {"cells": cells}).encode())


def refresh(paths: list[Path]) -> None:
    """Run these notebooks, and store them."""
    for path in paths:
        _renew_install_cell(path)
    run_in_place(paths, _keep_text_only)


def _keep_text_only(notebook: Any) -> None:
    names: set[str] = set()
    for cell in notebook.cells:
        _strip(cell)
        # Named after its text, a cell keeps its name when others are added around it.
        cell.id = hashlib.sha256(cell.source.encode()).hexdigest()[:8]
        while cell.id in names:
            cell.id += "x"
        names.add(cell.id)
    notebook.update(metadata=_METADATA, nbformat_minor=5)


def _strip(cell: Cell) -> None:
    roles = tags(cell)
    cell["metadata"] = {"tags": roles} if roles else {}
    if {"hide-input", "remove-input", "check"}.intersection(roles):
        cell["metadata"]["jupyter"] = {"source_hidden": True}
    for output in cell.get("outputs", []):
        if "data" in output:
            output.update(data={"text/plain": output["data"]["text/plain"]}, metadata={})


if __name__ == "__main__":
    found = ROOT.glob("book/**/*.ipynb")
    every = [path for path in found if ".ipynb_checkpoints" not in path.parts]
    refresh(list(map(Path, sys.argv[1:])) or every)
