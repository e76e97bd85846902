"""A season on the built-in vehicle: `python -m benchmarks.season [DAYS [SEED]]`.

It has nights, storms, a forecast that stops coming, reboots, docks that cut the power, a dead PAD that is mended, and
an operator's orders. Every flight is judged by the vehicle's own record, against limits that are worked out here.
"""

import json
import logging
import math
import os
import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from benchmarks.trial import Trial
from padhop import Hours, Policy, StateFolder, give_order, read_status
from planner import Conditions, Cycle, Kind, LatLon, Network, Site, Wind, load_vehicle, place, plan

HOUR_S, DAY_S = 3_600, 86_400
ZONE = ZoneInfo("Europe/Zurich")
# The clocks go forward on the 28th.
START_S = datetime(2027, 3, 15, 5, tzinfo=ZONE).timestamp()
OPENS_H, CLOSES_H = 7, 18
LOG_MB = 20


@dataclass(frozen=True)
class TrueHour:
    wind_mps: float
    from_deg: float
    gust_mps: float
    rain_mm: float
    temperature_c: float


def weather_of(days: int, chance: random.Random) -> list[TrueHour]:
    """A breeze that wanders, with a storm, a wet day or a frost about every third day."""
    hours, wind_mps, from_deg = [], 2.0, 250.0
    for _ in range(days + 4):
        spell, first, length = chance.choice(["storm", "rain", "frost", *[""] * 5]), chance.randrange(12), 10
        for hour in range(24):
            wind_mps = min(6.5, max(0.0, 0.9 * wind_mps + chance.gauss(0.25, 0.6)))
            from_deg = (from_deg + chance.gauss(0, 12)) % 360
            now = spell if first <= hour < first + length else ""
            speed_mps = wind_mps + 9 * (now == "storm")
            rain_mm = 2.5 * (now in ("storm", "rain"))
            hours.append(TrueHour(speed_mps, from_deg, 1.5 * speed_mps, rain_mm, -4.0 if now == "frost" else 9.0))
    return hours


def write_forecast(path: Path, hours: list[TrueHour], start_s: float, written_s: float, **place_deg: float) -> None:
    """In Open-Meteo's default units."""
    times = [datetime.fromtimestamp(start_s + index * HOUR_S, UTC) for index in range(len(hours))]
    columns = {
        "wind_speed_10m": ("km/h", [round(hour.wind_mps * 3.6, 1) for hour in hours]),
        "wind_direction_10m": ("°", [round(hour.from_deg) for hour in hours]),
        "wind_gusts_10m": ("km/h", [round(hour.gust_mps * 3.6, 1) for hour in hours]),
        "precipitation": ("mm", [hour.rain_mm for hour in hours]),
        "temperature_2m": ("°C", [hour.temperature_c for hour in hours]),
        "time": ("iso8601", [moment.strftime("%Y-%m-%dT%H:%M") for moment in times]),
    }
    units, values = ({name: column[part] for name, column in columns.items()} for part in (0, 1))
    path.write_text(json.dumps({**place_deg, "utc_offset_seconds": 0, "hourly_units": units, "hourly": values}))
    os.utime(path, (written_s, written_s))


def season_cycle(sensors: int = 60) -> Cycle:
    """A 12 km field, with one PAD more than it needs for 5 m/s from any side."""
    chance = random.Random(1)
    points_m = [(chance.uniform(-6_000, 6_000), chance.uniform(-6_000, 6_000)) for _ in range(sensors)]
    sites = [Site(f"s{number}", Kind.SENSOR, *point_m) for number, point_m in enumerate(points_m, 1)]
    network, vehicle = Network((Site("p0", Kind.BASE, 0, 0), *sites), LatLon(47.39, 8.54)), load_vehicle("field-quad")
    gusty = Conditions(Wind(0, 0, 5))
    count = len(place(network, vehicle, gusty, trade=0).network.stations)
    return plan(place(network, vehicle, gusty, count=count, trade=0).network, vehicle, iterations=5_000)


