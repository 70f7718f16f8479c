"""A report as one page of HTML, as text and as JSON."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sdd_gym import __version__
from sdd_gym.evaluation.deliveries import Lateness
from sdd_gym.evaluation.results import Benchmark, heading
from sdd_gym.files.sparing import check_spares
from sdd_gym.plotting.replaying import Replay
from sdd_gym.scenario.clock import moment_text
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.calibrating.record import Remarks
from sdd_gym.studies.output.study import Study
from sdd_gym.studies.reporting.commands import shown_path
from sdd_gym.studies.reporting.findings import Findings
from sdd_gym.studies.reporting.trust import Table, Trust, work_today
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
    "expected_orders": ("Orders on an average one of the days played", "{:,.1f}"),
    "capacity": ("The most that a vehicle carries", "{:g}"),
    "horizon": ("Orders are taken for", "{:,g} min"),
}


@dataclass(frozen=True, repr=False)
class Report:
    instance: Instance
    fleets: Study  # by deadline, for the cheapest kind of vehicle
    rosters: Study  # for the present deadline
    benchmark: Benchmark  # of the fleet that `day` and `lateness` are about
    beside_the_log: Benchmark | None
    day: Replay
    lateness: dict[str, Lateness]
    commands: dict[str, str]
    calibration: Remarks | None
    findings: Findings
    idle_keys: tuple[str, ...]

    def save(self, out: PathLike) -> None:
        check_spares(self.findings.setup.inputs, out)
        write_bytes(out, self.html().encode())

    def html(self) -> str:
        from sdd_gym.plotting.pages import render
        from sdd_gym.plotting.pages.day import day_data, on_places
        from sdd_gym.studies.reporting.pictures import pictures_of

        staffed, labels = self.benchmark.instance, self.findings.labels
        tours = dict(zip(self.day.traces, self.day.tours().values(), strict=True))
        return render(
            Path(__file__).with_name("report.html"),
            report=self,
            findings=self.findings,
            on_places=on_places(self.instance),
            pictures=pictures_of(self.findings, staffed, self.lateness),
            day=day_data(staffed, {f"With {labels[n]}": tours[n] for n in labels}, refused={}),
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
            "kinds": {
                kind.name: {"by_deadline": kind.by_deadline.cells, "present": kind.at_present.cells}
                for kind in self.findings.kinds
            },
        }

    def __repr__(self) -> str:
        findings = self.findings
        first = [f"{findings.promise} {findings.standard}", self.today, findings.recommendation]
        first += [findings.range, self.trust, findings.rates]
        parts: list[Any] = [self.notes, first, findings.alternatives(), self.answers()]
        return printable("\n\n".join("\n".join(filter(None, part)) for part in parts).strip())

    @property
    def notes(self) -> list[str]:
        """A page is forwarded, so it names files as from the present folder."""
        notes = [*dict.fromkeys([*self.instance.notes, *self.idle_keys])]
        for path in sorted(self.findings.setup.inputs, key=len, reverse=True):
            notes = [note.replace(os.fspath(path), shown_path(path)) for note in notes]
        return notes

    @property
    def setting(self) -> str:
        omitted = "vehicles", "deadline", "expected_orders"
        return heading([self.instance], self.benchmark.seeds, omitted, notes=())

    def answers(self) -> Iterator[str]:
        """A line for each of the other deadlines."""
        for title, sentences in self.findings.other_promises():
            yield f"{title}. {' '.join(sentences)}"

    def shifts(self) -> Iterator[tuple[str, str, Any]]:
        """Each agent's roster, in words and as a table."""
        return self.findings.shifts()

    @property
    def today(self) -> str | None:
        return work_today(self.beside_the_log, self.findings.the_promise)

    @cached_property
    def checked(self) -> Trust:
        return Trust(self.findings.today, self.calibration, self.beside_the_log)

    @property
    def model_error(self) -> float | None:
        """The relative error of the mean time to the door, under the log's way of dispatching."""
        return self.checked.error

    @property
    def is_borne_out(self) -> bool:
        return self.checked.is_borne_out

    @property
    def trust(self) -> str:
        return self.checked.verdict

    def comparison(self) -> Table | None:
        return self.checked.table()

    def assumptions(self) -> Table:
        instance, rows = self.instance, []
        own = {
            "expected_orders": self.benchmark.agents["myopic"].orders / len(self.benchmark.seeds),
            "preparation_time": instance.preparation.mean,
        }
        idle = {"speed", "detour_factor"} if instance.travel_model is not None else set()
        for key, (meaning, form) in _SETTINGS.items():
            if (
                key not in idle
                and (value := own.get(key, getattr(instance.scenario, key))) is not None
            ):
                rows.append([meaning, form.format(value), self._source(key)])
        return ["", "Value", "Source"], rows

    def _source(self, key: str) -> str:
        instance = self.instance
        if self.calibration and key in self.calibration.by_key:
            return self.calibration.by_key[key]
        value = (
            instance.preparation.mean
            if key == "preparation_time"
            else getattr(instance.scenario, key)
        )
        if key == "expected_orders" and instance.logged:
            return "from the log"
        if instance.choices.sets(key):
            return "was set"
        is_default = value == type(instance.scenario).model_fields[key].default
        return "a default" if is_default else "from the log"

    def delays(self) -> Iterator[str]:
        opening = self.instance.scenario.opening_time
        for name, label in self.findings.labels.items():
            result = self.benchmark.agents[name]
            delay = delay_text(result.delay_per_order, result.delay_interval)
            text = (
                f"With {label}, {result.late_share:.1%} of orders are late, and orders are "
                f"{delay} minutes late on average."
            )
            if (by_hour := self.lateness[name].by_hour[1]).any():
                first = 60 * int(by_hour.argmax())
                hour = " to ".join(moment_text(minute, opening) for minute in (first, first + 60))
                text += (
                    f" Orders from {hour} have {by_hour.max() / by_hour.sum():.0%} of all delay."
                )
            yield text
