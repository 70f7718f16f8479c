"""From times as written to the business's own clock."""

import datetime
import zoneinfo
from dataclasses import dataclass

import numpy as np

from sdd_gym.files.table import Table
from sdd_gym.files.times.written import Times
from sdd_gym.scenario.clock import DAY
from sdd_gym.support.arrays import Floats

STEP = 15  # minutes; clocks change only at multiples of this
CLOCK_CHANGE = 60  # minutes; offsets that lie further apart are different zones


@dataclass(frozen=True, eq=False)
class Local:
    """Moments on the business's clock."""

    minutes: Floats  # after midnight
    days: Floats | None  # ordinals
    offsets: Floats  # of that clock from UTC; NaN where that is unknown


def on_local_clock(table: Table, role: str, times: Times, days: Floats | None) -> Local:
    written = np.full(len(times.minutes), np.nan) if times.offsets is None else times.offsets
    zone, usable = table.reading.timezone, table.good & ~np.isnan(times.minutes)
    if zone and days is not None:
        table.used.add("timezone")
        offsets = _zone_offsets(zoneinfo.ZoneInfo(zone), DAY * days + times.minutes, written)
        table.units[role] += f", in {zone}"
    elif times.offsets is None or role != "time" or not usable.any():
        return Local(times.minutes, days, written)
    else:
        offsets = _without_a_zone(table, written, usable)
    minutes = times.minutes + np.nan_to_num(offsets - written)
    carry = np.where(offsets != written, minutes // DAY, 0) * ~np.isnan(written)
    return Local(minutes - DAY * carry, None if days is None else days + carry, offsets)


def _without_a_zone(
    table: Table, written: Floats, usable: np.ndarray[tuple[int], np.dtype[np.bool_]]
) -> Floats:
    """Each time on the clock that it is written in, unless the file mixes zones."""
    if np.isnan(written[usable]).any():
        raise table.ask(
            int((usable & np.isnan(written)).argmax()),
            "this time has no time zone, but others have. Set timezone to the business's own",
            {"timezone": "UTC"},
        )
    values, counts = np.unique(written[usable], return_counts=True)
    if np.ptp(values) > CLOCK_CHANGE:
        commonest = values[counts.argmax()]
        table.notes.append(
            f"The times are in several zones, and are shown in UTC{commonest / 60:+g}; "
            "timezone sets that."
        )
        return np.full(len(written), commonest)
    if not values.any():
        table.units["time"] += ", in UTC"
        table.notes.append("Hours and dates are in UTC; for local ones, set timezone.")
    return written


def _zone_offsets(zone: zoneinfo.ZoneInfo, moments: Floats, written: Floats) -> Floats:
    """`moments` are minutes since ordinal 0: instants where `written` has an offset, else local."""
    offsets, start = np.full(len(moments), np.nan), datetime.datetime.fromordinal(1)
    known = (moments > 2 * DAY) & (moments < (datetime.date.max.toordinal() - 2) * DAY)
    for instants in (True, False):
        rows = known & (np.isnan(written) != instants)
        steps, codes = np.unique(
            (moments - np.nan_to_num(written))[rows] // STEP, return_inverse=True
        )
        found = []
        for step in steps.tolist():
            moment = start + datetime.timedelta(minutes=step * STEP - DAY)
            local = moment.replace(tzinfo=datetime.UTC).astimezone(zone) if instants else moment
            found.append(local.replace(tzinfo=zone).utcoffset() or datetime.timedelta())
        offsets[rows] = np.array([offset.total_seconds() / 60 for offset in found])[codes]
    return offsets
