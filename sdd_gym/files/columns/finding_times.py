"""Which columns say when an order was placed, on which day, and when it is due."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from statistics import fmean, median

from sdd_gym.files import header_words
from sdd_gym.files.cell_kinds import MOMENT, is_blank, is_numeric
from sdd_gym.files.columns.roles import ColumnRoles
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


def assign_times(column_roles: ColumnRoles, has_format: bool) -> None:
    """`has_format` says that the user has described the order times, whatever they look like."""
    if "time" not in column_roles.columns:
        _assign_time(column_roles, has_format)
    if not column_roles.columns.keys() & {"date", "day"}:
        _assign_date(column_roles)
    if not column_roles.given & {"deadline", "due"}:
        _assign_deadline(column_roles)


def time_like(column_roles: ColumnRoles) -> list[int]:
    """The free columns that hold moments, or numbers named like a time."""
    timed = header_words.TIME | set(DURATIONS) - {"s", "h"}
    steps = (header_words.PLACED | _LATER) - {"order"}
    named = [
        column
        for column in column_roles.free("number", "empty")
        if (words := column_roles.words(column)) & timed
        or (words and words <= header_words.PLACED & steps)
        or (
            words & steps
            and not words & header_words.FILLER
            and _median(column_roles.sheet.sample[column]) > 1e9
        )
    ]
    return sorted([*column_roles.free("clock", "datetime"), *named])


def _assign_time(column_roles: ColumnRoles, has_format: bool) -> None:
    sheet, words = column_roles.sheet, column_roles.words
    hour, minute = (
        column_roles.named("hour", "orderhour"),
        column_roles.named("minute", "orderminute", "min"),
    )
    moments = column_roles.free("clock", "datetime")
    if hour and minute and not moments and _median(sheet.sample[minute[0]], max) < 60:
        column_roles.columns |= {"hour": hour[0], "time": minute[0]}
        return
    open_ = [c for c in time_like(column_roles) if not words(c) & (_PROMISE | header_words.SPAN)]
    # A number named `order_date` may well be a date, and one named `order_count_min` anything.
    unrelated = [c for c in open_ if c not in moments and not _is_moment(column_roles, c)]
    first = [c for c in open_ if not words(c) & _LATER and c not in unrelated]
    spans = [c for c in open_ if _is_brief(column_roles, c, moments if c in moments else first)]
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
            for c in column_roles.free("text", "date")
            if words(c) & header_words.TIME - {"at"} and words(c) <= _PLAIN
        ],
    )
    likely = next(filter(None, tiers[::-1] if has_format and not any(tiers[:3]) else tiers), [])
    likely = [c for c in likely if "date" not in words(c)] or likely
    others = [column for column in moments if column not in likely]
    if len(likely) > 1 and not any(words(column) & _LATER for column in likely):
        likely = [c for c in likely if all(_is_earlier(column_roles, c, o) for o in likely)][
            :1
        ] or likely
    if not likely or (earlier := _contradictions(column_roles, likely, others)):
        choices = [*(earlier if likely else []), *likely, *others] or column_roles.free("number")
        raise _which_time(column_roles, bool(likely), list(dict.fromkeys(choices)))
    column_roles.choose_one(
        "time", sorted(likely, key=lambda c: -sum(_is_earlier(column_roles, c, o) for o in likely))
    )
    chosen = column_roles.columns["time"]
    if len(open_) > 1 or spans or not words(chosen) <= _PLAIN:
        column_roles.guesses.append(
            f"Guessed that orders are placed at {sheet.title(chosen)!r}; `columns` sets that."
        )


def _is_brief(column_roles: ColumnRoles, column: int, others: list[int]) -> bool:
    """Whether it is a length of time: near zero all day, while another column's clock runs."""
    sheet = column_roles.sheet

    def minutes(of: int) -> list[float]:
        found = [instant[1] for instant in map(_instant, sheet.sample[of][:500]) if instant]
        return [minute for minute in found if minute == minute] or [0.0]

    own = minutes(column)
    if (
        sheet.kinds[column] == "datetime"
        or "hour" in column_roles.words(column)
        or max(own) > BRIEF
    ):
        return False
    clocks = (minutes(other) for other in others if sheet.kinds[other] in ("clock", "datetime"))
    return any(
        BRIEF < median(clock) < DAY - BRIEF and max(clock) - min(clock) > max(own)
        for clock in clocks
    )


def _which_time(column_roles: ColumnRoles, doubtful: bool, columns: list[int]) -> OpenQuestion:
    columns.sort(key=lambda c: -sum(_is_earlier(column_roles, c, other) for other in columns))
    answers = [column_roles.answer(time=column) for column in columns]
    if doubtful:
        return column_roles.ask(
            f"which of {column_roles.titles(columns)} is when an order was placed?", *answers
        )
    error = NoTimesError(
        f"{column_roles.sheet.source} has no column of order times by name", *answers
    )
    error.has_times = bool(time_like(column_roles)) or not column_roles.sheet.has_header
    return error


