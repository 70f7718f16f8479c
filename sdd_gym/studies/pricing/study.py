"""`studies.prices`: tune three ways to price deadlines, and compare them on other days."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdd_gym.envs.offers.env import OFFERS_ID, OffersEnv
from sdd_gym.envs.offers.pricing import market_of
from sdd_gym.errors import InputError, Notice, during, whole_number
from sdd_gym.evaluation.lineup import Lineup
from sdd_gym.evaluation.playing import finished_days
from sdd_gym.evaluation.results import heading, provenance
from sdd_gym.evaluation.statistics import mean, ratio
from sdd_gym.files.sparing import check_spares, study_files
from sdd_gym.policies.adapters.adapter import Adapter
from sdd_gym.policies.adapters.adapting import AgentOptions, adapt
from sdd_gym.policies.adapters.model import training_stack
from sdd_gym.policies.adapters.recipe import Recipe
from sdd_gym.policies.agent import Agent, is_built_in
from sdd_gym.policies.loading import read_own, single_agents
from sdd_gym.simulation.settings.instance import Source
from sdd_gym.studies.output.study import flat_row, save_if_possible
from sdd_gym.studies.pricing.policies import (
    POLICIES,
    LinearPricing,
    play,
    total_generations,
    tuned_values,
)
from sdd_gym.studies.sizing import search
from sdd_gym.support.console import (
    delay_text,
    measure_text,
    printable,
    progress_bar,
    table,
    with_margin,
)
from sdd_gym.support.storage import PathLike, check_is_folder, check_writable, write_csv, write_json
from sdd_gym.support.workers import core_count

DAYS, SELECTION_DAYS, PICTURE_DAYS = 200, 500, 60
MADE_UP = "The customers' values are made up: this is a benchmark, and no forecast of revenue."


def prices(
    policies: Any = (),
    *,
    config: Source = None,
    days: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    jobs: int = 1,
    progress: bool = False,
    selection_days: int = SELECTION_DAYS,
    env: Any = None,
    wrappers: Any = (),
    batched: bool | None = None,
    **keys: Any,
) -> "PriceStudy":
    """Tune `fixed`, `cost-plus` and `learned` prices, and compare them day by day.

    Args:
        policies: Your own, to score beside them: a function of the observation, a
            Stable-Baselines3 model, `FILE.py:NAME` or `model.zip`; or a list or a dict of those.
        days: To report on; by default 200, or all of a replayed log.
        selection_days: To tune on.
        env, wrappers, batched: How your own policies play; see `as_agent`. Without a `config`,
            an `env` gives the scenario, the terms and the dispatcher too.
        config, seed, out, jobs, progress: As for any study.
        **keys: The arguments of SDDPSD-Offers-v0.
    """
    env, options = _offers_env(policies, config, keys, env, wrappers, batched)
    if objective := env.instance.hooks.objective:
        raise InputError(f"study prices tunes for profit, so it cannot obey {objective}")
    own = _adapted_policies(policies, options)
    seeds = env.instance.seeds(days if days is not None or env.instance.logged else DAYS, seed)
    count = whole_number("selection_days", selection_days, 1, search.MAX_SELECTION_DAYS)
    chosen_on = search.selection_days(count, seeds)
    check_spares([env.instance.choices.files, policies], *study_files(out, "prices"))
    if out is not None:
        check_is_folder(out)
        check_writable(out)
    played = {}  # the user's first, so that a fault in one does not wait for the tuning
    for name, policy in own.items():
        with during(f"policy {name!r}"):
            days_played = finished_days(env.instance, policy, seeds)
            played[name] = [env._decision.summary(simulator) for simulator in days_played]
    with warnings.catch_warnings(action="ignore", category=Notice):
        drawn = partial(OffersEnv, env.instance.drawing().vary(measures=None))
        envs = drawn(**env.terms.model_dump()), drawn(**env._arguments)
    with progress_bar(
        "Tuning prices", total_generations(env.dispatcher.is_myopic), progress
    ) as advance:
        values = dict(
            zip(POLICIES, tuned_values(*envs, chosen_on, core_count(jobs), advance), strict=True)
        )
    tuned = {name: LinearPricing.of(env, one) for name, one in values.items()}
    ours = {name: [play(env, policy, seed) for seed in seeds] for name, policy in tuned.items()}
    study = PriceStudy(env, seeds, chosen_on, tuned, ours | played)
    save_if_possible(study, out)
    return study


def _offers_env(
    policies: Any,
    config: Source,
    keys: dict[str, Any],
    given: Any,
    wrappers: Any,
    batched: bool | None,
) -> tuple[OffersEnv, AgentOptions]:
    """The study's env, and how users' own policies play in it."""
    options = AgentOptions(given, wrappers, batched, offers=Recipe(OFFERS_ID))
    stack = options.stack
    base = None if stack.env is None else stack.env.unwrapped
    if given is None:  # a model's own env, as in `evaluate`
        own = (training_stack(policy).env for policy in single_agents(policies))
        base = next((one.unwrapped for one in own if one is not None), None)
    if config is None and isinstance(base, OffersEnv):
        config, keys = base.instance, base._arguments | keys
    elif config is None and stack.instance is not None and base is None:
        raise InputError(
            "cannot read the terms of env= out of other processes: give one such env as env="
        )
    env = OffersEnv(config, **keys)
    recipe = Recipe(OFFERS_ID, env._arguments)
    return env, replace(
        options, instance=env.instance, offers=recipe, checks_scenario=config is None
    )


def _adapted_policies(given: Any, options: AgentOptions) -> dict[str, Adapter]:
    """Users' own policies, under names that differ from each other and from ours."""
    if isinstance(given, Mapping):
        pairs = [(str(name), policy) for name, policy in given.items()]
    else:
        pairs = [("", policy) for policy in (given if isinstance(given, list | tuple) else [given])]
    if not pairs:
        options.warn_that_unused()
    adapters: dict[str, Adapter] = {}
    for name, policy in pairs:
        if isinstance(policy, str | os.PathLike) and (read := read_own(os.fspath(policy))):
            name, policy = name or read[0], read[1]
        is_ours = isinstance(policy, Agent) and is_built_in(policy)
        adapter = None
        if not is_ours and (callable(policy) or hasattr(policy, "predict")):
            adapter = adapt(policy, options, name or None)
        if not isinstance(adapter, Adapter):
            raise InputError(
                f"{policy!r} is no way to set prices: give a function, a Stable-Baselines3 model, "
                "FILE.py:NAME or model.zip. An agent that places the orders goes in dispatcher"
            )
        name = adapter.name
        while name in (*POLICIES, *adapters):
            name += "-2"
        adapters[name] = adapter
    return adapters


