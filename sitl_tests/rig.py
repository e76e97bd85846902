"""A test bench: real firmware, a witness of the truth on its second link, and padhop as a process of its own."""

import contextlib
import json
import socket
import struct
import subprocess
import sys
import threading
import time
from dataclasses import replace
from itertools import groupby

from mavlink_export.autopilots import autopilot_named
from mavlink_export.codec import mav
from mavlink_export.link.link import decode, new_codec
from mavlink_export.protocol.commands import command_message
from padhop.logs.track import TRUTH_MESSAGES, flights_in
from padhop.simulators.sitl import start_sitl
from padhop.simulators.world import World
from padhop.state.journal import read_journal
from planner.formats.cycle_json import save_cycle
from planner.formats.profile import load_vehicle
from tests.fields import cycle_along

# Far longer than any flight here, on however busy a machine.
WALL_LIMIT_S = 900


def tight_cycle(firmware, network, walk, share=0.95, **changes):
    """The simulator's profile with a battery that the longest sortie takes to this share of what it allows."""
    vehicle = replace(load_vehicle(f"sitl-{firmware}"), pad_power_w=2_000, pad_overhead_s=5, **changes)
    longest_j = max(sortie.energy_j for sortie in cycle_along(network, walk, vehicle).sorties)
    return cycle_along(network, walk, replace(vehicle, battery_j=round(longest_j / share / (1 - vehicle.reserve), -3)))


