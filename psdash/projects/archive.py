"""A project as one file that a colleague can open: a zip of its JSON, its files and its finished fits."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.errors import InputError
from psdash.projects.encoding import Encoder, damaged, parsed
from psdash.projects.folder import DOCUMENT, FILES
from psdash.projects.state import State

ENDING = ".psdash"
MOST_DOCUMENT_BYTES = 20_000_000


def archive_bytes(state: State, fits: Sequence[File]) -> bytes:
    """Each of `fits` is a saved fit, under the name that the analyst gave it, if any.

    The history of changes stays behind, since it may hold files that were not meant to be sent.
    """
    encoder, content = Encoder(), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            DOCUMENT, encoder.encode(replace(state, history=(), future=()), fits=[fit.name for fit in fits])
        )
        for digest, file in encoder.contents.items():
            archive.writestr(f"{FILES}/{digest}", file)
        for number, fit in enumerate(fits):
            archive.writestr(f"fits/{number}.nc", fit.content)
        unpacked = sum(each.file_size for each in archive.infolist())
    # A file that no psdash would open is of no use.
    way_out = "Delete some of its fits or layers, or send them one by one."
    limits.UNPACKED_SIZE._replace(way_out=way_out).require(unpacked, "The project")
    limits.FILE_SIZE._replace(way_out=way_out).require(content.getbuffer().nbytes, "The project")
    return content.getvalue()


def is_archive(file: File) -> bool:
    """A zip names its first member 30 bytes in."""
    return file.name.lower().endswith(ENDING) or file.content[30:].startswith(DOCUMENT.encode())


def read_archive(file: File) -> tuple[State, list[File]]:
    """No name in the archive becomes a path, and nothing in it is run."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            limits.UNPACKED_SIZE.require(sum(each.file_size for each in archive.infolist()), f"'{file.name}'")
            if archive.getinfo(DOCUMENT).file_size > MOST_DOCUMENT_BYTES:
                raise damaged(file.name)
            document = parsed(archive.read(DOCUMENT), file.name)
            state = Encoder().decode(document, lambda digest: archive.read(f"{FILES}/{digest}"), file.name)
            names = enumerate(document.get("fits", []))
            return state, [File(str(name), archive.read(f"fits/{number}.nc")) for number, name in names]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, EOFError, RuntimeError) as error:
        raise damaged(file.name) from error
