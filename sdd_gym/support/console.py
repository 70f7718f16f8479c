"""What a command shows: tables, notes, and progress bars."""

import contextlib
import math
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 10.0

_bars: list[Progress] = []  # on show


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


def decimals_for(means: Sequence[float], margins: Sequence[float]) -> int:
    """Enough to show two digits of the narrowest margin, or else four of the largest mean."""
    largest = max(map(abs, means))
    smallest = min((one for one in margins if one > 1e-9 * largest), default=largest / 100)
    if not smallest:
        return 0
    return min(max(1 - math.floor(math.log10(smallest)), 0), 9)


def measure_text(mean: float, interval: Sequence[float] | None) -> str:
    """A user's measure, whose unit is not known, with the decimals that its interval calls for."""
    decimals = decimals_for([mean], [interval[1] - mean] if interval else [])
    return with_margin(mean, interval, f",.{decimals}f")


def delay_text(value: float | None, interval: Sequence[float] | None) -> str:
    """A delay per order, with a third decimal where two would hide most of it."""
    return with_margin(value, interval, ".3f" if value and value < 0.095 else ".2f")


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(
    title: str | Callable[[], str], total: float, show: bool, done: float = 0
) -> Iterator[Callable[[float], None]]:
    """Give a function that advances a bar. Its clock runs even while one step takes long.

    A `title` that is a function is asked again at each advance.
    """
    if not show:
        yield lambda _: None
        return
    console = Console(stderr=True)
    named: Callable[[], str] = (lambda: title) if isinstance(title, str) else title
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    clocks = TimeElapsedColumn(), TimeRemainingColumn()
    with Progress(*columns, *clocks, console=console, redirect_stdout=False) as bar:
        task = bar.add_task(named(), total=total, completed=int(done))

        def log(seconds: float) -> None:
            if not console.is_terminal:
                note(f"{named()} {bar.tasks[0].percentage:.0f}% after {seconds:.0f} s")

        _bars.append(bar)
        try:
            with _now_and_then(log):
                yield lambda amount: bar.update(task, advance=amount, description=named())
        finally:
            _bars.remove(bar)


def heartbeat() -> contextlib.AbstractContextManager[None]:
    """Show that a command is alive while it has no bar, as when it reads a large file."""
    return _now_and_then(
        lambda seconds: None if _bars else note(f"Working, {seconds:.0f} s so far")
    )


@contextlib.contextmanager
def _now_and_then(report: Callable[[float], None]) -> Iterator[None]:
    ended, started = threading.Event(), time.monotonic()

    def keep_reporting() -> None:
        pause = FIRST_LINE_SECONDS
        while not ended.wait(pause):
            report(time.monotonic() - started)
            pause = LINE_SECONDS

    thread = threading.Thread(target=keep_reporting, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
