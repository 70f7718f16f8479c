"""The report and the day's page: as text, and in a real browser."""

import html
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import sdd_gym
from sdd_gym import InputError
from tests.made_up_logs import write_log
from tests.roads.streets import town

NASTY = "</script><img src=x onerror=document.title='owned'>"
KEYS = {"expected_orders": 40, "horizon": 240, "preparation_time": 12, "cost_per_hour": 20}
KEYS |= {"fleet": [{"count": 2, "name": NASTY}]}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    return sdd_gym.report("planner", out=path, days=4, grid={"deadline": [60, 90]}, **KEYS), path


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


def test_a_huge_day_is_cut_to_fit_and_says_so():
    text = sdd_gym.replay(expected_orders=30_000, vehicles=700, horizon=1000).page()
    assert len(text) < 5e6
    assert "only the first 600 vehicles and the first" in text


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs Debian's packages chromium and chromium-driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in ("--headless", "--disable-dev-shm-usage", "--disable-background-networking"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium's sandbox refuses root
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.mark.slow
def test_in_a_browser_the_day_plays_by_keyboard_and_by_mouse(page, browser):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.wait import WebDriverWait

    def find(selector):
        return browser.find_element("css selector", selector)

    report, path = page
    browser.get(path.as_uri())
    opened_at = find("#clock").text
    find("#play").send_keys(Keys.ENTER)
    WebDriverWait(browser, 20).until(lambda _: find("#clock").text != opened_at)
    find("#play").send_keys(Keys.SPACE)
    assert find("#play").text == "Play"

    find("#time").send_keys(Keys.END)
    day = report.day.to_dict()["agents"]["myopic"]
    tally = "{orders} orders so far; {late_orders} late, by {total_delay:.0f} minutes".format(**day)
    assert tally in find("#panels section").text

    whole = find(".map").get_dom_attribute("viewBox")
    find(".map").send_keys("+")
    zoomed = find(".map").get_dom_attribute("viewBox")
    find(".map").send_keys(Keys.LEFT)
    assert len({whole, zoomed, find(".map").get_dom_attribute("viewBox")}) == 3

    (visit,) = (one for one in report.day.day_log().visits if one.order == 7)
    find("#order").send_keys("7")
    assert f"myopic: vehicle {visit.vehicle} loaded it at D" in find("#story").text
    mark = find(".timeline circle[data-order='0']")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", mark)
    ActionChains(browser).move_to_element(mark).perform()
    assert "Order 0 was placed" in find("#story").text

    assert "<img" in find(".names div").get_attribute("textContent")
    assert browser.title == "What a delivery promise takes"
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


@pytest.mark.slow
def test_in_a_browser_it_fits_a_phone_and_a_day_alone_shows_its_streets(page, browser, cli, write):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    write("town.osm", town(2))
    cli("replay --set roads=town.osm --set expected_orders=20 --set vehicles=2 --out day.html")
    for path in (page[1], Path("day.html").absolute()):
        browser.get(path.as_uri())
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    streets = browser.find_elements("css selector", ".map [class^=street]")
    assert any(street.get_dom_attribute("d") for street in streets)
    assert "OpenStreetMap" in browser.find_element("css selector", "#player").text
    assert browser.get_log("browser") == []
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_where_no_fleet_will_do_it_says_what_to_change_and_draws_no_empty_chart():
    keys = {"expected_orders": 20, "preparation_time": 60, "deadline": 30, "cap": 3, "days": 2}
    text = sdd_gym.report("weighted", grid={"deadline": [30]}, **keys).html()
    assert "<code>--set threshold=5</code>" in text
    assert "Vehicles by deadline" not in text
