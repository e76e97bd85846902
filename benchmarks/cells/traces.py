"""A pack that follows a measured discharge, and a charger that follows a measured charge.

A trace is a CSV file of one cell. Its first line is `# chemistry=lipo`, and its columns are `t`, `V`, `I` (positive in
a discharge), `temp_c` and `true_wh`, the energy that is truly left.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from padhop.simulators.builtin.charger import Charger
from padhop.simulators.builtin.pack import TruePack
from planner.model.vehicle import Vehicle

_POINTS = 4_000
_SHARES = np.linspace(0, 1, _POINTS + 1)
# A discharge does not show how the cell would recover. This much of its immediate sag is taken to come back slowly,
# over this share of the discharge's time.
_SLOW_SAG, _SLOW_SPAN = 0.55, 0.06
# At a steady current only the first step shows the immediate sag. It is taken to fall by this share for each degree.
_SAG_PER_K = 0.012
# A load varies if it usually moves by this share from one row to the next.
_VARYING = 0.015


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    chemistry: str
    time_s: np.ndarray
    voltage_v: np.ndarray
    current_a: np.ndarray
    temperature_c: np.ndarray
    share: np.ndarray
    """Of the most that it holds in the trace."""
    gentlest: "Trace | None" = None

    @property
    def drawn_ah(self) -> np.ndarray:
        return np.cumsum(np.diff(self.time_s, prepend=0) * self.current_a) / 3_600


def read_discharges(folder: Path) -> list[Trace]:
    """Files are named `d_TYPE_…`, or `m_TYPE_…` for real flights, whose true capacity is not known."""
    traces = [read_trace(path) for path in sorted(folder.glob("[dm]_*.csv"))]

    def with_the_gentlest(trace: Trace) -> Trace:
        kin = [other for other in traces if other.name.split("_")[:2] == trace.name.split("_")[:2]]
        gentlest = max(kin, key=lambda other: np.diff(other.time_s, prepend=0) @ (other.voltage_v * other.current_a))
        if gentlest is trace:
            return trace
        return _continued(trace, gentlest) if trace.name.startswith("m_") else replace(trace, gentlest=gentlest)

    return list(map(with_the_gentlest, traces))


def _continued(flight: Trace, deepest: Trace) -> Trace:
    """A real flight ends well above empty, and goes on as the deepest one of its kind does."""
    later = deepest.share < flight.share[-1]
    if not later.any():
        return flight
    times_s = deepest.time_s[later] - deepest.time_s[later][0] + flight.time_s[-1]
    columns = ("voltage_v", "current_a", "temperature_c", "share")
    joined = {name: np.append(getattr(flight, name), getattr(deepest, name)[later]) for name in columns}
    return replace(flight, time_s=np.append(flight.time_s, times_s), **joined)


def read_trace(path: Path) -> Trace:
    with path.open() as file:
        facts = dict(fact.split("=") for fact in file.readline()[1:].split())
        time_s, voltage_v, current_a, temperature_c, left_wh = np.genfromtxt(file, delimiter=",", skip_header=1).T
    return Trace(path.stem, facts["chemistry"], time_s, voltage_v, current_a, temperature_c, left_wh / left_wh.max())


class MeasuredPack(TruePack):
    """In a hover it shows the trace's voltage at each share of its energy, with every dip and all its warming.

    Another load moves that by the cell's immediate sag. Below the end of a trace, the simulated pack's curve goes on.
    """

    def __init__(self, vehicle: Vehicle, cells: int, trace: Trace, full_j: float) -> None:
        super().__init__(vehicle, cells)
        self.full_j = self.charge_j = full_j
        self.slow_sags, self._lagged_loads = [(_SLOW_SAG, _SLOW_SPAN * full_j / vehicle.battery_j)], [0.0]
        self.charging_v: float | None = None
        """A measured charger's, while that is on."""
        self._resting_v, self._sags_v, self._rough_v, self._temperatures_c = _tables(trace, vehicle)
        self._usual_sag_v = float(np.median(self._sags_v[_POINTS // 2 :]))
        self.air_c = self.temperature_c = self._temperatures_c[-1]

    @property
    def left_j(self) -> float:
        return self.charge_j

    @property
    def voltage_v(self) -> float:
        if self.charging_v is not None:
            return self.cells * self.charging_v
        return super().voltage_v + self.cells * self._at(self._rough_v) * min(1.0, max(0.0, self._load))

    def draw(self, power_w: float, time_s: float) -> None:
        before_c, self.charging_v = self.temperature_c, None
        super().draw(power_w, time_s)
        cooled_c = self.air_c + (before_c - self.air_c) * math.exp(-time_s / 900)
        self.temperature_c = self._at(self._temperatures_c) if self._load > 0.5 else cooled_c

    def _at(self, table: list[float]) -> float:
        return table[round(self.share * _POINTS)]

    def _open_circuit_v(self, share: float) -> float:
        at = min(_POINTS - 1e-9, max(0.0, share * _POINTS))
        low_v, high_v = self._resting_v[int(at) : int(at) + 2]
        return low_v + (high_v - low_v) * (at % 1)

    @property
    def _immediate_v(self) -> float:
        return self._at(self._sags_v) if self._load > 0.5 else self._usual_sag_v

    @property
    def _locked(self) -> float:
        return 0.0

    @property
    def _load(self) -> float:
        return self.power_w / self._hover_w


@cache
def _tables(trace: Trace, vehicle: Vehicle) -> tuple[list[float], ...]:
    """For each share: a smooth resting voltage, the immediate sag, what else the trace shows, and its temperature."""

    def by_share(values: np.ndarray) -> np.ndarray:
        return np.interp(_SHARES, trace.share[:0:-1], values[:0:-1])

    loads = trace.current_a / np.median(trace.current_a)
    temperatures_c = np.nan_to_num(by_share(trace.temperature_c), nan=25.0)
    voltages_v, by_load = by_share(trace.voltage_v), by_share(loads)
    if np.median(np.abs(np.diff(loads))) > _VARYING:
        # The load of a real flight varies enough to show the sag all the way.
        steps_v, steps = (values - _smooth(values, 0.02) for values in (trace.voltage_v, loads))
        sags_v = by_share(-_smooth(steps_v * steps, 0.15) / _smooth(steps**2, 0.15))
    else:
        first_v = (trace.voltage_v[0] - trace.voltage_v[1]) / loads[1]
        sags_v = first_v * np.exp(-_SAG_PER_K * (temperatures_c - temperatures_c[-1]))
    rough_v = voltages_v + sags_v * (by_load + _SLOW_SAG * (1 - np.exp((_SHARES - 1) / _SLOW_SPAN)))
    end = math.ceil(trace.share[-1] * _POINTS)
    model = TruePack(vehicle, 1)
    model_v = np.array([model._open_circuit_v(share) for share in _SHARES[: end + 1]])
    rough_v[:end] = model_v[:-1] + (rough_v[end : end + 40].mean() - model_v[-1]) * _SHARES[:end] / max(
        _SHARES[end], 1e-9
    )
    # No cell's resting voltage rises as it empties, nor lies above that of its full charge.
    resting_v = np.minimum(np.maximum.accumulate(_smooth(rough_v, 0.06)), trace.voltage_v[0] - 0.3 * (1 - _SHARES))
    if (gentle := trace.gentlest) is not None:
        # Nor is it higher, after the same ampere-hours, than in the gentlest discharge of the same type of cell.
        shares = np.interp(by_share(trace.drawn_ah), gentle.drawn_ah, gentle.share)
        resting_v = np.minimum(resting_v, np.interp(shares, _SHARES, _tables(gentle, vehicle)[0]))
    resting_v += (trace.voltage_v[0] - resting_v[-1]) * np.exp((_SHARES - 1) / 0.03)
    return tuple(table.tolist() for table in (resting_v, sags_v, rough_v - resting_v, temperatures_c))


def _smooth(values: np.ndarray, share: float) -> np.ndarray:
    window = np.ones(max(3, round(share * len(values))))
    return np.convolve(values, window, "same") / np.convolve(np.ones(len(values)), window, "same")


class MeasuredCharger(Charger):
    """It gives a `MeasuredPack` the trace's voltage and pace at each share, and switches off where the trace's did."""

    def __init__(self, vehicle: Vehicle, trace: Trace) -> None:
        super().__init__(vehicle)
        on = trace.current_a < 0
        self._time_s, self._shares, self._voltages_v = trace.time_s[on], trace.share[on], trace.voltage_v[on]

    @property
    def filling_s(self) -> float:
        """The time of a whole charge at the pace of its constant current."""
        return float(np.diff(np.interp((0.2, 0.7), self._shares, self._time_s))[0]) / 0.5

    def feed(self, pack: MeasuredPack, idle_w: float, time_s: float) -> None:
        self._wait_s -= time_s
        share = np.interp(np.interp(pack.share, self._shares, self._time_s) + time_s, self._time_s, self._shares)
        if self._wait_s >= 0 or pack.share >= self._shares[-1] - 1e-9:
            pack.draw(idle_w, time_s)
        else:
            pack.draw((pack.share - share) * pack.full_j / time_s, time_s)
            pack.charging_v = float(np.interp(share, self._shares, self._voltages_v))
