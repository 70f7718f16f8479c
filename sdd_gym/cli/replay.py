"""`sdd-gym replay`."""

from pathlib import Path
from typing import Annotated

from sdd_gym.cli import options
from sdd_gym.cli.options import option
from sdd_gym.support.console import note


def replay(
    config: options.Configs = None,
    sets: options.Sets = None,
    agent: options.Agents = None,
    seed: Annotated[
        int, option("--seed", "N", "The day of reset(seed=N), or that day of --orders.")
    ] = 0,
    day: Annotated[
        str | None, option("--day", "DATE", "The day of --orders with this date.")
    ] = None,
    orders: options.Orders = None,
    demand: options.Demand = None,
    out: Annotated[
        list[Path] | None,
        option(
            "--out",
            "FILE",
            "An .html page to play, a .gif animation, a .png, .pdf or .svg map with timelines, a "
            ".csv of visits, or a .geojson of timed routes. Repeatable.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Play one day with each agent, and show it side by side."""
    from sdd_gym.plotting import replaying

    for path in out or []:
        replaying.check_suffix(path)
        options.check_out(path, replaying.SUFFIXES)
    instance = options.load_instance(
        config, options.parse_assignments(sets, "--set"), orders, demand
    )
    result = replaying.replay(agent or "myopic", seed, config=instance, day=day)
    options.report(result, as_json, None)
    for path in out or []:
        result.save(path, progress=True)
        note(f"Saved to {path}")
