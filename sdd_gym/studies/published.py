"""What Ulmer (2017) published, his tables and his three findings, beside our results."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from sdd_gym.studies.grids.cells import Cell
from sdd_gym.support.storage import PACKAGE

# Table A2 divided by Table A1 is never below this many minutes. The text states no such floor.
SHORTEST_SHIFT = 486
CALIBRATION_ORDERS = 400
# Section 5.4 on Figure 4: how much more delay the first deadline has than the second.
FIGURE_4_STEPS = {(30, 60): 42, (90, 120): 15}

Row = dict[str, Any]

_KEYS = ("expected_orders", "depots", "deadline")


def _read(name: str) -> list[Row]:
    with (PACKAGE / "data" / name).open(encoding="utf-8") as file:
        return [
            {key: int(cell) if cell else None for key, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def capacity_table() -> list[Row]:
    """Table 2."""
    return _read("table_2.csv")


def fleet_table() -> list[Row]:
    """Tables A1 and A2."""
    return _read("tables_a1_a2.csv")


def grid_of(rows: Sequence[Row], *keys: str) -> dict[str, list[Any]]:
    return {key: sorted({row[key] for row in rows}) for key in keys}


def beside(
    cells: Sequence[Cell], rows: Sequence[Row], keys: Sequence[str], columns: dict[str, str]
) -> list[Cell]:
    """The cells, with the published column that each of our `columns` maps to."""
    by_key = {tuple(row[key] for key in keys): row for row in rows}
    found = (by_key[tuple(cell.point.facts[key] for key in keys)] for cell in cells)
    return [
        replace(cell, published={ours: row[theirs] for ours, theirs in columns.items()})
        for cell, row in zip(cells, found, strict=True)
    ]


def distance(cells: Sequence[Row], key: str) -> dict[str, Any]:
    """Relative errors over the cells that are feasible on both sides, and a count of the rest."""
    pairs = [(cell[key], cell[f"published_{key}"]) for cell in cells]
    errors = [ours / theirs - 1 for ours, theirs in pairs if ours and theirs]
    return {
        "cells": len(errors),
        "mean_absolute_error": fmean(map(abs, errors)) if errors else None,
        "mean_error": fmean(errors) if errors else None,
        "feasible_only_here": sum(bool(ours and not theirs) for ours, theirs in pairs),
        "feasible_only_in_paper": sum(bool(theirs and not ours) for ours, theirs in pairs),
    }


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
