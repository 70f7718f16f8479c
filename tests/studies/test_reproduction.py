import json
from pathlib import Path

import pytest

from sdd_gym import Instance, studies
from sdd_gym.studies import published
from sdd_gym.studies.published import findings


def test_distances_leave_out_and_count_the_infeasible_cells():
    pairs = [(11, 10), (7, 10), (5, None), (None, 3), (None, None)]
    cells = [{"n": ours, "published_n": theirs} for ours, theirs in pairs]
    assert published.distance(cells, "n") == pytest.approx(
        {"cells": 2, "mean_absolute_error": 0.2, "mean_error": -0.1}
        | {"feasible_only_here": 1, "feasible_only_in_paper": 1}
    )


def test_the_findings_hold_in_the_papers_tables_and_not_in_flat_ones():
    rows = published.fleet_table()
    assert [item["holds"] for item in findings(rows)] == [True] * 3
    flat = [row | {"vehicles": 9, "working_time": row["expected_orders"]} for row in rows]
    assert [item["holds"] for item in findings(flat)] == [False] * 3


def test_the_calibration_changes_only_what_it_may():
    printed, fitted = (Instance.load(name).describe() for name in ("paper", "paper-calibrated"))
    changed = {key for key in printed if printed[key] != fitted[key]}
    assert changed <= {"speed", "service_time", "loading_time", "idle_at"}


@pytest.mark.slow
def test_study_paper_puts_the_published_values_beside_ours():
    sites = [[6.8, 5.3], [11.8, 4.9], [5.0, 9.4], [9.0, 7.0], [4.0, 4.0]]
    result = studies.paper(
        config="paper-calibrated", days=4, candidates=sites, selection_days=2, out="out"
    )
    stored = json.loads(Path("out/paper.json").read_text())
    cells = {(c["expected_orders"], c["depots"], c["deadline"]): c for c in stored["cells"]}
    assert len(cells) == 120
    assert cells[400, 3, 60]["published_vehicles"] == 21
    assert cells[400, 3, 240]["shift_time"] >= 486 * cells[400, 3, 240]["vehicles"]
    distances = stored["comparison"]["myopic"]["distances"]
    assert distances["Table A1 without 400 orders"]["mean_absolute_error"] < 0.15  # on four days
    assert "(21)" in str(result)
    assert len(list(Path("out").glob("*.png"))) == 7
