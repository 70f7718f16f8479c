"""Which column of a fleet's table holds which key of a group."""

import re

from sdd_gym.files.cell_kinds import is_blank, kind_of
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.header_words import (
    AXES,
    COURIER,
    CUSTOMER,
    DAY,
    FILLER,
    LENGTHS,
    PAIRS,
    PLACED,
    TIME,
    folded,
    words_in,
    words_of,
)
from sdd_gym.reading import FLEET_ROLES, Reading

CURRENCY = r"[$€£¥₹]|\b(?:usd|eur|gbp|chf|[acn][auz]d|[sdn][eko]k|pln|inr|euros?|dollars?|kr)\b"
_WEEKDAY = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)(\w{0,3}day|[sr]{0,2})|mo|tu|we|th|fr|sa|su|di|mi|do|so"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
)
_MANY = words_in("count quantity qty amount headcount staff vehicles drivers couriers riders")
_MANY |= words_in("vans bikes bicycles cars trucks scooters mopeds people anzahl")
_MONEY = words_in("cost costs rate wage pay price fee money")
_ABOUT_A_SHIFT = TIME | FILLER | words_in("shift work working duty available clock log scheduled")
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
_AXES = frozenset().union(*AXES.values())
_HOMES = ("depot", "homedepot", "base", "hub")
_NAMES = ("group", "kind", "type", "vehicle", "vehicletype", "driver", "courier", "rider")


def cast_fleet(casting: Casting, reading: Reading) -> None:
    weekdays = [c for c in casting.free() if is_weekday(casting.sheet.header[c])]
    for role in ("shift_ends", *FLEET_ROLES):
        if role not in casting.given and role not in casting.columns:
            # "Shift ends" may also head the times at which they do.
            free = casting.free("text", "empty") if role == "shift_ends" else casting.free()
            own = [c for c in free if _words(casting, c) == words_of(role)]
            casting.choose_one(role, own or _candidates(casting, role))
    if weekdays and not casting.columns.keys() & {"shift", "start", "end"}:
        titles = [casting.sheet.header[column] for column in weekdays]
        casting.columns["shift"] = weekdays[which_day(casting, titles, reading)]
    ends = casting.columns.keys() & {"start", "end"}
    clocks = casting.free("clock", "datetime")
    if len(ends) == 1 or (clocks[1:] and not ends and "shift" not in casting.given):
        # The known one keeps its role, and the other columns of times follow in sequence.
        missing = [role for role in ("start", "end") if role not in ends]
        spare = clocks or casting.free("number")
        answers = [casting.answer(**dict(zip(missing, spare[n:], strict=False))) for n in (0, 1)]
        raise casting.ask(
            "a shift needs both its start and its end; name them in columns.fleet",
            *(answer for answer in answers if len(answer) == len(missing)),
            *[casting.answer(shift=None)] * (not ends),
        )
    if not casting.columns.keys() - {"name", "day"}:
        raise casting.ask(
            "no column is known to hold a count, a shift or a cost. Name one in columns.fleet; "
            f"the roles are {', '.join(FLEET_ROLES)}",
            *(casting.answer(count=column) for column in possible_counts(casting)),
        )
    _check_count(casting)


def speaks_of_a_fleet(casting: Casting) -> bool:
    """Rather than of orders or places. Couriers may have places too, but then they have shifts."""
    words = frozenset().union(*map(casting.words, casting.free()))
    found = {role for role in FLEET_ROLES if _candidates(casting, role)} - {"name", "day", "home"}
    found |= {role for role in ("shift", "capacity") if casting.named(role)}
    found |= {"shift" for title in casting.sheet.header if is_weekday(title)}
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
                c for c in words if not is_weekday(sheet.header[c]) and _holds_spans(casting, c)
            ]
        case "day":
            days = [c for c in words if _holds_days(casting, c)]
            return (days or [c for c, own in words.items() if own and own <= DAY | FILLER])[:1]
        case "home":
            return casting.named(*_HOMES)
        case "name":
            return (casting.named(*_NAMES) or [c for c, own in words.items() if "name" in own])[:1]
    return []


def is_weekday(text: str) -> bool:
    """Also with a date after it."""
    return bool(_WEEKDAY.fullmatch(folded(text).rstrip(" .,/-0123456789")))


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
        (is_weekday(cell) and not casting.words(column) & {"name", "off", *_NAMES})
        or (is_dated and kind_of(cell) == "date")
        for cell in cells
    )


def which_day(casting: Casting, days: list[str], reading: Reading) -> int:
    """The position of the day that `fleet_day` names, or of the only one."""
    said = folded(reading.fleet_day or days[0])
    found = [n for n, day in enumerate(days) if folded(day) == said]
    if is_weekday(said):
        found = found or [n for n, day in enumerate(days) if folded(day)[:3] == said[:3]]
    if len(found) == 1 and (reading.fleet_day or len(days) == 1):
        return found[0]
    lacking = f"fleet_day={reading.fleet_day!r} is none of them" if reading.fleet_day else ""
    raise casting.ask(
        f"it has the shifts of {len(days)} days, and a fleet is that of one. "
        + (lacking or "Which day?"),
        *({"fleet_day": day} for day in days),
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
