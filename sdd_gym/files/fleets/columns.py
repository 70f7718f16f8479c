"""Which column of a fleet's table holds which key of a group."""

import re
from collections.abc import Iterator
from typing import Any

from sdd_gym.files.cell_kinds import is_blank, kind_of
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.fleets.days import weekday_of, weekdays_in, which_day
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
_LONGER = words_in("week weekly month monthly year yearly annual")
_AXES = frozenset().union(*AXES.values())
_HOMES = ("depot", "homedepot", "base", "hub")
_NAMES = ("group", "kind", "type", "vehicle", "vehicletype", "driver", "courier", "rider")


def cast_fleet(casting: Casting, reading: Reading) -> None:
    weekdays = [c for c in casting.free() if weekday_of(casting.sheet.header[c])]
    for role in ("shift_ends", *FLEET_ROLES):
        if role not in casting.given and role not in casting.columns:
            # "Shift ends" may also head the times at which they do.
            free = casting.free("text", "empty") if role == "shift_ends" else casting.free()
            own = [c for c in free if _words(casting, c) == words_of(role)]
            if role == "duration" and casting.columns.keys() & {"start", "end"} != {"start"}:
                continue  # beside an end, it is often the paid hours, which leave out a break
            casting.choose_one(role, own or _candidates(casting, role))
    if weekdays and not casting.columns.keys() & {"shift", "start", "end"}:
        titles = [casting.sheet.header[column] for column in weekdays]
        casting.columns["shift"] = weekdays[which_day(casting, titles, reading)]
    ends = casting.columns.keys() & {"start", "end"}
    if "duration" in casting.columns:
        if ends != {"start"}:
            raise casting.ask("a shift's duration needs its start, and takes the place of its end")
        ends.add("end")
    clocks = casting.free("clock", "datetime")
    if len(ends) == 1 or (clocks[1:] and not ends and "shift" not in casting.given):
        raise casting.ask(
            "a shift needs both its start and its end; name them in columns.fleet"
            + ". A split shift takes a row for each part" * (len(clocks) > 3),
            *_possible_ends(casting, [role for role in _ENDS if role not in ends]),
            *[casting.answer(shift=None)] * (not ends),
        )
    if not casting.columns.keys() - {"name", "day"}:
        raise casting.ask(
            "no column is known to hold a count, a shift or a cost. Name one in columns.fleet; "
            f"the roles are {', '.join(FLEET_ROLES)}",
            *(casting.answer(count=column) for column in possible_counts(casting)),
        )
    _check_count(casting)


def _possible_ends(casting: Casting, missing: list[str]) -> Iterator[dict[str, Any]]:
    """Columns of times in their sequence, unless a name speaks of the other end."""
    spare = casting.free("clock", "datetime") or casting.free("number")
    for first in (0, 1):
        roles = dict(zip(missing, spare[first:], strict=False))
        is_crossed = any(
            casting.words(column) & _ENDS[other]
            for role, column in roles.items()
            for other in _ENDS.keys() - {role}
        )
        if len(roles) == len(missing) and not is_crossed:
            yield casting.answer(**roles)


def speaks_of_a_fleet(casting: Casting) -> bool:
    """Rather than of orders or places. Couriers may have places too, but then they have shifts."""
    words = frozenset().union(*map(casting.words, casting.free()))
    found = {role for role in FLEET_ROLES if _candidates(casting, role)}
    found -= {"name", "day", "home", "duration"}
    found |= {role for role in ("shift", "capacity") if casting.named(role)}
    found |= {"shift" for title in casting.sheet.header if weekday_of(title)}
    if (words & _AXES or casting.free("point")) and "origin" not in words:
        is_of_orders = words & (PLACED | CUSTOMER | {"trip", "ride"}) - _ENDS["end"]
        return (
            found >= {"start", "end"} and bool(words & (COURIER | {"shift"})) and not is_of_orders
        )
    of_orders = words & (PLACED | CUSTOMER - _ENDS["end"])
    return bool(found & set(_PER) or ((found or words & COURIER) and not of_orders))


def _words(casting: Casting, column: int) -> frozenset[str]:
    """Of its header, with a currency as the word "money", and without any other unit."""
    header = casting.sheet.header[column]
    plain = re.sub(r"[(\[][^/]*[)\]]", " ", header)
    words = words_of(re.sub(CURRENCY, " money ", plain, flags=re.IGNORECASE))
    return words - {"money"} if words & _MONEY - {"money"} else words


