"""Faults for ArduCopter 4.6. A source is a test in its Tools/autotest/arducopter.py, or a file in its libraries."""

from benchmarks.sweep.bench import Bench
from benchmarks.sweep.faults import Fault, force_disarm, passing_aircraft, then_after
from benchmarks.sweep.field import VIA_THE_BASE
from mavlink_export.codec import mav

_DEG_PER_M = 1 / 111_000
_CLAMP_CHANNEL = 11
_M_PER_V = 12.1212
# The simulator can spoil the readings of only an analogue rangefinder, which its own tests wire up like this.
_ANALOGUE = {"RNGFND1_TYPE": 1, "RNGFND1_PIN": 0, "RNGFND1_SCALING": _M_PER_V}


def _barometers(name: str, value: float) -> dict[str, float]:
    return {f"SIM_BARO_{name}": value, f"SIM_BAR2_{name}": value}


def _each(name: str, count: int, value: float) -> dict[str, float]:
    return {name.format(number): value for number in range(1, count + 1)}


def _range_fixed_at(range_m: float) -> dict[str, float]:
    """The simulated sensor gives no voltage, and its offset alone makes the reading."""
    return {"SIM_SONAR_SCALE": 1e6, "RNGFND1_OFFSET": -range_m / _M_PER_V}


def _lose_charge(bench: Bench) -> None:
    """A failing pack: a quarter is left, and the monitor's count knows nothing of it."""
    bench.world.set_share(0.25)
    bench.world.dead_pads.update(site.id for site in bench.cycle.network.stations)


def _shut_the_clamp(bench: Bench) -> None:
    bench.command(mav.MAV_CMD_DO_SET_SERVO, _CLAMP_CHANNEL, 2_000)


def _creep_north(bench: Bench, elapsed_s: int) -> None:
    """0.3 m/s for a minute, which is too slow for the estimator to reject."""
    if elapsed_s <= 60:
        bench.set({"SIM_GPS_GLITCH_X": 0.3 * elapsed_s * _DEG_PER_M})


