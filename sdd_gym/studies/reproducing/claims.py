"""The three findings of the paper's introduction, put to the rows of a fleet table: ours or its."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

from sdd_gym.studies.reproducing.published import Row

_KEYS = ("expected_orders", "depots", "deadline")


def findings(cells: Sequence[Row]) -> list[dict[str, Any]]:
    return [_deadlines_cost(cells), _deadlines_need_depots(cells), _volume_consolidates(cells)]


def _ratios(cells: Sequence[Row], measure: str, key: str, top: int, bottom: int) -> list[float]:
    """`measure` with `key` at `top` over that at `bottom`, all else equal and both feasible."""
    return [
        a[measure] / b[measure]
        for a, b in _pairs(cells, key, top, bottom)
        if a[measure] and b[measure]
    ]


def _pairs(cells: Sequence[Row], key: str, top: int, bottom: int) -> Iterator[tuple[Row, Row]]:
    sides = [
        {
            tuple(cell[other] for other in _KEYS if other != key): cell
            for cell in cells
            if cell[key] == value
        }
        for value in (top, bottom)
    ]
    return ((cell, sides[1][rest]) for rest, cell in sides[0].items())


def _finding(
    claim: str, holds: bool | None, evidence: str = "too few feasible cells"
) -> dict[str, Any]:
    return {"finding": claim, "holds": holds, "evidence": evidence}


def _deadlines_cost(cells: Sequence[Row]) -> dict[str, Any]:
    claim = "A 60-minute deadline can take over twice the vehicles and working time of 4 hours"
    vehicles, time = (
        _ratios(cells, key, "deadline", 60, 240) for key in ("vehicles", "working_time")
    )
    if not vehicles:
        return _finding(claim, None)
    evidence = (
        f"vehicles {min(vehicles):.2f} to {max(vehicles):.2f} times, "
        f"working time {min(time):.2f} to {max(time):.2f} times"
    )
    return _finding(claim, max(vehicles) > 2 and max(time) > 2, evidence)


def _deadlines_need_depots(cells: Sequence[Row]) -> dict[str, Any]:
    claim = "Narrow deadlines call for more depots"
    at = {
        deadline: [cell for cell in cells if cell["deadline"] == deadline]
        for deadline in (30, 60, 240)
    }
    narrow, wide = (_ratios(at[deadline], "vehicles", "depots", 5, 1) for deadline in (60, 240))
    if not (narrow and wide):
        return _finding(claim, None)
    pairs = list(_pairs(at[30], "depots", 5, 1))
    rescued = sum(bool(five["vehicles"] and not one["vehicles"]) for five, one in pairs)
    evidence = (
        f"five depots for one change the fleet by {fmean(narrow) - 1:+.0%} at 60 minutes and "
        f"{fmean(wide) - 1:+.0%} at 240; at 30 they make {rescued} of {len(pairs)} volumes feasible"
    )
    return _finding(claim, fmean(narrow) < min(fmean(wide), 1), evidence)


def _volume_consolidates(cells: Sequence[Row]) -> dict[str, Any]:
    claim = "More orders lower the cost per order"
    changes = [
        ratio / 4 - 1 for ratio in _ratios(cells, "working_time", "expected_orders", 800, 200)
    ]
    if not changes:
        return _finding(claim, None)
    evidence = (
        "from 200 to 800 orders, working time per order changes by "
        f"{min(changes):+.0%} to {max(changes):+.0%}"
    )
    return _finding(claim, max(changes) < 0, evidence)
