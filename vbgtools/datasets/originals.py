"""Other people's data files: found in a folder of your own, or downloaded once, and checked."""

import hashlib
import os
import tomllib
import zipfile
from dataclasses import dataclass
from pathlib import Path

from vbgtools.core.checks import check_choice
from vbgtools.core.display import is_watched
from vbgtools.core.notes import DataError
from vbgtools.core.saving import save_bytes

REGISTRY = Path(__file__).with_name("originals.toml")


@dataclass(frozen=True)
class Original:
    """Where a file is published, alone or as a `member` of a zip, and its checksum."""

    url: str
    sha256: str
    member: str | None = None
    zip_sha256: str | None = None


def registry() -> dict[str, Original]:
    """Return the original files by name.

    >>> registry()["Bonito.csv"].sha256[:8]
    'e205debc'
    """
    collections = tomllib.loads(REGISTRY.read_text(encoding="utf-8"))["collection"]
    return {
        name: Original(collection["address"] + facts.pop("path", name), **facts)
        for collection in collections
        for name, facts in collection["files"].items()
    }


def locate(name: str) -> Path:
    """Return the path of an original: in the folder ``VBGTOOLS_DATA``, or else downloaded."""
    known = registry()
    check_choice("file", name, list(known))
    path = in_own_folder(name) or _download(name, known[name])
    if hashlib.sha256(path.read_bytes()).hexdigest() != known[name].sha256:
        raise DataError(
            f"{path} is not the file that the book used: its checksum differs. "
            f"Remove it, or replace it with a fresh copy from {known[name].url}."
        )
    return path


def in_own_folder(name: str) -> Path | None:
    """Return the path of a file in the folder ``VBGTOOLS_DATA``, if it is there."""
    folder = os.environ.get("VBGTOOLS_DATA")
    if not folder:
        return None
    if not Path(folder).is_dir():
        raise DataError(f"VBGTOOLS_DATA is {folder!r}, which is no folder. Correct or unset it.")
    path = Path(folder, name)
    return path if path.is_file() else None


def _download(name: str, source: Original) -> Path:
    """Fetch a file into the user's cache, unless it is there already."""
    import pooch

    path = Path(pooch.os_cache("vbgtools"), name)
    try:
        fetched = pooch.retrieve(
            source.url,
            known_hash=source.zip_sha256 or source.sha256,
            fname=f"{name}.zip" if source.member else name,
            path=path.parent,
            progressbar=is_watched(),
        )
    except (OSError, ValueError) as error:  # pooch raises ValueError for a wrong checksum
        part = f"{source.member!r} from " if source.member else ""
        raise DataError(
            f"Could not download {name}: {error}\nGet {part}{source.url} yourself, save it as "
            f"{name}, and set the environment variable VBGTOOLS_DATA to its folder."
        ) from error
    if source.member:
        with zipfile.ZipFile(fetched) as archive:
            save_bytes(path, archive.read(source.member))
    return path
