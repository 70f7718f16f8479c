"""An inspection's JSON as text."""

import textwrap
from collections.abc import Iterator
from typing import Any

from sdd_gym.scenario.clock import clock_time, moment_text
from sdd_gym.simulation.settings.fleet import Staffing
from sdd_gym.studies.calibrating.activity import COMMON, PHASES, SESSION_GAP
from sdd_gym.support.console import printable, table

LONGEST_EXAMPLE = 28
MOST_GROUPS = 12
_KINDS = {"orders": "an order log", "places": "places", "fleet": "a fleet"}
_WORK = {
    "mean_carried": ("orders carried at once", ".2f"),
    "most_carried": (f"the most of those, at {1 - COMMON:.0%} of pickups", "d"),
    "peak_with_an_order": ("couriers with an order, at a day's peak", ".1f"),
    "peak_at_work": ("couriers at work, at a day's peak", ".1f"),
    "hours_at_work": ("hours at work, a day", ",.1f"),
}


def as_text(found: dict[str, Any]) -> str:
    parts = [_verdict(found)]
    if found["columns"]:
        header = ["column", "role", "read as", "first value"]
        parts.append(table(header, map(_column_row, found["columns"]), left=4))
    if found.get("first_orders"):
        header = list(found["first_orders"][0])
        rows = ([_shown(value) for value in order.values()] for order in found["first_orders"])
        parts.append(f"The first orders, as understood:\n{table(header, rows)}")
    if groups := found.get("groups"):
        header = list(dict.fromkeys(key for group in groups for key in group))
        rows = ([_shown(group.get(key)) for key in header] for group in groups[:MOST_GROUPS])
        parts.append(f"The first groups, as understood:\n{table(header, rows)}")
    if found["kind"]:
        parts.append("\n".join(f"{name:<11}{text}" for name, text in _summary(found).items()))
    if "couriers" in found:
        parts += _on_couriers(found["couriers"], found["opening_time"])
    if found["notes"]:
        parts.append("\n".join(found["notes"]))
    if found["settings"]:
        advice = "Save this as a config, and pass it with --config."
        if found["refused"]:
            advice += " It holds the first answer to each question, so check those."
        parts.append(f"{advice}\n\n{found['config']}")
    return printable("\n\n".join(parts).rstrip())


def _verdict(found: dict[str, Any]) -> str:
    if not found["refused"]:
        return f"{found['file']} is read as {_KINDS[found['kind']]}."
    lines = [f"{found['file']} would be refused. Open questions:"]
    for number, question in enumerate(found["questions"], 1):
        lines.append(f"\n{number}. {textwrap.indent(question['question'], '   ').lstrip()}")
        lines += [f"   {'or' if i else '  '} {flags}" for i, flags in enumerate(question["flags"])]
    if found["kind"]:
        lines.append("\nThe rest is how it reads with the first answer to each.")
    return "\n".join(lines)


def _column_row(column: dict[str, Any]) -> list[str]:
    example = column["example"]
    unused = f"unused {column['unused_as']}" if column["unused_as"] else "-"
    return [
        str(column["name"]),
        column["role"] or unused,
        column["unit"] or "",
        example if len(example) <= LONGEST_EXAMPLE else f"{example[: LONGEST_EXAMPLE - 3]}...",
    ]


def _summary(found: dict[str, Any]) -> dict[str, str]:
    causes = (f"{count:,} {cause}" for cause, count in found["left_out"].items())
    left_out = {"Left out": f"\n{'':11}".join(causes) or "no row"}
    if found["kind"] == "fleet":
        return {"Fleet": str(Staffing(*map(found.__getitem__, Staffing._fields)))} | left_out
    lines = {"Places": f"{found['places']:,}"}
    if found["kind"] == "orders":
        days, volume, deadlines = (
            list(found["orders_by_day"]),
            found["orders_a_day"],
            found["deadlines"],
        )
        hours = f"orders from {_shown(found['first_order'])} to {_shown(found['last_order'])}"
        opening = found["opening_time"]
        lines = {
            "Orders": f"{found['orders']:,}",
            "Days": f"{len(days):,}"
            + (f", {days[0]} to {days[-1]}" if days[1:] else f", {''.join(days)}"),
            "A day": f"{volume['mean']:,.1f} orders; {_range(volume)}",
            "Hours": f"opens at {opening}; {hours}; closes at {found['closing_time'][:5]}"
            if opening
            else f"{hours} minutes after opening",
            "Deadlines": f"for {deadlines['orders']:,} orders; {_range(deadlines)} minutes, "
            f"{_shown(deadlines['median'])} in the middle"
            if deadlines["orders"]
            else "none; the scenario's deadline holds",
        }
    extent = found["extent"]
    ranges = (
        f"{axis} {_range(values)}" for axis, values in extent.items() if isinstance(values, dict)
    )
    lines["City"] = (
        f"{extent['width_km']:,.1f} km east to west, {extent['height_km']:,.1f} north to "
        f"south; {', '.join(ranges)}"
    )
    return lines | left_out


def _on_couriers(figures: dict[str, Any], opening: str | None) -> Iterator[str]:
    rows = [[PHASES[name], f"{minutes:.1f}"] for name, minutes in figures["phases"].items()]
    rows += (
        [title, f"{figures[key]:{spec}}"] for key, (title, spec) in _WORK.items() if key in figures
    )
    yield table(["What the couriers did", "mean"], rows)
    if by_hour := figures.get("with_an_order_by_hour"):
        start = clock_time(opening) if opening else None
        hours = ([moment_text(60 * n, start), f"{count:.1f}"] for n, count in enumerate(by_hour))
        yield table(["hour from", "couriers with an order"], hours)
        yield (
            "A courier is at work from a first store to a last door, and a gap of over "
            f"{SESSION_GAP:g} minutes counts as time off. So the hours are a lower bound on what "
            "was paid."
        )


def _range(spread: dict[str, Any]) -> str:
    return f"from {_shown(spread['least'])} to {_shown(spread['most'])}"


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " to ".join(map(_shown, value))
    return (
        "-"
        if value is None
        else f"{round(value, 5):.8g}"
        if isinstance(value, float)
        else str(value)
    )
