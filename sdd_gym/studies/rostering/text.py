"""A roster in words."""

from sdd_gym.clock import moment_text
from sdd_gym.console import printable, table
from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import counted
from sdd_gym.studies.cells import Cell
from sdd_gym.studies.rostering.answer import RosterAnswer


def roster_text(cell: Cell, label: str, selection_days: int) -> str:
    answer, opening = cell.answer, cell.point.instance.scenario.opening_time
    assert isinstance(answer, RosterAnswer)
    chosen = f"{selection_days:,} days from seed {answer.selection_seed}"
    if answer.fleet is None or answer.working_time is None:
        return printable(f"{label}: no roster that was tried meets the service level on {chosen}.")

    def time(minute: float) -> str:
        return (
            moment_text(minute, opening)
            if opening
            else "{:.0f}:{:02.0f}".format(*divmod(minute, 60))
        )

    def kind(group: dict[str, object]) -> str:
        own = {key: value for key, value in group.items() if key not in ("count", "shift")}
        return str(own.get("name") or ", ".join(f"{key}={value}" for key, value in own.items()))

    rows = [
        [*map(time, group["shift"]), str(group["count"]), kind(group)] for group in answer.fleet
    ]
    header = ["from", "to", "vehicles", *["kind"] * any(row[-1] for row in rows)]
    lines = [
        f"{label}: chosen on {chosen}." + " Times are hours after opening." * (opening is None),
        table(header, (row[: len(header)] for row in rows), left=0),
        f"{answer.working_time / 60:,.1f} paid hours a day, {(answer.overtime or 0) / 60:.1f} of "
        f"them overtime, with at most {counted(answer.most_at_once or 0, 'vehicle')} at once.",
        _verdict(answer),
        f"To use it: {as_flags({'fleet': answer.fleet})}",
    ]
    return printable("\n".join(lines))


def _verdict(answer: RosterAnswer) -> str:
    if not answer.meets_level:
        return (
            "It MISSES the service level on the study's own days, though it met it on the "
            "selection days. More days, or more selection_days, make that rarer."
        )
    if answer.saving is None or answer.all_day_working_time is None:
        return "No fleet that works all day meets the service level."
    cost = answer.all_day_cost_per_day
    price = f"{answer.all_day_working_time / 60:,.1f} hours" + (
        f", {cost:,.2f} a day" if cost else ""
    )
    return (
        f"That {'costs' if cost else 'is'} {abs(answer.saving):.1%} "
        f"{'less' if answer.saving >= 0 else 'more'} than the least all-day fleet "
        f"({counted(answer.all_day_vehicles or 0, 'vehicle')}, {price})."
    )
