"""The options that the commands share, and their meaning."""

import json
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from sdd_gym.errors import InputError, check_keys, warn
from sdd_gym.support.console import note
from sdd_gym.support.storage import check_is_folder, check_writable


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


Configs = Annotated[
    list[str] | None,
    option(
        "--config", "NAME_OR_FILE", "A shipped config or a TOML file. Repeatable; later ones win."
    ),
]
Sets = Annotated[
    list[str] | None,
    option(
        "--set",
        "KEY=VALUE",
        "A scenario key, as deadline=90; or a function, as objective=FILE.py:NAME. Repeatable.",
    ),
]
StudySets = Annotated[
    list[str] | None, option("--set", "KEY=VALUE", "A scenario key or a study setting. Repeatable.")
]
Agents = Annotated[
    list[str] | None,
    option(
        "--agent",
        "NAME_OR_FOLDER",
        "A shipped agent, an agent's folder, FILE.py:NAME, or an SB3 model.zip, which is "
        "unpickled. Repeatable.",
    ),
]
Days = Annotated[
    int | None, option("--days", "N", "Days to play: by default 1,000, or all of --orders.")
]
Seed = Annotated[int, option("--seed", "N", "Day i is the day of reset(seed=N + i).")]
Jobs = Annotated[
    int, option("--jobs", "N", "Processes, or -1 for all cores. Results do not depend on it.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
Orders = Annotated[str | None, option("--orders", "FILE", "Replay the days of an order log.")]
Demand = Annotated[
    str | None, option("--demand", "FILE", "Draw days like those of an order log; sets order_log.")
]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on the Dask cluster of this scheduler.")
]


def parse_value(text: str) -> Any:
    """A TOML or JSON value; anything else, such as a path, is text."""
    text = text.strip()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return json.loads(text)
        except ValueError:
            return text


def parse_assignments(items: list[str] | None, flag: str, several: bool = False) -> dict[str, Any]:
    """KEY=VALUE items; with `several`, each value is a list, its brackets optional."""
    from sdd_gym.scenario.hooks import is_hook_key
    from sdd_gym.scenario.keys import overlay

    parsed: dict[str, Any] = {}
    for item in items or []:
        key, equals, text = item.partition("=")
        if not (equals and key.strip() and (text.strip() or key.startswith("columns."))):
            raise InputError(f"{flag} {item!r}: write KEY=VALUE, such as deadline=90")
        value = parse_value(text)
        if is_hook_key(key.strip()) and not several:
            parsed |= _hook_keys(key.strip(), value, parsed)
            continue
        commas = "," in text and isinstance(value, str)
        if several and not isinstance(value, list):
            value = parse_value(f"[{text}]")
            value = (
                [parse_value(part) for part in text.split(",")] if isinstance(value, str) else value
            )
        elif (
            commas
            and key.strip() in ("demand_profile", "traffic", "shift_minutes", "near")
            and re.fullmatch(r"[-\d.,\s]+", text)
        ):
            value = parse_value(f"[{text}]")
        elif commas and key.startswith(("keep.", "drop.")) and text.strip()[0] not in "\"'":
            value = text.split(",")
        # Each item is a source of its own, and the later wins.
        item_key = key.strip()
        if several and "." in item_key:
            parsed[item_key] = value
            continue
        earlier, parsed = parsed, overlay(parsed, {item_key: value})
        for lost in earlier.keys() - parsed.keys():
            warn(f"{flag} {lost} does not apply: the later {key.strip()} takes its place.")
    return parsed


def _hook_keys(key: str, text: Any, earlier: dict[str, Any]) -> dict[str, Any]:
    """The function of FILE.py:NAME under its key. Each of several measures is kept."""
    from sdd_gym.policies.loading import hook_from_file

    function, (role, _, name) = hook_from_file(key, text), key.partition(".")
    if role != "measures":
        return {key: function}
    named = function if isinstance(function, dict) else {name or text.rpartition(":")[2]: function}
    return {role: earlier.get(role, {}) | named}


def scenario_keys(sets: list[str] | None, demand: str | None) -> dict[str, Any]:
    """The keys of --set, for a command that takes no settings of its own there."""
    from sdd_gym.scenario.hooks import HOOK_KEYS
    from sdd_gym.scenario.keys import Scenario

    keys = parse_assignments(sets, "--set")
    check_keys(keys, [*Scenario.model_fields, *HOOK_KEYS])
    return with_flags(keys, order_log=demand)


def study_keys(sets: list[str] | None) -> dict[str, Any]:
    """The keys of --set, for a command that takes the settings of studies there too."""
    from sdd_gym.scenario.hooks import HOOK_KEYS
    from sdd_gym.scenario.keys import Scenario
    from sdd_gym.studies.grids.setup import StudySettings

    keys = parse_assignments(sets, "--set")
    check_keys(keys, [*Scenario.model_fields, *HOOK_KEYS, *StudySettings.model_fields])
    return keys


def with_flags(keys: dict[str, Any], **flags: Any) -> dict[str, Any]:
    """The keys of --set and those that have a flag of their own, which wins."""
    given = {key: value for key, value in flags.items() if value is not None}
    for key in given:
        if keys.get(key, given[key]) != given[key]:
            warn(f"--set {key}={keys[key]} does not apply: a flag sets it to {given[key]}.")
    return keys | given


def check_out(out: Path | None, suffixes: tuple[str, ...] = ()) -> None:
    """`out` is a file with one of `suffixes`, or else a folder."""
    if out is not None:
        is_file = out.suffix.lower() in suffixes
        if is_file and out.is_dir():
            raise InputError(f"cannot write {out}: it is a folder")
        if not is_file:
            check_is_folder(out, suffixes)
        check_writable(out.parent if is_file else out)


def check_spares(outputs: Iterable[Path | None], config: list[str] | None, *others: Any) -> None:
    """Before the work starts, refuse to write over a file that any of the arguments names."""
    from sdd_gym.files import sparing
    from sdd_gym.files.config import load_config

    sparing.check_spares([load_config(config).inputs, *others], *outputs)


def report(result: Any, as_json: bool, out: Path | None) -> None:
    """Print and save, so that a failure of either loses nothing."""
    text = json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else str(result)
    try:
        print(text, flush=True)
    finally:
        if out is not None:
            result.save(out)
            note(f"Saved to {out}")
