"""The columns of a table in code that have no role, and those that just miss one."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdd_gym.files.columns.roles import ColumnRoles

Columns = dict[str, NDArray[Any]]

# The names that a role may be given by; a column that is spelt nearly like one is suspect.
_NAMES = {"deadline": "deadline", "allowed": "deadline", "due": "due", "size": "size"}
_NEAR = 0.8


def columns_of(source: Any) -> Columns | None:
    """The columns of a dict, a data frame, a structured array or a list of dicts; else None."""
    if isinstance(source, np.ndarray):
        return {name: source[name] for name in source.dtype.names} if source.dtype.names else None
    if isinstance(source, list | tuple) and source and isinstance(source[0], Mapping):
        if not all(isinstance(row, Mapping) and row.keys() == source[0].keys() for row in source):
            return None
        source = {name: [row[name] for row in source] for name in source[0]}
    if not (isinstance(source, Mapping) or hasattr(source, "columns")):
        return None
    names = getattr(source, "column_names", None) or getattr(source, "columns", source)
    try:
        columns = {str(name): np.asarray(source[name]) for name in names}
    except ValueError:  # nested, with lists of uneven lengths
        return None
    shapes = {column.shape for column in columns.values()}
    return columns if len(shapes) == 1 and len(shapes.pop()) == 1 else None


def near_miss(column_roles: ColumnRoles) -> tuple[int, str] | None:
    """An unused column whose name is nearly that of a role which no column has, and that role."""
    settled = column_roles.given | column_roles.columns.keys()
    if settled & {"deadline", "due"}:
        settled |= {"deadline", "due"}
    names = [name for name, role in _NAMES.items() if role not in settled]
    for column in column_roles.free():
        own = column_roles.bare_name(column)
        for name in names:
            is_shuffled = sorted(own.replace("z", "s")) == sorted(name.replace("z", "s"))
            is_near = difflib.SequenceMatcher(None, own, name).ratio() >= _NEAR
            if own != name and (is_shuffled or is_near):
                return column, _NAMES[name]
    return None
