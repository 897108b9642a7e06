"""Running notebooks, as many at a time as there are cores."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from vbgtools.core.notes import DataError
from vbgtools.core.saving import save_bytes

# With a chapter on every core, more threads inside each would only get in each other's way.
_KERNEL_SETTINGS = {"VBGTOOLS_QUIET": "1", "OPENBLAS_NUM_THREADS": "1"}
# A backend chosen in the user's shell would draw the figures somewhere else than on the page.
_KERNEL_SETTINGS["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"


class BuildError(DataError):
    """The book could not be built. The message says why."""


def run_in_place(
    paths: Iterable[Path], tidy: Callable[[Any], None], kernel_flags: Sequence[str] = ()
) -> None:
    """Run each notebook, let `tidy` change it, and write it back with its outputs."""
    # The scorecard and the later chapters take longest, so the short ones fill in at the end.
    longest_first = sorted(paths, key=lambda path: path.name, reverse=True)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        run = partial(_run, tidy=tidy, kernel_flags=kernel_flags)
        list(pool.map(run, longest_first))


def outputs_of(notebook: Any) -> Iterator[Any]:
    """Every output of every cell."""
    for cell in notebook.cells:
        yield from cell.get("outputs", [])


def _run(path: Path, tidy: Callable[[Any], None], kernel_flags: Sequence[str]) -> None:
    import nbformat
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError

    sys.stderr.write(f"Running {path.stem}\n")
    notebooks: Any = nbformat  # its functions carry no types
    notebook = notebooks.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        extra_arguments=list(kernel_flags),
        timeout=600,
        coalesce_streams=True,
        store_widget_state=False,
    )
    try:
        settings = os.environ | _KERNEL_SETTINGS
        client.execute(cwd=path.parent, env=settings, stderr=subprocess.DEVNULL)
    except CellExecutionError as error:
        raise BuildError(f"{path.name} failed. {error}") from None
    for output in outputs_of(notebook):
        if output["output_type"] == "error":  # raised while displaying, so the cell went on
            raise BuildError(f"{path.name} failed. {output['ename']}: {output['evalue']}")
    tidy(notebook)
    text = notebooks.writes(notebooks.from_dict(notebook))
    save_bytes(path, f"{text}\n".encode())
