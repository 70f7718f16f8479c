"""JSON, JSON Lines, GeoJSON and values in code: records, however they are wrapped or nested."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.formats.arrow import arrow_sheet
from sdd_gym.files.formats.sheets import Rows, Sheet, as_text, named_pair, no_header, timed_columns
from sdd_gym.files.header_words import AXES, words_of
from sdd_gym.files.questions import OpenQuestion

DEEPEST = 6  # levels of nesting that are looked into

_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint")


def parse_json(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None


def json_sheet(text: str, source: str, part: str | None) -> Any:
    """A `Sheet`, or the file's bare rows."""
    first, _, rest = text.strip().partition("\n")
    if rest and isinstance(_record_on(first), dict):
        lines = enumerate(text.split("\n"), 1)
        numbered = {number: _record_on(line) for number, line in lines if line.strip()}
        return _of_records(list(numbered.values()), source, from_file=True, numbers=list(numbered))
    return sheet_of_values(parse_json(text, source), source, from_file=True, part=part)


def _record_on(line: str) -> dict[str, Any] | str:
    """The record, or what is wrong with the line."""
    try:
        record = json.loads(line)
    except (ValueError, RecursionError) as error:
        return f"it is not valid JSON ({getattr(error, 'msg', error)})"
    return record if isinstance(record, dict) else "it is no JSON object"


def sheet_of_values(values: Any, source: str, from_file: bool, part: str | None) -> Any:
    """A `Sheet`, or else `values` as bare rows."""
    if hasattr(values, "schema") and hasattr(values, "column_names"):
        return arrow_sheet(values, source, from_file)
    if isinstance(values, np.ndarray) and values.dtype.names:
        values = {name: values[name] for name in values.dtype.names}
    if hasattr(values, "columns") and hasattr(values, "to_dict"):  # a data frame
        values = {name: list(values[name]) for name in values.columns}
    found = dict(_tables_in(values, source, from_file, ""))
    if part in found:
        found = {part: found[part]}
    placed = {k: v for k, v in found.items() if isinstance(v, Sheet) and named_pair(v.header)}
    found = placed or found
    if len(found) > 1:
        raise OpenQuestion(
            f"{source} holds several tables; say which to read with sheet",
            *({"sheet": path} for path in found),
        )
    if not found and isinstance(values, Mapping):
        raise InputError(no_header(source, [str(key) for key in values]))
    path, table = next(iter(found.items()), ("", values))
    if isinstance(table, Sheet):
        table.part = path or None
    return table


def _tables_in(value: Any, source: str, from_file: bool, path: str) -> Iterator[tuple[str, Any]]:
    if is_geojson(value):
        value = geojson_records(value, source)
    if isinstance(value, list | tuple | np.ndarray):
        if len(value) and all(isinstance(item, Mapping) for item in value):
            yield path, _of_records(value, source, from_file)
        elif not path or not len(value) or _is_list(value[0]):
            yield path, value
    elif isinstance(value, Mapping) and path.count(".") < DEEPEST:
        if table := _of_mapping(value, source, from_file):
            yield path, table
            return
        for key, item in value.items():
            yield from _tables_in(item, source, from_file, f"{path}.{key}" if path else str(key))


