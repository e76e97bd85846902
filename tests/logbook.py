"""A made-up vehicle flown by hand, and its logs in each format. It shares nothing with the cost model."""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

from mavlink_export.codec import mav
from planner.model.geodesy import LatLon
from tests.fields import CANBERRA

STEP_S = 0.2
BATTERY_J, VOLTS = 1_000_000, 20.0
HOVER_W, CLIMB_W, DESCENT_W = 600.0, 750.0, 520.0
ACCELERATION_MPS2, CLIMB_MPS, DESCENT_MPS = 2.0, 2.0, 1.0
_BAT_FIELDS = ["TimeUS", "Inst", "Volt", "Curr", "CurrTot", "EnrgTot", "RemPct"]


def level_w(airspeed_mps):
    return HOVER_W + 1.5 * airspeed_mps**2


class Row(NamedTuple):
    time_s: float
    lat_deg: float
    lon_deg: float
    altitude_m: float
    airborne: bool
    power_w: float
    used_j: float
    item: int

    @property
    def share(self):
        return 1 - self.used_j / BATTERY_J


@dataclass
class Logbook:
    """`wind_mps` is east and north. Each method adds rows, and returns the logbook."""

    wind_mps: tuple = (0.0, 0.0)
    shows_wind: bool = False
    error_m: tuple = (0.0, 0.0)

    def __post_init__(self):
        self.rows, self.waits_s, self.at, self.used_j = [], [0.0], [0.0, 0.0, 0.0], 0.0
        self.stand(5)

    def _step(self, velocity_mps, power_w, airborne=True):
        self.at = [at + speed * STEP_S for at, speed in zip(self.at, velocity_mps, strict=True)]
        self.used_j = max(0.0, self.used_j + power_w * STEP_S)
        where, time_s = CANBERRA.at(self.at[0] + self.error_m[0], self.at[1]), 10 + len(self.rows) * STEP_S
        state = (airborne, max(0.0, power_w), self.used_j, len(self.waits_s) - 1)
        self.rows.append(Row(time_s, where.lat_deg, where.lon_deg, 500 + self.at[2] + self.error_m[1], *state))

    def stand(self, seconds, charging_w=0.0):
        for _ in range(round(seconds / STEP_S)):
            self._step((0, 0, 0), -charging_w, airborne=False)
        return self

    def hover(self, seconds, asked=False):
        self.waits_s.append(seconds if asked else 0.0)
        for _ in range(round(seconds / STEP_S)):
            self._step((0, 0, 0), level_w(math.hypot(*self.wind_mps)))
        self.waits_s.append(0.0)
        return self

    def rise_to(self, height_m):
        rate_mps, power_w = (CLIMB_MPS, CLIMB_W) if height_m > self.at[2] else (-DESCENT_MPS, DESCENT_W)
        for _ in range(round((height_m - self.at[2]) / rate_mps / STEP_S)):
            self._step((0, 0, rate_mps), power_w * level_w(math.hypot(*self.wind_mps)) / HOVER_W)
        return self

    def glide(self, velocity_mps, seconds, power_w):
        """At one velocity, which is east, north and up."""
        for _ in range(round(seconds / STEP_S)):
            self._step(velocity_mps, power_w)
        return self

    def through(self, *points, speed_mps=8.0):
        """From rest to rest, taking any corners at full speed."""
        lengths_m = list(map(math.dist, [self.at[:2], *points[:-1]], points))
        left_m, now_mps = sum(lengths_m), 0.0
        for point in points:
            while (gap_m := math.dist(self.at[:2], point)) > 0.01:
                braking_mps = math.sqrt(2 * ACCELERATION_MPS2 * max(left_m, 0.01))
                now_mps = min(speed_mps, now_mps + ACCELERATION_MPS2 * STEP_S, braking_mps)
                step_mps = min(now_mps, gap_m / STEP_S)
                velocity_mps = [(to - at) / gap_m * step_mps for at, to in zip(self.at, point, strict=False)]
                self._step((*velocity_mps, 0), level_w(math.dist(velocity_mps, self.wind_mps)))
                left_m -= step_mps * STEP_S
        return self

    def sortie(self, *sensors, speed_mps=8.0, hover_s=2):
        """As one of our missions flies it, at 30 m with hovers at 10 m, and back to where it started."""
        home = self.at[:2]
        for sensor in sensors:
            self.rise_to(30).through(sensor, speed_mps=speed_mps).rise_to(10).hover(1).hover(hover_s, asked=True)
        return self.rise_to(30).through(home, speed_mps=speed_mps).rise_to(0).hover(2).stand(5)

    def reset(self, east_m=0.0, up_m=0.0):
        """The estimate jumps, and the vehicle stays where it is."""
        self.error_m = (self.error_m[0] + east_m, self.error_m[1] + up_m)
        return self

    def tlog(self, path, battery="energy", landed_state=True, kind=mav.MAV_TYPE_QUADROTOR, lost=(0, 0), ids=(0,)):
        """`battery` is the best that it reports. Rows within the times `lost` are left out."""
        codec = mav.MAVLink(None, 1, 1)

        def heartbeat(row):
            status = mav.MAV_STATE_ACTIVE if row.airborne else mav.MAV_STATE_STANDBY
            return codec.heartbeat_encode(kind, mav.MAV_AUTOPILOT_ARDUPILOTMEGA, 128, 3, status)

        messages = [heartbeat(self.rows[0])]
        for seq, wait_s in enumerate(self.waits_s):
            item = (mav.MAV_CMD_NAV_LOITER_TIME, 0, 1, wait_s, 0, 0, 0, 0, 0, 0)
            messages.append(codec.mission_item_int_encode(255, 0, seq, 3, *item))
        for number, row in enumerate(self.rows):
            if lost[0] <= row.time_s < lost[1]:
                continue
            place = (round(row.lat_deg * 1e7), round(row.lon_deg * 1e7), round(row.altitude_m * 1e3))
            messages.append(codec.global_position_int_encode(round(row.time_s * 1e3), *place, 0, 0, 0, 0, 0))
            if number % 2:
                continue
            messages += [heartbeat(row), codec.mission_current_encode(row.item)]
            if landed_state:
                messages.append(codec.extended_sys_state_encode(0, 1 + row.airborne))
            if self.shows_wind:
                east_mps, north_mps = self.wind_mps
                from_deg = math.degrees(math.atan2(-east_mps, -north_mps))
                messages.append(codec.wind_encode(from_deg, math.hypot(*self.wind_mps), 0))
            volts_mv, current_ca, percent = int(VOLTS * 1e3), round(row.power_w / VOLTS * 100), int(row.share * 100)
            drawn = {
                "energy": (current_ca, -1, int(row.used_j / 100), percent),
                "mah": (current_ca, int(row.used_j / VOLTS / 3.6), -1, percent),
                "percent": (-100, 0, -1, percent),
            }
            if battery in drawn:
                messages += [
                    codec.battery_status_encode(number, 0, 0, 0, [volts_mv] + [65535] * 9, *drawn[battery])
                    for number in ids
                ]
            elif battery == "sys_status":
                messages.append(codec.sys_status_encode(0, 0, 0, 0, volts_mv, current_ca, percent, 0, 0, 0, 0, 0, 0))
        path.write_bytes(b"".join(bytes(8) + message.pack(codec) for message in messages))
        return path

    def dataflash(self, path, firmware="ArduCopter V4.5.7", battery_fields=7, lost_items=()):
        formats = {
            "FMT": (128, "BB4s16s64s", "BBnNZ", "Type,Length,Name,Format,Columns"),
            "MSG": (1, "Q64s", "QZ", "TimeUS,Message"),
            "POS": (2, "Qiif", "QLLf", "TimeUS,Lat,Lng,Alt"),
            "BAT": (3, *["QBffffB"[:battery_fields]] * 2, ",".join(_BAT_FIELDS[:battery_fields])),
            "EV": (4, "QB", "QB", "TimeUS,Id"),
            "CMD": (5, "QHHf", "QHHf", "TimeUS,CNum,CId,Prm1"),
        }

        def record(name, *values):
            return b"\xa3\x95" + struct.pack(
                f"<B{formats[name][1]}", formats[name][0], *values[: len(formats[name][2])]
            )

        records = [
            record("FMT", number, struct.calcsize(f"<{layout}") + 3, name.encode(), letters.encode(), columns.encode())
            for name, (number, layout, letters, columns) in formats.items()
        ]
        records.append(record("MSG", 1, firmware.encode()))
        for before, row in zip([self.rows[0], *self.rows], self.rows, strict=False):
            at_us, counters = round(row.time_s * 1e6), (row.used_j / VOLTS / 3.6, row.used_j / 3_600)
            records.append(record("POS", at_us, round(row.lat_deg * 1e7), round(row.lon_deg * 1e7), row.altitude_m))
            records.append(record("BAT", at_us, 0, VOLTS, row.power_w / VOLTS, *counters, int(row.share * 100)))
            records.append(record("BAT", at_us, 1, 5, 1, 0, 0, 100))
            if row.airborne != before.airborne:
                records.append(record("EV", at_us, 28 if row.airborne else 18))
            if row.item != before.item:
                for item in sorted({*range(before.item + 1, row.item + 1)} - {*lost_items}):
                    records.append(record("CMD", at_us, item, mav.MAV_CMD_NAV_LOITER_TIME, self.waits_s[item]))
        path.write_bytes(b"".join(records))
        return path

    def dataflash_of_2015(self, path):
        """Milliseconds, events without a time, hundredths of volts and amperes, and no POS."""
        formats = {
            1: ("GPS", "BIiiiI", "BILLeI", "Status,TimeMS,Lat,Lng,Alt,T"),
            2: ("CURR", "Ihhf", "Ihhf", "TimeMS,Volt,Curr,CurrTot"),
            3: ("EV", "B", "B", "Id"),
        }

        def record(number, *values):
            return b"\xa3\x95" + struct.pack(f"<B{formats[number][1]}", number, *values)

        records = [
            b"\xa3\x95\x80"
            + struct.pack("<BB4s16s64s", number, struct.calcsize(f"<{layout}") + 3, *map(str.encode, (name, *texts)))
            for number, (name, layout, *texts) in formats.items()
        ]
        for before, row in zip([self.rows[0], *self.rows], self.rows, strict=False):
            at_ms, place = round(row.time_s * 1e3), (row.lat_deg * 1e7, row.lon_deg * 1e7, row.altitude_m * 100)
            records.append(record(1, 3, 400_000_000 + at_ms, *map(round, place), at_ms))
            records.append(record(2, at_ms, int(VOLTS * 100), int(row.power_w / VOLTS * 100), row.used_j / VOLTS / 3.6))
            if row.airborne != before.airborne:
                records.append(record(3, 28 if row.airborne else 18))
        path.write_bytes(b"".join(records))
        return path

    def ulog(self, path, clock_s=0, position="global"):
        """`position` is "global", "local", "local with its origin" or None."""
        origin = "double ref_lat;double ref_lon;float ref_alt;bool xy_global;"
        topics = {
            "vehicle_local_position": ("fffddf?", f"float x;float y;float z;{origin}"),
            "vehicle_global_position": ("ddf", "double lat;double lon;float alt;"),
            "battery_status": ("ffff", "float voltage_v;float current_a;float discharged_mah;float remaining;"),
            "vehicle_land_detected": ("?", "bool landed;"),
            "navigator_mission_item": ("Hf", "uint16_t nav_cmd;float time_inside;"),
        }

        def record(kind, body):
            return struct.pack("<Hc", len(body), kind) + body

        def data(name, row, *values):
            layout = f"<HQ{topics[name][0]}"
            return record(
                b"D", struct.pack(layout, list(topics).index(name), round((clock_s + row.time_s) * 1e6), *values)
            )

        records = [record(b"F", f"{name}:uint64_t timestamp;{fields}".encode()) for name, (_, fields) in topics.items()]
        records += [record(b"A", struct.pack("<BH", 0, number) + name.encode()) for number, name in enumerate(topics)]
        for before, row in zip([self.rows[0], *self.rows], self.rows, strict=False):
            if position == "global":
                records.append(data("vehicle_global_position", row, row.lat_deg, row.lon_deg, row.altitude_m))
            elif position:
                east_m, north_m = CANBERRA.offset_m(LatLon(row.lat_deg, row.lon_deg))
                start = (CANBERRA.lat_deg, CANBERRA.lon_deg, 500, position != "local")
                records.append(data("vehicle_local_position", row, north_m, east_m, 500 - row.altitude_m, *start))
            records.append(data("battery_status", row, VOLTS, row.power_w / VOLTS, row.used_j / VOLTS / 3.6, row.share))
            records.append(data("vehicle_land_detected", row, not row.airborne))
            if row.item != before.item:
                records.append(data("navigator_mission_item", row, mav.MAV_CMD_NAV_LOITER_TIME, self.waits_s[row.item]))
        path.write_bytes(b"ULog\x01\x12\x35\x01" + bytes(8) + b"".join(records))
        return path
