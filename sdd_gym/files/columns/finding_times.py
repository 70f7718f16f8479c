"""Which columns say when an order was placed, on which day, and when it is due."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from statistics import fmean, median

from sdd_gym.files import header_words
from sdd_gym.files.cell_kinds import MOMENT, is_blank, is_numeric
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.header_words import DURATIONS, unit_of
from sdd_gym.files.questions import OpenQuestion
from sdd_gym.files.times.dates import ordinal
from sdd_gym.files.times.written import after_midnight
from sdd_gym.scenario.clock import DAY

CLEARLY = 0.95  # the share of rows that makes one moment the earlier
BRIEF = 180  # minutes
LARGE = 30_000  # no duration, but a spreadsheet's date or an epoch
_PROMISE = header_words.DEADLINE | header_words.DUE
_NO_PROMISE = {"amount", "balance", "met", "missed", "breached", "start", "from"}
_LATER = header_words.UNDER_WAY | header_words.DELIVERED
_PLAIN = (
    header_words.TIME
    | header_words.PLACED
    | header_words.FILLER
    | set(DURATIONS)
    | {"day", "local", "utc"}
)


class NoTimesError(OpenQuestion):
    has_times = False  # of some kind; if not, this may well be a file of places


def cast_times(casting: Casting, has_format: bool) -> None:
    """`has_format` says that the user has described the order times, whatever they look like."""
    if "time" not in casting.columns:
        _cast_time(casting, has_format)
    if not casting.columns.keys() & {"date", "day"}:
        _cast_date(casting)
    if not casting.given & {"deadline", "due"}:
        _cast_deadline(casting)


def time_like(casting: Casting) -> list[int]:
    """The free columns that hold moments, or numbers named like a time."""
    timed = header_words.TIME | set(DURATIONS) - {"s", "h"}
    steps = (header_words.PLACED | _LATER) - {"order"}
    named = [
        column
        for column in casting.free("number", "empty")
        if (words := casting.words(column)) & timed
        or (words and words <= header_words.PLACED & steps)
        or (
            words & steps
            and not words & header_words.FILLER
            and _median(casting.sheet.sample[column]) > 1e9
        )
    ]
    return sorted([*casting.free("clock", "datetime"), *named])


def _cast_time(casting: Casting, has_format: bool) -> None:
    sheet, words = casting.sheet, casting.words
    hour, minute = casting.named("hour", "orderhour"), casting.named("minute", "orderminute", "min")
    moments = casting.free("clock", "datetime")
    if hour and minute and not moments and _median(sheet.sample[minute[0]], max) < 60:
        casting.columns |= {"hour": hour[0], "time": minute[0]}
        return
    open_ = [c for c in time_like(casting) if not words(c) & (_PROMISE | header_words.SPAN)]
    # A number named `order_date` may well be a date, and one named `order_count_min` anything.
    unrelated = [c for c in open_ if c not in moments and not _is_moment(casting, c)]
    first = [c for c in open_ if not words(c) & _LATER and c not in unrelated]
    spans = [c for c in open_ if _is_brief(casting, c, moments if c in moments else first)]
    open_, first, unrelated, moments = (
        [c for c in columns if c not in spans] for columns in (open_, first, unrelated, moments)
    )
    full = [
        c for c in first if sheet.kinds[c] != "empty" and "hour" not in words(c) - {"time"}
    ] or first
    tiers = (
        [c for c in full if words(c) & header_words.PLACED and c in moments],
        [c for c in full if words(c) <= _PLAIN],
        full,
        [c for c in unrelated if not words(c) & (_LATER | {"date"})] if not moments else [],
        [c for c in open_ if not words(c) & header_words.DELIVERED and c not in unrelated],
        # Text that is no time gives a clearer refusal than no column does.
        [
            c
            for c in casting.free("text", "date")
            if words(c) & header_words.TIME - {"at"} and words(c) <= _PLAIN
        ],
    )
    likely = next(filter(None, tiers[::-1] if has_format and not any(tiers[:3]) else tiers), [])
    likely = [c for c in likely if "date" not in words(c)] or likely
    others = [column for column in moments if column not in likely]
    if len(likely) > 1 and not any(words(column) & _LATER for column in likely):
        likely = [c for c in likely if all(_is_earlier(casting, c, o) for o in likely)][
            :1
        ] or likely
    if not likely or (earlier := _contradictions(casting, likely, others)):
        offered = [*(earlier if likely else []), *likely, *others] or casting.free("number")
        raise _which_time(casting, bool(likely), list(dict.fromkeys(offered)))
    casting.choose_one(
        "time", sorted(likely, key=lambda c: -sum(_is_earlier(casting, c, o) for o in likely))
    )
    chosen = casting.columns["time"]
    if len(open_) > 1 or spans or not words(chosen) <= _PLAIN:
        casting.guesses.append(
            f"Guessed that orders are placed at {sheet.title(chosen)!r}; `columns` sets that."
        )


def _is_brief(casting: Casting, column: int, others: list[int]) -> bool:
    """Whether it is a length of time: near zero all day, while another column's clock runs."""
    sheet = casting.sheet

    def minutes(of: int) -> list[float]:
        found = [instant[1] for instant in map(_instant, sheet.sample[of][:500]) if instant]
        return [minute for minute in found if minute == minute] or [0.0]

    own = minutes(column)
    if sheet.kinds[column] == "datetime" or "hour" in casting.words(column) or max(own) > BRIEF:
        return False
    clocks = (minutes(other) for other in others if sheet.kinds[other] in ("clock", "datetime"))
    return any(
        BRIEF < median(clock) < DAY - BRIEF and max(clock) - min(clock) > max(own)
        for clock in clocks
    )


