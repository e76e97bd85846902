"""A few cases of the sweep, and a GPS that loses its fix. All are judged by the simulator's truth."""

from dataclasses import replace

import pytest

from benchmarks.sweep.bench import bench_for
from benchmarks.sweep.field import cycle_for
from benchmarks.sweep.judge import flights_in
from benchmarks.sweep.results import Case
from benchmarks.sweep.supervised import keep_the_plan
from benchmarks.sweep.trial import Settings, fly_case
from mavlink_export.codec import mav
from mavlink_export.link.link import decode, new_codec
from padhop import fly
from sitl_tests.test_faults import long_on_px4

BRIEFLY = Settings(patience_s=20)


@pytest.mark.parametrize(
    ("firmware", "kind", "moment", "words"),
    [
        ("ardupilot", "motor-weak", "cruise", "at full thrust"),
        ("ardupilot", "range-stuck", "cruise", "the rangefinder disagrees"),
        ("ardupilot", "baro-frozen", "hover", "the barometer disagrees"),
        pytest.param("ardupilot", "baro-drift-down", "pad", "height", marks=pytest.mark.long),
        pytest.param("px4", "range-stuck", "hover", "the rangefinder disagrees", marks=pytest.mark.long),
    ],
    indirect=["firmware"],
)
def test_a_fault_ends_unharmed_on_a_station_where_the_vehicle_stays(firmware, kind, moment, words):
    result = fly_case(Case(firmware, kind, moment), Settings() if moment == "pad" else BRIEFLY)
    assert (result.void, result.is_sound, len(result.armings)) == (None, True, result.case.flights)
    assert words in result.exits[0] and "HaltError" in result.exits[1]


@long_on_px4
def test_a_forced_disarm_at_1_m_is_a_stop(firmware):
    result = fly_case(Case(firmware, "forced-disarm", "descent"), BRIEFLY)
    assert "this was no landing" in result.exits[0] and "HaltError" in result.exits[1]


@pytest.mark.long
def test_px4s_events_are_heard(px4):
    assert "PX4 event check_" in str(fly_case(Case(px4, "gps-lost", "cruise"), BRIEFLY).alarms)


@long_on_px4
def test_a_landing_waits_in_the_air_until_the_fix_is_back(firmware):
    cycle = cycle_for(firmware)
    cycle = replace(cycle, vehicle=replace(cycle.vehicle, gps_fix="rtk"))
    pad, lost_s = cycle.network.by_id["p1"], []

    def receiver(message):
        """The simulated receivers cannot lose RTK, so their report is changed on its way."""
        now = bench.witness.track[-1]
        if not lost_s and pad.distance_m(now.x_m, now.y_m) < 20:
            lost_s.append(now.time_s)
        if message.get_type() == "GPS_RAW_INT":
            is_lost = lost_s and now.time_s < lost_s[0] + 50
            message.fix_type = mav.GPS_FIX_TYPE_RTK_FLOAT if is_lost else mav.GPS_FIX_TYPE_RTK_FIXED

    with bench_for(firmware, cycle, {}, stock=False) as bench:
        link = bench.link()
        link.taps.append(receiver)
        assert fly(cycle, link, improve=keep_the_plan).failure is None
    track = bench.witness.track
    assert min(now.height_m for now in track if 0 <= now.time_s - lost_s[0] <= 50) > 5
    flights = flights_in(track, {site.id: (site.x_m, site.y_m) for site in cycle.network.stations})
    assert [(flight.station, flight.harms) for flight in flights] == [("p1", ()), ("p0", ())]


def test_every_packet_may_come_again_a_moment_later(ardupilot):
    cycle, echoes = cycle_for(ardupilot), []
    with bench_for(ardupilot, cycle, {}, stock=False) as bench:
        codec, read = new_codec(None, 0, 0), bench.read

        def read_with_an_echo(timeout_s):
            """Each read is a tenth of a second."""
            echoes.append(b"".join(bytes(message.get_msgbuf()) for message in decode(codec, read(timeout_s))))
            return echoes[-1] + b"".join(echoes[-4:-3])

        bench.read = read_with_an_echo
        result = fly(cycle, bench.link(), improve=keep_the_plan)
    assert (result.failure, result.sensors_charged, result.landings) == (None, 2, 2)
