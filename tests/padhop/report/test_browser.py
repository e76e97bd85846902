"""The page at work in headless Chromium."""

import math
import re
import shutil
import time
from pathlib import Path

import pytest

from benchmarks.trial import Trial
from padhop import StateFolder, give_order, serve, simulate, write_simulation_report
from padhop.report import write_report
from padhop.state import events
from planner.formats.networks import read_network
from planner.formats.profile import load_vehicle
from planner.model.cycle import Situation
from planner.solve import plan
from tests.fields import cycle_along, field
from tests.journals import CYCLE, write_journal
from tests.reports import HOSTILE, two_sorties, with_hostile_ids

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report. Any script error, breach of the page's policy or request for another file fails the test."""
    path, troubles, pages = tmp_path / "report.html", [], []

    def open_report(cycle, flight=None, **device):
        write_report(cycle, path, flight)
        pages.append(page := browser.new_page(**(device or {"viewport": {"width": 1300, "height": 900}})))
        page.on("pageerror", troubles.append)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_report
    for page in pages:
        page.close()
    assert not troubles


def on_screen(page, x_m, y_m):
    """Where the browser has drawn a point of the field."""
    return page.evaluate(
        """async ([x, y]) => {
            for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
            const point = new DOMPoint(x, -y).matrixTransform(document.querySelector("#ground").getScreenCTM());
            return [point.x, point.y];
        }""",
        [x_m, y_m],
    )


def px_per_m(page):
    return (on_screen(page, 100, 0)[0] - on_screen(page, 0, 0)[0]) / 100


def test_the_scale_bar_is_true_both_ways_at_any_zoom(opened):
    page = opened(two_sorties())
    for _ in range(2):
        (x, y), (east, north) = on_screen(page, 0, 0), on_screen(page, 100, 100)
        bar_m = float(page.inner_text("#scale").removesuffix(" m"))
        assert east - x == pytest.approx(y - north, rel=1e-3)
        assert page.locator("#scale").bounding_box()["width"] == pytest.approx(bar_m * (east - x) / 100, abs=1)
        page.click("#zoom-in")


def test_dragging_pans_and_the_wheel_zooms_about_the_pointer(opened):
    page = opened(two_sorties())
    (x, y), before = on_screen(page, 400, 400), px_per_m(page)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 70, y + 30, steps=3)
    page.mouse.up()
    page.mouse.wheel(0, -300)
    assert on_screen(page, 400, 400) == pytest.approx([x - 70, y + 30], abs=1.5)
    assert px_per_m(page) > 1.5 * before
    assert page.input_value("#picker") == ""


def test_picking_a_sortie_highlights_it_and_shows_its_items(opened):
    page = opened(two_sorties())
    page.mouse.click(*on_screen(page, 0, 450))
    expect(page.locator("#ground .picked")).to_have_id("sortie-2")
    expect(page.locator("#items")).to_contain_text("Fly to s3")
    expect(page.locator("#battery .planned")).to_have_count(1)
    page.click("#sorties tbody tr >> nth=0")
    expect(page.locator("#ground .picked")).to_have_id("sortie-1")
    expect(page.locator("#items")).to_contain_text("Land on p1")


