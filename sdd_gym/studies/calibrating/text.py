"""A calibration's result as text."""

from typing import TYPE_CHECKING

from sdd_gym.files.table import counted
from sdd_gym.scenario.clock import moment_text
from sdd_gym.studies.calibrating.checks import Check, Comparison
from sdd_gym.support.console import printable, table

if TYPE_CHECKING:
    from sdd_gym.studies.calibrating.result import Calibration

FEW_COURIERS = 0.05  # in an hour that is not worth a row


def as_text(result: "Calibration") -> str:
    parts = ["\n".join(result.notes), _figures(result)]
    if result.check.by_hour:
        parts.append(_by_hour(result))
    if result.fits or result.measured:
        keys = result.settings if result.fits else result.measurements
        rows = ([key, str(result.settings[key]).lower(), result.origin(key).words] for key in keys)
        parts.append(table(["key", "value", ""], rows, left=3))
    if found := result.open_range:
        parts.append(f"fleet_range: {found.words}\n{found.remedy}")
    if not result.fits:
        missed = "; ".join(one.figure for one in result.own_check.misses)
        parts.append(
            f"NOTHING FITS, so there is no config. On the fitted days, the best settings miss: "
            f"{missed}. Check the keys that you set, the deadlines, the depots, and the columns."
        )
    elif not result.holds:
        parts.append("The settings FAIL on the days held out. The config carries that warning.")
    return printable("\n\n".join(parts))


def _figures(result: "Calibration") -> str:
    checks = {f"{counted(len(result.fitted_on), 'day')} fitted on": result.own_check}
    if result.held_out:
        checks[f"{counted(len(result.held_out), 'day')} held out"] = result.check
    tables = (
        f"Under {result.agent}, on the {days}. The first rows are minutes from order to door.\n"
        + _table(check)
        for days, check in checks.items()
    )
    return "\n\n".join(tables)


def _table(check: Check) -> str:
    return table(["", "log", "model", "error", "allowed", ""], map(_row, check.judged))


def _row(one: Comparison) -> list[str]:
    figures = (f"{value:.{2 if one.log < 5 else 1}f}" for value in (one.log, one.model))
    verdict = "" if one.is_close else "MISSED"
    return [one.figure, *figures, f"{one.error:+.1%}", f"{one.allowed:.0%}", verdict]


def _by_hour(result: "Calibration") -> str:
    opening = result.instance.scenario.opening_time
    rows = (
        [moment_text(60 * hour, opening), f"{one.log:.1f}", f"{one.model:.1f}"]
        for hour, one in enumerate(result.check.by_hour)
        if max(one.log, one.model) >= FEW_COURIERS
    )
    title = "Couriers with an order on hand, on an average one of those days."
    return f"{title}\n{table(['hour from', 'log', 'model'], rows)}"
