"""A report's findings in words, and as one page of HTML."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdd_gym import __version__
from sdd_gym.evaluation.deliveries import PERCENTILES, Lateness
from sdd_gym.evaluation.results import Benchmark, heading
from sdd_gym.files.table import counted
from sdd_gym.plotting.replaying import Replay
from sdd_gym.scenario.clock import moment_text
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.checks import MOST_MEAN_ERROR
from sdd_gym.studies.calibrating.record import Remarks
from sdd_gym.studies.grids.cells import Cell
from sdd_gym.studies.output.roster_text import roster_sentences, shift_table
from sdd_gym.studies.output.study import Study
from sdd_gym.support.console import delay_text, printable
from sdd_gym.support.storage import PathLike, write_bytes

REPORT_FORMAT = 1
_SETTINGS = {
    "speed": ("Driving speed", "{:g} km/h"),
    "detour_factor": ("Road distance over the straight line", "{:g}"),
    "loading_time": ("At a depot", "{:g} min"),
    "service_time": ("At a customer's door", "{:g} min"),
    "preparation_time": ("Until the goods are ready", "{:.3g} min"),
    "travel_spread": ("How much drives vary", "{:.0%}"),
    "service_spread": ("How much the time at the door varies", "{:.0%}"),
    "expected_orders": ("Orders a day", "{:,.0f}"),
    "horizon": ("Orders are taken for", "{:,g} min"),
}


@dataclass(frozen=True, repr=False)
class Report:
    instance: Instance
    fleets: Study  # by deadline
    rosters: Study  # for the present deadline
    benchmark: Benchmark  # of the fleet that `day` and `lateness` are about
    beside_the_log: Benchmark | None
    day: Replay
    lateness: dict[str, Lateness]
    commands: dict[str, str]
    calibration: Remarks | None = None

    def save(self, out: PathLike) -> None:
        write_bytes(out, self.html().encode())

    def html(self) -> str:
        from sdd_gym.plotting.maps import lateness_figures
        from sdd_gym.plotting.pages import as_picture, render
        from sdd_gym.plotting.pages.day import day_data
        from sdd_gym.studies.output.figures import figures_of

        staffed = self.benchmark.instance
        is_met = [cell.value("vehicles") is not None for cell in self.fleets.records]
        figures = dict(figures_of(self.fleets)) if any(is_met) else {}
        figures = {name: figures[name] for name in ("fleet", "cost_per_order") if name in figures}
        late = lateness_figures(staffed, self.lateness)
        return render(
            Path(__file__).with_name("report.html"),
            report=self,
            is_always_met=all(is_met),
            setting=heading([self.instance], self.fleets.plan.seeds, ("vehicles", "deadline"), ()),
            staffing=heading([staffed], self.benchmark.seeds, notes=()),
            pictures={n: as_picture(f) for n, f in (*figures.items(), *figures_of(self.rosters))},
            lateness={name: as_picture(figure) for name, figure in late.items()},
            day=day_data(staffed, self.day.tours(), refused={}),
        )

    def to_dict(self) -> dict[str, Any]:
        parts = {
            name: getattr(self, name)
            for name in ("fleets", "rosters", "benchmark", "beside_the_log")
        }
        found = {name: part and part.to_dict() for name, part in parts.items()}
        return {
            "format_version": REPORT_FORMAT,
            "version": __version__,
            **found,
            "commands": self.commands,
        }

    def __repr__(self) -> str:
        rosters = (f"The roster under {name}: {text}" for name, text, _ in self.shifts())
        lines = [*self.notes, "", *self.answers(), *rosters, self.trust]
        return printable("\n".join(lines).strip())

    @property
    def notes(self) -> list[str]:
        checked = self.beside_the_log.instance.notes if self.beside_the_log else ()
        return [
            *dict.fromkeys(
                [*self.instance.notes, *self.fleets.notes, *self.rosters.notes, *checked]
            )
        ]

    def answers(self) -> Iterator[str]:
        """A sentence for each deadline."""
        by_agent = (self.fleets.of_agent(name) for name in self.fleets.plan.agents)
        for cells in zip(*by_agent, strict=True):
            needs = (
                f"{self._needs(cell)} under {self.fleets.lineup.label(cell.agent)}"
                for cell in cells
            )
            deadline = cells[0].point.instance.scenario.deadline
            yield f"Delivery within {deadline:g} minutes takes {'; and '.join(needs)}."

    def _needs(self, cell: Cell) -> str:
        if cell.value("vehicles") is None:
            return f"more than {self.fleets.plan.settings.cap} vehicles, if any fleet can do it,"
        facts = [f"{cell.value('working_time') / 60:,.0f} working hours a day"]
        if (cost := cell.answer.cost_per_day) is not None:
            facts.append(f"costing {cost:,.0f}, or {cell.answer.cost_per_order or 0:,.2f} an order")
        about = "about " if cell.answer.borderline else ""
        return f"{about}{counted(cell.value('vehicles'), 'vehicle')} ({', '.join(facts)})"

    def shifts(self) -> Iterator[tuple[str, str, Any]]:
        """Each agent's roster, in words and as a table."""
        for cell in self.rosters.records:
            if cell.value("fleet") is None:
                yield cell.agent, "No roster that was tried meets the service level.", None
                continue
            words = roster_sentences(cell, self.rosters.plan.shift_rules)
            if (cost := cell.answer.cost_per_day) is not None:
                words.append(f"The roster costs {cost:,.2f} a day.")
            yield cell.agent, " ".join(words), shift_table(cell)

    @property
    def model_error(self) -> float | None:
        """The relative error of the mean time to the door, under the agent closest to the log."""
        checked = self.beside_the_log
        if checked is None or checked.log is None:
            return None
        real = max(checked.log.order_to_door, 1e-9)
        return min((one.order_to_door / real - 1 for one in checked.agents.values()), key=abs)

    @property
    def is_borne_out(self) -> bool:
        return self.model_error is not None and abs(self.model_error) <= MOST_MEAN_ERROR

    @property
    def trust(self) -> str:
        if (error := self.model_error) is None:
            return "The speeds and times were not checked against real deliveries here."
        text = (
            f"At its closest, the model's mean time to the door is {abs(error):.1%} "
            f"{'longer' if error > 0 else 'shorter'} than the log's."
        )
        if self.is_borne_out:
            return f"{text} Other settings may fit as well and need other fleets."
        if self.calibration:
            return f"{text} Do not rely on these figures: the calibration does not hold for them."
        return f"{text} Do not rely on these figures before sdd-gym calibrate has been run."

    def comparison(self) -> tuple[list[str], list[list[str]]]:
        checked = self.beside_the_log
        assert checked is not None
        rows: dict[str, Any] = {"Really": checked.log, **checked.agents}
        return ["Minutes to the door", "Mean", *(f"{p}% within" for p in PERCENTILES), "Late"], [
            [
                name,
                *(f"{m:.1f}" for m in (one.order_to_door, *one.door_percentiles)),
                f"{one.late_share:.1%}",
            ]
            for name, one in rows.items()
        ]

    def assumptions(self) -> tuple[list[str], list[list[str]]]:
        instance, rows = self.instance, []
        own = {
            "expected_orders": instance.mean_orders,
            "preparation_time": instance.preparation.mean,
        }
        for key, (meaning, form) in _SETTINGS.items():
            value = own.get(key, getattr(instance.scenario, key))
            is_default = value == type(instance.scenario).model_fields[key].default
            is_set = instance.choices.sets(key) and value == getattr(instance.scenario, key)
            source = "was set" if is_set else "a default" if is_default else "from the log"
            source = self.calibration.by_key.get(key, source) if self.calibration else source
            if instance.travel_model is None or key not in ("speed", "detour_factor"):
                rows.append([meaning, form.format(value), source])
        return ["", "Value", "Source"], rows

    def delays(self) -> Iterator[str]:
        opening = self.instance.scenario.opening_time
        for name, result in self.benchmark.agents.items():
            text = (
                f"Under {name}, {result.late_share:.1%} of orders are late, and the delay per "
                f"order is {delay_text(result.delay_per_order, result.delay_interval)} minutes."
            )
            if (by_hour := self.lateness[name].by_hour[1]).any():
                first = 60 * int(by_hour.argmax())
                hour = " to ".join(moment_text(minute, opening) for minute in (first, first + 60))
                text += (
                    f" Orders from {hour} have {by_hour.max() / by_hour.sum():.0%} of all delay."
                )
            yield text
