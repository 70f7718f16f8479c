"""What every result says about its agents, wherever it is printed or saved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sdd_gym.policies.agent import Agent
from sdd_gym.support.console import printable

HINDSIGHT = "a reference, not a bound"


@dataclass(frozen=True)
class Lineup:
    fingerprints: dict[str, str | None]
    decisions: dict[str, str]

    @classmethod
    def of(cls, agents: Mapping[str, Agent]) -> "Lineup":
        return cls(
            {name: agent.fingerprint for name, agent in agents.items()},
            {name: agent.decisions for name, agent in agents.items()},
        )

    @property
    def notes(self) -> dict[str, str]:
        return {name: HINDSIGHT for name, kind in self.decisions.items() if kind == "hindsight"}

    def label(self, name: str) -> str:
        """The name for a picture."""
        return f"{name} ({self.notes[name]})" if name in self.notes else name

    @property
    def legend(self) -> str:
        """Lines to add below a table."""
        lines = [
            f"{name} knows the whole day in advance: {note}." for name, note in self.notes.items()
        ]
        planners = [name for name, kind in self.decisions.items() if kind == "replanning"]
        if planners and "assignment" in self.decisions.values():
            lines.insert(
                0, f"Replanning all routes, not only picking a vehicle: {', '.join(planners)}."
            )
        return printable("".join(f"\n{line}" for line in lines))

    def annotated(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """CSV rows, with a column for the agents' notes if there are any."""
        if not self.notes:
            return rows
        return [row | {"note": self.notes.get(row["agent"])} for row in rows]


class HasLineup:
    lineup: Lineup

    @property
    def roster(self) -> Lineup:
        """The earlier name of `lineup`."""
        return self.lineup

    @property
    def fingerprints(self) -> dict[str, str | None]:
        return self.lineup.fingerprints
