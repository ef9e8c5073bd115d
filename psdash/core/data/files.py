"""Paths and file objects, reduced to a name and bytes."""

import codecs
import os
from pathlib import Path
from typing import Any, NamedTuple

from psdash.core.errors import InputError

FORMS = {
    "points": "a path, an open file, a DataFrame or a GeoDataFrame",
    "boundary": "a path, an open file, a geometry, a GeoDataFrame, 'bbox' or 'hull'",
    "fit": "a path or an open file",
}


class File(NamedTuple):
    name: str
    content: bytes


def load_file(source: Any, role: str) -> File:
    """`role` is "points", "boundary" or "fit"."""
    if isinstance(source, File):
        file = source
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        try:
            file = File(path.name, path.read_bytes())
        except OSError as error:
            message = f"The {role} file '{source}' cannot be opened: {error.strerror}. Check the path."
            raise InputError(message, role) from error
    elif hasattr(source, "read"):
        content = source.read()
        name = Path(str(getattr(source, "name", role))).name
        file = File(name, content.encode() if isinstance(content, str) else content)
    else:
        raise InputError(f"The {role} cannot be read from a {type(source).__name__}. Give {FORMS[role]}.", role)
    if not file.content.strip():
        raise InputError(f"'{file.name}' is empty. Choose the file that holds the {role}.", role)
    return file


def decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace"), False
    try:
        return content.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace"), True
