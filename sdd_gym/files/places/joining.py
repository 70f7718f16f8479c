"""The places of a log that names its customers by id, from the table of `locations`."""

import numpy as np

from sdd_gym.errors import InputError
from sdd_gym.files.header_words import plain_name
from sdd_gym.files.loading import Account
from sdd_gym.files.places.plausibility import ELSEWHERE, Area
from sdd_gym.files.places.points import Places, read_places
from sdd_gym.files.table import Table
from sdd_gym.scenario.keys import Scenario, is_built_in_city


def has_customer_table(scenario: Scenario) -> bool:
    source = scenario.locations
    return not (source is None or (isinstance(source, str) and is_built_in_city(source)))


def joined_places(table: Table, scenario: Scenario, city: Area | None) -> Places:
    """A place for every row. Those whose customer is not in that table are rejected."""
    title, ids = table.title("customer"), table.cells["customer"]
    if not has_customer_table(scenario):
        raise InputError(
            f"{table.source} gives its customers by {title!r}, so locations must be a file with "
            "their places and a column of those ids"
        )
    known = None if city is ELSEWHERE else city
    customers = read_places(scenario.locations, "locations", scenario, known, False, set(ids))
    source, rows = customers.account.source, dict[str, int]()
    if customers.names is None:
        raise InputError(f"no column of {source} holds the ids in {title!r} of {table.source}")
    for row, name in enumerate(customers.names):
        first = rows.setdefault(plain_name(name), row)
        if name and (customers.points[first] != customers.points[row]).any():
            raise InputError(f"{source} has two places for the customer {name!r}")
    table.reject_empty([row for row, name in enumerate(ids) if not name], "customer")
    found = np.array([rows.get(plain_name(name), -1) for name in ids], np.int64)
    table.require(found >= 0, "customer", f"is not in {source}")
    column = customers.account.columns["name"]["column"]
    table.notes.append(f"The customers' places are from {source}, where {column!r} has their ids.")
    return Places(customers.points[found], customers.km[found], customers.frame, Account(source))
