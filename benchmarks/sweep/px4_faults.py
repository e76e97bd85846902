"""Faults for PX4 1.16 in SIH. A source is a file in its src/modules.

By its source, SIH honours MAV_CMD_INJECT_FAILURE only for the battery. Failed sensors are played by simulator_mavlink,
which SIH does not use, and a failed motor only changes ESC reports, which SIH does not make.
"""

from benchmarks.sweep.bench import Bench
from benchmarks.sweep.faults import Fault, force_disarm, passing_aircraft, then_after
from mavlink_export.codec import mav

_INJECT_FAILURE = 420
_PA_PER_M = 12.0


def _empty_the_battery(bench: Bench) -> None:
    bench.command(_INJECT_FAILURE, mav.FAILURE_UNIT_SYSTEM_BATTERY, mav.FAILURE_TYPE_OFF)


def _drift_up(bench: Bench, elapsed_s: int) -> None:
    bench.set({"SIM_BARO_OFF_P": -0.3 * elapsed_s * _PA_PER_M})


FAULTS = (
    Fault("motors-weak", "sih.cpp", {"SIH_T_MAX": 2.4}),
    Fault("overweight", "sih.cpp", {"SIH_MASS": 1.7}),
    Fault("roll-control-lost", "sih.cpp", {"SIH_L_ROLL": -0.02}),
    Fault("drag", "sih.cpp", {"SIH_KDV": 3.0}),
    Fault("gps-lost", "SensorGpsSim.cpp", {"SIM_GPS_USED": 0}),
    Fault("gps-gap", "SensorGpsSim.cpp", {"SIM_GPS_USED": 0}, each_second=then_after(6, {"SIM_GPS_USED": 10})),
    Fault("baro-glitch", "SensorBaroSim.cpp", {"SIM_BARO_OFF_P": -20 * _PA_PER_M}),
    Fault("baro-drift-up", "SensorBaroSim.cpp", each_second=_drift_up),
    Fault("compass-interference", "SensorMagSim.cpp", {"SIM_MAG_OFFSET_X": 0.4, "SIM_MAG_OFFSET_Y": 0.4}),
    Fault("range-stuck", "sih.cpp", {"SIH_DISTSNSR_OVR": 8.0}),
    Fault("range-fouled", "sih.cpp", {"SIH_DISTSNSR_OVR": 0.6}),
    Fault("range-lost", "sih.cpp", {"SIH_DISTSNSR_OVR": 10_000.0}),
    # On a PAD this makes PX4 switch itself off, which ends the simulator.
    Fault(
        "battery-reads-empty",
        "BatterySimulator.cpp",
        at_boot={"SYS_FAILURE_EN": 1},
        once=_empty_the_battery,
        needs_flight=True,
    ),
    Fault("battery-drains", "BatterySimulator.cpp", {"SIM_BAT_DRAIN": 70.0}),
    Fault("traffic", "mavlink_receiver.cpp", each_second=passing_aircraft),
    Fault("forced-disarm", "Commander.cpp", once=force_disarm, needs_flight=True, descent_height_m=1),
)
