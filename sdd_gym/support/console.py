"""Tables for standard output and notes for standard error. Text is never read as markup."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len


def printable(text: str) -> str:
    """Text from a user's file, with terminal control characters spelled out."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> str:
    """Aligned columns, the first `left` of them flush left. A header may have two lines."""
    height = max(name.count("\n") for name in header) + 1
    heads = zip(*(([""] * height + name.split("\n"))[-height:] for name in header), strict=True)
    lines = [[printable(cell).replace("\n", " ") for cell in row] for row in (*heads, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(height, ["-" * width for width in widths])

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < left else space + cell

    return "\n".join(
        "  ".join(padded(*item) for item in enumerate(line)).rstrip() for line in lines
    )


def with_margin(value: float | None, interval: Sequence[float] | None, spec: str = ".2f") -> str:
    """A value, plus or minus the upper half of its interval."""
    if value is None:
        return "-"
    margin = "" if interval is None else f" ± {interval[1] - value:{spec.lstrip('+')}}"
    return f"{value:{spec}}{margin}"


def delay_text(value: float | None, interval: Sequence[float] | None) -> str:
    """A delay per order, with a third decimal where two would hide most of it."""
    return with_margin(value, interval, ".3f" if value and value < 0.095 else ".2f")


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
