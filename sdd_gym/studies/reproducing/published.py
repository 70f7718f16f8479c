"""The values that Ulmer (2017) published, and our distance from them."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from sdd_gym.studies.grids.cells import Cell
from sdd_gym.support.resources import PACKAGE

# Table A2 divided by Table A1 is never below this many minutes. The text states no such floor.
SHORTEST_SHIFT = 486
CALIBRATION_ORDERS = 400
# Section 5.4 on Figure 4: how much more delay the first deadline has than the second.
FIGURE_4_STEPS = {(30, 60): 42, (90, 120): 15}

Row = dict[str, Any]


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