def _which_time(casting: Casting, doubtful: bool, columns: list[int]) -> OpenQuestion:
    columns.sort(key=lambda c: -sum(_is_earlier(casting, c, other) for other in columns))
    answers = [casting.answer(time=column) for column in columns]
    if doubtful:
        return casting.ask(
            f"which of {casting.titles(columns)} is when an order was placed?", *answers
        )
    error = NoTimesError(f"{casting.sheet.source} has no column of order times by name", *answers)
    error.has_times = bool(time_like(casting)) or not casting.sheet.has_header
    return error


def _is_moment(casting: Casting, column: int) -> bool:
    """Of a column of numbers."""
    words, cells = casting.words(column), casting.sheet.sample[column]
    if "date" in words and "time" not in words:
        return _numbers_are_moments(cells)
    return (
        words <= _PLAIN
        or bool(words & header_words.PLACED and not words & _LATER)
        or _median(cells) > LARGE
    )


def _contradictions(casting: Casting, likely: list[int], others: list[int]) -> list[int]:
    """Steps of an order that come before the likely columns, unless one is named for ordering."""
    if any(casting.words(column) & header_words.PLACED for column in likely):
        return []
    are_later_steps = all(casting.words(column) & _LATER for column in likely)
    return [
        column
        for column in others
        if (
            are_later_steps or (len(likely) == 1 and casting.words(column) & header_words.UNDER_WAY)
        )
        and all(
            _is_earlier(casting, column, c) and not _is_earlier(casting, c, column) for c in likely
        )
    ]


def _is_earlier(casting: Casting, one: int, other: int) -> bool:
    """Or the same, in nearly all rows of the sample that have both."""
    sheet = casting.sheet
    if sheet.kinds[one] != sheet.kinds[other]:
        return one == other
    rows = list(zip(sheet.sample[one], sheet.sample[other], strict=True))[:200]
    pairs = [(a, b) for row in rows for a, b in [map(_instant, row)] if a and b]
    return one == other or (bool(pairs) and fmean(a <= b for a, b in pairs) >= CLEARLY)


def _instant(cell: str) -> tuple[float, float] | None:
    """Good enough to tell which of two moments of one order is the earlier."""
    if moment := MOMENT.fullmatch(cell):
        date = moment["date"] or ""
        day = ordinal(date, "day-first") or ordinal(date, "month-first")
        return day, after_midnight(moment)
    return (0, float(cell)) if re.fullmatch(r"\d+(\.\d*)?", cell) else None