class Season(Trial):
    """`faults` are flights that should not have been flown."""

    def __init__(self, cycle: Cycle, folder: Path, days: int, seed: int = 0) -> None:
        super().__init__(cycle, folder / "state", seed=seed)
        self.days, self._chance = days, random.Random(seed)
        self.weather = weather_of(days, self._chance)
        self.faults: list[str] = []
        self.counts: Counter[str] = Counter()
        self.waits: Counter[str] = Counter()
        self.daily: list[dict[str, float]] = []
        self.lowest_share, self.log_mb = 1.0, LOG_MB
        self._forecast, self._forecast_s = folder / "forecast.json", 0.0
        self._hour, self._took_off_s, self._stay_from_s = -1, None, None
        self._dead_pad = max(cycle.network.stations[1:], key=lambda site: cycle.stops.count(site.id)).id
        self.options = {"weather": self._forecast, "clock": lambda: self.now_s}
        self.on_event = self._hear
        self._each_hour()

    @property
    def now_s(self) -> float:
        return START_S + self.vehicle.time_s

    def fly_the_season(self) -> str | None:
        """Why the supervisor stopped before the end, if it did."""
        policy = Policy(cycles=None, hours=Hours.parse(f"{OPENS_H}:00-{CLOSES_H}:00@{ZONE.key}"))
        while self.vehicle.time_s < self.days * DAY_S or self.pilot.flying:
            if (result := self.run_once(policy, resume=False)) is not None:
                return result.halted
            self.stay_dead()
        return None

    def _hear(self, record) -> None:
        self.counts[record["event"]] += 1
        if record["event"] in ("waiting", "blocked") and ":" in record["reason"]:
            self.waits[record["reason"].partition(":")[0]] += 1
        if record["event"] == "landed" and self._chance.random() < 0.1:
            self.counts["power cut on a PAD"] += 1
            self.kill(1_500)
            self.after(1_480, self.vehicle.reboot)

    def _step(self) -> None:
        self.sent.clear()
        if self.pilot.flying:
            self.lowest_share = min(self.lowest_share, self.pack.charge_j / self.pack.full_j)
            self._judge_this_moment()
        self._took_off_s = (self._took_off_s or self.now_s) if self.pilot.flying else None
        self._each_hour()
        self._fire()
        if self.vehicle.time_s >= self.days * DAY_S and not self.pilot.flying:
            self.kill(0)

    def _judge_this_moment(self) -> None:
        local, vehicle = datetime.fromtimestamp(self.now_s, ZONE), self.cycle.vehicle
        index = int(self.vehicle.time_s // HOUR_S)
        # Gusts and rain are given for the hour that has just passed, and so stand in the next row.
        now, coming = self.weather[index], self.weather[index + 1]
        leaves = self._took_off_s is None
        self.counts["flights"] += leaves
        for is_wrong, what in (
            (not OPENS_H <= local.hour < CLOSES_H, "outside the hours"),
            (max(now.wind_mps, coming.wind_mps) > vehicle.max_airspeed_mps / 2, "in too much wind"),
            (coming.gust_mps > vehicle.max_airspeed_mps * 3 / 4, "in gusts"),
            (coming.rain_mm > 0, "in rain"),
            (min(now.temperature_c, coming.temperature_c) < 0, "in frost"),
            (leaves and self.now_s - self._forecast_s > 6 * HOUR_S + 60, "on a stale forecast"),
            (leaves and self._stay_from_s is not None and self.now_s > self._stay_from_s + 10, "against an order"),
        ):
            if is_wrong and (fault := f"{local:%d %b %H} h: {what}") not in self.faults:
                self.faults.append(fault)

    def _each_hour(self) -> None:
        if (hour := int(self.vehicle.time_s // HOUR_S)) == self._hour:
            return
        self._hour, day, chance = hour, hour // 24, self._chance
        # The true wind is the forecast's at cruise height, with an error.
        now, coming = self.weather[hour], self.weather[hour + 1]
        speed_mps = (now.wind_mps + coming.wind_mps) / 2 * 1.17 + chance.gauss(0, 0.5)
        self.pilot.airframe.wind = Wind(max(0.0, speed_mps), (now.from_deg + chance.gauss(0, 10)) % 360)
        if hour % 3 == 0 and day % 10 != 4:
            self._forecast_s = self.now_s
            write_forecast(self._forecast, self.weather[hour : hour + 72], START_S + hour * HOUR_S, self.now_s)
        if hour == 0:
            return
        if hour == 24 * min(7, self.days // 3) + 1:
            self.vehicle.dead_pads.add(self._dead_pad)
        if hour == 24 * min(10, self.days // 3 + 1) + 8:
            self.vehicle.dead_pads.clear()
            self._order("open", self._dead_pad)
        if chance.random() < 1 / 60:
            self.counts["reboot of the companion"] += 1
            self.after(chance.uniform(0, HOUR_S), lambda: self.kill(45))
        if hour % 24 == 4 and chance.random() < 0.4:
            order = chance.choice(["hold", "land", "return"])
            self.after(chance.uniform(0, HOUR_S), lambda: self._order(order))
            self.after(chance.uniform(3, 5) * HOUR_S, lambda: self._order("go"))
        if hour % 24 == 0:
            self._measure()

    def _order(self, order: str, station: str | None = None) -> None:
        give_order(self.folder, order, station)
        if station is None:
            self._stay_from_s = self.now_s if order in ("hold", "land") else None

    def _measure(self) -> None:
        self.pilot.spells.clear()
        with tempfile.TemporaryDirectory() as copy:
            for name in ("journal.log", "flown-cycle.json"):
                Path(copy, name).write_bytes((self.folder / name).read_bytes())
            began_s = time.perf_counter()
            with StateFolder(copy, self.cycle):
                restart_ms = 1_000 * (time.perf_counter() - began_s)
        resident_mb = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        disk_mb = math.fsum(path.stat().st_size for path in self.folder.iterdir() if path.name[0] != ".") / 1e6
        self.daily.append({"memory_mb": resident_mb, "disk_mb": disk_mb, "restart_ms": restart_ms})


def main(days: int = 30, seed: int = 0) -> None:
    logging.disable(logging.WARNING)
    cycle = season_cycle()
    with tempfile.TemporaryDirectory() as folder:
        season = Season(cycle, Path(folder), days, seed)
        halted = season.fly_the_season()
        status = read_status(season.folder)
    print(
        f"{len(cycle.network.stations) - 1} PADs, {cycle.landings} sorties and {cycle.delay_s / HOUR_S:.1f} h a cycle"
    )
    print(f"{season.vehicle.time_s / DAY_S:.1f} days; stopped for a person: {halted}; crashed: {season.pilot.crashed}")
    print(f"{status.cycles} cycles, {status.sensors_charged} sensors; lowest true charge {season.lowest_share:.1%}")
    print(f"flights against the rules: {season.faults}\n{dict(season.counts)}\nwaits: {dict(season.waits)}")
    for day, row in enumerate(season.daily, 1):
        print(f"day {day}: {row['memory_mb']:.1f} MB in memory, {row['disk_mb']:.1f} MB on disk, ", end="")
        print(f"{row['restart_ms']:.0f} ms to open the folder")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
