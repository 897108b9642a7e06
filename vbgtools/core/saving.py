"""Writing a file so that a failure, such as a full disk, costs nothing that was there before."""

import errno
import os
import secrets
import shutil
from pathlib import Path

from vbgtools.core.notes import DataError


def save_bytes(path: Path, content: bytes) -> None:
    """Write beside `path`, and replace it only once all of the content is on the disk.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_bytes(Path(folder, "estimates.csv"), b"Linf,K")
    ...     os.listdir(folder)
    ['estimates.csv']
    """
    target = Path(os.path.realpath(path))  # so that a link stays a link
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            target.write_bytes(content)
        else:
            _replace(target, content)
    except OSError as error:
        kept = " The earlier file is unchanged." if os.path.isfile(target) else ""
        raise DataError(f"Cannot write {path}: {error.strerror or error}.{kept}") from None


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    draft = target.with_name(f".vbgtools-{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
