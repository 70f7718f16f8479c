"""`sdd-gym study`: six commands with the same options, and `prices`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from sdd_gym.cli import options
from sdd_gym.cli.options import option
from sdd_gym.errors import InputError
from sdd_gym.files.sparing import study_files
from sdd_gym.support.storage import cache_folder

app = typer.Typer(no_args_is_help=True, help="What a deadline costs in vehicles, depots and time.")

STUDIES = {
    "delay": "Delay per order by deadline.",
    "capacity": "The most orders that a fleet serves at the service level.",
    "fleet": "The least fleet that meets the service level, and its working time.",
    "roster": "The cheapest shifts that meet the service level.",
    "depots": "The best sites for the scenario's number of depots, and which is D1.",
    "paper": "All of the paper's section 5, with the published values beside ours.",
}


def _command(kind: str) -> Callable[..., None]:
    siting = kind in ("depots", "paper")

    def command(
        config: options.Configs = None,
        sets: options.StudySets = None,
        grid: Annotated[
            list[str] | None,
            option("--grid", "KEY=A,B,C", "Values of a scenario key to try. Repeatable."),
        ] = None,
        agent: options.Agents = None,
        days: options.Days = None,
        seed: options.Seed = 0,
        threshold: Annotated[
            float | None,
            option(
                "--threshold",
                "MINUTES",
                "The service level; 1 minute of delay per order by default. Under hard deadlines "
                "it is 95% of requests served; for another share, say --set served=0.9.",
            ),
        ] = None,
        cap: Annotated[
            int | None, option("--cap", "N", "The largest fleet to try; 100 by default.")
        ] = None,
        candidates: Annotated[
            str | None,
            option(
                "--candidates",
                "FILE",
                "For depots: candidate sites; 40 drawn from the city by default.",
            ),
        ] = None,
        orders: options.Orders = None,
        demand: options.Demand = None,
        jobs: options.Jobs = -1,
        scheduler: options.Scheduler = None,
        out: Annotated[
            Path | None, option("--out", "FOLDER", "Write CSV, JSON and figures here.")
        ] = None,
        as_json: options.Json = False,
    ) -> None:
        from sdd_gym import studies
        from sdd_gym.studies.reproduction import PAPER_STUDIES

        if candidates is not None and not siting:
            raise InputError("--candidates is for study depots")
        keys = options.study_keys(sets)
        sites = candidates and options.parse_value(candidates)
        flags = {"threshold": threshold, "cap": cap, "candidates": sites, "order_log": demand}
        axes = options.parse_assignments(grid, "--grid", several=True)
        options.check_out(out)
        written = study_files(out, *(PAPER_STUDIES if kind == "paper" else [kind]))
        options.check_spares(written, config, keys, flags, axes, orders, agent)
        result = getattr(studies, kind)(
            agent or "myopic",
            config=config,
            grid=axes,
            days=days,
            seed=seed,
            orders=orders,
            cache=cache_folder("cells") if out is None else out / "cells",
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            **options.with_flags(keys, **flags),
        )
        options.report(result, as_json, out)

    return command


for name, summary in STUDIES.items():
    app.command(name, help=summary)(_command(name))


@app.command()
def prices(
    config: options.Configs = None,
    sets: Annotated[
        list[str] | None,
        option(
            "--set", "KEY=VALUE", "An argument of SDDPSD-Offers-v0, such as dispatcher=planner."
        ),
    ] = None,
    agent: Annotated[
        list[str] | None,
        option(
            "--agent",
            "FILE",
            "Your own prices: FILE.py:NAME, or an SB3 model.zip, which is unpickled.",
        ),
    ] = None,
    days: Annotated[int | None, option("--days", "N", "Days to report on; 200 by default.")] = None,
    seed: options.Seed = 0,
    orders: options.Orders = None,
    demand: options.Demand = None,
    jobs: options.Jobs = -1,
    out: Annotated[
        Path | None, option("--out", "FOLDER", "Write CSV, JSON and a picture here.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Tune three ways to price deadlines, and compare their profits."""
    from sdd_gym import studies
    from sdd_gym.envs.offers.pricing import Terms
    from sdd_gym.errors import check_keys
    from sdd_gym.scenario.hooks import HOOK_KEYS
    from sdd_gym.scenario.keys import Scenario

    keys = options.parse_assignments(sets, "--set")
    own = "dispatcher", "dispatcher_expects", "selection_days"
    check_keys(keys, [*Scenario.model_fields, *HOOK_KEYS, *Terms.model_fields, *own])
    options.check_out(out)
    keys = options.with_flags(keys, order_log=demand, orders=orders)
    options.check_spares(study_files(out, "prices"), config, keys, agent)
    result = studies.prices(
        agent or (), config=config, days=days, seed=seed, jobs=jobs, progress=True, **keys
    )
    options.report(result, as_json, out)
