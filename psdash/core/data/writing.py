"""Writing a file so that it is either whole or untouched."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from psdash.core.errors import InputError

UNFINISHED = ".psdash-*.part"


def write_atomically(path: Path, content: bytes) -> None:
    """Raises `OSError`. If the process dies meanwhile, a file named like `UNFINISHED` may be left beside `path`."""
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
    """So that the new name survives a power cut. Windows has no such call."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_file(path: Any, content: bytes) -> None:
    """To a path that a user gave."""
    try:
        write_atomically(writable_path(path), content)
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from error


def writable_path(path: Any) -> Path:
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
    return target


def _cannot_write(path: Any, cause: str) -> InputError:
    return InputError(f"Cannot write '{path}': {cause}. Choose another name or folder.")
