"""Strikes with a fault when the true track reaches its moment."""

from benchmarks.sweep.bench import Bench
from benchmarks.sweep.faults import Fault
from benchmarks.sweep.judge import Truth

# The base is then 70 m behind. Ahead are 120 m, a hover and 60 m more to the PAD.
_CRUISE_AT_M = 70.0
_TAKEOFF_AT_M = 1.0
# ArduCopter's runs are alike to the last digit, so each repeat strikes this much later than the one before.
_LATER_S = 0.3


class Injection:
    """Call it after each step. All four moments belong to the first sortie and the stay that follows it."""

    def __init__(self, bench: Bench, fault: Fault, moment: str, repeat: int) -> None:
        self.began_s: float | None = None
        self._due_s: float | None = None
        self._delay_s = 0.0 if moment == "throughout" else repeat * _LATER_S
        self._bench, self._fault, self._moment = bench, fault, moment
        self._has_left = self._has_parked = False
        self._seconds = 0

    def __call__(self) -> None:
        bench, fault = self._bench, self._fault
        if self.began_s is None:
            if self._due_s is None and self._is_due(bench.witness.track[-1]):
                self._due_s = bench.time_s + self._delay_s
            if self._due_s is None or bench.time_s < self._due_s:
                return
            self.began_s = bench.time_s
            bench.witness.peaks.clear()
            bench.refused.clear()
            bench.set(fault.parameters)
            if fault.once is not None:
                fault.once(bench)
        while fault.each_second is not None and bench.time_s >= self.began_s + self._seconds:
            fault.each_second(bench, self._seconds)
            self._seconds += 1

    def _is_due(self, now: Truth) -> bool:
        network, vehicle = self._bench.cycle.network, self._bench.cycle.vehicle
        self._has_left |= network.base.distance_m(now.x_m, now.y_m) >= _CRUISE_AT_M
        self._has_parked |= self._has_left and now.is_down and not now.armed
        match self._moment:
            case "throughout":
                return True
            case "cruise":
                return self._has_left
            case "hover":
                is_there = network.sensors[0].distance_m(now.x_m, now.y_m) < 3
                return is_there and now.height_m < vehicle.hover_height_m + 1 and abs(now.down_mps) < 0.2
            case "descent":
                is_there = any(site.distance_m(now.x_m, now.y_m) < 3 for site in network.stations)
                return self._has_left and is_there and now.height_m < self._fault.descent_height_m
        return self._has_parked and (now.height_m > _TAKEOFF_AT_M or not self._fault.needs_flight)
