"""The bytes and the text of a file, which may be compressed."""

import bz2
import gzip
import io
import json
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.files.formats import text
from sdd_gym.files.formats.encodings import CODECS, legacy_encoding
from sdd_gym.files.questions import OpenQuestion
from sdd_gym.support.storage import PathLike

MAX_FILE_BYTES = 500_000_000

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


def read_bytes(path: PathLike) -> bytes:
    name = os.fspath(path)
    try:
        size = os.stat(name).st_size
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"{name} has {size / 1e6:,.0f} MB; the limit is {MAX_FILE_BYTES / 1e6:.0f} MB"
            )
        return Path(name).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def check_unpacked_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:.0f} MB")


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), os.fspath(path))[0]


def decode(data: bytes, source: str) -> tuple[str, str | None]:
    """The text with any line ending as a newline, and its encoding if that had to be guessed."""
    # JSON's detection works on any text that starts with ASCII, as a header does.
    encoding, guess = json.detect_encoding(data), None
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{source} is damaged: {error}") from None
        guess = legacy_encoding(data)
        text = data.decode(CODECS[guess], errors="replace")
    if "\0" in text:
        raise InputError(f"{source} is not a text file; use CSV, TSV, XLSX, Parquet or JSON")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guess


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
