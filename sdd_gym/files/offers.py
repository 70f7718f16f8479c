"""Columns of a log that are too doubtful to use unasked, and too important to pass over."""

from collections.abc import Iterator

from sdd_gym.files.columns.finding_times import possible_promises
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.loading import Offer
from sdd_gym.files.table import Table


def offers_of(table: Table) -> tuple[Offer, ...]:
    return () if table.casting is None else tuple(_promises(table.casting))


def _promises(casting: Casting) -> Iterator[Offer]:
    for role, column, minutes in possible_promises(casting):
        usual = "" if minutes is None else f" (typically {minutes:.0f} minutes after the order)"
        text = f"If {casting.sheet.title(column)!r} is the promised time{usual}"
        yield Offer("deadline", text, casting.answer(**{role: column}))
