"""Agents side by side: for each measure or task, their means with 95% intervals."""

from sdd_gym.evaluation.comparison import Comparison
from sdd_gym.plotting.style import BLUE, GREY, INK, literal, panel_grid, save_figure, tidy
from sdd_gym.support.storage import PathLike

MOST_COLUMNS = 4


def draw_comparison(comparison: Comparison, path: PathLike) -> None:
    agents, panels = comparison.agents, comparison.panels
    columns = min(len(panels), MOST_COLUMNS)
    figure, grid = panel_grid(len(panels), columns, (3.3, 0.7 + 0.3 * len(agents)), share=False)
    for number, (axes, panel) in enumerate(zip(grid, panels, strict=False)):
        tidy(axes, grid="x")
        for row, (agent, result) in enumerate(panel.results.items()):
            colour = GREY if agent == comparison.baseline else BLUE
            axes.plot(result.mean * panel.scale, row, "o", color=colour, markersize=4)
            if result.interval is not None:
                low, high = (end * panel.scale for end in result.interval)
                axes.plot([low, high], [row, row], "|-", color=colour, markersize=8)
        names = [*map(literal, agents)] if number % columns == 0 else []
        axes.set_yticks(range(len(agents)), names)
        axes.set_ylim(len(agents) - 0.5, -0.5)
        axes.set_title(literal(panel.title), loc="left", size=10, color=INK)
    unit = f"{comparison.unit}. " if comparison.by_task else ""
    figure.supxlabel(f"{unit}Bars are 95% intervals.", size=8, color=GREY)
    save_figure(figure, path)
