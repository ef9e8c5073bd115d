"""Tables in JSON: a list of records, or a list of fields beside rows of data, as web services give them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from psdash.core import limits
from psdash.core.data.reading.read_state import ReadState
from psdash.core.errors import InputError

NAME_LISTS = ("fields", "columns", "columnnames", "header", "headers", "names")
UNIT_LISTS = ("columnunits", "units")
DEEPEST = 4


def table_of_records(records: Sequence[Mapping[str, Any]], name: str, reading: ReadState) -> pd.DataFrame:
    """Measured before it is built: records that each have other keys would make a table of their count squared."""
    columns = len(set().union(*records))
    limits.COLUMNS.require(columns, f"'{name}'", reading.role)
    limits.TABLE_CELLS.require(columns * len(records), f"'{name}'", reading.role)
    return pd.DataFrame(records, range(len(records))).rename(columns={"geometry": "geometry (given)"})


def table_in(documents: list[Any], name: str, reading: ReadState) -> pd.DataFrame:
    """The longest table that some JSON holds, with its rows numbered from 1."""
    tables = [(documents, {})] if len(documents) > 1 else list(_lists_of_rows(documents[0], 0))
    if not tables:
        raise InputError(f"'{name}' is JSON, but not GeoJSON or a table. Export it as GeoJSON or CSV.", reading.role)
    rows, parent = max(tables, key=lambda table: len(table[0]))
    limits.ROWS.require(len(rows), f"'{name}'", reading.role)
    if isinstance(rows[0], dict):
        frame = table_of_records([_flat(row) for row in rows], name, reading)
    else:
        frame = _table_of_rows(rows, parent, name, reading)
    return frame.set_axis(range(1, len(frame) + 1))


def _lists_of_rows(node: Any, depth: int) -> Iterator[tuple[list[Any], dict[str, Any]]]:
    """Each list of records or of rows, with the object that holds it."""
    for key, child in node.items() if isinstance(node, dict) and depth < DEEPEST else ():
        if isinstance(child, list) and child and key.lower() not in NAME_LISTS and isinstance(child[0], dict | list):
            yield child, node
        yield from _lists_of_rows(child, depth + 1)


def _flat(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A record with its inner objects' entries as its own, under names such as "location.latitude"."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict):
            flat[prefix + key] = value
        else:  # ArcGIS puts every column under "attributes", and x and y under "geometry"
            flat |= _flat(value, prefix if key in ("attributes", "properties", "geometry") else f"{prefix}{key}.")
    return flat


def _table_of_rows(rows: list[list[Any]], parent: dict[str, Any], name: str, reading: ReadState) -> pd.DataFrame:
    lists = {key.lower(): each for key, each in parent.items() if isinstance(each, list) and len(each) == len(rows[0])}
    fields = next((lists[key] for key in NAME_LISTS if key in lists), None)
    if fields is None and all(isinstance(cell, str) for cell in rows[0]):
        fields, *rows = rows
    if fields is None:
        raise InputError(f"'{name}' has rows of data, but no list of their fields. Export it as CSV.", reading.role)
    limits.COLUMNS.require(len(fields), f"'{name}'", reading.role)
    limits.TABLE_CELLS.require(len(fields) * len(rows), f"'{name}'", reading.role)
    if uneven := [number for number, row in enumerate(rows, 1) if len(row) != len(fields)]:
        raise ValueError(f"row {uneven[0]} does not have one entry for each of the {len(fields)} fields")
    names = [str(each.get("name") or each.get("id") or "") if isinstance(each, dict) else str(each) for each in fields]
    for key in (key for key in UNIT_LISTS if key in lists):
        reading.units |= {each: unit for each, unit in zip(names, lists[key], strict=True) if isinstance(unit, str)}
    return pd.DataFrame(rows, columns=names)
