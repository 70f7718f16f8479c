"""Parquet files and Arrow tables, a column at a time. One that is not used cannot stop them."""

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.formats import text
from sdd_gym.files.formats.sheets import SAMPLE_ROWS, Rows, Sheet, Taken, as_text, check_size

PARQUET_START = b"PAR1"
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def parquet_sheet(data: bytes, source: str) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        metadata = parquet.read_metadata(pa.BufferReader(data))
        check_size(source, metadata.num_rows)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        text.check_unpacked_size(source, sum(group.total_byte_size for group in groups))
        # As dictionaries, a long text that every row repeats is held once.
        flat = [column.path for column in metadata.schema if column.path == column.name]
        file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=flat)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} is not a readable Parquet file: {error}") from None
    return arrow_sheet(table, source, from_file=True)


def arrow_sheet(table: Any, source: str, from_file: bool) -> Sheet:
    import pyarrow as pa

    table = pa.table(table)
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()

    def first_rows() -> Rows:
        start = table.slice(0, SAMPLE_ROWS)
        return enumerate(zip(*map(_texts, start.columns), strict=True), 1)

    def take(columns: list[int]) -> Taken:
        cells = {column: _texts(table.column(column)) for column in columns}
        return Taken(cells, np.arange(1, len(table) + 1), {})

    durations = [n for n, kind in enumerate(table.schema.types) if pa.types.is_duration(kind)]
    return Sheet(source, table.column_names, first_rows, "", from_file, None, take, durations)


def _texts(column: Any) -> list[str]:
    import pyarrow as pa

    try:
        return [text for chunk in column.chunks for text in _chunk_texts(chunk)]
    except (pa.ArrowException, ValueError, OverflowError, LookupError):
        return [f"<{column.type}>"] * len(column)  # which is refused only if it gets a role


def _chunk_texts(chunk: Any) -> list[str]:
    import pyarrow as pa

    kind = chunk.type
    if isinstance(kind, pa.BaseExtensionType):
        return _chunk_texts(chunk.storage)
    if pa.types.is_dictionary(kind):
        values = _chunk_texts(chunk.dictionary)
        return ["" if index is None else values[index] for index in chunk.indices.to_pylist()]
    if pa.types.is_duration(kind):
        return [*map(as_text, chunk.cast(pa.duration("us"), safe=False).to_pylist())]
    if pa.types.is_timestamp(kind) and kind.tz:
        return _zoned_texts(chunk)
    if pa.types.is_nested(kind) or any(word in str(kind) for word in ("binary", "string")):
        return [as_text(cell).strip() for cell in chunk.to_pylist()]
    return [cell or "" for cell in chunk.cast(pa.string(), safe=False).to_pylist()]


def _zoned_texts(chunk: Any) -> list[str]:
    """Python finds the zone, since pyarrow's own database of them is missing on Windows."""
    import pyarrow as pa

    name, per_second = chunk.type.tz, _PER_SECOND[chunk.type.unit]
    is_offset = re.fullmatch(r"[+-]\d\d:?\d\d", name)
    zone = datetime.datetime.strptime(name, "%z").tzinfo if is_offset else zoneinfo.ZoneInfo(name)

    def written(ticks: int) -> str:
        moment = _EPOCH + datetime.timedelta(microseconds=ticks * 10**6 // per_second)
        local = moment.astimezone(zone).isoformat(" ")
        return local.replace("+00:00", "Z") if name == "UTC" else local

    return ["" if ticks is None else written(ticks) for ticks in chunk.view(pa.int64()).to_pylist()]
