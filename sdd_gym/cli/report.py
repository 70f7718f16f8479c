"""`sdd-gym report`."""

from pathlib import Path
from typing import Annotated

from sdd_gym.cli import options
from sdd_gym.cli.options import option
from sdd_gym.errors import InputError
from sdd_gym.support.storage import cache_folder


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
        **options.with_flags(options.study_keys(sets), order_log=demand),
    )
    options.report(result, as_json, out)
