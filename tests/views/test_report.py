"""The HTML report, in a real browser."""

import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from tests.views import samples
from trussproblem import Result

FLAGS = (
    "--headless --no-sandbox --disable-gpu --disable-dev-shm-usage --window-size=1200,1000 --no-first-run "
    "--disable-quic --disable-background-networking --disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in FLAGS.split():
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


class Report:
    def __init__(self, browser):
        self.browser = browser

    def find(self, name):
        return self.browser.find_element(By.ID, name)

    def picture(self):
        return self.browser.execute_async_script("requestAnimationFrame(() => arguments[0](canvas.toDataURL()))")

    def point_at_bar(self, number):
        """Return what the page tells of a bar."""
        ends, size = self.browser.execute_script(
            f"return [painter.ends(data.bars.number.indexOf({number})), camera.size]"
        )
        offset = [round((ends[0][axis] + ends[1][axis] - size[axis]) / 2) for axis in (0, 1)]
        webdriver.ActionChains(self.browser, 0).move_to_element_with_offset(self.find("truss"), *offset).perform()
        return self.find("tip").text


@pytest.fixture
def opened(browser, tmp_path):
    def show(solution):
        Result.of(solution).export(tmp_path / "report.html")
        browser.get((tmp_path / "report.html").as_uri())
        return Report(browser)

    yield show
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_pointing_at_a_bar_shows_its_values_in_the_chosen_case(opened):
    report = opened(samples.bracket())
    assert all(words in report.point_at_bar(0) for words in ("Bar 0", "area 4 m²", "force -40 kN"))
    Select(report.find("case")).select_by_visible_text("up")
    assert "force -25 kN" in report.point_at_bar(1)


@pytest.mark.parametrize(("control", "undo"), [("zoom-in", "fit"), ("deformed", "deformed")])
def test_a_control_changes_the_picture(control, undo, opened):
    report = opened(samples.bracket())
    before = report.picture()
    report.find(control).click()
    assert report.picture() != before
    report.find(undo).click()
    assert report.picture() == before


@pytest.mark.parametrize(("sample", "turns"), [(samples.tripod, True), (samples.bracket, False)])
def test_dragging_rotates_in_space_and_moves_in_the_plane(sample, turns, opened, browser):
    report, width = opened(sample()), "return painter.pixels[2][0] - painter.pixels[0][0]"
    before = report.picture(), browser.execute_script(width)
    webdriver.ActionChains(browser, 0).drag_and_drop_by_offset(report.find("truss"), 80, 10).perform()
    assert report.picture() != before[0]
    assert (browser.execute_script(width) != pytest.approx(before[1])) == turns


def test_the_certificate_and_the_convergence_are_shown(opened, browser):
    report = opened(samples.optimised())
    assert "No admissible design has an objective below 0.9999999" in report.find("certificate").text
    assert browser.execute_script("return [...document.images].map((image) => image.naturalWidth > 0)") == [True] * 2
    assert "No certificate" in opened(samples.bracket()).find("certificate").text


@pytest.mark.parametrize("text", samples.HOSTILE)
def test_users_text_stays_text(text, opened, browser):
    report = opened(samples.with_text(text))
    assert browser.title == browser.find_element(By.TAG_NAME, "h1").text == text
    assert Select(report.find("case")).first_selected_option.text == text
    assert text in report.point_at_bar(0)
    assert browser.execute_script("return window.hacked") is None
