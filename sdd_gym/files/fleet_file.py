"""A fleet as a table, with a row for each group of vehicles."""

import re
from typing import Any

from sdd_gym.errors import InputError, during
from sdd_gym.files.cell_kinds import is_blank, is_numeric
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.formats.opening import Source
from sdd_gym.files.loading import Account, Wanted, account_of, load_table
from sdd_gym.files.questions import attempt
from sdd_gym.files.table import Table
from sdd_gym.reading import FLEET_ROLES, Reading
from sdd_gym.scenario import COSTS, Group

_OTHER_NAMES = {
    "count": ("vehicles", "number", "quantity"),
    "start": ("shiftstart", "from", "starttime", "starts"),
    "end": ("shiftend", "to", "until", "endtime", "ends"),
    "home": ("depot", "homedepot"),
    "name": ("group", "kind", "type", "vehicle", "vehicletype"),
}
_NUMBERS = ("count", "capacity", "speed_factor", *COSTS)
_TOTAL = re.compile(r"\W*((grand |sub-?)?totale?s?|sum(me)?|gesamt|totaal)\b", re.IGNORECASE)


def read_fleet(source: Any, reading: Reading) -> tuple[tuple[dict[str, Any], ...], Account]:
    """The groups, as the key `fleet` would list them."""
    file, wanted = Source(source, "fleet"), Wanted(FLEET_ROLES, (), 0, _cast, is_main=False)
    return attempt(lambda answers: _read(load_table(file, wanted, answers)), reading).settled()


def _cast(casting: Casting, _: Reading) -> None:
    for role in FLEET_ROLES:
        if role not in casting.given:
            own = casting.named(role.replace("_", ""))
            casting.choose_one(role, own or casting.named(*_OTHER_NAMES.get(role, ())))
    if not casting.columns.keys() - {"name"}:
        raise casting.ask(f"it needs a header with some of {', '.join(FLEET_ROLES)}")
    if {"start", "end"} & casting.columns.keys() not in (set(), {"start", "end"}):
        raise casting.ask("a shift needs both its start and its end; name them in columns.fleet")


def _read(table: Table) -> tuple[tuple[dict[str, Any], ...], Account]:
    assert table.casting is not None
    cells = dict(table.cells)
    cells |= {role: table.numbers(role, True).tolist() for role in _NUMBERS if role in cells}
    if table.faults:  # a fleet without one of its rows would be another fleet
        raise InputError("\n".join(fault.describe(table.source) for fault in table.faults))
    groups = []
    for index, row in enumerate(table.rows.tolist()):
        given = {role: cells[role][index] for role in cells}
        with during(f"{table.source}, row {row}"):
            groups.append(_group({k: v for k, v in given.items() if not is_blank(str(v))}))
            _check_is_a_group(groups[-1], groups[:-1])
    sheet = table.casting.sheet
    if unused := [column for column in table.casting.free() if sheet.header[column]]:
        table.cautions.append(f"{table.casting.titles(unused)} is no key of a group, and not used.")
    return tuple(groups), account_of(table)


def _check_is_a_group(group: dict[str, Any], above: list[dict[str, Any]]) -> None:
    """Every key has a default, so a line of totals or a remark would pass for more vehicles."""
    counts = [one.get("count", 1) for one in above]
    lacks = [key for key in ("name", "shift") if key not in group and all(key in a for a in above)]
    adds_up = len(above) > 1 and group.get("count") == sum(counts)
    if _TOTAL.match(group.get("name", "")) or (adds_up and lacks):
        raise InputError(
            "it looks like a total of the other rows. Delete it; or if it is a group, give it a "
            "name and a shift of its own"
        )
    if above and group.keys() <= {"name"} and all("count" in one for one in above):
        raise InputError("it looks like a remark. Delete it; or if it is a group, give its count")


def _group(keys: dict[str, Any]) -> dict[str, Any]:
    if "start" in keys or "end" in keys:
        if "shift" in keys:  # then that is what the shift is called
            keys.setdefault("name", keys["shift"])
        keys["shift"] = [keys.pop("start", ""), keys.pop("end", "")]
    elif listed := re.fullmatch(r"[(\[](.*),(.*)[)\]]", keys.get("shift", "")):
        keys["shift"] = [end.strip(" '\"") for end in listed.groups()]
    if is_numeric(keys.get("home", "")):
        keys["home"] = float(keys["home"].replace(",", "."))
    return Group(**keys).given()
