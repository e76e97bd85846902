"""Each kind of battery monitor, with its own ways of being wrong, and the failsafe that acts on it."""

import random
from collections.abc import Mapping
from enum import Enum

from mavlink_export.codec import Message, mav
from padhop.simulators.builtin.pack import TruePack

_LOW_VOLTAGE_S = 10.0


class MonitorKind(Enum):
    ANALOG = "analog"
    """It counts what the motors draw, does not see a charge, and starts at 100% after a reboot."""
    SEES_CHARGE = "analog that sees the charge"
    """The charging current passes through it, so its count falls again, below zero after a reboot."""
    SMART = "smart"
    """The pack reports its cells and its true percentage, and refuses a reset."""
    TWO_PACKS = "two packs"
    """Two analog monitors, on packs in parallel."""
    PX4_COUNT = "PX4 with a capacity"
    """The lesser of the next kind's percentage and a count that only a reboot clears."""
    PX4_VOLTAGE = "PX4 without a capacity"
    """A percentage that is a straight line between two voltages."""


class Monitor:
    def __init__(self, pack: TruePack, kind: MonitorKind, parameters: Mapping[str, float], seed: int) -> None:
        self.kind = kind
        self.ids = (0, 1) if kind is MonitorKind.TWO_PACKS else (0,)
        self.silent: set[int] = set()
        self.voltage_gain, self.current_gain, self.noise_v = 1.0, 1.0, 0.002
        self.has_a_thermometer = kind is MonitorKind.SMART
        self.temperature_c: float | None = None
        """What it reports in place of the pack's own."""
        self.counted = 1.0
        """The share of the current that the autopilot counts. ArduPilot drops reports that are 2 s or more apart."""
        self.faults = 0
        self.line_v = (3.6, 4.05)
        """The cell voltages that PX4 takes for empty and full."""
        self.latched = False
        """Whether the failsafe has acted. It stays so until a reset or a reboot."""
        self.pack, self._parameters, self._random = pack, parameters, random.Random(seed)
        self._used_mah = self._used_j = self._low_s = 0.0

    def reboot(self) -> None:
        self._used_mah = self._used_j = 0.0
        self.latched = False

    def reset(self, percent: float) -> int:
        if self.kind in (MonitorKind.PX4_COUNT, MonitorKind.PX4_VOLTAGE):
            return int(mav.MAV_RESULT_UNSUPPORTED)
        if self.kind is MonitorKind.SMART:
            return int(mav.MAV_RESULT_FAILED)
        self._used_mah = (1 - percent / 100) * self._total("CAPACITY")
        self._used_j, self.latched = self._used_mah * 3.6 * self.pack.voltage_v, False
        return int(mav.MAV_RESULT_ACCEPTED)

    def count(self, time_s: float, armed: bool) -> None:
        """Let time pass, which may set the failsafe off."""
        voltage_v, current_a = self._read()
        current_a *= self.counted
        self._used_mah += current_a * time_s / 3.6
        self._used_j += current_a * voltage_v * time_s
        if not armed or self.latched:
            return
        self._low_s = (self._low_s + time_s) * (voltage_v < self._parameters["BATT_LOW_VOLT"])
        self.latched = (
            0 < self._total("LOW_MAH") / self._total("CAPACITY") > self._share or self._low_s > _LOW_VOLTAGE_S
        )

    @property
    def is_critical(self) -> bool:
        return 0 < self._total("CRT_MAH") / self._total("CAPACITY") > self._share

    def reports(self) -> list[Message]:
        pack, parts, smart = self.pack, len(self.ids), self.kind is MonitorKind.SMART
        voltage_v, current_a = self._read()
        voltage_mv = round(1_000 * (voltage_v + pack.cells * self._random.gauss(0, self.noise_v)))
        # Ten fields, and then four more. One that does not see the cells spreads a high voltage over the first few.
        fields = pack.cells if smart and pack.cells <= 14 else 1 + voltage_mv // 65_000
        cells_mv = [voltage_mv // fields] * fields
        voltages = (cells_mv + [65_535] * 10)[:10], (cells_mv[10:] + [0] * 4)[:4]
        counts_energy = self.kind in (MonitorKind.ANALOG, MonitorKind.SEES_CHARGE, MonitorKind.TWO_PACKS)
        drawn = (
            max(-32_767, min(32_767, round(current_a / parts * 100))),
            int(self._used_mah / parts),
            int(self._used_j / parts / 100) if counts_energy else -1,
        )
        found_c = pack.temperature_c if self.temperature_c is None and self.has_a_thermometer else self.temperature_c
        temperature = 32_767 if found_c is None else round(found_c * 100)
        percent = max(0, min(100, round(100 * self._share) if not counts_energy else int(100 * self._share)))
        state = mav.MAV_BATTERY_CHARGE_STATE_LOW if self.latched else mav.MAV_BATTERY_CHARGE_STATE_OK
        return [
            mav.MAVLink_battery_status_message(
                number, 0, 0, temperature, voltages[0], *drawn, percent, 0, state, voltages[1], 0, self.faults
            )
            for number in self.ids
            if number not in self.silent
        ]

    def _read(self) -> tuple[float, float]:
        """The voltage and the current."""
        voltage_v, power_w = self.pack.voltage_v, self.pack.power_w
        if self.kind not in (MonitorKind.SEES_CHARGE, MonitorKind.SMART):
            power_w = max(0.0, power_w)
        return voltage_v * self.voltage_gain, power_w / voltage_v * self.current_gain

    @property
    def _share(self) -> float:
        if self.kind is MonitorKind.SMART:
            return self.pack.left_j / self.pack.full_j
        counted = 1 - self._used_mah / self._total("CAPACITY")
        if self.kind not in (MonitorKind.PX4_COUNT, MonitorKind.PX4_VOLTAGE):
            return counted
        # PX4 corrects for the sag, but takes a charger's voltage for the pack's.
        (empty_v, full_v), pack = self.line_v, self.pack
        cell_v = max(pack.unloaded_v, pack.voltage_v / pack.cells) * self.voltage_gain
        return min((cell_v - empty_v) / (full_v - empty_v), counted if self.kind is MonitorKind.PX4_COUNT else 1.0)

    def _total(self, name: str) -> float:
        return self._parameters[f"BATT_{name}"] + self._parameters.get(f"BATT2_{name}", 0)
