"""A roster in words."""

from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import counted
from sdd_gym.scenario.clock import moment_text
from sdd_gym.studies.grids.cells import Cell
from sdd_gym.studies.rostering.answer import RosterAnswer
from sdd_gym.studies.rostering.shifts import ShiftRules, end_of_work
from sdd_gym.support.console import printable, table


def roster_text(cell: Cell, label: str, rules: ShiftRules) -> str:
    answer, opening = cell.answer, cell.point.instance.scenario.opening_time
    assert isinstance(answer, RosterAnswer)
    chosen = f"{rules.selection_days:,} days from seed {answer.selection_seed}"
    if answer.fleet is None or answer.working_time is None:
        return printable(f"{label}: no roster that was tried meets the service level on {chosen}.")

    title = f"{label}: chosen on {chosen}."
    if opening is None:
        title += " Times are hours after opening."
    lines = [
        title,
        table(*shift_table(cell), left=0),
        *roster_sentences(cell, rules),
        f"To use it: {as_flags({'fleet': answer.fleet})}",
    ]
    return printable("\n".join(lines))


def shift_table(cell: Cell) -> tuple[list[str], list[list[str]]]:
    """The header and the rows."""
    opening = cell.point.instance.scenario.opening_time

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
        [*map(time, group["shift"]), str(group["count"]), kind(group)]
        for group in cell.value("fleet")
    ]
    header = ["from", "to", "vehicles"]
    if any(row[-1] for row in rows):
        header.append("kind")
    return header, [row[: len(header)] for row in rows]


def roster_sentences(cell: Cell, rules: ShiftRules) -> list[str]:
    answer = cell.answer
    assert isinstance(answer, RosterAnswer)
    hours, overtime = (cell.value(key) / 60 for key in ("working_time", "overtime"))
    return [
        f"{hours:,.1f} paid hours a day, {overtime:.1f} of them overtime, with at most "
        f"{counted(answer.most_at_once or 0, 'vehicle')} at once.",
        _verdict(answer, rules.may_work_all_day(end_of_work(cell.point.instance))),
    ]


def _verdict(answer: RosterAnswer, may_work_all_day: bool) -> str:
    if not answer.meets_level:
        return (
            "It MISSES the service level on the study's own days, though it met it on the "
            "selection days. More days, or more selection_days, make that rarer."
        )
    if answer.saving is None or answer.all_day_working_time is None:
        return "The best all-day fleet costs nothing, but shift_minutes allows no such shift."
    if answer.fleet == answer.all_day_fleet:
        return "Everyone works all day, since no shifts that were tried are clearly cheaper."
    cost, vehicles = answer.all_day_cost_per_day, counted(answer.all_day_vehicles or 0, "vehicle")
    facts = f"{vehicles}, {answer.all_day_working_time / 60:,.1f} hours"
    facts += f", {cost:,.2f} a day" if cost else ""
    share = f"{abs(answer.saving):.1%} {'less' if answer.saving >= 0 else 'more'}"
    text = f"That {'costs' if cost else 'is'} {share} than the best all-day fleet ({facts})."
    if answer.saving < 0 and not may_work_all_day:
        text += " But shift_minutes allows no shift of that length."
    if not answer.all_day_meets_level:
        text += " That one misses the level on these days."
    return text