def _candidates(casting: Casting, role: str) -> list[int]:
    """The free columns whose name, or whose values, speak for this role."""
    sheet, words = casting.sheet, {column: _words(casting, column) for column in casting.free()}
    if role in _ENDS:
        fits = _ENDS[role] | _ABOUT_A_SHIFT
        named = [c for c, own in words.items() if own & _ENDS[role] and own <= fits]
        return [c for c in named if "date" not in words[c] or sheet.kinds[c] == "datetime"]
    if role in _PER:
        money = {c: own | words_of(re.sub(CURRENCY, " money ", folded(sheet.header[c])))
                 for c, own in words.items()}  # fmt: skip
        named = [c for c, own in money.items() if own & _PER[role] and own & _MONEY]
        return [c for c in named if not money[c] & {"overtime", "weekend", "night", "bonus"}]
    if (axis := role.removeprefix("origin_")) in AXES:
        return [c for c in words if "origin" in words[c] and words[c] & AXES[axis]]
    match role:
        case "count":
            fits = _MANY | FILLER | {"number", "num", "needed", "vehicle", "driver", "courier"}
            named = [c for c, own in words.items() if own & _MANY and own <= fits]
            return [c for c in named if sheet.kinds[c] == "number"] or casting.named("number")
        case "shift":
            return [
                c for c in words if not weekday_of(sheet.header[c]) and _holds_spans(casting, c)
            ]
        case "duration":
            fits = _LENGTH.union(DURATIONS, _ABOUT_A_SHIFT)
            return [c for c, own in words.items() if own & _LENGTH and own <= fits]
        case "day":
            days = [c for c in words if _holds_days(casting, c)]
            return (days or [c for c, own in words.items() if own and own <= DAY | FILLER])[:1]
        case "home":
            return casting.named(*_HOMES)
        case "name":
            named = casting.named(*_NAMES) or [c for c, own in words.items() if "name" in own]
            people = [c for c, own in words.items() if own & COURIER and own - COURIER == {"id"}]
            return (named or people)[:1]
    return []


def _filled(casting: Casting, column: int) -> list[str]:
    return [cell for cell in casting.sheet.sample[column] if not is_blank(cell)]


def _holds_spans(casting: Casting, column: int) -> bool:
    cells = _filled(casting, column)
    span = r"\d\d?(:\d\d)? ?([ap]m)? ?([-\u2013]|to) ?\d\d?(:\d\d ?([ap]m)?| ?[ap]m)"
    return 2 * sum(bool(re.fullmatch(span, folded(cell))) for cell in cells) > len(cells)


def _holds_days(casting: Casting, column: int) -> bool:
    cells = _filled(casting, column)
    if casting.words(column) & {"hire", "hired", "birth", "joined", "since", "expiry", "shift"}:
        return bool(casting.words(column) & DAY) and "shift" in casting.words(column)
    is_dated = casting.words(column) <= DAY | FILLER | {"start", "datum", "tag"}
    return bool(cells) and all(
        (weekdays_in(cell) and not casting.words(column) & {"name", "off", *_NAMES})
        or (is_dated and kind_of(cell) == "date")
        for cell in cells
    )


def possible_origins(casting: Casting) -> dict[str, int]:
    """A free pair of coordinates, as the roles that would make it the origin."""
    for pair in PAIRS:
        found = {
            axis: [c for c in casting.free() if casting.words(c) & AXES[axis]] for axis in pair
        }
        if all(found.values()):
            return {f"origin_{axis}": columns[0] for axis, columns in found.items()}
    return {}


def possible_costs(casting: Casting) -> dict[str, list[int]]:
    """Free columns of money, by the role that their name leaves open."""
    costs = [c for c in casting.free() if casting.words(c) & {"wage", "rate", "pay", "cost"}]
    daily = [c for c in costs if casting.words(c) & {"day", "daily", "fixed"}]
    other = _LONGER.union(*(_PER[role] for role in _PER.keys() - {"cost_per_hour"}))
    hourly = [c for c in costs if c not in daily and not casting.words(c) & other]
    return {"cost_per_hour": hourly, "cost_per_shift": daily}


def possible_counts(casting: Casting) -> list[int]:
    """Free columns of small whole numbers, which neither number the rows nor measure a thing."""
    other = _MONEY.union(FILLER - {"of", "no"}, TIME, LENGTHS, *AXES.values(), {"hours", "age"})
    return [
        column
        for column in casting.free("number")
        if all(cell.isdecimal() and int(cell) < 1000 for cell in _filled(casting, column))
        and not (casting.words(column) & other or _numbers_the_rows(casting, column))
    ]


def _numbers_the_rows(casting: Casting, column: int) -> bool:
    cells = _filled(casting, column)
    first = int(cells[0]) if len(cells) > 2 and cells[0].isdecimal() else None
    return first is not None and cells == [str(first + row) for row in range(len(cells))]


def _check_count(casting: Casting) -> None:
    """A count that is missed, or a row's number that passes for one, is another fleet."""
    count = casting.columns.get("count")
    if "count" in casting.given:
        return
    if count is None:
        doubtful = [c for c in possible_counts(casting) if casting.bare_name(c).endswith("s")]
    else:
        doubtful = [count] * (
            casting.bare_name(count) == "number" and _numbers_the_rows(casting, count)
        )
    if doubtful:
        raise casting.ask(
            f"is {casting.titles(doubtful[:1])} how many vehicles a row stands for?",
            *(
                casting.answer(count=column)
                for column in (doubtful[0], None)[:: -1 if count is not None else 1]
            ),
        )
