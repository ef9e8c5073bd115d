"""A project's state as JSON, with the files that it refers to kept apart under their digests.

Reading follows the state's type annotations, so a file from elsewhere can hold nothing but what they allow.
"""

import hashlib
import json
import math
import re
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, cast, get_args, get_origin, get_type_hints

import chardet

from psdash.core.data.families import BINOMIAL
from psdash.core.data.files import File
from psdash.core.data.reading.options import default_of
from psdash.core.data.reading.readers.text import SAMPLE, WESTERN, encoding_of, is_text
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.posterior.saved.container import pack, unpack
from psdash.core.posterior.saved.survey_groups import survey_from, survey_groups
from psdash.projects.state import State

FORMAT, FORMAT_VERSION = "psdash project", 3
# Version 1 had no families, and left this rule out of the file as its default.
OF_VERSION_1 = {"family": "gaussian", "below_limit": "half"}
OF_VERSION_2 = {"below_limit": "suggested"}
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
DIGEST = re.compile(r"[0-9a-f]{64}")


class Encoder:
    """Remembers what it has seen, so that a large file is hashed or read only once.

    After `encode`, `contents` has the bytes that the JSON refers to, by digest.
    """

    def __init__(self) -> None:
        self.contents: dict[str, bytes] = {}
        self._digests: dict[bytes, str] = {}
        self._surveys: dict[Survey, bytes] = {}

    def encode(self, state: State, **more: Any) -> bytes:
        self.contents = {}
        document = {"format": FORMAT, "format_version": FORMAT_VERSION, **self._plain(state), **more}
        self._digests = {content: digest for digest, content in self.contents.items()}
        return json.dumps(document, indent=1).encode()

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Survey):
            if value not in self._surveys:
                self._surveys[value] = pack("survey", survey_groups(value), {})
            return self._kept(self._surveys[value])
        if isinstance(value, File):
            sidecar = None if value.sidecar is None else self._kept(value.sidecar)
            return {"name": value.name, "content": self._kept(value.content), "sidecar": sidecar}
        if is_dataclass(value):
            own = ((each, getattr(value, each.name)) for each in fields(value))
            return {each.name: self._plain(part) for each, part in own if part != default_of(each)}
        if isinstance(value, dict):
            return {name: self._plain(each) for name, each in value.items()}
        return [self._plain(each) for each in value] if isinstance(value, list | tuple) else value

    def _kept(self, content: bytes) -> str:
        if content not in self._digests:
            self._digests[content] = hashlib.sha256(content).hexdigest()
        self.contents[self._digests[content]] = content
        return self._digests[content]

    def decode(self, document: dict[str, Any], read: Callable[[str], bytes], name: str) -> State:
        """`read` gives a file's bytes from its digest. `name` is the project's file, for messages."""

        def content(digest: Any) -> bytes:
            if not DIGEST.fullmatch(digest):
                raise ValueError
            if digest not in self.contents:
                if hashlib.sha256(found := read(digest)).hexdigest() != digest:
                    raise ValueError
                self.contents[digest], self._digests[found] = found, digest
            return self.contents[digest]

        try:
            return self._typed(_upgraded(document, content), State, content)
        except (ValueError, TypeError, KeyError, OSError, RecursionError) as error:
            raise damaged(name) from error

    def _typed(self, plain: Any, kind: Any, content: Callable[[Any], bytes]) -> Any:
        origin, parts = get_origin(kind), get_args(kind)
        if origin is UnionType:
            if plain is None and NoneType in parts:
                return None
            fitting = [part for part in parts if get_origin(part) is list and isinstance(plain, list)]
            return self._typed(plain, (fitting or parts)[0], content)
        if kind is bytes:
            return content(plain)
        if kind is Survey:
            return self._survey(content(plain))
        if kind is File or is_dataclass(kind):
            hints = get_type_hints(kind).items()
            own = {name: self._typed(plain[name], hint, content) for name, hint in hints if name in plain}
            return cast(Any, kind)(**own)
        if origin is dict:
            return {name: self._typed(each, parts[1], content) for name, each in dict.items(plain)}
        if origin is list or (origin is tuple and parts[-1] is Ellipsis):
            return origin(self._typed(each, parts[0], content) for each in list.__iter__(plain))
        if origin is tuple or issubclass(kind, tuple):
            kinds = parts or get_type_hints(kind).values()
            items = [self._typed(each, part, content) for each, part in zip(plain, kinds, strict=True)]
            return tuple(items) if origin else kind(*items)
        if kind is float and type(plain) in (int, float) and math.isfinite(plain):
            return float(plain)
        if type(plain) is not kind or kind is float:
            raise TypeError
        return plain

    def _survey(self, content: bytes) -> Survey:
        known = next((survey for survey, packed in self._surveys.items() if packed == content), None)
        survey = known or unpack("survey", File("the project's survey", content), survey_from)
        self._surveys[survey] = content
        return survey


def _upgraded(document: dict[str, Any], content: Callable[[Any], bytes]) -> dict[str, Any]:
    """An earlier project goes on reading its files as it did, so that its fits are still of its data."""
    if (version := document["format_version"]) == FORMAT_VERSION:
        return document

    def as_then(choices: dict[str, Any]) -> dict[str, Any]:
        then: dict[str, Any] = dict(choices) | {"is_unasked": True}
        if "points" not in choices:
            return then if {"added", "layers"} & set(choices) else choices
        if "encoding" not in then and (script := _other_script(content(then["points"]["content"]))):
            then["encoding"] = script
        if then.get("family") == BINOMIAL and then.get("effort", "none") != "none":
            then["trials"] = then.pop("effort")
        return (OF_VERSION_1 if version == 1 else OF_VERSION_2) | then

    return document | {
        "choices": as_then(document["choices"]),
        "history": [[change, as_then(choices)] for change, choices in document.get("history", [])],
        "fitted": {name: as_then(choices) for name, choices in dict.items(document.get("fitted", {}))},
    }


def _other_script(content: bytes) -> str | None:
    """Before version 3, text with whole words outside ASCII was read in the code page of their script."""
    if not (re.search(rb"[\x80-\xff]{4}", content[:SAMPLE]) and is_text(content) and encoding_of(content) == WESTERN):
        return None
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", content[:SAMPLE]))
    return chardet.detect(words, include_encodings=OTHER_SCRIPTS, no_match_encoding=OTHER_SCRIPTS[0])["encoding"]


def parsed(content: bytes, name: str) -> dict[str, Any]:
    """A project's JSON, once it has proved to be one, in a version that is known."""
    try:
        document = json.loads(content)
        is_a_project, version = document["format"] == FORMAT, int(document["format_version"])
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
        raise damaged(name) from error
    if not is_a_project:
        raise damaged(name)
    if version > FORMAT_VERSION:
        raise InputError(
            f"'{name}' has format version {version}, and this psdash reads up to version {FORMAT_VERSION}. Upgrade "
            "psdash to open it."
        )
    return document


def damaged(name: str) -> InputError:
    return InputError(f"'{name}' is damaged, or is not a project that psdash saved. Copy it again from its source.")
