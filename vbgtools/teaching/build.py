"""Building the book as a web site or as a PDF."""

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from vbgtools.core.paths import ROOT
from vbgtools.core.saving import save_bytes
from vbgtools.teaching.explorers.views import WIDGET_VIEW
from vbgtools.teaching.running import BuildError, outputs_of, run_in_place

_JUPYTER_BOOK = """
import functools, gc, os, sys
gc.set_threshold(100_000)  # documents are many small objects, and few of them are garbage
sys.modules["rfc3987_syntax"] = None  # optional to jsonschema, and seconds to import
from jupyter_book import sphinx
from jupyter_book.cli.main import main
if sys.platform == "linux":  # Sphinx forks. Jupyter Book has no flag to let it.
    sphinx.build_sphinx = functools.partial(sphinx.build_sphinx, jobs=min(os.cpu_count(), 4))
main()
"""
_FOR_THE_WEB = ("--ext=vbgtools.teaching.phone", "--ext=vbgtools.teaching.answers")
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_MAC_BROWSERS = ("Google Chrome", "Chromium", "Microsoft Edge")
_WINDOWS_BROWSERS = (
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
)


def build_book(out: Path, only: Sequence[str] = ()) -> Path:
    """Run every chapter, write the site to `out`, and return the page to open.

    With `only`, just the pages whose names contain one of those texts are built.
    """
    _make_folder(out)
    with _built("html", only) as site:
        shutil.copytree(site, out, dirs_exist_ok=True)
    return out.resolve() / "index.html"


def build_pdf(out: Path, only: Sequence[str] = ()) -> Path:
    """Print the book, with its solutions unfolded, to a PDF in `out`, and return that file."""
    browser = find_browser()
    _make_folder(out)
    pdf = out.resolve() / "von-bertalanffy-growth.pdf"
    with _built("singlehtml", only) as site:
        # The one page refers to its styles and images as if it lay at the top of the site.
        page = next(site.glob("book/**/*.html")).rename(site / "print.html")
        flags = [
            *("--headless", "--disable-gpu", "--no-first-run", "--no-pdf-header-footer"),
            *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
            *(f"--user-data-dir={site / 'profile'}", f"--print-to-pdf={site / pdf.name}"),
            *("--virtual-time-budget=120000", "--generate-pdf-document-outline"),
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium has no sandbox for root
            flags.append("--no-sandbox")
        done = subprocess.run([browser, *flags, page.as_uri()], capture_output=True, text=True)
        if not (site / pdf.name).exists():
            raise BuildError(f"{browser} wrote no PDF: {done.stderr[-500:]}")
        save_bytes(pdf, (site / pdf.name).read_bytes())
    return pdf


def find_browser() -> str:
    """Return the Chromium-like browser named by ``VBGTOOLS_BROWSER``, or one that is installed."""
    chosen = os.environ.get("VBGTOOLS_BROWSER")
    for name in [chosen] if chosen else [*_BROWSERS, *_usual_places()]:
        if found := shutil.which(name):
            return found
    raise BuildError("Found no Chromium or Chrome. Install one, or set VBGTOOLS_BROWSER to it.")


def _usual_places() -> Iterator[str]:
    """Where macOS and Windows install a browser, without adding it to the PATH."""
    for folder in ("/Applications", os.path.expanduser("~/Applications")):
        yield from (f"{folder}/{name}.app/Contents/MacOS/{name}" for name in _MAC_BROWSERS)
    for variable in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"):
        if folder := os.environ.get(variable, ""):
            yield from (os.path.join(folder, name) for name in _WINDOWS_BROWSERS)


def _make_folder(out: Path) -> None:
    """Fail before the build, not after it, if the result would have nowhere to go."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BuildError(f"Cannot make the folder {out}: {error.strerror}.") from None


@contextmanager
def _built(builder: str, only: Sequence[str]) -> Iterator[Path]:
    """Build from a fresh copy: nothing is stale, and an installed package is never written to."""
    if importlib.util.find_spec("jupyter_book") is None:
        raise BuildError("Building needs the 'book' extra: install vbgtools again with [book].")
    import yaml

    with TemporaryDirectory(prefix="vbgtools-") as folder:
        source = Path(folder)
        shutil.copytree(ROOT / "book", source / "book", ignore=shutil.ignore_patterns(".*"))
        shutil.copy(ROOT / "_toc.yml", source)
        for equations in Path(__file__).parents[1].glob("*/equations.py"):  # one page shows them
            package = source / "vbgtools" / equations.parent.name
            package.mkdir(parents=True)
            shutil.copy(equations, package)
        config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
        config["execute"]["execute_notebooks"] = "off"  # Sphinx would run them one at a time
        if only:
            _keep_only(source, only)
            config["sphinx"]["config"]["suppress_warnings"] += ["myst.xref_missing", "ref.doc"]
        (source / "_config.yml").write_text(yaml.safe_dump(config))
        run_in_place(
            source.glob("book/**/*.ipynb"), _drop_widgets, _FOR_THE_WEB if builder == "html" else ()
        )
        print("Writing the pages", file=sys.stderr)
        command = [sys.executable, "-X", "utf8", "-c", _JUPYTER_BOOK, "build", folder]
        command += ["--builder", builder, "--all", "-W", "-n", "--keep-going"]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
        if done.returncode:
            raise BuildError(f"The book did not build:\n{done.stderr}")
        yield source / "_build" / builder


def _drop_widgets(notebook: Any) -> None:
    """A widget dies with its kernel, so leave each explorer only its HTML and its picture."""
    for output in outputs_of(notebook):
        output.get("data", {}).pop(WIDGET_VIEW, None)


def _keep_only(source: Path, only: Sequence[str]) -> None:
    """Cut the table of contents down to some pages."""
    import yaml

    pages = sorted([*source.glob("book/**/*.md"), *source.glob("book/**/*.ipynb")])
    for text in only:
        if not any(text in page.stem for page in pages):
            names = ", ".join(page.stem for page in pages)
            raise BuildError(f"No page has {text!r} in its name. The pages are: {names}.")
    kept = [page for page in pages if any(text in page.stem for text in only)]
    kept += [page for page in pages if page.stem == "bibliography" and page not in kept]
    for page in set(pages) - set(kept):
        page.unlink()
    root, *others = (page.relative_to(source).with_suffix("").as_posix() for page in kept)
    toc: dict[str, object] = {"format": "jb-book", "root": root}
    if others:
        toc["chapters"] = [{"file": name} for name in others]
    (source / "_toc.yml").write_text(yaml.safe_dump(toc))
