"""What the words in a column's name say."""

import re
from functools import lru_cache


def words_in(text: str) -> frozenset[str]:
    return frozenset(text.split())


AXES = {
    "longitude": words_in("lon lng long longitude"),
    "latitude": words_in("lat latitude"),
    "x": words_in("x easting"),
    "y": words_in("y northing"),
}
PAIRS = (("longitude", "latitude"), ("x", "y"))

# Whose place it is.
CUSTOMER = words_in(
    "customer cust client consumer recipient receiver buyer user dropoff drop delivery deliver "
    "dest destination to end ship shipping address"
)
STORE = words_in(
    "store shop restaurant merchant vendor venue kitchen branch depot warehouse hub sender seller "
    "pickup pick origin from start source"
)
COURIER = words_in("courier driver rider vehicle partner agent gps accept grab billing")
# Who delivered it, and the words that may stand beside that in a column of their names.
DELIVERER = words_in(
    "courier driver rider dasher runner messenger vehicle van truck partner agent worker person"
)
NAMING = words_in("id no nr num number name code key ref uuid delivery delivered assigned by to")

# Which moment it is.
TIME = words_in("time timestamp datetime ts minute minutes min date hour at epoch unix")
PLACED = words_in(
    "order ordered placed placement created creation create requested request booked booking "
    "purchase purchased submitted checkout"
)
DEADLINE = words_in("deadline allowed sla")
DUE = words_in("due promised promise committed guaranteed")
# Such a time may be a promise, or only a forecast.
EXPECTED = words_in(
    "eta estimate estimated expected expect scheduled planned target window slot latest until by"
)
DELIVERED = words_in(
    "deliver delivery delivered dropoff drop dropped completed complete finish finished end "
    "closed arrival arrive eta estimate estimated expected scheduled window slot cancel cancelled "
    "canceled updated modified exported"
)
AT_THE_DOOR = words_in(
    "delivered delivery deliver dropoff drop dropped completed complete finish finished arrival "
    "arrive arrived actual taken"
)
UNDER_WAY = words_in(
    "confirm confirmed confirmation accept accepted approved paid payment ready prep prepared "
    "prepare preparation pickup picked pick collected dispatch dispatched assign assigned "
    "arrived shipped depart departed departure fetch grab push packed allot allocated"
)
READY = words_in("ready prep prepare prepared preparation cook cooking packed")
PICKED_UP = words_in("pickup picked pick collected departed depart departure dispatched left fetch")
ARRIVED = words_in("arrived arrival arrive arrives reached reach")
SLOT = words_in("window slot")
SPAN = words_in(
    "duration taken elapsed wait waiting service travel cook lead delay late zone total"
)
DAY = words_in("day date dt ds weekday dow week month year")
CALENDAR = words_in("weekday dow week month year")
NOT_OF_ORDERING = DEADLINE | DUE | DELIVERED | UNDER_WAY | words_in("birth signup joined expiry")

AMOUNTS = words_in(
    "price cost fee fare tip pay wage count quantity qty amount items weight size distance mileage "
    "speed rating age id number"
)
STATUS = words_in("status state outcome cancel cancelled canceled")
CITY = words_in("city town market region area zone store depot hub branch")

LENGTHS = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), "km"),
    **dict.fromkeys(("m", "metres", "meters"), "m"),
    **dict.fromkeys(("mi", "mile", "miles"), "mi"),
    **dict.fromkeys(("ft", "feet"), "ft"),
}
DURATIONS = {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "hours"),
}
FILLER = words_in("coord coordinate coordinates deg degrees n e wgs84 of the location by id no")

_KNOWN = frozenset().union(
    *AXES.values(), CUSTOMER, STORE, COURIER, TIME, PLACED, DEADLINE, DUE, DELIVERED, UNDER_WAY,
    SPAN, DAY, STATUS, LENGTHS, DURATIONS, FILLER,
) - {"s", "h", "n", "e", "ms"}  # fmt: skip


@lru_cache(maxsize=4096)
def words_of(header: str) -> frozenset[str]:
    """The words of a header, which are the same for `dropoffLat` and `Drop-off lat`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z]{3})(?=\d)", " ", header[:200]).casefold()
    return frozenset(
        part for word in re.findall(r"[^\W_]+", spaced) for part in _split(word) or [word]
    )


TOTAL = re.compile(r"\W*((grand |sub-?)?totale?s?|sum(me)?|gesamt|totaal)\b", re.IGNORECASE)


def _split(word: str, most: int = 3) -> list[str] | None:
    """The known words that `word` runs together."""
    if word in _KNOWN:
        return [word]
    if most == 1:
        return None
    for cut in range(len(word) - 1, 0, -1):
        if word[:cut] in _KNOWN and (rest := _split(word[cut:], most - 1)):
            return [word[:cut], *rest]
    return None


def unit_of(header: str, units: dict[str, str]) -> str | None:
    """The unit in a header such as `x (m)` or `deadline_seconds`."""
    return next((units[word] for word in sorted(words_of(header)) if word in units), None)


def folded(text: str) -> str:
    """The text in a form for comparing what a user typed with what a file says."""
    return " ".join(text.split()).casefold()


def plain_name(text: str) -> str:
    """A store's name for comparing, since a spreadsheet may have made 7 of 007, or 7.0 of 7."""
    return re.sub(r"^0+(?=\d+$)", "", re.sub(r"(?<=\d)\.0$", "", folded(text)))
