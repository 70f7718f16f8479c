"""`sdd-gym calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from sdd_gym.cli import options
from sdd_gym.cli.options import option
from sdd_gym.errors import InputError
from sdd_gym.support.console import note


def calibrate(
    log: Annotated[str, typer.Argument(metavar="LOG", help="An order log with times of delivery.")],
    config: options.Configs = None,
    sets: options.Sets = None,
    agent: Annotated[
        str, option("--agent", "NAME_OR_FOLDER", "The agent that stands for the log's dispatcher.")
    ] = "myopic",
    jobs: options.Jobs = -1,
    out: Annotated[Path | None, option("--out", "FILE", "A .toml config with the result.")] = None,
    as_json: options.Json = False,
) -> None:
    """Find the settings under which the replayed log has its real times to the door.

    If nothing fits, it writes no config and exits with status 1.
    """
    from sdd_gym.studies.calibrating import calibration

    if out is not None and out.suffix.lower() != ".toml":
        raise InputError(f"--out {out}: the result is a config, so name a .toml file")
    options.check_out(out, (".toml",))
    keys = options.study_keys(sets)
    result = calibration.calibrate(
        log, config=config, agent=agent, jobs=jobs, progress=True, **keys
    )
    options.report(result, as_json, out if result.fits else None)
    if not result.fits:
        note("Nothing fits, so no config was written.")
        raise typer.Exit(1)