def _cast_date(casting: Casting) -> None:
    sheet, words, time = casting.sheet, casting.words, casting.columns["time"]
    if casting.given & {"date", "day"} or _has_own_dates(casting, time):
        return
    usable = [c for c in casting.free("date", "datetime", "number") if _holds_dates(casting, c)]
    own = [
        c
        for c in usable
        if not words(c) & (_PROMISE | _LATER)
        and words(c) & (header_words.DAY | header_words.PLACED)
    ]
    parts = {part: casting.named(part, f"order{part}") for part in ("year", "month", "day")}
    if not own and parts["month"] and parts["day"]:
        casting.columns |= {part: found[0] for part, found in parts.items() if found}
    elif (
        not own
        and (days := set(parts["day"]) & set(casting.free("number")))
        and not casting.named("week")
    ):
        casting.columns["day"] = min(days)
    elif usable:
        likely = (
            [c for c in own if words(c) & header_words.PLACED]
            or [c for c in own if words(c) <= _PLAIN]
            or own
        )
        likely = likely or [c for c in usable if sheet.kinds[c] == "date"] or usable[:1]
        casting.choose_one("date", likely, optional=True)
        if not words(date := casting.columns["date"]) <= _PLAIN:
            casting.guesses.append(f"Guessed that {sheet.title(date)!r} gives an order's day.")
    elif days_ := [
        c
        for c in casting.free()
        if words(c) & header_words.DAY
        and len(set(sheet.sample[c])) > 1
        and not words(c) & header_words.TIME - {"date"}
    ]:
        together = casting.day_columns(days_[0])
        raise casting.ask(
            f"the order times have no dates. Is each value of {casting.titles(days_)} one day, "
            "or is the whole log one day?",
            *([casting.answer(day=together)] if together[1:] else []),
            *(casting.answer(day=column) for column in days_),
            casting.answer(day=None),
        )


def _has_own_dates(casting: Casting, time: int) -> bool:
    """A spreadsheet gives a bare time a date of 1899 or 1900, which is none."""
    cells = [cell for cell in casting.sheet.sample[time] if not is_blank(cell)]
    if casting.sheet.kinds[time] == "number":
        return _numbers_are_moments(cells)
    placeholder = all(cell.startswith(("1899-", "1900-", "1970-01-01")) for cell in cells)
    return casting.sheet.kinds[time] in ("datetime", "date") and not placeholder


def _holds_dates(casting: Casting, column: int) -> bool:
    if casting.sheet.kinds[column] != "number":
        return not casting.words(column) & {
            "birth",
            "dob",
            "signup",
            "joined",
            "exported",
            "updated",
        }
    return (
        bool(casting.words(column) & {"date", "dt", "ds"})
        and _median(casting.sheet.sample[column]) > LARGE
    )


def _cast_deadline(casting: Casting) -> None:
    sheet, words = casting.sheet, casting.words
    usable = casting.free("number", "clock", "datetime", "duration", "empty")
    usable = [c for c in usable if not words(c) & _NO_PROMISE]
    stated = [
        c
        for c in usable
        if words(c) & header_words.DEADLINE
        and (words(c) <= _PLAIN | _PROMISE | {"delivery"} or "deadline" in words(c))
    ]
    exact = [c for c in stated if words(c) <= header_words.DEADLINE | set(DURATIONS)]
    promised = [
        c
        for c in usable
        if (words(c) & header_words.DUE or words(c) >= {"deliver", "by"})
        and not words(c) & header_words.UNDER_WAY
        and (sheet.kinds[c] != "number" or words(c) <= _PLAIN | _PROMISE | header_words.DELIVERED)
    ]
    filled = [[c for c in tier if sheet.kinds[c] != "empty"] for tier in (exact, stated, promised)]
    likely = next(filter(None, filled), [])
    if likely:
        lasts = filled[0] or filled[1] or _is_duration(casting, likely[0])
        casting.choose_one("deadline" if lasts else "due", likely, optional=True)


def possible_promises(casting: Casting) -> Iterator[tuple[str, int, float | None]]:
    """Unused columns that may hold a promise: each one's role, and its usual minutes if known.

    The name may say so, or else the values: real deliveries do not take one of a few round times.
    """
    if casting.columns.keys() & {"deadline", "due"} or casting.given & {"deadline", "due"}:
        return
    timed = {*time_like(casting), *casting.free("duration")}
    for column in casting.free("number", "clock", "datetime", "duration"):
        words, waits = casting.words(column), _waits(casting, column)
        is_at_the_door = words & header_words.EXPECTED and not words & header_words.STORE
        steps = header_words.UNDER_WAY - ({"arrived"} if is_at_the_door else set())
        if words & (steps | _NO_PROMISE) or not _mostly(w > 0 for w in waits):
            continue
        if not _mostly(
            not cell.startswith("-") for cell in casting.sheet.sample[column] if not is_blank(cell)
        ):
            continue
        named = words & _PROMISE or (column in timed and words & header_words.EXPECTED - {"by"})
        usual = {wait for wait, _ in Counter(waits).most_common(5) if not wait % 5}
        is_round = len(waits) > 5 and _mostly(wait in usual for wait in waits)
        if named or is_round:
            role = "deadline" if _is_duration(casting, column) else "due"
            yield role, column, median(waits) if waits else None


