"""Signs of life on standard error: a bar on a terminal, and else a line now and then."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from sdd_gym.support.console import note

FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 10.0

_bars: list[Progress] = []  # on show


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
