"""A report's answers in sentences, for a reader who knows none of our words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from sdd_gym.files.table import counted
from sdd_gym.scenario.keys import COSTS
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.record import OpenRange, Remarks
from sdd_gym.studies.grids.cells import Cell
from sdd_gym.studies.grids.setup import Setup
from sdd_gym.studies.output.roster_text import shift_table
from sdd_gym.studies.output.study import Study
from sdd_gym.studies.reporting.reach import Shortest, share_out_of_reach, shortest_promise

_PER = dict(zip(COSTS, ("an hour", "a km", "a shift", "a delivery"), strict=True))


class Kind(NamedTuple):
    """The fleets that are made of one kind of vehicle alone."""

    name: str
    keys: dict[str, Any]  # that make it the whole fleet
    by_deadline: Study
    at_present: Study  # the same study, if its grid has the present promise

    def present(self, agent: str) -> Cell:
        cells, deadline = (
            self.at_present.of_agent(agent),
            self.at_present.plan.instance.scenario.deadline,
        )
        return next(cell for cell in cells if cell.point.instance.scenario.deadline == deadline)


class Promise(NamedTuple):
    title: str
    sentences: list[str]


@dataclass(frozen=True)
class Findings:
    setup: Setup
    today: str  # the agent that stands for the present way of dispatching
    kinds: list[Kind]  # the cheapest first
    unpriced: list[str]  # the other kinds
    rosters: Study

    @classmethod
    def of(
        cls, setup: Setup, today: str, kinds: list[Kind], unpriced: list[str], rosters: Study
    ) -> "Findings":
        cheapest = sorted(kinds, key=lambda kind: _expense(kind.present(today)) or float("inf"))
        return cls(setup, today, cheapest, unpriced, rosters)

    @property
    def instance(self) -> Instance:
        return self.setup.instance

    @property
    def best(self) -> Kind:
        return self.kinds[0]

    def present(self, agent: str) -> Cell:
        return self.best.present(agent)

    @property
    def lacks_a_fleet(self) -> bool:
        """Whether there is some promise that no fleet keeps."""
        cells = [*self.best.by_deadline.records, *self.best.at_present.records]
        return any(cell.value("vehicles") is None for cell in cells)

    @cached_property
    def labels(self) -> dict[str, str]:
        """What each agent stands for, with today's first. Each label can follow "with"."""
        ways = {"replanning": "routing software", "hindsight": "the whole day known in advance"}
        agents = self.setup.agents
        others = {
            name: ways.get(agents[name].decisions, "another rule for dispatching")
            for name in agents
            if name != self.today
        }
        shared = [*others.values()]
        return {self.today: "today's way of dispatching"} | {
            name: f"{way} ({name})" if shared.count(way) > 1 else way
            for name, way in others.items()
        }

    @cached_property
    def is_promise_assumed(self) -> bool:
        remarks = Remarks.of(self.instance)
        origin = (
            remarks and "deadline" not in remarks.changed and remarks.record.origins.get("deadline")
        )
        return self.instance.is_deadline_assumed or bool(origin and origin.source != "set")

    @property
    def the_promise(self) -> str:
        return "the assumed promise" if self.is_promise_assumed else "the present promise"

    @property
    def promise(self) -> str:
        minutes = f"{self.instance.scenario.deadline:g} minutes"
        if self.instance.has_own_deadlines:
            return "The present promise differs from order to order, and each is held to its own."
        if self.is_promise_assumed:
            return f"No promise was given, so we assume delivery within {minutes} of the order."
        return f"The present promise is delivery within {minutes} of the order."

    @property
    def standard(self) -> str:
        level, parts = self.setup.settings, []
        if level.threshold is not None:
            minutes = "a minute" if level.threshold == 1 else f"{level.threshold:g} minutes"
            parts.append(f"orders are less than {minutes} late on average")
        if level.on_time is not None:
            parts.append(f"{100 * level.on_time:g}% of orders are on time")
        return f"It counts as kept if {' and '.join(parts)}."

    def money(self, amount: float, decimals: int = 0) -> str:
        return f"{amount:,.{decimals}f} {self.setup.settings.currency or ''}".rstrip()

    @property
    def rates(self) -> str:
        rates = self.instance.cost_rates
        if rates is None:
            return "No costs were given, so hours of work stand in for money."
        spans = (
            f"{' to '.join(f'{end:g}' for end in dict.fromkeys([row.min(), row.max()]))} "
            f"{self.setup.settings.currency or ''}".rstrip()
            + f" {_PER[key]}"
            for key, row in zip(COSTS, rates, strict=True)
            if row.any()
        )
        text = f"A vehicle with its driver costs {', plus '.join(spans) or 'nothing'}"
        return (
            f"{text}."
            if self.setup.settings.currency
            else f"{text}; all costs are in that currency."
        )

    def needs(self, cell: Cell, kind: Kind) -> str:
        about, vehicles = "about " if cell.answer.borderline else "", cell.value("vehicles")
        facts = f"{cell.value('working_time') / 60:,.0f} working hours a day"
        if (cost := cell.answer.cost_per_day) is not None:
            each = self.money(cell.answer.cost_per_order or 0, 2)
            facts += f", costing {self.money(cost)} a day, or {each} an order"
        named = f", all of the kind {kind.name}" if kind.name else ""
        return f"{about}{counted(vehicles, 'vehicle')} ({facts}){named}"

    @property
    def recommendation(self) -> str:
        cell, label = self.present(self.today), self.labels[self.today]
        if cell.value("vehicles") is None:
            return f"With {label}, {self._no_fleet} keeps {self.the_promise}. {self._why(cell)}"
        return f"With {label}, we recommend {self.needs(cell, self.best)}."

    @cached_property
    def open_range(self) -> OpenRange | None:
        remarks, cell = Remarks.of(self.instance), self.present(self.today)
        found = remarks and remarks.range_for(self.instance, self.setup.settings.level)
        if not (found and found.agent == self.today and (vehicles := cell.value("vehicles"))):
            return None
        # It is for the log's own days, and the page's may need a vehicle more or fewer.
        least, most = (
            min(found.least or vehicles, vehicles),
            found.most and max(found.most, vehicles),
        )
        return found.model_copy(update={"least": least, "most": most})

    @property
    def range(self) -> str | None:
        if found := self.open_range:
            wide = "is wide:" if found.is_wide else "is"
            return f"The range that your log leaves open {wide} {found.span}."
        remarks = Remarks.of(self.instance)
        is_wide = remarks and remarks.record.fleet_range and remarks.record.fleet_range.is_wide
        return "Your log leaves much open, so all fleets here may be far off." if is_wide else None

    def alternatives(self) -> Iterator[str]:
        """Other ways to keep the present promise, each against the recommended one."""
        recommended = self.present(self.today)
        if roster := self.roster(self.today):
            most = counted(roster.value("most_at_once"), "vehicle")
            yield (
                f"In shifts, it takes at most {most} at once and {self._a_day(roster)}"
                f"{self._against(roster, recommended, 'recommended')}."
            )
        for name, label in self.labels.items():
            for kind in self.kinds:
                if name != self.today or kind is not self.best:
                    yield self._sentence(
                        kind.present(name), kind, label, recommended, "recommended"
                    )
        if self.unpriced:
            yield f"These kinds are not priced as a fleet of their own: {'; '.join(self.unpriced)}."

    def other_promises(self) -> Iterator[Promise]:
        studies = [kind.by_deadline for kind in self.kinds]
        for number, first in enumerate(studies[0].of_agent(self.today)):
            if first is self.present(self.today):
                continue
            sentences = [
                self._sentence(
                    kind.by_deadline.of_agent(name)[number],
                    kind,
                    label,
                    kind.present(name),
                    f"for {self.the_promise}",
                )
                for name, label in self.labels.items()
                for kind in self.kinds
            ]
            yield Promise(f"Within {first.point.instance.scenario.deadline:g} minutes", sentences)

    def _sentence(self, cell: Cell, kind: Kind, label: str, other: Cell, than: str) -> str:
        if cell.value("vehicles") is not None:
            return f"With {label}: {self.needs(cell, kind)}{self._against(cell, other, than)}."
        named = f" of the kind {kind.name}" if kind.name else ""
        why = f" {self._why(cell)}" if cell.agent == self.today and kind is self.best else ""
        return f"With {label}, {self._no_fleet}{named} will do.{why}"

    @property
    def _no_fleet(self) -> str:
        return f"no fleet of up to {counted(self.setup.settings.cap, 'vehicle')}"

    def _against(self, cell: Cell, other: Cell, than: str) -> str:
        own, theirs = _expense(cell), _expense(other)
        if not (own and theirs):
            return ""
        if abs(own / theirs - 1) < 0.005:
            return f", which is about as much as {than}"
        side = "more" if own > theirs else "less"
        return f", which is {abs(own / theirs - 1):.0%} {side} than {than}"

    def _a_day(self, cell: Cell) -> str:
        hours, cost = (
            f"{cell.value('working_time') / 60:,.0f} working hours",
            cell.answer.cost_per_day,
        )
        return f"{hours} a day" if cost is None else f"{hours}, costing {self.money(cost)} a day"

    def _why(self, cell: Cell) -> str:
        share = share_out_of_reach(cell.point.instance, self.setup.seeds)
        reach = "Hardly any customer is out of reach, but the orders are too many or too uneven."
        if share >= 0.005:
            reach = (
                f"{share:.0%} of customers are out of reach: their order is late even if a vehicle "
                "waits at the store and takes it alone."
            )
        deadline, vehicles = self._shortest
        if deadline is None:
            return f"{reach} Not even a promise of a whole day can be kept."
        return (
            f"{reach} The shortest promise that can be kept, with up to "
            f"{counted(vehicles, 'vehicle')}, is {deadline:g} minutes."
        )

    @cached_property
    def _shortest(self) -> Shortest:
        setup, alone = self.setup, self.best.by_deadline.plan.instance
        return shortest_promise(alone, setup.agents[self.today], setup.seeds, setup.settings.level)

    def roster(self, agent: str) -> Cell | None:
        """The agent's roster, if it keeps the promise for less than its all-day fleet."""
        (cell,) = self.rosters.of_agent(agent)
        all_day = _expense(self.present(agent)) or float("inf")
        is_cheaper = cell.value("meets_level") and (_expense(cell) or 0) < 0.995 * all_day
        return cell if is_cheaper else None

    def shifts(self) -> Iterator[tuple[str, str, Any]]:
        """Each agent's roster, in words and as a table."""
        for name in self.labels:
            roster, all_day = self.roster(name), self.present(name)
            if roster is None:
                goal = "for less than the" if all_day.value("vehicles") else "where there is no"
                yield (
                    name,
                    f"No shifts that were tried keep the promise {goal} all-day fleet.",
                    None,
                )
                continue
            than = f"the all-day fleet of {all_day.value('vehicles')}"
            most = counted(roster.value("most_at_once"), "vehicle")
            text = f"At most {most} at once, and {self._a_day(roster)}"
            yield name, f"{text}{self._against(roster, all_day, than)}.", shift_table(roster)


def _expense(cell: Cell) -> float | None:
    """A day's money, or its minutes of work where nothing costs anything."""
    return cell.answer.cost_per_day or cell.value("working_time") or None
