"""A report's charts. Each is narrow enough to be read on a phone."""

from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdd_gym.evaluation.deliveries import Lateness
from sdd_gym.plotting.maps import lateness_figures
from sdd_gym.plotting.pages import as_picture
from sdd_gym.plotting.staffing import RosteredDay, roster_figure
from sdd_gym.plotting.style import MARKERS, SERIES, literal, new_figure, tidy
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.studies.reporting.findings import Findings

WIDTH = 4.4  # inches; at a phone's width, a point is then at least a pixel


class Pictures(NamedTuple):
    """Each as the `src` of an image."""

    by_deadline: dict[str, str]  # by what they show
    rosters: dict[str, str]  # by agent
    lateness: dict[str, str]


def pictures_of(findings: Findings, staffed: Instance, lateness: dict[str, Lateness]) -> Pictures:
    late = lateness_figures(staffed, lateness, WIDTH)
    groups = _by_deadline(findings), _rosters(findings), late
    return Pictures(*({name: as_picture(one) for name, one in group.items()} for group in groups))


def _by_deadline(findings: Findings) -> dict[str, Figure]:
    study, currency = findings.best.by_deadline, findings.setup.settings.currency
    if not any(cell.value("vehicles") for cell in study.records):
        return {}
    measures = {"Vehicles": "vehicles"}
    if findings.instance.cost_rates is not None:
        measures[f"Cost a day ({currency})" if currency else "Cost a day"] = "cost_per_day"
    figures = {}
    for title, key in measures.items():
        figures[title] = new_figure(WIDTH, 3.2)
        _draw_lines(figures[title].subplots(), findings, title, key)
    return figures


def _draw_lines(axes: Any, findings: Findings, title: str, key: str) -> None:
    tidy(axes)
    study = findings.best.by_deadline
    for number, (name, label) in enumerate(findings.labels.items()):
        cells = [cell for cell in study.of_agent(name) if cell.value("vehicles")]
        points = sorted((cell.point.instance.scenario.deadline, cell.value(key)) for cell in cells)
        look = {"color": SERIES[number % len(SERIES)], "marker": MARKERS[number % len(MARKERS)]}
        axes.plot([x for x, _ in points], [y for _, y in points], label=literal(label), **look)
    kind = f", {findings.best.name}" if len(findings.kinds) > 1 else ""
    axes.set(
        xlabel="Promise (minutes)", ylabel=literal(title + kind), xticks=study.plan.grid["deadline"]
    )
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.legend(frameon=False, fontsize=9, loc="lower left")


def _rosters(findings: Findings) -> dict[str, Figure]:
    figures = {}
    for name in findings.labels:
        if cell := findings.roster(name):
            instance = cell.point.instance.vary(fleet=cell.value("fleet"))
            hours = cell.value("orders_by_hour"), cell.value("delay_by_hour")
            all_day = findings.present(name).value("vehicles")
            day = RosteredDay("", instance.fleet, instance.scenario.opening_time, *hours, all_day)
            figures[name] = roster_figure([day], findings.setup.settings.threshold, WIDTH)
    return figures
