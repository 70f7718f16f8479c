"""The entry point: bad input exits with status 2 and a plain message."""

import atexit
import contextlib
import gc
import io
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from sdd_gym import __version__
from sdd_gym.cli import options, study
from sdd_gym.cli.analysis import calibrate, inspect, report
from sdd_gym.cli.interrupts import prompt_ctrl_c
from sdd_gym.cli.playing import benchmark, replay
from sdd_gym.cli.train import train
from sdd_gym.errors import InputError, MissingExtraError, Notice
from sdd_gym.support.console import heartbeat, note

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(inspect)
app.command()(calibrate)
app.command()(report)
app.command()(benchmark)
app.command()(train)
app.add_typer(study.app, name="study")
app.command()(replay)


@app.command("compile")
def compile_ahead(jobs: options.Jobs = -1) -> None:
    """Compile the whole engine now, so that no later run waits: for images and clusters."""
    from sdd_gym.engine.compiling.cache import is_kept
    from sdd_gym.policies.compiling import compile_parts, parts
    from sdd_gym.support.workers import core_count

    core_count(jobs)
    if not all(is_kept(kernel) for part in parts().values() for kernel, *_ in part.calls):
        raise InputError(
            "compiled code cannot be kept: set NUMBA_CACHE_DIR to a folder that you can write to, "
            "and unset NUMBA_DISABLE_JIT"
        )
    compiled = compile_parts(parts(), jobs, progress=True)
    print(f"Compiled {', '.join(compiled)}." if compiled else "Everything is compiled already.")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sdd-gym {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Same-day delivery dispatch: benchmark and train agents, size fleets, watch a day."""


@contextlib.contextmanager
def _plain_notices() -> Iterator[None]:
    """Show this package's warnings as notes, without a file and a line."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, Notice):
            note(f"Note: {message}")
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        warnings.showwarning = show
        yield


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console that cannot show "±"
    if arguments is None:
        arguments = sys.argv[1:]
        atexit.register(gc.freeze)  # saves a second of garbage collection at exit
    try:
        with prompt_ctrl_c(), heartbeat(), _plain_notices():
            app(arguments, prog_name="sdd-gym", obj=arguments)
    except (InputError, MissingExtraError) as error:
        note(f"Error: {error}")
        sys.exit(2)
