"""Which column of a fleet's table holds which key of a group."""

import re
from collections.abc import Iterator
from typing import Any

from sdd_gym.files.cell_kinds import is_blank, kind_of
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.fleets.quantities import QUANTITIES, names_quantity
from sdd_gym.files.fleets.shifts import weekday_of, weekdays_in, which_day
from sdd_gym.files.header_words import (
    AXES,
    COURIER,
    CUSTOMER,
    DAY,
    DURATIONS,
    FILLER,
    LENGTHS,
    PAIRS,
    PLACED,
    TIME,
    folded,
    words_in,
    words_of,
)
from sdd_gym.scenario.reading import FLEET_ROLES, Reading

CURRENCY = r"[$€£¥₹]|\b(?:usd|eur|gbp|chf|[acn][auz]d|[sdn][eko]k|pln|inr|euros?|dollars?|kr)\b"
_MANY = words_in("count quantity qty amount headcount staff vehicles drivers couriers riders")
_MANY |= words_in("vans bikes bicycles cars trucks scooters mopeds people anzahl")
_MONEY = words_in("cost costs rate wage pay price fee money")
_ABOUT_A_SHIFT = TIME | FILLER | words_in("shift work working duty available clock log scheduled")
_ABOUT_A_SHIFT |= words_in("tw window earliest latest")
_LENGTH = words_in("duration length hours hrs dauer stunden")
_ENDS = {
    "start": words_in("start starts from begin begins on in login logon clockin von beginn"),
    "end": words_in("end ends to until till finish off out stop logout logoff clockout bis ende"),
}
_PER = {
    "cost_per_hour": words_in("hour hourly h hr"),
    "cost_per_km": frozenset(LENGTHS) - {"m", "ft", "feet", "metres", "meters"},
    "cost_per_shift": words_in("shift"),
    "cost_per_delivery": words_in("delivery order drop"),
}
_LOADS = words_in("payload load capacity kg lb lbs weight volume litres liters parcels bag")
_LONGER = words_in("week weekly month monthly year yearly annual")
_AXES = frozenset().union(*AXES.values())
_HOMES = ("depot", "homedepot", "base", "hub")
_NAMES = ("group", "kind", "type", "vehicle", "vehicletype", "driver", "courier", "rider")


def assign_fleet(column_roles: ColumnRoles, reading: Reading) -> None:
    weekdays = [c for c in column_roles.free() if weekday_of(column_roles.sheet.header[c])]
    for role in ("shift_ends", *FLEET_ROLES):
        if role not in column_roles.given and role not in column_roles.columns:
            # "Shift ends" may also head the times at which they do.
            free = (
                column_roles.free("text", "empty") if role == "shift_ends" else column_roles.free()
            )
            own = [c for c in free if _words(column_roles, c) == words_of(role)]
            if role == "duration" and column_roles.columns.keys() & {"start", "end"} != {"start"}:
                continue  # beside an end, it is often the paid hours, which leave out a break
            column_roles.choose_one(role, own or _candidates(column_roles, role))
    if weekdays and not column_roles.columns.keys() & {"shift", "start", "end"}:
        titles = [column_roles.sheet.header[column] for column in weekdays]
        column_roles.columns["shift"] = weekdays[which_day(column_roles, titles, reading)]
    ends = column_roles.columns.keys() & {"start", "end"}
    if "duration" in column_roles.columns:
        if ends != {"start"}:
            raise column_roles.ask(
                "a shift's duration needs its start, and takes the place of its end"
            )
        ends.add("end")
    clocks = column_roles.free("clock", "datetime")
    if len(ends) == 1 or (clocks[1:] and not ends and "shift" not in column_roles.given):
        problem = "a shift needs both its start and its end; name them in columns.fleet"
        if len(clocks) > 3:
            problem += ". A split shift takes a row for each part"
        answers = list(_possible_ends(column_roles, [role for role in _ENDS if role not in ends]))
        if not ends:
            answers.append(column_roles.answer(shift=None))
        raise column_roles.ask(problem, *answers)
    if not column_roles.columns.keys() - {"name", "day"}:
        raise column_roles.ask(
            "no column is known to hold a count, a shift or a cost. Name one in columns.fleet; "
            f"the roles are {', '.join(FLEET_ROLES)}",
            *(column_roles.answer(count=column) for column in possible_counts(column_roles)),
        )
    _check_count(column_roles)


