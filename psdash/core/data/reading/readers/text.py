"""Bytes as text."""

import codecs
import re
from typing import Any

from charset_normalizer import from_bytes
from defusedxml import ElementTree

from psdash.core.data.files import File
from psdash.core.data.reading.readers.options import Reading
from psdash.core.errors import InputError

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Windows-1252 (Western)",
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
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SAMPLE = 16_384


def opening(content: bytes) -> str:
    """Enough of the text to tell its format."""
    return content[:SAMPLE].decode(_wide_or_marked(content) or "latin-1", errors="replace").lstrip("\ufeff \t\r\n")


def is_text(content: bytes) -> bool:
    start = opening(content).rstrip("\0\x1a")
    return len(re.findall(r"[\x00-\x08\x0e-\x1d]", start)) <= len(start) / 100 and not start.startswith(
        ("%PDF", "\x89PNG")
    )


def decoded(file: File, reading: Reading) -> str:
    encoding = reading.options.encoding or _wide_or_marked(file.content) or _guessed(file, reading)
    reading.found["encoding"] = encoding
    try:
        text = file.content.decode(encoding, errors="strict" if reading.options.encoding else "replace")
    except (LookupError, UnicodeError) as error:
        message = f"'{file.name}' cannot be read as '{encoding}' text. Choose another encoding, such as cp1252."
        raise InputError(message, reading.option("encoding")) from error
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def xml_text(file: File, reading: Reading) -> str:
    declared = re.match(r"<\?xml[^>]*encoding=.((?:iso-8859|windows)-\d+)", opening(file.content), re.IGNORECASE)
    return file.content.decode(declared[1], errors="replace") if declared else decoded(file, reading)


def parsed_xml(text: str) -> Any:
    """The root element. Entities are refused, since they can name other files or unpack without bound."""
    return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))


def _wide_or_marked(content: bytes) -> str | None:
    if marked := next((name for mark, name in MARKS.items() if content.startswith(mark)), None):
        return marked
    # Without a mark, UTF-16 shows in that every other byte of a digit is zero.
    even, odd = (content[start:SAMPLE:2].count(0) for start in (0, 1))
    if max(even, odd) > 0.3 * len(content[:SAMPLE]) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed(file: File, reading: Reading) -> str:
    try:
        file.content.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = file.content[max(0, error.start - 100) :][:SAMPLE]
    else:
        return "utf-8"
    # Western text has its accents one or two at a time. Other scripts come in whole words.
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample)) if re.search(rb"[\x80-\xff]{4}", sample) else b""
    best = from_bytes(words, cp_isolation=OTHER_SCRIPTS).best() if words else None
    encoding = best.encoding if best and best.encoding in OTHER_SCRIPTS else "cp1252"
    text = f"'{file.name}' is not UTF-8, so it was read as {ENCODINGS[encoding]}."
    reading.note(f"{text} If names look wrong, choose another encoding.", "encoding")
    return encoding