FAULTS = (
    Fault("motor-weak", "StabilityPatch", {"SIM_ENGINE_MUL": 0.66}),
    Fault("motor-dead", "GripperReleaseOnThrustLoss", {"SIM_ENGINE_MUL": 0}),
    Fault("gps-lost", "GPSGlitchAuto", {"SIM_GPS_DISABLE": 1}),
    Fault(
        "gps-glitch",
        "GPSGlitchLoiter",
        {"SIM_GPS_GLITCH_X": 40 * _DEG_PER_M},
        each_second=then_after(6, {"SIM_GPS_GLITCH_X": 0}),
    ),
    Fault("gps-jump", "GPSGlitchLoiter2", {"SIM_GPS_GLITCH_X": 40 * _DEG_PER_M}),
    Fault("gps-creep", "SIM_GPS.cpp", each_second=_creep_north),
    Fault("gps-jammed", "SIM_GPS.cpp", {"SIM_GPS_JAM": 1}),
    Fault("gps-byte-loss", "SIM_GPS.cpp", {"SIM_GPS_BYTELOSS": 3}),
    Fault("gps-few-satellites", "REQUIRE_LOCATION_FOR_ARMING", {"SIM_GPS_NUMSATS": 4, "SIM_GPS_ACC": 8}),
    Fault("gps-velocity-error", "GPSWeightedBlending", {f"SIM_GPS_VERR_{axis}": 4 for axis in "XYZ"}),
    Fault("gps-height-offset", "SIM_GPS.cpp", {"SIM_GPS_ALT_OFS": 25}),
    Fault("gps-height-drift", "SIM_GPS.cpp", {"SIM_GPS_DRIFTALT": 20}),
    Fault("gps-lag", "SIM_GPS.cpp", {"SIM_GPS_LAG_MS": 1_000}),
    Fault("baro-frozen", "AP_Baro_SITL.cpp", _barometers("FREEZE", 1)),
    Fault("baro-drift-up", "EK3_OGN_HGT_MASK", _barometers("DRIFT", 0.3)),
    Fault("baro-drift-down", "EK3_OGN_HGT_MASK", _barometers("DRIFT", -0.3)),
    Fault("baro-glitch", "AP_Baro_SITL.cpp", {"SIM_BARO_GLITCH": 20}),
    Fault("baro-lost", "AltEstimation", _barometers("DISABLE", 1)),
    Fault("compass-lost", "MagFail", _each("SIM_MAG{}_FAIL", 3, 1)),
    # Meant as a frozen reading, but the offsets are added to it again and again.
    Fault("compass-runaway", "AP_Compass_SITL.cpp", _each("SIM_MAG{}_FAIL", 3, 2)),
    Fault("compass-interference", "SIM_Aircraft.cpp", {"SIM_MAG_MOT_X": 15, "SIM_MAG_MOT_Y": 15}),
    Fault("imu-lost", "AP_InertialSensor_SITL.cpp", {"SIM_GYR_FAIL_MSK": 1, "SIM_ACC_FAIL_MSK": 1}),
    Fault("accelerometer-stuck", "AP_InertialSensor_SITL.cpp", {"SIM_ACCEL1_FAIL": 1}),
    Fault("accelerometer-bias", "VibrationFailsafe", _each("SIM_ACC{}_BIAS_Z", 3, 2)),
    Fault("gyro-bias", "IMUConsistency", {"SIM_GYR1_BIAS_X": 0.2}),
    Fault(
        "vibration-motors",
        "MotorVibration",
        {"SIM_VIB_MOT_MAX": 350, "SIM_GYR1_RND": 20, **_each("SIM_ACC{}_RND", 2, 5)},
    ),
    Fault(
        "vibration-frame",
        "StaticNotches",
        {"SIM_VIB_FREQ_X": 110, "SIM_VIB_FREQ_Y": 115, "SIM_VIB_FREQ_Z": 120, **_each("SIM_ACC{}_RND", 2, 100)},
    ),
    Fault("range-stuck", "sitl_rangefinder.cpp", _range_fixed_at(8), _ANALOGUE),
    Fault("range-fouled", "sitl_rangefinder.cpp", _range_fixed_at(0.6), _ANALOGUE),
    Fault("range-noisy", "SIM_Aircraft.cpp", {"SIM_SONAR_RND": 3}),
    # Pointing up, it gives no reading.
    Fault("range-lost", "SIM_Aircraft.cpp", {"SIM_SONAR_ROT": mav.MAV_SENSOR_ROTATION_PITCH_90}),
    Fault("battery-collapse", "BatteryFailsafe", once=_lose_charge),
    Fault("radio-lost", "ThrottleFailsafe", {"SIM_RC_FAIL": 1}),
    Fault("radio-arrives", "NoRCOnBootPreArmFailure", {"SIM_RC_FAIL": 0}, {"SIM_RC_FAIL": 1}),
    Fault("wind", "BaroWindCorrection", {"SIM_WIND_SPD": 13, "SIM_WIND_DIR": 90}),
    Fault("turbulence", "SIM_Aircraft.cpp", {"SIM_WIND_SPD": 5, "SIM_WIND_TURB": 10}),
    Fault("shove", "ThrowMode", {"SIM_SHOVE_Y": 15, "SIM_SHOVE_Z": 8, "SIM_SHOVE_TIME": 700}, needs_flight=True),
    Fault("twist", "SIM_Aircraft.cpp", {"SIM_TWIST_X": 250, "SIM_TWIST_TIME": 300}, needs_flight=True),
    # The simulated clamp stands only where the vehicle was switched on, and cannot catch one in the air.
    Fault(
        "clamp",
        "Clamp",
        at_boot={"SIM_CLAMP_CH": _CLAMP_CHANNEL},
        once=_shut_the_clamp,
        moments=("pad",),
        walk=VIA_THE_BASE,
    ),
    Fault("traffic", "ADSB, in vehicle_test_suite.py", at_boot={"ADSB_TYPE": 1}, each_second=passing_aircraft),
    Fault("beacon-dark", "PrecisionLanding", {"SIM_PLD_ENABLE": 0}),
    Fault("loop-delay", "AP_Scheduler.cpp", {"SIM_LOOP_DELAY": 8_000}),
    Fault("uart-loss", "UARTDriver.cpp", {"SIM_UART_LOSS": 0.5}),
    Fault("forced-disarm", "VibrationFailsafe", once=force_disarm, needs_flight=True, descent_height_m=1),
)