def _possible_ends(column_roles: ColumnRoles, missing: list[str]) -> Iterator[dict[str, Any]]:
    """Columns of times in their sequence, unless a name speaks of the other end."""
    spare = column_roles.free("clock", "datetime") or column_roles.free("number")
    for first in (0, 1):
        roles = dict(zip(missing, spare[first:], strict=False))
        is_crossed = any(
            column_roles.words(column) & _ENDS[other]
            for role, column in roles.items()
            for other in _ENDS.keys() - {role}
        )
        if len(roles) == len(missing) and not is_crossed:
            yield column_roles.answer(**roles)


def speaks_of_a_fleet(column_roles: ColumnRoles) -> bool:
    """Rather than of orders or places. Couriers may have places too, but then they have shifts."""
    words = frozenset().union(*map(column_roles.words, column_roles.free()))
    found = {role for role in FLEET_ROLES if _candidates(column_roles, role)}
    found -= {"name", "day", "home", "duration", "loading_time", "service_time", "speed"}
    found |= {role for role in ("shift", "capacity") if column_roles.named(role)}
    found |= {"shift" for title in column_roles.sheet.header if weekday_of(title)}
    if (words & _AXES or column_roles.free("point")) and "origin" not in words:
        is_of_orders = words & (PLACED | CUSTOMER | {"trip", "ride"}) - _ENDS["end"]
        is_of_people = words & (COURIER | {"shift", "login", "logon"}) or words >= {"on", "off"}
        return found >= {"start", "end"} and bool(is_of_people) and not is_of_orders
    of_orders = words & (PLACED | CUSTOMER - _ENDS["end"])
    return bool(found & set(_PER) or ((found or words & COURIER) and not of_orders))


def _words(column_roles: ColumnRoles, column: int) -> frozenset[str]:
    """The words of the column's header, with "money" for a currency and no other unit."""
    header = column_roles.sheet.header[column]
    plain = re.sub(r"[(\[][^/]*[)\]]", " ", header)
    words = words_of(re.sub(CURRENCY, " money ", plain, flags=re.IGNORECASE))
    return words - {"money"} if words & _MONEY - {"money"} else words


def _candidates(column_roles: ColumnRoles, role: str) -> list[int]:
    """The free columns whose name, or whose values, speak for this role."""
    sheet, words = (
        column_roles.sheet,
        {column: _words(column_roles, column) for column in column_roles.free()},
    )
    if role in _ENDS:
        fits = _ENDS[role] | _ABOUT_A_SHIFT
        named = [c for c, own in words.items() if own & _ENDS[role] and own <= fits]
        return [c for c in named if "date" not in words[c] or sheet.kinds[c] == "datetime"]
    if role in _PER:
        money = {c: own | words_of(re.sub(CURRENCY, " money ", folded(sheet.header[c])))
                 for c, own in words.items()}  # fmt: skip
        named = [c for c, own in money.items() if own & _PER[role] and own & _MONEY]
        return [c for c in named if not money[c] & {"overtime", "weekend", "night", "bonus"}]
    if role in QUANTITIES:
        return [c for c in words if names_quantity(sheet.header[c], role)]
    if (axis := role.removeprefix("origin_")) in AXES:
        return [c for c in words if "origin" in words[c] and words[c] & AXES[axis]]
    match role:
        case "count":
            fits = _MANY | FILLER | {"number", "num", "needed", "vehicle", "driver", "courier"}
            named = [c for c, own in words.items() if own & _MANY and own <= fits]
            return [c for c in named if sheet.kinds[c] == "number"] or column_roles.named("number")
        case "shift":
            return [
                c
                for c in words
                if not weekday_of(sheet.header[c]) and _holds_spans(column_roles, c)
            ]
        case "duration":
            fits = _LENGTH.union(DURATIONS, _ABOUT_A_SHIFT)
            return [c for c, own in words.items() if own & _LENGTH and own <= fits]
        case "day":
            days = [c for c in words if _holds_days(column_roles, c)]
            return (days or [c for c, own in words.items() if own & DAY and own <= DAY | FILLER])[
                :1
            ]
        case "home":
            return column_roles.named(*_HOMES)
        case "name":
            named = column_roles.named(*_NAMES) or [c for c, own in words.items() if "name" in own]
            people = [c for c, own in words.items() if own & COURIER and own - COURIER == {"id"}]
            codes = [c for c in column_roles.named("code") if sheet.kinds[c] == "text"]
            return (named or people or codes)[:1]
    return []


