"""Studies as text."""

from collections.abc import Callable, Sequence
from typing import Any

from sdd_gym.console import printable, table, with_margin
from sdd_gym.studies.runner import Cell
from sdd_gym.studies.search import ServiceLevel

LONGEST_LIST = 12  # cells; a larger study gets a column per deadline

Text = Callable[[Cell], str]


def report(
    kind: str, cells: list[Cell], varied: list[str], level: ServiceLevel, details: dict[str, Any]
) -> list[str]:
    """The paragraphs of a study's printout."""
    answers, evidence = _columns(kind, cells)
    keys = ["agent", *varied]
    if len(cells) > LONGEST_LIST and "deadline" in varied and kind != "depots":
        parts = [
            f"{_one_line(title).capitalize()}, by deadline\n{_by_deadline(cells, keys, text)}"
            for title, text in answers.items()
        ]
    else:
        columns = answers | evidence
        rows = [
            [*(shown(cell[key]) for key in keys), *(text(cell) for text in columns.values())]
            for cell in cells
        ]
        parts = [table([*map(_title, keys), *columns], rows)]
    if kind == "depots":
        parts += [_sites(cell, keys, details) for cell in cells]

    legend = f"The service level is a delay per order below {level.threshold:g} min."
    legend += " ± gives 95% intervals."
    if any(cell["borderline"] for cell in cells):
        legend += "\n* An interval straddles the service level; more days may change this answer."
    if kind in ("fleet", "depots") and not all(cell["vehicles"] for cell in cells):
        legend += f"\n- Infeasible with up to {level.cap} vehicles; 'one fewer' is then that cap."
    if kind == "capacity" and not all(cell["max_orders"] for cell in cells):
        legend += f"\n- Not even {level.order_step} orders."
    if any(key.startswith("published_") for key in cells[0]):
        legend += "\nThe paper's values are in brackets."
    return [*parts, legend]


def _columns(kind: str, cells: list[Cell]) -> tuple[dict[str, Text], dict[str, Text]]:
    """A study's answers, and the delays that they rest on."""

    def delay(name: str) -> Text:
        return lambda cell: with_margin(cell[f"{name}_per_order"], cell[f"{name}_interval"])

    if kind == "delay":
        return {"delay per\norder (min)": lambda cell: delay("delay")(cell) + _mark(cell)}, {}
    if kind == "capacity":
        answers = {
            "most\norders": _answer("max_orders"),
            "orders per\nvehicle": _answer("orders_per_vehicle", ".1f", False),
        }
        return answers, {
            "delay per\norder (min)": delay("delay"),
            "with one\nstep more": delay("more_delay"),
        }
    answers = {
        "vehicles": _answer("vehicles"),
        "working\ntime (min)": _answer("working_time", ",.0f", False),
    }
    if "shift_time" in cells[0]:
        answers["with shortest\nshift (min)"] = _answer("shift_time", ",.0f", False)
    return answers, {
        "delay per\norder (min)": delay("delay"),
        "with one\nfewer": delay("fewer_delay"),
    }


def _answer(key: str, spec: str = ",", marked: bool = True) -> Text:
    def text(cell: Cell) -> str:
        ours = "≥" * (key == "max_orders" and cell["at_order_cap"]) + with_margin(
            cell[key], None, spec
        )
        ours += _mark(cell) if marked else ""
        published = cell.get(f"published_{key}", ...)
        return (
            ours if published is ... else f"{ours.rstrip()} ({with_margin(published, None, spec)})"
        )

    return text


def _mark(cell: Cell) -> str:
    return "*" if cell["borderline"] else " "


def _by_deadline(cells: list[Cell], keys: list[str], text: Text) -> str:
    keys = [key for key in keys if key != "deadline"]
    rows: dict[tuple[str, ...], list[str]] = {}
    for cell in cells:
        rows.setdefault(tuple(shown(cell[key]) for key in keys), []).append(text(cell))
    deadlines = dict.fromkeys(shown(cell["deadline"]) for cell in cells)
    return table([*map(_title, keys), *deadlines], [[*label, *row] for label, row in rows.items()])


def _sites(cell: Cell, keys: Sequence[str], details: dict[str, Any]) -> str:
    how = "enumeration" if cell["method"] == "enumerate" else "a search by swaps"
    label = ", ".join([cell["agent"], *(f"{_title(key)} {shown(cell[key])}" for key in keys[1:])])
    names = cell.get("site_names") or [f"candidate {index}" for index in cell["candidates"]]
    rows = [
        [f"D{number}", name, f"{x:.8g}", f"{y:.8g}"]
        for number, (name, (x, y)) in enumerate(zip(names, cell["sites"], strict=True), 1)
    ]
    return printable(
        f"{label}: chosen by {how}, {cell['layouts_tried']:,} of {cell['layouts']:,} layouts, on "
        f"{details['selection_days']} days from seed {cell['selection_seed']}\n"
        + table(["depot", "site", *details["axes"]], rows, left=2)
    )


def savings_line(name: str, totals: dict[str, Any]) -> str:
    text = f"{name} against myopic, in the {totals['cells']} cells where both are feasible"
    if totals["cells"]:
        hours, myopic_hours = totals["working_time"] / 60, totals["myopic_working_time"] / 60
        text += (
            f": {totals['vehicles']:,} vehicles for {totals['myopic_vehicles']:,} "
            f"({totals['vehicles'] / totals['myopic_vehicles'] - 1:+.1%}), "
            f"{hours:,.0f} working hours for {myopic_hours:,.0f} ({hours / myopic_hours - 1:+.1%})"
        )
    for who, key in ((name, "feasible_only_for_agent"), ("myopic", "feasible_only_for_myopic")):
        if totals[key]:
            text += f"; {totals[key]} more feasible only for {who}"
    return printable(text + ".")


def shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _title(key: str) -> str:
    return {"expected_orders": "orders"}.get(key, key)


def _one_line(title: str) -> str:
    return title.replace("\n", " ")
