"""Parquet, a column at a time."""

from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.formats import text
from sdd_gym.files.formats.sheets import SAMPLE_ROWS, Rows, Sheet, Taken, as_text, check_size

PARQUET_START = b"PAR1"


def parquet_sheet(data: bytes, source: str) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        metadata = parquet.read_metadata(pa.BufferReader(data))
        check_size(source, metadata.num_rows)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        text.check_unpacked_size(source, sum(group.total_byte_size for group in groups))
        # As dictionaries, a long text that every row repeats is held once.
        leaves = [column.path for column in metadata.schema]
        table = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=leaves).read(
            use_threads=False
        )
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} is not a readable Parquet file: {error}") from None
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()

    def first_rows() -> Rows:
        start = table.slice(0, SAMPLE_ROWS)
        return enumerate(zip(*map(_texts, start.columns), strict=True), 1)

    def take(columns: list[int]) -> Taken:
        cells = {column: _texts(table.column(column)) for column in columns}
        return Taken(cells, np.arange(1, len(table) + 1), {})

    return Sheet(source, table.column_names, first_rows, take_quickly=take)


def _texts(column: Any) -> list[str]:
    import pyarrow as pa

    texts: list[str] = []
    for chunk in column.chunks:
        if pa.types.is_dictionary(chunk.type):
            values = [as_text(value).strip() for value in chunk.dictionary.to_pylist()]
            texts += ("" if index is None else values[index] for index in chunk.indices.to_pylist())
        elif pa.types.is_nested(chunk.type) or pa.types.is_duration(chunk.type):
            texts += map(as_text, chunk.to_pylist())
        else:
            texts += (cell or "" for cell in chunk.cast(pa.string(), safe=False).to_pylist())
    return texts
