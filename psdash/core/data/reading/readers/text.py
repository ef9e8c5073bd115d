"""Bytes as text."""

import re
from typing import Any

import chardet
from defusedxml import ElementTree

from psdash.core.data.files import File
from psdash.core.data.reading.read_state import ReadState
from psdash.core.errors import InputError

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "windows-1252": "Windows-1252 (Western)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp1253": "Windows-1253 (Greek)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp1255": "Windows-1255 (Hebrew)",
    "cp1256": "Windows-1256 (Arabic)",
    "cp1257": "Windows-1257 (Baltic)",
    "cp932": "Shift JIS (Japanese)",
    "gbk": "GBK (Chinese)",
    "cp949": "Windows-949 (Korean)",
    "cp850": "DOS (Western)",
    "mac_roman": "Mac OS Roman",
}
WESTERN = "windows-1252"
# A table has too few letters to tell code pages apart: with a second one on this list, half of all µg/L are misread.
DETECTED = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", WESTERN]
SAMPLE = 16_384


def encoding_of(content: bytes) -> str:
    return str(
        chardet.detect(content, max_bytes=len(content) + 1, include_encodings=DETECTED)["encoding"] or WESTERN
    ).lower()


def opening(content: bytes) -> str:
    """Enough of the text to tell its format."""
    return content[:SAMPLE].decode(encoding_of(content[:SAMPLE]), errors="replace").lstrip("\ufeff \t\r\n")


def is_text(content: bytes) -> bool:
    start = opening(content).rstrip("\0\x1a")
    has_few_controls = len(re.findall(r"[\x00-\x08\x0e-\x1d]", start)) <= len(start) / 100
    return has_few_controls and not content.startswith((b"%PDF", b"\x89PNG"))


def decoded(file: File, reading: ReadState) -> str:
    given = reading.options.encoding
    reading.found["encoding"] = encoding = given or encoding_of(file.content)
    if encoding == WESTERN and not given:
        text = f"'{file.name}' is not UTF-8, so it was read as {ENCODINGS[WESTERN]}."
        reading.note(f"{text} If names look wrong, choose another encoding.", "encoding")
    try:
        return file.content.decode(encoding, errors="strict" if given else "replace").lstrip("\ufeff").rstrip("\0\x1a")
    except (LookupError, UnicodeError) as error:
        message = f"'{file.name}' cannot be read as '{encoding}' text. Choose another encoding, such as cp1252."
        raise InputError(message, reading.option("encoding")) from error


def parsed_xml(text: str) -> Any:
    """The root element. Entities are refused, since they can name other files or unpack without bound."""
    return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
