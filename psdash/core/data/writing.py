"""Writing a file so that it is either whole or untouched."""

import os
import re
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from psdash.core.errors import InputError

UNFINISHED = ".psdash-*.part"
# It follows a saved fit's netCDF data, where other readers ignore it, so that damage is found before any parsing.
CHECKSUM_MARK = b"\npsdash sha256 "
ENDINGS = {"saved fit": (".nc",), "report": (".html", ".htm"), "table": (".csv", ".txt"), "study": (".jsonl",)}
OTHER_ENDINGS = set(
    ".jsonl .nc .html .htm .csv .txt .tif .tiff .pdf .xlsx .xls .docx .json .geojson .gpkg .shp .zip .py".split()
)


def write_atomically(path: Path, content: bytes) -> None:
    """Writes a file whole or not at all, and raises `OSError` if it cannot.

    If the process dies meanwhile, a file named like `UNFINISHED` may be left beside `path`.
    """
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
        return
    path = path.resolve()
    draft = path.with_name(UNFINISHED.replace("*", secrets.token_hex(4)))
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    """Flushes a folder to disk, so that a new name in it survives a power cut. Windows has no such call."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_file(path: Any, content: bytes, kind: str | None = None) -> None:
    """Writes to a path that a user gave. `kind` is one of `ENDINGS`."""
    try:
        write_atomically(writable_path(path, kind), content)
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from error


def file_stem(name: str) -> str:
    """
    >>> file_stem("Zinc (2021) / north.csv"), file_stem("<>")
    ('Zinc-2021-north-csv', 'psdash')
    """
    return "-".join(re.findall(r"\w+", name)) or "psdash"


def writable_path(path: Any, kind: str | None = None) -> Path:
    """Refuses what is sure to fail, so that long work can ask first."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Cannot write to a {type(path).__name__}. Give the path of a file.")
    target = Path(path).expanduser()
    if os.path.isdir(target):  # noqa: PTH112 (it never raises)
        raise _cannot_write(path, "it is a folder")
    if not os.path.isdir(target.parent):  # noqa: PTH112
        raise _cannot_write(path, "its folder does not exist")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):  # noqa: PTH110
        raise _cannot_write(path, "it is read-only")
    if kind and target.suffix.lower() in OTHER_ENDINGS - set(ENDINGS[kind]):
        raise InputError(f"A {kind} cannot be written as '{path}'. End its name in {' or '.join(ENDINGS[kind])}.")
    if kind != "saved fit" and is_saved_fit(target):
        raise _cannot_write(path, "it is a saved fit, which would be lost")
    return target


def is_saved_fit(path: Path) -> bool:
    """Whether a file is a saved fit. Its name does not tell, since maps end in .nc too."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                file.seek(-100, os.SEEK_END)
                return CHECKSUM_MARK in file.read()
    return False


def _cannot_write(path: Any, cause: str) -> InputError:
    return InputError(f"Cannot write '{path}': {cause}. Choose another name or folder.")