def _is_moment(column_roles: ColumnRoles, column: int) -> bool:
    """Whether a column of numbers holds moments."""
    words, cells = column_roles.words(column), column_roles.sheet.sample[column]
    if "date" in words and "time" not in words:
        return _numbers_are_moments(cells)
    return (
        words <= _PLAIN
        or bool(words & header_words.PLACED and not words & _LATER)
        or _median(cells) > LARGE
    )


def _contradictions(column_roles: ColumnRoles, likely: list[int], others: list[int]) -> list[int]:
    """Steps of an order that come before the likely columns, unless one is named for ordering."""
    if any(column_roles.words(column) & header_words.PLACED for column in likely):
        return []
    are_later_steps = all(column_roles.words(column) & _LATER for column in likely)
    return [
        column
        for column in others
        if (
            are_later_steps
            or (len(likely) == 1 and column_roles.words(column) & header_words.UNDER_WAY)
        )
        and all(
            _is_earlier(column_roles, column, c) and not _is_earlier(column_roles, c, column)
            for c in likely
        )
    ]


def _is_earlier(column_roles: ColumnRoles, one: int, other: int) -> bool:
    """Whether `one` is no later than `other`, in nearly all sampled rows that have both."""
    sheet = column_roles.sheet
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


def _assign_date(column_roles: ColumnRoles) -> None:
    sheet, words, time = column_roles.sheet, column_roles.words, column_roles.columns["time"]
    if column_roles.given & {"date", "day"} or _has_own_dates(column_roles, time):
        return
    usable = [
        c for c in column_roles.free("date", "datetime", "number") if _holds_dates(column_roles, c)
    ]
    own = [
        c
        for c in usable
        if not words(c) & (_PROMISE | _LATER)
        and words(c) & (header_words.DAY | header_words.PLACED)
    ]
    parts = {part: column_roles.named(part, f"order{part}") for part in ("year", "month", "day")}
    if not own and parts["month"] and parts["day"]:
        column_roles.columns |= {part: found[0] for part, found in parts.items() if found}
    elif (
        not own
        and (days := set(parts["day"]) & set(column_roles.free("number")))
        and not column_roles.named("week")
    ):
        column_roles.columns["day"] = min(days)
    elif usable:
        likely = (
            [c for c in own if words(c) & header_words.PLACED]
            or [c for c in own if words(c) <= _PLAIN]
            or own
        )
        likely = likely or [c for c in usable if sheet.kinds[c] == "date"] or usable[:1]
        column_roles.choose_one("date", likely, optional=True)
        if not words(date := column_roles.columns["date"]) <= _PLAIN:
            column_roles.guesses.append(f"Guessed that {sheet.title(date)!r} gives an order's day.")
    elif days_ := [
        c
        for c in column_roles.free()
        if words(c) & header_words.DAY
        and len(set(sheet.sample[c])) > 1
        and not words(c) & header_words.TIME - {"date"}
    ]:
        together = column_roles.day_columns(days_[0])
        raise column_roles.ask(
            f"the order times have no dates. Is each value of {column_roles.titles(days_)} one "
            "day, or is the whole log one day?",
            *([column_roles.answer(day=together)] if together[1:] else []),
            *(column_roles.answer(day=column) for column in days_),
            column_roles.answer(day=None),
        )


def _has_own_dates(column_roles: ColumnRoles, time: int) -> bool:
    """A spreadsheet gives a bare time a date of 1899 or 1900, which is none."""
    cells = [cell for cell in column_roles.sheet.sample[time] if not is_blank(cell)]
    if column_roles.sheet.kinds[time] == "number":
        return _numbers_are_moments(cells)
    placeholder = all(cell.startswith(("1899-", "1900-", "1970-01-01")) for cell in cells)
    return column_roles.sheet.kinds[time] in ("datetime", "date") and not placeholder


def _holds_dates(column_roles: ColumnRoles, column: int) -> bool:
    if column_roles.sheet.kinds[column] != "number":
        return not column_roles.words(column) & {
            "birth",
            "dob",
            "signup",
            "joined",
            "exported",
            "updated",
        }
    return (
        bool(column_roles.words(column) & {"date", "dt", "ds"})
        and _median(column_roles.sheet.sample[column]) > LARGE
    )


def _assign_deadline(column_roles: ColumnRoles) -> None:
    sheet, words = column_roles.sheet, column_roles.words
    usable = column_roles.free("number", "clock", "datetime", "duration", "empty")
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
        lasts = filled[0] or filled[1] or _is_duration(column_roles, likely[0])
        column_roles.choose_one("deadline" if lasts else "due", likely, optional=True)


