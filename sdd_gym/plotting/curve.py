"""A training run's learning curve."""

from collections.abc import Mapping, Sequence

from sdd_gym.plotting.style import BLUE, GREY, VERMILION, new_figure, save_figure, tidy
from sdd_gym.support.storage import PathLike


def draw_learning_curve(
    curve: Sequence[Mapping[str, float]], saved: tuple[int, float], path: PathLike
) -> None:
    """`saved` is the step and the change from myopic of the agent that was kept."""
    steps = [point["steps"] / 1e6 for point in curve]
    changes = [100 * point["change_from_myopic"] for point in curve]
    figure = new_figure(6, 3.6, dpi=120)
    axes = figure.subplots()
    tidy(axes)
    axes.axhline(0, color=GREY, linestyle="--", linewidth=1, label="myopic")
    axes.plot(steps, changes, color=BLUE, marker="o", markersize=3, label="this run")
    axes.plot(
        saved[0] / 1e6, 100 * saved[1], "*", color=VERMILION, markersize=12, label="saved agent"
    )
    axes.set(xlabel="Decisions (millions)", ylabel="Validation delay against myopic (%)")
    axes.legend(frameon=False, loc="center right")
    save_figure(figure, path)
