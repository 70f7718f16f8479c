"""The report as text: each question has one figure, and each sentence is true of its page."""

import html
import re
import shlex
import shutil
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError
from tests.helpers import ROOT
from tests.made_up_logs import write_log

SMALL = {"expected_orders": 40, "horizon": 180, "days": 3, "selection_days": 4}
ONE_DEADLINE = {"grid": {"deadline": [60]}}
FITTED = ROOT / "tests" / "stored" / "v1_prices"


def text_of(report):
    """The words of a page, without its markup, pictures and script."""
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", report.html())
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def test_the_sentences_and_the_commands_give_the_same_figures(page, cli):
    report, text = page[0], html.unescape(page[1].read_text())
    command = shlex.split(report.commands["What each deadline takes"])[1:]
    cells = cli([*command, "--jobs", "1", "--json"]).json["cells"]
    assert cells == report.fleets.cells
    for cell in cells:
        hours, cost = cell["working_time"] / 60, cell["cost_per_day"]
        assert (
            f"{cell['vehicles']} vehicles ({hours:,.0f} working hours a day, costing {cost:,.0f}"
            in text
        )
    assert all(command in text for command in report.commands.values())
    assert "the built-in model of Iowa City, so this file shows no real customer" in text


def test_it_is_one_small_file_in_which_users_text_stays_text(page):
    text = page[1].read_text()
    assert len(text) < 5e6
    assert "<img src=x" not in text
    assert not re.findall(r"(?:src|href)=\"(?!data:|#)", text)


def test_beside_a_log_that_it_does_not_match_it_says_not_to_rely_on_it():
    log = write_log(
        days=2, expected_orders=30, horizon=200, vehicles=3, preparation_time=30, deadline=70
    )
    keys = {"columns": {"delivered": "delivered_at"}, "grid": {"deadline": [60]}, "days": 2}
    for source in ("orders", "order_log"):
        assert (
            "Do not rely on these figures"
            in sdd_gym.report("weighted", **{source: log}, **keys).html()
        )


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(InputError, match=r"name an \.html file"):
        sdd_gym.report(out="report.pdf")
    with pytest.raises(InputError, match="varies only the deadline"):
        sdd_gym.report(grid={"depots": [1, 2]})


def test_where_no_fleet_will_do_it_says_what_to_change_and_draws_no_empty_chart():
    keys = {"expected_orders": 20, "preparation_time": 60, "deadline": 30, "cap": 3, "days": 2}
    text = sdd_gym.report("weighted", grid={"deadline": [30]}, **keys).html()
    assert "<code>--set threshold=5</code>" in text
    assert "Vehicles by deadline" not in text


def test_it_says_why_no_fleet_will_do_and_which_promise_could_be_kept():
    # Each door is 6 or 30 minutes from the depot, and loading takes 10.
    keys = {"depots": [[0, 0]], "locations": [[3, 0], [0, 3], [-3, 0], [15, 0]], "cap": 30}
    keys |= {"speed": 30, "detour_factor": 1, "deadline": 20, "threshold": 0.5, "days": 10}
    report = sdd_gym.report("myopic", grid={"deadline": [20]}, **SMALL | keys)
    share = re.search(r"(\d+)% of customers are out of reach", text := text_of(report))
    assert int(share[1]) == pytest.approx(25, abs=5)
    assert "The shortest promise that can be kept, with up to 30 vehicles, is 40 minutes" in text
    assert "threshold=5" not in text


def test_the_first_screen_has_one_answer_and_none_of_our_words(page):
    first = re.search(r'(?s)<section id="answer">(.*?)</section>', page[1].read_text())[1]
    assert "delivery within 60 minutes" in first
    assert "With today&#39;s way of dispatching, we recommend" in first
    assert "costs 20 an hour" in first
    assert not re.search("myopic|planner|seed|--set|_", first)


