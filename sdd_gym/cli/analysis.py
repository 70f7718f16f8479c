"""The analyst's way from a log to a page: `inspect`, `calibrate` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from sdd_gym.cli import options
from sdd_gym.cli.options import option
from sdd_gym.errors import InputError
from sdd_gym.support.console import note
from sdd_gym.support.storage import cache_folder


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An order log, places or a fleet.")],
    config: options.Configs = None,
    sets: options.Sets = None,
    out: Annotated[
        Path | None,
        option("--out", "FILE", "A .png, .pdf or .svg of the places, hours and days; or a folder."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show how a file is read, what it leaves open, and the settings to save."""
    from sdd_gym.errors import check_keys
    from sdd_gym.scenario.keys import Scenario
    from sdd_gym.studies.inspecting import inspection

    keys = options.parse_assignments(sets, "--set")
    check_keys(keys, Scenario.model_fields)
    options.check_out(out, inspection.SUFFIXES)
    options.check_spares(inspection.files_of(out) if out else [], config, keys, file)
    options.report(inspection.inspect(file, config, **keys), as_json, out)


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
    options.check_spares([out], config, keys, log, agent)
    result = calibration.calibrate(
        log, config=config, agent=agent, jobs=jobs, progress=True, **keys
    )
    options.report(result, as_json, out if result.fits else None)
    if not result.fits:
        note("Nothing fits, so no config was written.")
        raise typer.Exit(1)


def report(
    config: options.Configs = None,
    sets: options.StudySets = None,
    grid: Annotated[
        list[str] | None, option("--grid", "deadline=A,B,C", "In place of 45, 60, 90 and 120.")
    ] = None,
    agent: options.Agents = None,
    days: Annotated[
        int | None, option("--days", "N", "Days to play: by default 60, or all of --orders.")
    ] = None,
    seed: options.Seed = 0,
    orders: options.Orders = None,
    demand: options.Demand = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    out: Annotated[Path, option("--out", "FILE", "The .html page.")] = Path("report.html"),
    as_json: options.Json = False,
) -> None:
    """Write one page for a manager: what each deadline takes, and a day to watch.

    Without --agent, it shows myopic and planner-learned.
    """
    from sdd_gym.studies.reporting import composing

    if not composing.is_page(out):
        raise InputError(f"--out {out}: a report is one page, so name an .html file")
    options.check_out(out, (out.suffix.lower(),))
    keys = options.with_flags(options.study_keys(sets), order_log=demand)
    options.check_spares([out], config, keys, orders, agent)
    result = composing.report(
        agent or composing.PLANNER,
        config=config,
        grid=options.parse_assignments(grid, "--grid", several=True),
        days=days,
        seed=seed,
        orders=orders,
        cache=cache_folder("cells"),
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
        **keys,
    )
    options.report(result, as_json, out)
