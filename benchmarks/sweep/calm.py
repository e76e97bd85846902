"""Days with no fault: a gusty wind, and sensors as noisy as ordinary ones. PX4's SIH has no wind, and fixed noise."""

import math
import random

from benchmarks.sweep.bench import Bench
from benchmarks.sweep.faults import Fault

CALM = "calm"
CYCLES = 20

_STRONGEST_MPS = 7.0
_GOLDEN_ANGLE_DEG = 137.5
# Standard deviations, and how long each takes to forget its last value.
_GUST_SHARE, _VEER_DEG, _GUST_S = 0.25, 15.0, 5.0
_GPS_WANDER_M, _GPS_WANDER_S = 0.3, 60.0
# The simulated beacon stands at the height of the estimator's origin, so the GPS height is true until that is set.
_ORIGIN_SET_S = 40.0
_DEG_PER_M = 1 / 111_000

_NOISE = {
    **{f"SIM_GPS_VERR_{axis}": 0.15 for axis in "XYZ"},
    "SIM_BARO_RND": 0.4,
    "SIM_BAR2_RND": 0.4,
    "SIM_MAG_RND": 10,
    "SIM_SONAR_RND": 0.05,
    # The autopilot reports this as about 10 m/s² of vibration. SIM_VIB_MOT_MAX is left out: even a little of it
    # upsets the estimator, so it is one of the faults.
    "SIM_VIB_FREQ_X": 110,
    "SIM_VIB_FREQ_Y": 115,
    "SIM_VIB_FREQ_Z": 120,
    "SIM_GYR1_RND": 20,
    "SIM_GYR2_RND": 20,
    "SIM_ACC1_RND": 15,
    "SIM_ACC2_RND": 15,
}


def calm_day(firmware: str, number: int) -> Fault:
    """The conditions of one cycle, counting from 0. The plan is not told of the wind."""
    if firmware == "px4":
        return Fault(CALM, "sih.cpp")
    chance = random.Random(number)
    mean_mps, from_deg = _STRONGEST_MPS * (number % CYCLES + 1) / CYCLES, number * _GOLDEN_ANGLE_DEG % 360
    gust, veer = _Wander(chance, _GUST_SHARE, _GUST_S), _Wander(chance, _VEER_DEG, _GUST_S)
    north, east = (_Wander(chance, _GPS_WANDER_M, _GPS_WANDER_S) for _ in range(2))

    def each_second(bench: Bench, elapsed_s: int) -> None:
        height_error = min(1.0, max(0.0, (elapsed_s - _ORIGIN_SET_S) / 30))
        bench.set(
            {
                "SIM_WIND_SPD": max(0.0, mean_mps * (1 + gust.next())),
                "SIM_WIND_DIR": (from_deg + veer.next()) % 360,
                "SIM_GPS_GLITCH_X": north.next() * _DEG_PER_M,
                "SIM_GPS_GLITCH_Y": east.next() * _DEG_PER_M,
                "SIM_GPS_NOISE": 0.5 * height_error,  # Metres of height, in a wave of 13 s.
                "SIM_GPS_DRIFTALT": 1.5 * height_error,  # The same, in a wave of five minutes.
            }
        )

    drift_mps = chance.uniform(-0.005, 0.005)
    weather = {
        "SIM_WIND_TC": 1,
        "SIM_WIND_TURB": mean_mps / 5,
        "SIM_BARO_DRIFT": drift_mps,
        "SIM_BAR2_DRIFT": drift_mps,
    }
    return Fault(CALM, "SITL.cpp", at_boot=_NOISE | weather, each_second=each_second)


class _Wander:
    """A random value, one a second, that keeps drifting back towards zero."""

    def __init__(self, chance: random.Random, deviation: float, memory_s: float) -> None:
        self._chance, self._kept, self._value = chance, math.exp(-1 / memory_s), 0.0
        self._step = deviation * math.sqrt(1 - self._kept**2)

    def next(self) -> float:
        self._value = self._kept * self._value + self._chance.gauss(0, self._step)
        return self._value