def test_shifts_are_set_against_the_one_all_day_fleet():
    keys = SMALL | {"horizon": 480, "expected_orders": 120, "demand_profile": [1, 1, 9, 1]}
    keys |= {"cost_per_hour": 24, "currency": "EUR", "shift_minutes": [120, 480], "days": 8}
    report = sdd_gym.report("myopic", **keys | ONE_DEADLINE | {"selection_days": 30})
    (fleet,), (roster,), text = report.fleets.cells, report.rosters.cells, text_of(report)
    saving = 1 - roster["cost_per_day"] / fleet["cost_per_day"]
    assert f"costing {fleet['cost_per_day']:,.0f} EUR a day" in text
    assert f"{saving:.0%} less than the all-day fleet of {fleet['vehicles']}" in text
    assert f"{saving:.0%} less than recommended" in text
    assert "24 EUR an hour" in text


def test_a_range_stands_only_beside_the_question_that_it_answers():
    keys = {"config": FITTED / "fitted.toml", "days": 3, "selection_days": 2} | ONE_DEADLINE
    assert "5 to 12 vehicles" in text_of(sdd_gym.report("myopic", **keys))
    assert "5 to 12" not in text_of(sdd_gym.report("myopic", deadline=20, cap=12, **keys))


def test_trust_is_judged_by_the_logs_dispatcher_and_not_by_the_closer_agent():
    keys = {"vehicles": 3, "deadline": 60, "depots": [[6, 5]]}
    log = write_log(days=3, agent="planner", expected_orders=70, horizon=180, **keys)
    keys |= {"columns": {"delivered": "delivered_at"}, "selection_days": 2} | ONE_DEADLINE
    report = sdd_gym.report("planner", orders=log, **keys)
    beside = report.beside_the_log
    assert beside.agents["planner"].order_to_door == pytest.approx(
        beside.log.order_to_door, rel=0.05
    )
    assert "Do not rely" in report.trust
    assert re.search(r"Today, by your log, \d+% of orders arrive", text_of(report))


def test_each_kind_is_priced_by_name_whatever_the_order_of_the_rows():
    kinds = [
        {"name": "van", "count": 2, "cost_per_hour": 30},
        {"name": "bicycle", "count": 2, "cost_per_hour": 12, "capacity": 2, "speed_factor": 0.8},
    ]
    one, other = (
        sdd_gym.report("myopic", fleet=fleet, **SMALL | ONE_DEADLINE)
        for fleet in (kinds, kinds[::-1])
    )
    assert one.findings.recommendation == other.findings.recommendation
    assert all(f"all of the kind {kind['name']}" in text_of(one) for kind in kinds)


def test_shifts_are_not_called_vehicles():
    fleet = [{"count": 7, "shift": [0, 90]}, {"count": 7, "shift": [90, 180]}]
    log = write_log(days=2, expected_orders=30, horizon=170)
    keys = {"columns": {"delivered": "delivered_at"}, "selection_days": 2} | ONE_DEADLINE
    text = text_of(sdd_gym.report("myopic", orders=log, fleet=fleet, **keys))
    assert "14 shifts (at most 7 vehicles at once)" in text
    assert "14 vehicles" not in text
    assert "contains customers' places" in text


def test_its_own_command_gives_the_same_page_and_shows_no_absolute_path(cli):
    shutil.copytree(FITTED, "our files")
    config = Path("our files", "fitted.toml").absolute()
    sets = ["--set", "cost_per_hour=24", "--set", "selection_days=2", "--set", "traffic=[1, 1.1]"]
    flags = ["--agent", "weighted", "--days", "2", "--grid", "deadline=50,90", "--jobs", "1"]
    cli(["report", "--config", str(config), *sets, *flags, "--out", "first.html"])
    page = Path("first.html").read_text()
    command = html.unescape(re.findall("<pre><code>(.*)</code>", page)[-1])
    assert "'" not in command  # which Windows does not take for a quote
    assert str(Path.cwd()) not in page
    cli([*shlex.split(command)[1:], "--jobs", "1"])
    assert Path("report.html").read_text() == page


def test_stores_keep_their_names_and_no_note_contradicts_the_page():
    keys = {"stock": "logged", "vehicles": 5, "days": 2, "selection_days": 2} | ONE_DEADLINE
    report = sdd_gym.report("myopic", order_log=ROOT / "docs/guides/sample_stores.csv", **keys)
    assert '"Market"' in report.html()
    assert "does not apply" not in text_of(report)
