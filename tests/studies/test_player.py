"""The report and the day's page in a real browser, and on paper."""

import base64
import json
import os
import shutil
import subprocess
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import sdd_gym
from tests.roads.streets import town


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
    assert f"dispatching: vehicle {visit.vehicle} loaded it at D" in find("#story").text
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


def opened(browser, day):
    day.save("day.html")
    browser.get(Path("day.html").absolute().as_uri())


def go_to(browser, minute):
    script = (
        "const t = document.getElementById('time'); t.value = arguments[0]; t.oninput({target: t})"
    )
    browser.execute_script(script, minute)


def test_on_a_day_that_is_cut_all_agents_show_the_same_orders():
    day = sdd_gym.replay(["myopic", "weighted"], expected_orders=9000, vehicles=200, horizon=900)
    data = json.loads(day.page().split('application/json">')[1].split("</")[0])
    assert data["cut"]
    assert {len(agent["deliveries"]) for agent in data["agents"]} == {len(data["orders"])}


@pytest.mark.slow
def test_an_order_that_is_late_by_less_than_the_rounding_counts(browser):
    opened(browser, day := sdd_gym.replay("myopic", 3))
    go_to(browser, 10_000)
    assert day.to_dict()["agents"]["myopic"]["late_orders"] == 148
    assert "148 late" in browser.find_element("css selector", "#panels section").text


@pytest.mark.slow
def test_vehicles_show_only_in_their_shifts_and_keep_their_numbers(browser):
    fleet = [{"name": "a very long name " * 4}, {"count": 2, "shift": [100, 200]}]
    opened(browser, sdd_gym.replay(fleet=fleet, expected_orders=5))
    counts = []
    for minute in (50, 150, 400):
        go_to(browser, minute)
        marks = browser.find_element("css selector", ".mark.vehicle").get_dom_attribute("d")
        counts.append(marks.count("M"))
    assert counts == [1, 3, 1]
    names, number = (browser.find_element("css selector", s).rect for s in (".names", ".number"))
    assert names["x"] < number["x"] + number["width"] <= names["x"] + names["width"] + 1


@pytest.mark.slow
def test_on_a_phone_a_tap_near_an_order_tells_its_story_on_the_screen(browser):
    from selenium.webdriver import ActionChains

    phone = {"width": 390, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        opened(browser, sdd_gym.replay(["myopic", "weighted"], expected_orders=4, vehicles=30))
        mark = browser.find_element("css selector", ".map [data-order='0']")
        browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", mark)
        ActionChains(browser).move_to_element_with_offset(mark, 15, 0).click().perform()
        story = browser.find_element("css selector", "#story")
        box = browser.execute_script("return arguments[0].getBoundingClientRect()", story)
        assert "Order 0 was placed" in story.text
        assert 0 <= box["top"] < box["bottom"] <= 700
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.mark.slow
def test_on_paper_another_renderer_shows_the_marks_and_the_credit(browser, write):
    if not shutil.which("pdftoppm"):
        pytest.skip("needs Debian's package poppler-utils")

    def printed():
        Path("day.pdf").write_bytes(base64.b64decode(browser.print_page()))
        subprocess.run(
            ["pdftoppm", "-png", "-singlefile", "-r", "96", "day.pdf", "day"], check=True
        )
        return matplotlib.image.imread("day.png")

    roads = write("town.osm", town(2))
    opened(browser, sdd_gym.replay(roads=roads, expected_orders=80, vehicles=2))
    with_marks = printed()
    words = subprocess.run(["pdftotext", "day.pdf", "-"], capture_output=True, check=True).stdout
    assert b"OpenStreetMap" in words
    browser.execute_script(
        "document.querySelectorAll('.map [data-order]').forEach(m => m.remove())"
    )
    assert np.any(printed() != with_marks, axis=2).sum() > 200
