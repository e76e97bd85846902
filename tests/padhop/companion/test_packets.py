"""Packets that come twice or late, and the end of the autopilot's clock."""

import itertools

import pytest

from benchmarks.trial import Trial
from mavlink_export.link.link import Link
from padhop.logs.tlog import tlog_readings
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from tests.flights import alerts, assert_as_planned, tight_cycle


class Router:
    """Between the vehicle and padhop. `lags_s` gives, for each message, how late each of its copies arrives."""

    def __init__(self, vehicle, lags_s):
        self._vehicle, self._lags_s, self._queue = vehicle, lags_s, []
        self.write, self.close = vehicle.write, vehicle.close
        vehicle.connect(self._carry)

    def _carry(self, message):
        self._vehicle._codec.send(message)
        packet = self._vehicle.read(0)
        self._queue += [(self._vehicle.time_s + lag_s, packet) for lag_s in self._lags_s(message)]

    def read(self, _):
        if not any(due_s <= self._vehicle.time_s for due_s, _ in self._queue):
            self._vehicle.step()
        now_s, queue = self._vehicle.time_s, sorted(self._queue, key=lambda entry: entry[0])
        self._queue = [entry for entry in queue if entry[0] > now_s]
        return b"".join(packet for due_s, packet in queue if due_s <= now_s)


def routed(tmp_path, lags_s):
    trial = Trial(tight_cycle(), tmp_path)
    trial.pilot.airframe.step_s = 1.0
    trial.connect = lambda vehicle: Link(Router(vehicle, lags_s), clock=lambda: vehicle.time_s)
    return trial


@pytest.mark.parametrize("lag_s", [0, 0.3, 4])
def test_every_packet_may_come_twice(tmp_path, lag_s):
    trial = routed(tmp_path, lambda _: (0, lag_s))
    assert_as_planned(trial, trial.run())
    assert (alerts(trial), trial.events("link"), len(trial.pilot.spells)) == ("", [], 4)


def test_every_eleventh_report_may_come_4_s_late(tmp_path):
    count = itertools.count()
    reports = ("GLOBAL_POSITION_INT", "BATTERY_STATUS", "RELAY_STATUS", "VFR_HUD", "GPS_RAW_INT")
    trial = routed(tmp_path, lambda message: (4 if message.get_type() in reports and next(count) % 11 == 0 else 0,))
    assert_as_planned(trial, trial.run())
    assert (alerts(trial), trial.events("link")) == ("", [])


@pytest.mark.parametrize("wraps_at_s", [300, 1_000], ids=["on the base", "in flight"])
def test_the_clock_may_wrap(trial, wraps_at_s):
    trial.connect = BuiltinVehicle.link
    trial.vehicle.booted_s = wraps_at_s - 2**32 / 1_000
    assert_as_planned(trial, trial.run())
    assert (trial.events("link"), trial.flights[0].began_s < 1_000 < trial.flights[0].began_s + 400) == ([], True)
    (boot,) = tlog_readings(next(trial.folder.glob("*.tlog")).read_bytes())
    assert boot.fixes[-1].time_s - boot.fixes[0].time_s == pytest.approx(trial.vehicle.time_s, abs=10)