def possible_deliveries(casting: Casting) -> list[int]:
    """Unused columns that may say when an order reached the door, or how long that took."""
    forecasts = _PROMISE | header_words.EXPECTED | header_words.UNDER_WAY - {"arrived"}
    return [
        column
        for column in sorted({*time_like(casting), *casting.free("duration")})
        if casting.words(column) & header_words.AT_THE_DOOR
        and not casting.words(column) & (forecasts | header_words.STORE - {"pick"})
        and not _is_of_the_calendar(casting, column)
        and _mostly(0 < wait < DAY - BRIEF for wait in _waits(casting, column))
        and "delivered" not in casting.given
    ]


def possible_steps(casting: Casting, role: str, words: frozenset[str]) -> list[int]:
    """Unused columns of times that have one of these words, and come after the order."""
    sheet, numbers = casting.sheet, casting.free("number")
    of_lengths = header_words.READY | header_words.SPAN | set(DURATIONS)
    lengths = [column for column in numbers if casting.words(column) <= of_lengths]
    return [
        column
        for column in sorted({*time_like(casting), *casting.free("duration"), *lengths})
        if casting.words(column) & words
        and sheet.kinds[column] != "empty"
        and not _is_of_the_calendar(casting, column)
        and _mostly(wait < DAY - BRIEF for wait in _waits(casting, column))
        and role not in casting.given
    ]


def _is_of_the_calendar(casting: Casting, column: int) -> bool:
    """A small number that is named like a day, a week or a month is no time."""
    is_small = _median(casting.sheet.sample[column]) < LARGE
    is_named = casting.words(column) & header_words.DAY and "time" not in casting.words(column)
    return bool(casting.sheet.kinds[column] == "number" and is_small and is_named)


def _mostly(holds: Iterable[bool]) -> bool:
    """Whether it holds in all rows but a few odd ones."""
    rows = list(holds)
    return rows.count(False) <= max((1 - CLEARLY) * len(rows), len(rows) > 5)


def _waits(casting: Casting, column: int) -> list[float]:
    """The minutes from the order to this moment, in the sample; none unless both have a clock."""
    sheet, time = casting.sheet, casting.columns["time"]
    rows = list(zip(sheet.sample[time], sheet.sample[column], strict=True))[:200]
    if unix := [row for row in rows if all(re.fullmatch(r"\d{10}(\d{3})*", one) for one in row)]:
        return [round((int(b[:10]) - int(a[:10])) / 60 % DAY, 3) for a, b in unix]
    if not {sheet.kinds[time], sheet.kinds[column]} <= {"clock", "datetime"}:
        return []
    pairs = [(a, b) for row in rows for a, b in [map(_instant, row)] if a and b]
    return [round((b[1] - a[1]) % DAY, 3) for a, b in pairs]


def _is_duration(casting: Casting, column: int) -> bool:
    """Of a promise. A number is a moment if the order times are numbers that come before it."""
    if (kind := casting.sheet.kinds[column]) != "number":
        return kind == "duration"
    if unit_of(casting.sheet.header[column], DURATIONS) and "due" not in casting.words(column):
        return True
    large = _median(casting.sheet.sample[column]) > LARGE
    return not (large or _is_earlier(casting, casting.columns["time"], column))


def _numbers_are_moments(cells: list[str]) -> bool:
    """Both a date and a time: an epoch, or a spreadsheet's serial with a fraction."""
    middle = _median(cells)
    return middle > 1e9 or (middle > LARGE and any("." in cell for cell in cells))


def _median(cells: list[str], middle: Callable[[list[float]], float] = median) -> float:
    numbers = [float(m[0]) for cell in cells if is_numeric(cell) and (m := re.match(r"\d+", cell))]
    return middle(numbers or [0.0])
