"""Where the shipped agents, configs and data are, and a digest of the code."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def shipped(folder: str) -> Path:
    """`agents` or `configs`: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / "data" / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


@cache
def source_digest(*parts: str) -> str:
    """Changes with any Python file in these parts of the package; by default, in all of it."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py")):
        if not parts or name.startswith(parts):
            digest.update(f"{name}\0{(PACKAGE / name).read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()[:16]