def _of_mapping(value: Mapping[Any, Any], source: str, from_file: bool) -> Sheet | None:
    """Columns by name, records by name, or a single record."""
    lists = {key: item for key, item in value.items() if _is_list(item)}
    inner = {key: item for key, item in value.items() if isinstance(item, Mapping)}
    if _is_list(value.get("columns")) and _is_list(value.get("data")):
        rows = [dict(zip(value["columns"], row, strict=False)) for row in value["data"]]
        return _of_records(rows, source, from_file)
    if named_pair([str(key) for key in inner]):
        lists = {key: list(item.values()) for key, item in inner.items()}
    flat = all(
        len(item) and not isinstance(item[0], Mapping) and not _is_list(item[0])
        for item in lists.values()
    )
    if named_pair([str(key) for key in lists]) or (
        flat and len(lists) == len(value) > 1 and not _are_pairs(lists)
    ):
        if len({len(item) for item in lists.values()}) > 1:
            raise InputError(f"{source}: its columns differ in length")
        columns = [[as_text(cell) for cell in item] for item in lists.values()]
        header = [str(key) for key in lists]

        def body() -> Rows:
            return enumerate(zip(*columns, strict=True), 1)

        return Sheet(
            source, header, body, "", from_file, durations=timed_columns([*lists.values()])
        )
    if inner and len(inner) == len(value) and not any(map(is_geojson, inner.values())):
        records = [{"name": key, **item} for key, item in inner.items()]
        if named_pair(list(_flat(records[0]))) and not any(map(_is_keyed, inner.values())):
            return _of_records(records, source, from_file)
    if not lists and named_pair([str(key) for key in value]):
        return _of_records([value], source, from_file)
    return None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _are_pairs(lists: Mapping[Any, Any]) -> bool:
    return all(len(item) == 2 for item in lists.values())


def _is_keyed(value: Mapping[Any, Any]) -> bool:
    """Whether it holds several places of its own."""
    return len(value) > 1 and all(
        isinstance(item, Mapping) and named_pair(list(map(str, item))) for item in value.values()
    )


def _of_records(
    records: Any, source: str, from_file: bool, numbers: Sequence[int] | None = None
) -> Sheet:
    flat = [record if isinstance(record, str) else _flat(record) for record in records]
    keys = list({key: None for record in flat if not isinstance(record, str) for key in record})

    def body() -> Rows:
        for number, record in zip(numbers or range(1, len(flat) + 1), flat, strict=True):
            # The last cell keeps an empty record from passing as a blank row.
            yield (
                number,
                record if isinstance(record, str) else [*map(as_text, map(record.get, keys)), "."],
            )

    first = [record for record in flat[:100] if not isinstance(record, str)]
    durations = timed_columns([[record.get(key) for record in first] for key in keys])
    return Sheet(source, [*keys, ""], body, "", from_file, durations=durations)


def _flat(record: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """The record with the keys of its nested records joined by dots."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, Mapping) or prefix.count(".") >= DEEPEST:
            flat[f"{prefix}{key}"] = value
        elif value.get("type") == "Point" and _is_list(value.get("coordinates")):
            flat |= zip(
                (f"{prefix}{key}.longitude", f"{prefix}{key}.latitude"),
                value["coordinates"],
                strict=False,
            )
        else:
            flat |= _flat(value, f"{prefix}{key}.")
    return flat


def is_geojson(values: Any) -> bool:
    return (
        isinstance(values, Mapping)
        and isinstance(values.get("type"), str)
        and values["type"] in _TYPES
    )


def geojson_records(document: Mapping[str, Any], source: str) -> list[dict[str, Any]]:
    """A record per point: its feature's properties, and the geometry's longitude and latitude."""
    features = document.get("features", document.get("geometries", [document]))
    if not isinstance(features, list):
        raise InputError(f"{source}: its features are not a list")
    records = []
    shadowed: dict[str, bool] = {}
    for number, feature in enumerate(features, 1):
        try:
            geometry = feature.get("geometry", feature) or {"type": "no geometry"}
            if geometry["type"] not in ("Point", "MultiPoint"):
                raise ValueError(f"it has {geometry['type']!r}")
            properties = dict(feature.get("properties") or {})
            for key in properties.keys() - shadowed.keys():
                shadowed[key] = any(words_of(key) & names for names in AXES.values())
            kept = {key: value for key, value in properties.items() if not shadowed[key]}
            points = geometry["coordinates"]
            if geometry["type"] == "Point":
                points = [points]
            for longitude, latitude, *_ in points:
                records.append(kept | {"longitude": longitude, "latitude": latitude})
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"{source}, feature {number} is not a point: {error}") from None
    return records
