"""What a study found: all that its tables and figures are made from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sdd_gym.evaluation.lineup import Lineup
from sdd_gym.studies.grids.cells import Axis, Cell
from sdd_gym.studies.grids.setup import Setup
from sdd_gym.studies.sizing.answers import AnswerField


@dataclass(frozen=True, repr=False)
class StudyData:
    kind: str
    plan: Setup
    grid_axes: list[Axis]
    records: list[Cell]  # agent by agent, each over the whole grid
    idle_keys: tuple[str, ...] = ()  # notes on them
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        """The answer for each agent and cell, as a dict of JSON values."""
        return [cell.to_dict() for cell in self.records]

    @property
    def axes(self) -> list[Axis]:
        """The axes that tell one agent's cells apart."""
        return [axis for axis in self.grid_axes if len(axis.ticks) > 1]

    @property
    def varied(self) -> list[str]:
        """The keys in `cells` that tell one agent's cells apart."""
        return ["sites" if axis.title == "sites" else axis.key for axis in self.axes]

    @property
    def measures(self) -> list[AnswerField]:
        found = set().union(*(cell.answer.model_fields_set for cell in self.records))
        if not self.shows_delay:
            found.discard("delay_per_order")
        return [measure for measure in self.records[0].answer.measures if measure.key in found]

    @property
    def shows_delay(self) -> bool:
        """Under hard deadlines, only a threshold makes the delay worth a column."""
        is_soft = not self.plan.instance.scenario.hard_deadlines
        return is_soft or self.plan.settings.threshold is not None

    @cached_property
    def lineup(self) -> Lineup:
        return Lineup.of(self.plan.agents)

    @property
    def roster(self) -> Lineup:
        """The earlier name of `lineup`."""
        return self.lineup

    def of_agent(self, name: str) -> list[Cell]:
        return [cell for cell in self.records if cell.agent == name]
