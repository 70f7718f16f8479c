"""Compressed files. The limit on size is for what they unpack to."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.files.formats import text
from sdd_gym.files.questions import OpenQuestion

ZIP_START = b"PK\x03\x04"
CHUNK_BYTES = 1 << 22
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".geojson", ".parquet", ".xlsx"}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(data: bytes, name: str, member: str | None) -> tuple[bytes, str | None]:
    """The content of a compressed file and its name in a zip; any other file as it is."""
    try:
        for start, opener in _STREAMS.items():
            if data.startswith(start):
                _check_size(name, [opener(io.BytesIO(data))])
                return opener(io.BytesIO(data)).read(), None
        if data.startswith(ZIP_START) and zipfile.is_zipfile(io.BytesIO(data)):
            return _from_zip(data, name, member)
    except _DAMAGE as error:
        raise InputError(f"cannot unpack {name}: {error}") from None
    return data, None


def _from_zip(data: bytes, name: str, member: str | None) -> tuple[bytes, str | None]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if _WORKBOOK_PARTS & set(archive.namelist()):
        _check_size(name, map(archive.open, archive.namelist()))
        return data, None
    paths = [PurePosixPath(item.filename) for item in archive.infolist() if not item.is_dir()]
    paths = [p for p in paths if not any(part.startswith((".", "__MACOSX")) for part in p.parts)]
    named = [path for path in paths if member in (str(path), path.name)]
    paths = named or [path for path in paths if path.suffix.lower() in _TABLE_SUFFIXES] or paths
    if len(paths) != 1:
        raise OpenQuestion(
            f"{name} holds {len(paths)} files; say which to read with sheet",
            *({"sheet": str(path)} for path in paths),
        )
    _check_size(name, [archive.open(str(paths[0]))])
    return archive.read(str(paths[0])), str(paths[0])


def _check_size(name: str, streams: Any) -> None:
    """Refuse what unpacks to too much. The size that a file claims may be false, so this counts."""
    size = 0
    for stream in streams:
        while chunk := stream.read(CHUNK_BYTES):
            size += len(chunk)
            text.check_unpacked_size(name, size)
