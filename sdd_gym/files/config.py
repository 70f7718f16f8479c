"""TOML configs: scenario keys, and the tables [grid], [study] and [train]."""

import datetime
import json
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from sdd_gym.errors import InputError, during, unknown
from sdd_gym.files.formats.text import read_text
from sdd_gym.files.old_calibrations import record_in
from sdd_gym.files.sparing import files_in
from sdd_gym.scenario.hooks import is_hook_key
from sdd_gym.scenario.keys import SOURCE_KEYS, Scenario, is_built_in_city, overlay, rivals
from sdd_gym.scenario.reading import TABLE_KEYS, dotted
from sdd_gym.support.storage import PathLike, check_version, shipped

CONFIG_FORMAT = 1
TABLES = ("scenario", "grid", "study", "train", "calibration")
_PATH_KEYS = {*SOURCE_KEYS, "candidates", "start_from"}
# Pasted text brings no-break spaces, which TOML allows in strings only.
_STRING_OR_ODD_SPACE = re.compile(r"""(".*?"|'.*?')|[\u00a0\u202f]""")


@dataclass(frozen=True)
class Config:
    scenario: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, Any] = field(default_factory=dict)
    study: dict[str, Any] = field(default_factory=dict)
    train: dict[str, Any] = field(default_factory=dict)
    calibration: dict[str, Any] = field(default_factory=dict)  # a record, which sets nothing
    files: tuple[str, ...] = ()  # that it was read from

    def then(self, later: "Config") -> "Config":
        """This config with a later one on top. A key that the later one names leaves the grid."""
        axes = dotted(later.grid)
        named = *later.scenario, *dotted(later.scenario), *axes
        settled = {rival for key in named for rival in rivals(key)}
        settled -= axes.keys()  # these keep their place among the axes
        grid = {key: values for key, values in self.grid.items() if key not in settled}
        return Config(
            overlay(self.scenario, later.scenario),
            grid | axes,
            self.study | later.study,
            self.train | later.train,
            later.calibration or self.calibration,
            self.files + later.files,
        )

    @property
    def inputs(self) -> tuple[str, ...]:
        """Its own files, and those that it names."""
        return *self.files, *files_in([self.scenario, self.grid, self.study])


_OneConfig: TypeAlias = PathLike | Mapping[str, Any]
ConfigSource: TypeAlias = Config | _OneConfig | Sequence[_OneConfig] | None


def shipped_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("configs").glob("*/*.toml"))}


def load_config(source: ConfigSource) -> Config:
    """Read shipped configs by name, files, or dicts. Of several, the later ones win key by key."""
    if isinstance(source, Config):
        return source
    sources = source if isinstance(source, list | tuple) else [] if source is None else [source]
    config = Config()
    for one in sources:
        files: tuple[str, ...] = ()
        if isinstance(one, Mapping):
            tables = _tables({str(key): value for key, value in one.items()}, "config")
        elif isinstance(one, str | os.PathLike):
            path = _find(one)
            tables, files = _read(path), (os.path.abspath(path),)
        else:
            raise InputError(
                f"config={one!r}: must be a shipped config's name, a TOML file or a dict"
            )
        config = config.then(Config(**tables, files=files))
    return config


def _find(name: PathLike) -> Path:
    known = shipped_configs()
    if name in known:
        return known[str(name)]
    if not Path(name).is_file():
        raise InputError(unknown("config", os.fspath(name), known) + ", or the path of a TOML file")
    return Path(name)


def _read(path: Path) -> dict[str, dict[str, Any]]:
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    try:
        content = tomllib.loads(_STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text))
    except tomllib.TOMLDecodeError as error:
        hints = {
            "Unescaped": "; write a Windows path with / or in 'single quotes'",
            "Invalid hex": "; write a Windows path with / or in 'single quotes'",
            "Expected newline": "; one key = value a line, and decimals with a point",
        }
        hint = next((advice for start, advice in hints.items() if str(error).startswith(start)), "")
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    if "calibration" not in content:
        content["calibration"] = record_in(text, content)
    return _tables(content, path)