def possible_promises(column_roles: ColumnRoles) -> Iterator[tuple[str, int, float | None]]:
    """Unused columns that may hold a promise: each one's role, and its usual minutes if known.

    The name may say so, or else the values: real deliveries do not take one of a few round times.
    """
    if column_roles.columns.keys() & {"deadline", "due"} or column_roles.given & {
        "deadline",
        "due",
    }:
        return
    timed = {*time_like(column_roles), *column_roles.free("duration")}
    for column in column_roles.free("number", "clock", "datetime", "duration"):
        words, waits = column_roles.words(column), _waits(column_roles, column)
        is_at_the_door = words & header_words.EXPECTED and not words & header_words.STORE
        steps = header_words.UNDER_WAY - ({"arrived"} if is_at_the_door else set())
        if words & (steps | _NO_PROMISE) or not _mostly(w > 0 for w in waits):
            continue
        if not _mostly(
            not cell.startswith("-")
            for cell in column_roles.sheet.sample[column]
            if not is_blank(cell)
        ):
            continue
        named = words & _PROMISE or (column in timed and words & header_words.EXPECTED - {"by"})
        usual = {wait for wait, _ in Counter(waits).most_common(5) if not wait % 5}
        is_round = len(waits) > 5 and _mostly(wait in usual for wait in waits)
        if named or is_round:
            role = "deadline" if _is_duration(column_roles, column) else "due"
            yield role, column, median(waits) if waits else None


def possible_deliveries(column_roles: ColumnRoles) -> list[int]:
    """Unused columns that may say when an order reached the door, or how long that took."""
    forecasts = _PROMISE | header_words.EXPECTED | header_words.UNDER_WAY - {"arrived"}
    return [
        column
        for column in sorted({*time_like(column_roles), *column_roles.free("duration")})
        if column_roles.words(column) & header_words.AT_THE_DOOR
        and not column_roles.words(column) & (forecasts | header_words.STORE - {"pick"})
        and not _is_of_the_calendar(column_roles, column)
        and _mostly(0 < wait < DAY - BRIEF for wait in _waits(column_roles, column))
        and "delivered" not in column_roles.given
    ]


def possible_steps(column_roles: ColumnRoles, role: str, words: frozenset[str]) -> list[int]:
    """Unused columns of times that have one of these words, and come after the order."""
    sheet, numbers = column_roles.sheet, column_roles.free("number")
    of_lengths = header_words.READY | header_words.SPAN | set(DURATIONS)
    lengths = [column for column in numbers if column_roles.words(column) <= of_lengths]
    return [
        column
        for column in sorted({*time_like(column_roles), *column_roles.free("duration"), *lengths})
        if column_roles.words(column) & words
        and sheet.kinds[column] != "empty"
        and not _is_of_the_calendar(column_roles, column)
        and _mostly(wait < DAY - BRIEF for wait in _waits(column_roles, column))
        and role not in column_roles.given
    ]


def _is_of_the_calendar(column_roles: ColumnRoles, column: int) -> bool:
    """A small number that is named like a day, a week or a month is no time."""
    is_small = _median(column_roles.sheet.sample[column]) < LARGE
    is_named = column_roles.words(column) & header_words.DAY and "time" not in column_roles.words(
        column
    )
    return bool(column_roles.sheet.kinds[column] == "number" and is_small and is_named)


def _mostly(holds: Iterable[bool]) -> bool:
    """Whether it holds in all rows but a few odd ones."""
    rows = list(holds)
    return rows.count(False) <= max((1 - CLEARLY) * len(rows), len(rows) > 5)


def _waits(column_roles: ColumnRoles, column: int) -> list[float]:
    """The minutes from the order to this moment, in the sample; none unless both have a clock."""
    sheet, time = column_roles.sheet, column_roles.columns["time"]
    rows = list(zip(sheet.sample[time], sheet.sample[column], strict=True))[:200]
    if unix := [row for row in rows if all(re.fullmatch(r"\d{10}(\d{3})*", one) for one in row)]:
        return [round((int(b[:10]) - int(a[:10])) / 60 % DAY, 3) for a, b in unix]
    if not {sheet.kinds[time], sheet.kinds[column]} <= {"clock", "datetime"}:
        return []
    pairs = [(a, b) for row in rows for a, b in [map(_instant, row)] if a and b]
    return [round((b[1] - a[1]) % DAY, 3) for a, b in pairs]


def _is_duration(column_roles: ColumnRoles, column: int) -> bool:
    """Whether a promise is a duration. It is a moment if numeric order times come before it."""
    if (kind := column_roles.sheet.kinds[column]) != "number":
        return kind == "duration"
    if unit_of(column_roles.sheet.header[column], DURATIONS) and "due" not in column_roles.words(
        column
    ):
        return True
    large = _median(column_roles.sheet.sample[column]) > LARGE
    return not (large or _is_earlier(column_roles, column_roles.columns["time"], column))


def _numbers_are_moments(cells: list[str]) -> bool:
    """Whether numbers give a date and a time: an epoch, or a serial date with a fraction."""
    middle = _median(cells)
    return middle > 1e9 or (middle > LARGE and any("." in cell for cell in cells))


def _median(cells: list[str], middle: Callable[[list[float]], float] = median) -> float:
    numbers = [float(m[0]) for cell in cells if is_numeric(cell) and (m := re.match(r"\d+", cell))]
    return middle(numbers or [0.0])
