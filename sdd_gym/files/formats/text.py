"""A file's bytes and text, however it was saved."""

import json
import os
from pathlib import Path

from sdd_gym.errors import InputError
from sdd_gym.support.storage import PathLike

MAX_FILE_BYTES = 500_000_000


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
    return decode(read_bytes(path), os.fspath(path))


def decode(data: bytes, source: str) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark, or Windows-1252; any line ending."""
    # JSON's detection works on any text that starts with ASCII, as a header does.
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{source} is damaged: {error}") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source} is not a text file; use CSV, TSV, XLSX, Parquet or JSON")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