def _tables(content: dict[str, Any], source: Path | str) -> dict[str, dict[str, Any]]:
    check_version(source, content.pop("format_version", CONFIG_FORMAT), CONFIG_FORMAT)
    tables: dict[str, dict[str, Any]] = {name: content.pop(name, {}) for name in TABLES}
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            raise InputError(f"{source}: {name} must be a table, written [{name}]")
        tables[name] = dict(table)
    if twice := content.keys() & tables["scenario"].keys():
        raise InputError(f"{source}: {min(twice)} is given both at the top and in [scenario]")
    tables["scenario"] |= content
    if isinstance(source, Path):
        tables |= _anchor_paths(tables, source.parent)
    if hooks := sorted(filter(is_hook_key, tables["scenario"])):
        raise InputError(
            f"{source}: a config never runs code, so it cannot set {hooks[0]}. Pass the function "
            f"as an argument, or say --set {hooks[0]}=FILE.py:NAME"
        )
    with during(str(source)):
        Scenario(**tables["scenario"])
    return tables


def _anchor_paths(value: Any, folder: Path, key: str = "") -> Any:
    """Make the paths in a config relative to its own folder."""
    if key in (*TABLE_KEYS, "calibration"):  # their entries only look like keys
        return value
    if isinstance(value, dict):
        return {name: _anchor_paths(item, folder, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_anchor_paths(item, folder, key) for item in value]
    if key not in _PATH_KEYS or not isinstance(value, str) or is_built_in_city(value):
        return value
    if key == "start_from" and value.partition(":")[0] in os.listdir(shipped("agents")):
        return value
    return os.path.abspath(folder / Path(value.strip().replace("\\", "/")).expanduser())


def config_text(settings: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> str:
    """Scenario keys with JSON values, as a config. `comments` are by key."""

    def remark(key: str) -> str:
        return f"  # {' '.join(comments[key].split())}" if comments and key in comments else ""

    tables = {k: v for k, v in settings.items() if isinstance(v, dict) and k in TABLE_KEYS}
    lines = [f"format_version = {CONFIG_FORMAT}"]
    lines += (
        _entry(key, value) + remark(key) for key, value in settings.items() if key not in tables
    )
    for name, table in tables.items():
        lines += ["", f"[{name}]", *(_entry(*item) + remark(name) for item in table.items())]
    return "\n".join(lines) + "\n"


def table_text(name: str, table: Mapping[str, Any]) -> str:
    """A table with JSON values for the end of a config, with a line for each entry of a list."""
    lines, inner = ["", f"[{name}]"], []
    for key, value in table.items():
        if isinstance(value, dict):
            inner += ["", f"[{name}.{key}]"]
            inner += (_entry(*item) for item in value.items() if item[1] is not None)
        elif isinstance(value, list):
            lines += [f"{key} = [", *(f"  {_value(item)}," for item in value), "]"]
        elif value is not None:
            lines.append(_entry(key, value))
    return "\n".join([*lines, *inner]) + "\n"


def _entry(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(given: Any) -> str:
    if isinstance(given, dict):
        return f"{{ {', '.join(_entry(k, v) for k, v in given.items() if v is not None)} }}"
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(_value, given))}]"
    return json.dumps(given, ensure_ascii=False)


def plain_value(key: str, value: Any, folder: Path) -> Any:
    """The value as TOML can hold it. A path becomes relative to the config's folder."""
    if key in _PATH_KEYS and isinstance(value, str) and not is_built_in_city(value):
        path, folder = (Path(os.path.abspath(one)) for one in (value, folder))
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    if isinstance(value, dict):
        return {name: plain_value("", item, folder) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value("", item, folder) for item in value]
    if isinstance(value, str | int | float | datetime.time | None):
        return f"{value:%H:%M}" if isinstance(value, datetime.time) else value
    if not hasattr(value, "tolist"):
        raise InputError(f"a config cannot hold {key or 'a table'} as it was given; name a file")
    return value.tolist()