@dataclass(frozen=True, repr=False)
class PriceStudy:
    """`policies["learned"]` is a function from an observation to the action."""

    env: OffersEnv
    seeds: range
    selection_days: range
    policies: dict[str, LinearPricing]
    days: dict[str, list[dict[str, Any]]]  # for each policy, the last `info` of each day

    @property
    def cells(self) -> list[dict[str, Any]]:
        """Each policy's means per day, and its profit beside that of `fixed`."""
        return [self._cell(name) for name in self.days]

    def _cell(self, name: str) -> dict[str, Any]:
        days = {key: np.array([day[key] for day in self.days[name]]) for key in self.days[name][0]}
        fixed = np.array([day["profit"] for day in self.days["fixed"]])
        estimates = {
            ("profit", "profit"): mean(days["profit"]),
            ("difference_from_fixed", "difference"): mean(days["profit"] - fixed),
            ("change_from_fixed", "change"): ratio(days["profit"] - fixed, fixed)
            if fixed.sum() > 0
            else (None, None),
            ("delay_per_order", "delay"): ratio(days["total_delay"], days["orders"], least=0.0),
        }
        cell: dict[str, Any] = {"policy": name}
        for (key, stem), (value, interval) in estimates.items():
            cell |= {key: value, f"{stem}_interval": interval and list(interval)}
        cell |= {
            key: days[key].mean(axis=0).tolist()
            for key in ("revenue", "requests", "orders", "orders_by_deadline")
        }
        if name == "fixed":
            action = self.policies[name](np.zeros(len(self.env.observation_names)))
            offers = zip(self.env.terms.worth, action.tolist(), strict=True)
            cell["prices"] = [worth * (1 + a) if a < 1 else None for worth, a in offers]
        cell["late_share"] = float(days["late_orders"].sum() / max(days["orders"].sum(), 1))
        for measure in self.env.instance.hooks.measures:
            value, interval = mean(days[measure])
            cell.setdefault("measures", {})[measure] = {"mean": value, "interval": interval}
        return cell

    def to_dict(self) -> dict[str, Any]:
        agent = self.env.dispatcher.agent
        return provenance(self.env.instance, self.seeds, Lineup.of({agent.name: agent})) | {
            "env_id": OFFERS_ID,
            "study": "prices",
            "settings": self.env.terms.model_dump(mode="json") | {"dispatcher": agent.name},
            "selection_seed": self.selection_days.start,
            "selection_days": len(self.selection_days),
            "weights": {name: policy.weights.tolist() for name, policy in self.policies.items()},
            "cells": self.cells,
        }

    def save(self, out: PathLike) -> None:
        """Write the JSON, the CSV and the picture of the learned prices into the folder `out`."""
        from sdd_gym.plotting import maps, style

        check_is_folder(out)
        check_spares(self.env.instance.choices.files, *study_files(out, "prices"))
        write_json(Path(out, "prices.json"), self.to_dict())
        write_csv(Path(out, "prices.csv"), [*map(flat_row, self.cells)])
        markets, seeds = [], self.seeds[:PICTURE_DAYS]
        for seed in seeds:
            play(self.env, self.policies["learned"], seed)
            markets.append(market_of(self.env._simulator))
        figure = maps.price_figure(self.env.instance, seeds, markets)
        style.save_figure(figure, Path(out, "prices.png"))

    def __repr__(self) -> str:
        menu, cells = self.env.terms.menu, self.cells
        header = ["policy", "profit\nper day", "difference\nfrom fixed", "change", "revenue"]
        header += ["delay per\norder (min)", "late\norders"]
        header += [*(f"orders in\n{minutes:g} min" for minutes in menu)]
        header += self.env.instance.hooks.measures
        rows = [_table_row(cell) for cell in cells]
        fixed = ", ".join("no offer" if p is None else f"{p:.2f}" for p in cells[0]["prices"])
        head = heading([self.env.instance], self.seeds, ["deadline"], demand="requests")
        return printable(
            f"{head}\n\n{table(header, rows)}\n\nThe fixed prices are {fixed}. The dispatcher is "
            f"{self.env.dispatcher.agent.name}. ± gives 95% intervals.\n{MADE_UP}"
        )


def _table_row(cell: dict[str, Any]) -> list[str]:
    beside_fixed = ["", ""]
    if cell["policy"] != "fixed":
        beside_fixed = [
            with_margin(cell["difference_from_fixed"], cell["difference_interval"], "+,.0f"),
            with_margin(cell["change_from_fixed"], cell["change_interval"], "+.1%"),
        ]
    return [
        cell["policy"],
        with_margin(cell["profit"], cell["profit_interval"], ",.0f"),
        *beside_fixed,
        f"{cell['revenue']:,.0f}",
        delay_text(cell["delay_per_order"], cell["delay_interval"]),
        f"{cell['late_share']:.1%}",
        *(f"{orders:,.0f}" for orders in cell["orders_by_deadline"]),
        *(measure_text(**own) for own in cell.get("measures", {}).values()),
    ]
