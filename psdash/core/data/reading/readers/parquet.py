"""Parquet and GeoParquet."""

import io

import geopandas as gpd
import pandas as pd
from pyarrow import parquet

from psdash.core import limits
from psdash.core.data.files import File
from psdash.core.data.reading.read_state import ReadState


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def read_parquet(file: File, reading: ReadState) -> pd.DataFrame:
    about, subject = parquet.read_metadata(io.BytesIO(file.content)), f"'{file.name}'"
    limits.ROWS.require(about.num_rows, subject, reading.role)
    limits.COLUMNS.require(about.num_columns, subject, reading.role)
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    cells = sum(group.column(number).num_values for group in groups for number in range(about.num_columns))
    limits.TABLE_CELLS.require(cells, subject, reading.role)
    limits.UNPACKED_SIZE.require(sum(group.total_byte_size for group in groups), subject, reading.role)
    if b"geo" in (about.metadata or {}):
        return gpd.read_parquet(io.BytesIO(file.content)).reset_index(drop=True)
    # Text stays a dictionary, since one long entry in every row would unpack without bound.
    texts = [
        each.path for each in map(about.schema.column, range(about.num_columns)) if each.physical_type == "BYTE_ARRAY"
    ]
    frame = parquet.read_table(io.BytesIO(file.content), read_dictionary=texts).to_pandas(ignore_metadata=True)
    frame = frame.drop(columns=[name for name in frame if name.startswith("__index_level_")])
    return frame.set_axis(frame.index + 1)