def test_the_keyboard_alone_picks_pans_and_zooms(opened):
    page = opened(two_sorties())
    before = px_per_m(page)
    for key in ("Tab", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#ground .picked")).to_have_id("sortie-1")
    for key in ("Escape", "Tab", "Tab", "Tab", "+"):
        page.keyboard.press(key)
    expect(page.locator("#items")).to_be_hidden()
    assert px_per_m(page) == pytest.approx(2 * before, rel=1e-3)
    x, y = on_screen(page, 0, 0)
    page.keyboard.press("ArrowLeft")
    assert on_screen(page, 0, 0) == pytest.approx([x + 60, y], abs=0.5)


def test_a_phone_needs_no_sideways_scrolling_and_can_tap_and_pinch(opened):
    page = opened(with_hostile_ids(two_sorties()), **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator("#field").scroll_into_view_if_needed()
    (x, y), before = on_screen(page, 400, 400), px_per_m(page)
    page.touchscreen.tap(x, y)
    expect(page.locator("#site")).to_contain_text("sensor · sortie 1")
    session = page.context.new_cdp_session(page)
    for kind, half in (("touchStart", 20), ("touchMove", 40), ("touchMove", 60)):
        fingers = [{"x": x + side * half, "y": y, "id": side + 1} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert px_per_m(page) == pytest.approx(3 * before, rel=0.02)
    assert on_screen(page, 400, 400) == pytest.approx([x, y], abs=3)


def test_hostile_ids_stay_text_wherever_the_script_shows_them(opened):
    page = opened(with_hostile_ids(two_sorties()))
    page.fill("#find input", HOSTILE["s1"])
    page.keyboard.press("Enter")
    expect(page.locator("#site")).to_contain_text(HOSTILE["s1"])
    expect(page.locator("#items")).to_contain_text(f"Land on {HOSTILE['p1']}")
    expect(page.locator("#overlay")).to_contain_text(HOSTILE["s1"][:20])
    assert page.evaluate("[window.broken, document.images.length, document.scripts.length]") == [None, 0, 2]


def test_the_policy_stops_a_script_that_is_not_the_pages_own(browser, tmp_path):
    path = tmp_path / "report.html"
    write_report(two_sorties(), path)
    path.write_text(path.read_text("utf-8").replace("<h1>", "<script>window.broken = 1</script><h1>"), "utf-8")
    with browser.new_page() as page:
        page.goto(path.as_uri())
        assert page.evaluate("[window.broken, document.body.className]") == [None, "live"]


def test_the_reserve_line_lies_at_its_share_of_the_battery_axis(opened):
    page = opened(two_sorties())
    empty, *_, full, reserve = page.evaluate(
        """[...document.querySelectorAll("#battery path:is(.grid, .reserve)")]
            .map((line) => line.getBBox()).filter((box) => !box.height).map((box) => box.y)"""
    )
    assert (empty - reserve) / (empty - full) == pytest.approx(0.2, abs=0.005)


def test_a_flight_is_drawn_over_the_plan_with_its_replans(opened, diverted):
    cycle, folder, result = diverted
    page = opened(cycle, folder)
    for selector in ("#flown path", "#battery .flown"):
        expect(page.locator(selector)).to_have_count(result.landings)
    for place in ("#overlay", "#battery"):
        expect(page.locator(f"{place} .replan")).to_have_count(result.replans)
    page.select_option("#picker", "flight-2")
    expect(page.locator("#flown .picked")).to_have_id("flight-2")
    page.uncheck("[data-layer=flown]")
    expect(page.locator("#flown")).to_be_hidden()


def test_a_flight_that_left_the_plan_is_never_drawn_over_the_plans_ground(opened, diverted):
    page = opened(*diverted[:2])
    for value, planned, flown in (("", 1, 0), ("sortie-1", 1, 0), ("flight-1", 0, 1)):
        page.select_option("#picker", value)
        assert [page.locator(f"#height .{kind}").count() for kind in ("planned", "flown")] == [planned, flown]


def test_a_cycle_with_nothing_left_to_fly_still_opens(opened):
    now = Situation(x_m=0, y_m=0, energy_j=950_000, station="p0", done=frozenset({"s1"}))
    page = opened(cycle_along(field([(400, 0)]), "p0", situation=now))
    page.click("#next")
    expect(page.locator("#overlay")).to_contain_text("p0")


def test_at_two_thousand_sensors_the_page_is_small_and_no_names_overlap(opened, tmp_path):
    network = read_network(Path(__file__).parents[3] / "benchmarks/networks/wide-2000.csv")
    page = opened(plan(network, load_vehicle("paper"), iterations=0))
    assert (tmp_path / "report.html").stat().st_size < 1_200_000
    expect(page.locator("#battery-note")).to_have_text("(each sortie's lowest)")
    for value in ("", "sortie-200"):
        page.select_option("#picker", value)
        on_screen(page, 0, 0)
        boxes = page.evaluate(
            """[...document.querySelectorAll("#overlay text")]
                .map((name) => name.getBBox())
                .map((box) => [box.x, box.y + 2, box.x + box.width, box.y + box.height - 2])"""
        )
        touching = [a for a in boxes for b in boxes if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]]
        assert len(touching) == len(boxes) >= 2
    row, frame = (page.locator(f"#sorties {part}").bounding_box() for part in (".picked", ".scroll"))
    assert frame["y"] < row["y"] < frame["y"] + frame["height"]


@pytest.mark.parametrize("days", [0.001, 0.45, 3])
def test_the_chart_of_levels_fits_a_phone_with_several_labels_that_do_not_overlap(browser, tmp_path, days):
    write_simulation_report(simulate(with_hostile_ids(CYCLE), days), tmp_path / "page.html")
    with browser.new_page(**PHONE) as page:
        page.goto((tmp_path / "page.html").as_uri())
        boxes = [label.bounding_box() for label in page.locator(".tick:visible text:first-of-type").all()]
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    edges = [x for box in boxes for x in (box["x"], box["x"] + box["width"])]
    assert len(boxes) >= 4 and edges == sorted(edges) and edges[-1] < 360


def test_the_live_page_leads_with_the_sensors(browser, tmp_path):
    cycle, name = with_hostile_ids(CYCLE), HOSTILE["s1"]
    write_journal(tmp_path, (0, events.Charged(name)), (12, events.Waiting("the weather")), plan=cycle)
    with serve(tmp_path) as url, browser.new_page(**PHONE) as page:
        page.goto(url)
        expect(page.locator("#news .wrong")).to_contain_text(f"{name} for 2 h 00 min", timeout=30_000)
        assert page.locator("#news").bounding_box()["y"] < page.locator("#doing").bounding_box()["y"]
        assert page.locator("#ground .troubled").get_attribute("d") == "M300,0h.01"
        assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_the_live_page_follows_the_vehicle_its_plan_and_its_events(browser, tmp_path, device):
    cycle = with_hostile_ids(two_sorties())
    trial, troubles, seen = Trial(cycle, tmp_path), [], []
    StateFolder(tmp_path, cycle).__exit__()
    page = browser.new_page(**device)
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)

    def paused(look):
        """The simulation stands still, while the supervisor goes on telling its status."""
        time.sleep(0.3)
        trial.after(1, lambda: seen.append(look()))

    def in_the_air():
        expect(page.locator("#doing")).to_contain_text("Flying", timeout=30_000)
        expect(page.locator("#events li").first).to_have_text(re.compile(re.escape(f"charged {cycle.stops[0]}") + "$"))
        x_m, south_m = map(float, re.findall(r"-?[\d.]+", page.locator(".vehicle.rim").get_attribute("d"))[:2])
        assert math.dist((x_m, -south_m), trial.pilot.airframe.at[:2]) < 50
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        give_order(tmp_path, "return")

    def back_on_the_base():
        expect(page.locator("#doing")).to_contain_text("the order is to return", timeout=30_000)
        expect(page.locator("h1")).to_have_text("The rest of a charging cycle")
        expect(page.locator("#now-cycle")).to_have_text(f"1 of {len(cycle.sensors)}")
        give_order(tmp_path, "go")

    trial.when(lambda: trial.events("charged"), lambda: paused(in_the_air))
    trial.when(
        lambda: any("orders" in each["reason"] for each in trial.events("waiting")), lambda: paused(back_on_the_base)
    )
    with serve(tmp_path) as url:
        page.goto(url)
        assert trial.run().result.failure is None
        expect(page.locator("#doing")).to_have_text("Finished", timeout=30_000)
    expect(page.locator("#doing")).to_contain_text("No answer from padhop", timeout=30_000)
    page.close()
    assert (len(seen), troubles) == (2, [])
