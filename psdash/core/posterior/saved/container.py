"""The netCDF file around the groups: its marks, its checksum, and the refusal of anything else."""

import hashlib
import io
import json
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import h5py
import numpy as np
import xarray as xr

from psdash.core.data.files import File
from psdash.core.data.writing import CHECKSUM_MARK
from psdash.core.errors import InputError
from psdash.core.posterior.provenance import software_versions

Content = TypeVar("Content")
Groups = Mapping[str, xr.Dataset]

FORMAT_VERSION = 6
HDF5_MARK = b"\x89HDF\r\n\x1a\n"
CHECKSUM_LENGTH = len(CHECKSUM_MARK) + 64
MOST_UNPACKED_BYTES = 4_000_000_000
# Below this, compression's own index is larger than what it saves.
FEWEST_VALUES_TO_COMPRESS = 1000


def pack(kind: str, groups: Groups, attributes: Mapping[str, Any]) -> bytes:
    marks = {"format": f"psdash {kind}", "format_version": FORMAT_VERSION, "saved_by": software_versions()["psdash"]}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs={**marks, **attributes}), **groups})
    encoding = {
        node.path: {name: _encoding(each) for name, each in node.data_vars.items()}
        for node in tree.subtree
        if node.data_vars
    }
    content = bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))
    return content + _checksum(content)


def _encoding(variable: xr.DataArray) -> dict[str, Any]:
    return {"zlib": True, "shuffle": True, "complevel": 4} if variable.size >= FEWEST_VALUES_TO_COMPRESS else {}


def _checksum(content: bytes) -> bytes:
    return CHECKSUM_MARK + hashlib.sha256(content).hexdigest().encode()


def unpack(kind: str, file: File, build: Callable[[Groups], Content]) -> Content:
    """`build` gets the groups by path, with the root as "/"."""
    content, trailer = file.content[:-CHECKSUM_LENGTH], file.content[-CHECKSUM_LENGTH:]
    # A file that another netCDF tool rewrote has no checksum, and is read on trust.
    if trailer.startswith(CHECKSUM_MARK) and trailer != _checksum(content):
        raise _damaged(file, "its content does not match its checksum")
    if not file.content.startswith(HDF5_MARK):
        raise _foreign(kind, file, "it is not a netCDF-4 file")
    try:
        with h5py.File(io.BytesIO(file.content)) as root:
            _require_marks(kind, file, root.attrs)
            _require_self_contained(kind, file, root)
        with xr.open_datatree(io.BytesIO(file.content), engine="h5netcdf") as tree:
            groups = {node.path: node.to_dataset(inherit=False).load() for node in tree.subtree}
    except InputError:
        raise
    except Exception as error:  # HDF5 has many ways to fail
        cause = "it is cut short" if "truncated" in str(error) else "it cannot be read as netCDF"
        raise _damaged(file, cause) from error
    try:
        return build(groups)
    except InputError:
        raise
    except Exception as error:
        raise _damaged(file, f"it lacks {error}" if isinstance(error, KeyError) else "its parts disagree") from error


def _require_marks(kind: str, file: File, attributes: Mapping[str, Any]) -> None:
    if _text(attributes.get("format", "")) != f"psdash {kind}":
        raise _foreign(kind, file, "it holds something else, such as an exported map")
    if (version := int(np.ravel(attributes["format_version"])[0])) > FORMAT_VERSION:
        raise InputError(
            f"'{file.name}' has format version {version}, from psdash {_text(attributes.get('saved_by', '?'))}. This "
            f"is psdash {software_versions()['psdash']}, which reads up to version {FORMAT_VERSION}. Upgrade psdash "
            "to open it."
        )


def _text(attribute: Any) -> str:
    value = np.ravel(attribute)[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _require_self_contained(kind: str, file: File, root: h5py.File) -> None:
    """HDF5 lets a file pull in other files, and declare arrays far larger than itself."""
    links: dict[str, Any] = {}
    root.visititems_links(links.__setitem__)
    items = [root[name] for name, link in links.items() if isinstance(link, h5py.HardLink)]
    arrays = [item for item in items if isinstance(item, h5py.Dataset)]
    if len(items) < len(links) or any(array.external or array.is_virtual for array in arrays):
        raise _foreign(kind, file, "it refers to other files")
    if sum(array.nbytes for array in arrays) > MOST_UNPACKED_BYTES:
        raise _foreign(kind, file, f"it unpacks to more than {MOST_UNPACKED_BYTES / 1e9:g} GB")


def _foreign(kind: str, file: File, cause: str) -> InputError:
    return InputError(
        f"'{file.name}' is not a {kind} that psdash saved: {cause}. Choose a file from fit.save, 'psdash fit -o' or "
        "the dashboard's Report tab."
    )


def _damaged(file: File, cause: str) -> InputError:
    return InputError(f"'{file.name}' is damaged: {cause}. Copy it again from its source, or run the fit again.")


def to_json(value: Any) -> str:
    """A value as JSON text, since netCDF's attributes cannot nest and cannot hold every character."""
    return json.dumps(value, default=lambda number: number.item())


def named_variables(dimensions: Any, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """netCDF allows few characters in a name, so a user's goes in an attribute."""
    variables = {}
    for number, (name, values) in enumerate(arrays.items()):
        is_plain = re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and name != "row" and not name.startswith("named_")
        key = name if is_plain else f"named_{number}_" + re.sub(r"\W+", "_", name, flags=re.ASCII)[:40].strip("_")
        variables[key] = dimensions, values, {} if is_plain else {"own_name": to_json(name)}
    return variables


def by_own_names(group: xr.Dataset) -> dict[str, Any]:
    return {json.loads(each.attrs.get("own_name", to_json(name))): each.to_numpy() for name, each in group.items()}