class Radio:
    """Carries the companion's link to a TCP port on the loopback, and can fall silent."""

    def __init__(self, port):
        self.silent = False
        self.on_sent = lambda message: None
        self._port, self._stopping = port, False
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self.url = f"tcp:127.0.0.1:{self._server.getsockname()[1]}"
        self._client = None
        self._threads = [threading.Thread(target=carry, daemon=True) for carry in (self._down, self._up)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stopping = True
        for thread in self._threads:
            thread.join(10)
        self._server.close()

    def _down(self):
        while not self._stopping:
            data, client = self._port.read(0.02), self._client
            if data and client and not self.silent:
                with contextlib.suppress(OSError):
                    client.sendall(data)

    def _up(self):
        self._server.settimeout(0.05)
        while not self._stopping:
            with contextlib.suppress(OSError), self._server.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client, codec = client, new_codec(None, 0, 0)
                while data := client.recv(4096):
                    for message in () if self.silent else decode(codec, data):
                        self._port.write(bytes(message.get_msgbuf()))
                        self.on_sent(message)
            self._client = None


class Rig:
    def __init__(self, sitl, cycle, folder):
        self.cycle, self.folder, self.autopilot = cycle, folder, autopilot_named(sitl.firmware)
        self.world, self.radio = World(sitl, cycle), Radio(sitl.companion)
        self.witness, self.now = self.world.witness, self.world.telemetry
        parameters = {**sitl.parameters, "PWM_MAIN_FUNC5": 301}
        self.now.watch_the_charger(self.autopilot.charger_reader(cycle.vehicle, parameters))
        fast = (mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, TRUTH_MESSAGES[sitl.firmware])
        self.world.streams_hz |= dict.fromkeys(fast, 10) | self.autopilot.streams_hz(cycle.vehicle)
        self.world.watchers.append(self._fire)
        self.takeoff_shares = []
        self._was_airborne, self._lowest_percent = False, 100
        self.kills = 0
        self._triggers, self._process = [], None
        save_cycle(cycle, folder / "cycle.json")

    def when(self, condition, action):
        self._triggers.append((condition, action))

    def after(self, time_s, action):
        due_s = self.now.time_s + time_s
        self.when(lambda: self.now.time_s >= due_s, action)

    def command(self, command, *params):
        self.world.link.send(command_message(self.world.link.peer, command, *params))

    def kill(self):
        self.kills += 1
        self._process.kill()

    def fly(self, *flags):
        """Run `padhop fly` until it ends by itself, starting it again after each kill. Returns its JSON."""
        words = ["fly", "cycle.json", "--connect", self.radio.url, "--state", "state", "--yes", "--json", *flags]
        while True:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "padhop", *words], cwd=self.folder, stdout=subprocess.PIPE, text=True
            )
            try:
                out = self._process.communicate(timeout=WALL_LIMIT_S)[0]
            finally:
                self._process.kill()
            if self._process.returncode >= 0:
                result = json.loads(out)
                assert self._process.returncode == int("error" in result)
                return result

    def preflight(self):
        words = ["preflight", "cycle.json", "--connect", self.radio.url, "-o", "fix.param", "--json"]
        done = subprocess.run([sys.executable, "-m", "padhop", *words], cwd=self.folder, stdout=subprocess.PIPE)
        report = json.loads(done.stdout)
        assert done.returncode == int(not report["ok"])
        return report

    def take_the_advice(self):
        """Load the file that `preflight` writes, as a ground station would, until it is empty. Gives the report."""
        for _ in range(3):
            if not (report := self.preflight())["parameters"]:
                return report
            for line in (self.folder / "fix.param").read_text().splitlines():
                if not line.startswith("#"):
                    self._load(line)
            self.wait(lambda: False, 2)
        raise AssertionError(f"the advice does not end: {report['parameters']}")

    def _load(self, line):
        if self.autopilot.name == "ardupilot":
            name, value = line.split(",")
            self.world.set_parameter(name, float(value))
            return
        system, component, name, value, kind = line.split("\t")
        if int(kind) == mav.MAV_PARAM_TYPE_INT32:
            (value,) = struct.unpack("<f", struct.pack("<i", int(value)))
        target = (int(system), int(component))
        self.world.link.send(mav.MAVLink_param_set_message(*target, name.encode(), float(value), int(kind)))

    def wait(self, condition, most_s):
        """In simulated time."""
        deadline_s, wall_s = self.now.time_s + most_s, time.monotonic() + WALL_LIMIT_S
        while not condition() and self.now.time_s < deadline_s and time.monotonic() < wall_s:
            time.sleep(0.02)
        return bool(condition())

    def wait_for_the_ground(self, most_s):
        """Until the witness has a position from after the touchdown, which comes later than the report of it."""
        return self.wait(lambda: not self.witness.samples[-1].airborne, most_s)

    def events(self, kind):
        return [event for event in read_journal(self.folder / "state") if event["event"] == kind]

    def hovered(self):
        """The sensors over which the witness saw the charger on for the full time."""
        spells = [list(spell) for on, spell in groupby(self.witness.samples, lambda sample: sample.charger_on) if on]
        return {
            site.id
            for site in self.cycle.network.sensors
            for spell in spells
            if spell[-1].time_s - spell[0].time_s >= self.cycle.vehicle.hover_time_s(site) - 0.3
            and all(site.distance_m(sample.x_m, sample.y_m) <= 1.5 for sample in spell)
        }

    def landings(self):
        """The station of each landing that the witness saw, or None for one beside any."""
        ends = [flight[-1] for flight in flights_in(self.witness.samples) if not flight[-1].airborne]
        stations = self.cycle.network.stations
        return [next((site.id for site in stations if site.distance_m(end.x_m, end.y_m) <= 1), None) for end in ends]

    def longest_idle_s(self):
        """The longest that the vehicle truly stood at the end of a flight before the autopilot said so."""
        return max(
            flight[-1].time_s - next(s.time_s for s in reversed(flight) if s.altitude_m > flight[-1].altitude_m + 0.3)
            for flight in flights_in(self.witness.samples)
        )

    def lowest_share(self):
        """The true one. PX4's simulated battery is a timer, and its percentage is that timer."""
        return self._lowest_percent / 100 if self.world.lowest_share is None else self.world.lowest_share

    def assert_journal_agrees(self):
        assert self.wait_for_the_ground(5)
        assert {event["sensor"] for event in self.events("charged")} == self.hovered()
        assert [event["station"] for event in self.events("landed")] == self.landings()
        assert None not in self.landings()
        assert self.now.charger_on is False

    def assert_complete(self, result):
        assert result.get("error") is None, result["error"]
        self.assert_journal_agrees()
        assert self.hovered() == {site.id for site in self.cycle.network.sensors}
        assert self.landings()[-1] == self.cycle.network.base.id
        assert self.lowest_share() >= self.cycle.vehicle.reserve - 1e-9
        print(f"landings {self.landings()}, replans {result['replans']}, lowest charge {self.lowest_share():.1%}")

    def _fire(self, message):
        if message.get_type() == "BATTERY_STATUS" and self.now.airborne:
            self._lowest_percent = min(self._lowest_percent, message.battery_remaining)
        if self.now.airborne and not self._was_airborne:
            self.takeoff_shares.append(self.world.share)
        self._was_airborne = self.now.airborne
        for trigger in [trigger for trigger in self._triggers if trigger[0]()]:
            self._triggers.remove(trigger)
            trigger[1]()


@contextlib.contextmanager
def rig_for(firmware, cycle, folder, **options):
    with start_sitl(firmware, cycle, **options) as sitl:
        rig = Rig(sitl, cycle, folder)
        with rig.radio, rig.world.running():
            yield rig


def set_mode(rig, ardupilot_mode, px4_main, px4_sub=0):
    mode = (ardupilot_mode,) if rig.autopilot.name == "ardupilot" else (px4_main, px4_sub)
    rig.command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *mode)