def _filled(column_roles: ColumnRoles, column: int) -> list[str]:
    return [cell for cell in column_roles.sheet.sample[column] if not is_blank(cell)]


def _holds_spans(column_roles: ColumnRoles, column: int) -> bool:
    cells = _filled(column_roles, column)
    span = r"\d\d?(:\d\d)? ?([ap]m)? ?([-\u2013]|to) ?\d\d?(:\d\d ?([ap]m)?| ?[ap]m)"
    return 2 * sum(bool(re.fullmatch(span, folded(cell))) for cell in cells) > len(cells)


def _holds_days(column_roles: ColumnRoles, column: int) -> bool:
    cells = _filled(column_roles, column)
    if column_roles.words(column) & {
        "hire",
        "hired",
        "birth",
        "joined",
        "since",
        "expiry",
        "shift",
    }:
        return bool(column_roles.words(column) & DAY) and "shift" in column_roles.words(column)
    is_dated = column_roles.words(column) <= DAY | FILLER | {"start", "datum", "tag"}
    return bool(cells) and all(
        (weekdays_in(cell) and not column_roles.words(column) & {"name", "off", *_NAMES})
        or (is_dated and kind_of(cell) == "date")
        for cell in cells
    )


def possible_origins(column_roles: ColumnRoles) -> dict[str, int]:
    """A free pair of coordinates, as the roles that would make it the origin."""
    for pair in PAIRS:
        found = {
            axis: [c for c in column_roles.free() if column_roles.words(c) & AXES[axis]]
            for axis in pair
        }
        if all(found.values()):
            return {f"origin_{axis}": columns[0] for axis, columns in found.items()}
    return {}


def possible_costs(column_roles: ColumnRoles) -> dict[str, list[int]]:
    """Free columns of money, by the role that their name leaves open."""
    costs = [c for c in column_roles.free() if column_roles.words(c) & _MONEY - {"price"}]
    daily = [c for c in costs if column_roles.words(c) & {"day", "daily", "fixed"}]
    other = _LONGER.union(*(_PER[role] for role in _PER.keys() - {"cost_per_hour"}))
    hourly = [c for c in costs if c not in daily and not column_roles.words(c) & other]
    return {"cost_per_hour": hourly, "cost_per_shift": daily}


def possible_capacities(column_roles: ColumnRoles) -> list[int]:
    return [c for c in column_roles.free("number") if column_roles.words(c) & _LOADS]


def possible_counts(column_roles: ColumnRoles) -> list[int]:
    """Free columns of small whole numbers, which neither number the rows nor measure a thing."""
    other = _MONEY.union(FILLER - {"of", "no"}, TIME, LENGTHS, *AXES.values(), {"hours", "age"})
    other |= _LOADS | words_in("speed kmh kph mph range")
    return [
        column
        for column in column_roles.free("number")
        if all(cell.isdecimal() and int(cell) < 1000 for cell in _filled(column_roles, column))
        and not (column_roles.words(column) & other or _numbers_the_rows(column_roles, column))
    ]


def _numbers_the_rows(column_roles: ColumnRoles, column: int) -> bool:
    cells = _filled(column_roles, column)
    first = int(cells[0]) if len(cells) > 2 and cells[0].isdecimal() else None
    return first is not None and cells == [str(first + row) for row in range(len(cells))]


def _check_count(column_roles: ColumnRoles) -> None:
    """A count that is missed, or a row's number that passes for one, is another fleet."""
    count = column_roles.columns.get("count")
    if "count" in column_roles.given:
        return
    if count is None:
        doubtful = [
            c for c in possible_counts(column_roles) if column_roles.bare_name(c).endswith("s")
        ]
    elif column_roles.bare_name(count) == "number" and _numbers_the_rows(column_roles, count):
        doubtful = [count]
    else:
        doubtful = []
    if doubtful:
        yes, no = column_roles.answer(count=doubtful[0]), column_roles.answer(count=None)
        likeliest_first = (yes, no) if count is None else (no, yes)
        question = f"is {column_roles.titles(doubtful[:1])} how many vehicles a row stands for?"
        raise column_roles.ask(question, *likeliest_first)
