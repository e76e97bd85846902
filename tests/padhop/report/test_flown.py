import shutil
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from padhop.report.flown import read_flown
from padhop.simulators.setup import on_the_globe
from padhop.state.journal import StateFolder, read_journal
from padhop.state.log_files import flight_logs
from planner.errors import InputError
from planner.formats.cycle_json import save_cycle
from planner.formats.profile import load_vehicle
from planner.model.geodesy import LatLon
from tests.damage import damaged
from tests.fields import cycle_along, field
from tests.logbook import Logbook
from tests.reports import flown, two_sorties


@pytest.fixture(scope="module")
def faithful(tmp_path_factory):
    """A cycle in bare metres, simulated as `padhop fly --sim` does it."""
    cycle, folder = two_sorties(origin=None), tmp_path_factory.mktemp("faithful")
    flown(on_the_globe(cycle), folder)
    return cycle, folder


@pytest.mark.parametrize("source", [lambda folder: folder, lambda folder: flight_logs(folder)[0]], ids=["dir", "tlog"])
def test_a_faithful_flight_lies_on_its_sorties(faithful, source):
    cycle, folder = faithful
    found = read_flown(cycle, source(folder))
    assert [(each.start, each.end, each.sortie, each.as_planned) for each in found.flights] == [
        ("p0", "p1", 0, True),
        ("p1", "p0", 1, True),
    ]
    for flight, sortie in zip(found.flights, cycle.sorties, strict=True):
        assert flight.distance_m == pytest.approx(sortie.distance_m, abs=2)
        assert flight.time_s == pytest.approx(sortie.time_s, rel=0.03)
        assert flight.least_charge_j == pytest.approx(200_000 - sortie.energy_j, abs=4_000)
        assert flight.path[:, 2].max() == pytest.approx(30, abs=1.3)
    assert not found.warnings


def test_a_diversion_is_marked_where_and_when_it_happened(diverted):
    cycle, folder, result = diverted
    found = read_flown(cycle, folder)
    event = next(event for event in read_journal(folder) if event["event"] == "replan")
    replan, first = found.replans[0], found.flights[0]
    assert (len(found.replans), len(found.flights)) == (result.replans, result.landings)
    assert (replan.x_m, replan.y_m, replan.flight, event["airborne"]) == (event["x_m"], event["y_m"], 0, True)
    assert np.hypot(replan.x_m, replan.y_m) / 10 < replan.time_s < first.time_s
    assert not first.as_planned


def test_a_sortie_flown_the_other_way_round_is_not_as_planned(tmp_path):
    planned, reverse = (cycle_along(field([(60, 0), (0, 60)]), walk) for walk in ("p0 s1 s2 p0", "p0 s2 s1 p0"))
    flown(reverse, tmp_path)
    found = read_flown(planned, tmp_path)
    assert [(flight.sortie, flight.as_planned) for flight in found.flights] == [(0, False)]
    assert "another plan" in found.warnings[0]


def test_the_page_lists_flights_and_replans(diverted, report):
    cycle, folder, result = diverted
    page = report(cycle, folder)
    assert len(page.rows["flights"]) == result.landings > cycle.landings
    assert page.rows["replans"][0][1].startswith("diverting: consumption is 1")


def test_a_log_that_ends_in_the_air_is_drawn_as_far_as_it_goes(faithful, report, tmp_path):
    cycle, folder = faithful
    data = flight_logs(folder)[0].read_bytes()
    (tmp_path / "cut.tlog").write_bytes(data[: data.index(b"charged s1")])
    page = report(cycle, tmp_path / "cut.tlog")
    assert [row[1] for row in page.rows["flights"]] == ["p0 → still in the air"]
    assert "the logs end in the air" in page.text


def test_a_flight_into_the_reserve_is_a_warning(faithful):
    cycle, folder = faithful
    cautious = replace(cycle, vehicle=replace(cycle.vehicle, reserve=0.8))
    assert "into the 80% reserve" in read_flown(cautious, flight_logs(folder)[0]).warnings[0]


