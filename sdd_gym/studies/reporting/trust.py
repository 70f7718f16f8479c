"""What a log shows of today's work, and how far the model can be trusted beside it."""

from dataclasses import dataclass
from functools import cached_property

from sdd_gym.evaluation.deliveries import PERCENTILES
from sdd_gym.evaluation.results import Benchmark
from sdd_gym.studies.calibrating.activity import Activity, summary
from sdd_gym.studies.calibrating.checks import MOST_MEAN_ERROR
from sdd_gym.studies.calibrating.record import CalibrationRecord, Remarks

Table = tuple[list[str], list[list[str]]]


def work_today(replayed: Benchmark | None, the_promise: str) -> str | None:
    """`replayed` is of the log's own days."""
    if replayed is None or replayed.log is None or replayed.instance.logged is None:
        return None
    real, figures = replayed.log, summary(Activity.of_log(replayed.instance.logged, replayed.seeds))
    text = (
        f"Today, by your log, {1 - real.late_share:.0%} of orders arrive within {the_promise}, and "
        f"an order takes {real.order_to_door:.0f} minutes on average."
    )
    if "peak_at_work" not in figures:
        return text
    return (
        f"{text} At a day's peak {figures['peak_at_work']:.0f} couriers are at work, and together "
        f"they work at least {figures['hours_at_work']:,.0f} hours a day."
    )


@dataclass(frozen=True)
class Trust:
    """The model is judged under the agent that stands for the log's dispatcher, and no other."""

    today: str
    remarks: Remarks | None
    replayed: Benchmark | None

    @cached_property
    def record(self) -> CalibrationRecord | None:
        """The calibration, if its own check is of these times and this dispatcher."""
        if self.remarks is None or not self.remarks.has_same_times:
            return None
        record = self.remarks.record
        return record if record.checked and record.agent == self.today else None

    @property
    def error(self) -> float | None:
        """The relative error of the mean time to the door."""
        if self.record:
            return self.record.checked[0].model / max(self.record.checked[0].log, 1e-9) - 1
        if self.replayed is None or self.replayed.log is None:
            return None
        real = max(self.replayed.log.order_to_door, 1e-9)
        return self.replayed.agents[self.today].order_to_door / real - 1

    @property
    def is_borne_out(self) -> bool:
        if self.remarks and self.remarks.record.warning:
            return False
        return bool(self.record) or (self.error is not None and abs(self.error) <= MOST_MEAN_ERROR)

    @property
    def verdict(self) -> str:
        if self.remarks and self.remarks.record.warning:
            return "Do not rely on these figures: the model failed its check against your log."
        if (error := self.error) is None:
            return "These figures are a model's, and were not checked against real deliveries."
        text = f"deliveries take {abs(error):.0%} {'longer' if error > 0 else 'less time'} than in"
        text = "deliveries take as long as in" if abs(error) < 0.005 else text
        if not self.is_borne_out:
            return f"Do not rely on these figures: in the model, {text} your log."
        if self.record:
            days = "days that it was not fitted to" if self.record.held_out else "the same days"
            return f"The model passed its check on {days}: on average, its {text} your log."
        return f"On average, the model's {text} your log. Only that was checked."

    @property
    def advice(self) -> str | None:
        if self.remarks and self.remarks.record.warning:
            return self.remarks.record.warning
        if self.is_borne_out or self.error is None:
            return None
        if self.remarks:
            return "The calibration does not hold for these settings. Run sdd-gym calibrate again."
        return "sdd-gym calibrate finds the speeds and times that fit your log."

    def table(self) -> Table | None:
        if self.record:
            names = ["mean minutes to the door", *(one.figure for one in self.record.checked[1:])]
            figures = zip(names, self.record.checked, strict=True)
            rows = [[name, f"{one.log:.1f}", f"{one.model:.1f}"] for name, one in figures]
            return ["", "Log", "Model"], rows
        if self.replayed is None or self.replayed.log is None:
            return None
        sides = self.replayed.log, self.replayed.agents[self.today]
        minutes = [(one.order_to_door, *(one.door_percentiles or ())) for one in sides]
        names = ["mean minutes to the door", *(f"{p}% arrive within" for p in PERCENTILES)]
        rows = [[name, f"{a:.1f}", f"{b:.1f}"] for name, a, b in zip(names, *minutes, strict=True)]
        return ["", "Log", "Model"], [*rows, ["late", *(f"{s.late_share:.0%}" for s in sides)]]
