"""The commands that repeat a report's figures: for any shell, and without this machine's paths."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sdd_gym.errors import InputError
from sdd_gym.files.config import Config, load_config, plain_value
from sdd_gym.files.questions import as_portable_flags, portably_quoted
from sdd_gym.scenario.keys import SOURCE_KEYS, Scenario, is_built_in_city
from sdd_gym.scenario.reading import dotted
from sdd_gym.simulation.settings.choices import stamp
from sdd_gym.studies.grids.setup import Setup

LONGEST_VALUE = 4000  # characters


def shown_path(path: Any) -> str:
    """A path from the present folder, if it is or can be given so; or else only the file's name."""
    given = Path(path)
    if given.is_absolute():
        return given.relative_to(Path.cwd()).as_posix() if _is_here(given) else given.name
    return given.as_posix()


def _is_here(path: Path) -> bool:
    return path.is_relative_to(Path.cwd())


@dataclass(frozen=True)
class Commands:
    setup: Setup
    config: Any  # as it was given
    agents: Any  # likewise

    def __call__(self, name: str, flags: str, log: Any = None, **changes: Any) -> str:
        """The command `name`, for the report's scenario with these changes."""
        logged = self.setup.instance.logged
        words = ["sdd-gym", name, *(f"--config {_quoted_path(one)}" for one in self._configs)]
        words += self._settings(changes, with_level=name.startswith(("study", "report")))
        if orders := log or (logged and logged.source):
            words.append(f"--orders {_quoted_path(orders)}")
        words += (f"--agent {one}" for one in self._agents)
        return " ".join([*words, flags]).strip()

    @cached_property
    def _configs(self) -> list[Any]:
        """The configs, if all of them have a name. They hold what a calibration found."""
        listed = self.config if isinstance(self.config, list | tuple) else [self.config]
        return list(listed) if all(isinstance(one, str | os.PathLike) for one in listed) else []

    @cached_property
    def of_configs(self) -> Config:
        return load_config(self._configs)

    def _settings(self, changes: Mapping[str, Any], with_level: bool) -> Iterator[str]:
        keys = self.setup.instance.choices.then(changes).keys.given()
        known = Scenario(**self.of_configs.scenario).given()
        if with_level:
            keys |= self.setup.settings.given()
            known |= {"threshold": None if keys.get("on_time") else 1.0} | self.of_configs.study
        known = dotted(known)
        for key, value in sorted(dotted(keys).items()):
            is_known = stamp(value) == stamp(known.get(key))
            if not is_known and (value is not None or key in self.of_configs.scenario):
                yield _flag(key, value)

    @property
    def _agents(self) -> list[str]:
        listed = self.agents.values() if isinstance(self.agents, Mapping) else self.agents
        listed = listed if isinstance(self.agents, Mapping | list | tuple) else [self.agents]
        named = (
            _quoted_path(one) if isinstance(one, str | os.PathLike) else "YOUR_AGENT"
            for one in listed
        )
        return [*dict.fromkeys(["myopic", *named])]


def _quoted_path(path: Any) -> str:
    return portably_quoted(shown_path(path))


def _flag(key: str, value: Any) -> str:
    if key in SOURCE_KEYS and isinstance(value, str) and not is_built_in_city(value):
        return f"--set {portably_quoted(f'{key}={shown_path(value)}')}"
    try:
        flag = as_portable_flags({key: plain_value(key, value, Path())})
    except InputError:
        flag = ""
    return flag if 0 < len(flag) < LONGEST_VALUE else f"--set {key}=YOUR_FILE"