def test_a_halt_before_any_take_off_is_a_warning(report, tmp_path):
    with StateFolder(tmp_path / "state", two_sorties()) as state:
        state.append({"event": "halted", "reason": "<b>the pilot took over"})
    text = report(two_sorties(), tmp_path / "state").text
    assert "the supervisor stopped: <b>the pilot took over" in text
    assert "the logs show no take-off" in text


def test_replans_are_still_listed_when_the_logs_are_lost(diverted, report, tmp_path):
    cycle, folder, _ = diverted
    shutil.copytree(folder, tmp_path / "state", ignore=shutil.ignore_patterns("*.tlog"))
    assert report(cycle, tmp_path / "state").rows["replans"][0][2] == "not in the logs"


def test_a_folder_of_another_network_is_refused(diverted):
    with pytest.raises(InputError, match="another network"):
        read_flown(two_sorties(), diverted[1])


def test_a_log_from_elsewhere_is_refused(faithful):
    with pytest.raises(InputError, match=r"was flown [\d,.]+ km from the nearest site"):
        read_flown(two_sorties(origin=LatLon(47, 8)), flight_logs(faithful[1])[0])


@pytest.mark.parametrize(
    ("flight", "words"), [("missing.tlog", "cannot read"), ("cycle.json", "no MAVLink positions"), (".", "no journal")]
)
def test_what_is_not_a_flight_is_bad_input(padhop, flight, words):
    save_cycle(two_sorties(), "cycle.json")
    run = padhop("report", "cycle.json", "--flight", flight)
    assert run.code == 2
    assert words in run.err


@pytest.mark.parametrize(
    ("kind", "options"), [("dataflash", {}), ("ulog", {}), ("ulog", {"position": "local with its origin"})]
)
def test_an_autopilots_own_log_is_drawn_as_its_telemetry_would_be(tmp_path, kind, options):
    vehicle = replace(load_vehicle("field-quad"), battery_j=1_000_000, cells=5)
    cycle, book = cycle_along(field([(250, 0)]), "p0 s1 p0", vehicle), Logbook().sortie((250, 0))
    heard = read_flown(cycle, book.tlog(tmp_path / "heard")).flights[-1]
    (own,) = read_flown(cycle, getattr(book, kind)(tmp_path / "own", **options)).flights
    assert (own.start, own.end, own.sortie, own.as_planned, own.landed) == ("p0", "p0", 0, True, True)
    assert (own.time_s, own.distance_m) == pytest.approx((heard.time_s, 500), abs=1)
    # 4 V a cell is 77%, whatever the percentage says.
    assert own.least_charge_j == pytest.approx(0.771 * vehicle.battery_j - book.used_j, abs=2_000)
    assert own.path[:, 2].max() == pytest.approx(30, abs=0.1)


def test_a_log_that_does_not_say_where_it_was_flown_is_not_drawn(tmp_path):
    log = Logbook().sortie((250, 0)).ulog(tmp_path / "own", position="local")
    with pytest.raises(InputError, match="it has no vehicle_global_position"):
        read_flown(two_sorties(), log)


@given(st.sampled_from(["dataflash", "ulog"]), st.data())
def test_a_damaged_log_is_drawn_or_refused(own_logs, kind, data):
    (path := own_logs[kind].with_suffix(".damaged")).write_bytes(data.draw(damaged(own_logs[kind].read_bytes())))
    with suppress(InputError):
        found = read_flown(two_sorties(), path)
        assert found.flights or found.warnings


@pytest.fixture(scope="module")
def own_logs(tmp_path_factory):
    book = Logbook().rise_to(6).through((30, 0)).rise_to(0).stand(2)
    return {kind: getattr(book, kind)(tmp_path_factory.mktemp(kind) / "log") for kind in ("dataflash", "ulog")}
