"""Where a simulated vehicle starts, and the parameters that fit it to a cycle."""

import math
from importlib.resources import files

from mavlink_export.autopilots.ardupilot_audit import RENAMED, backstop_voltage_v, critical_share
from mavlink_export.autopilots.audit import FAILSAFE_AT
from mavlink_export.autopilots.px4_audit import ACTUATOR_FUNCTION, critical_level, empty_voltage_v
from padhop.simulators.ground import GROUND_PARAMETERS
from planner.costs.problem import problem_of
from planner.model.chemistry import CHEMISTRIES
from planner.model.cycle import Cycle
from planner.model.geodesy import LatLon
from planner.model.paths import Waypoint
from planner.model.schedule import Plan, placed_at

# ArduPilot's customary simulation field, near Canberra.
SIMULATED_ORIGIN = LatLon(-35.363262, 149.165237)

SIMULATED_CELLS = 3
"""For a profile that does not say."""
PX4_BATTERY_W = 400.0
"""PX4's simulated battery is a timer. We set it to run down as if the vehicle always drew this much."""

_BEACON = {"PLND_ENABLED": 1, "PLND_TYPE": 4, "SIM_PLD_ENABLE": 1}


def on_the_globe(plan: Plan) -> Plan:
    """A cycle or a schedule in bare metres can be simulated anywhere."""
    return placed_at(plan, plan.network.origin or SIMULATED_ORIGIN)


def start_of(cycle: Cycle, station: str | None = None) -> Waypoint:
    """The ground at a station, by default the cycle's first."""
    problem = problem_of(cycle)
    start = problem.spots.take(problem.start if station is None else problem.node[station])
    return Waypoint(float(start.x_m), float(start.y_m), float(start.ground_m))


def ardupilot_parameters(cycle: Cycle) -> dict[str, float]:
    vehicle, wind = cycle.vehicle, cycle.conditions.wind
    cells = vehicle.cells or SIMULATED_CELLS
    capacity_mah = math.ceil(vehicle.label_mah(cells))
    motion = {
        "WPNAV_SPEED": vehicle.speed_mps,
        "WPNAV_SPEED_UP": max(2.5, vehicle.climb_mps / 1.02),
        "WPNAV_SPEED_DN": max(1.5, vehicle.descent_mps / 1.02),
        # At its default of 30 degrees the simulated quad cannot hold 10 m/s against any wind.
        "ANGLE_MAX": max(45, vehicle.tilt_deg or 0),
        "RTL_ALT": vehicle.highest_cruise_m,
    }
    relay = f"RELAY{vehicle.channel}"
    charger = {f"{relay}_FUNCTION": 1, f"{relay}_PIN": 13, f"{relay}_DEFAULT": 0}
    return {
        **shipped("ardupilot"),
        **shipped("ardupilot-sitl"),
        **GROUND_PARAMETERS,
        # Each firmware ignores the other's names.
        **{name: math.ceil(value * 100) for name, value in motion.items()},
        **{RENAMED[name]: math.ceil(value * 100) / 100 for name, value in motion.items()},
        **(charger if vehicle.output == "relay" else {f"SERVO{vehicle.channel}_FUNCTION": 0}),
        "BATT_CAPACITY": capacity_mah,
        "BATT_LOW_MAH": round(capacity_mah * vehicle.reserve * FAILSAFE_AT),
        "BATT_CRT_MAH": round(capacity_mah * vehicle.reserve * critical_share(vehicle)),
        "BATT_LOW_VOLT": backstop_voltage_v(vehicle, cells) if vehicle.reserve else 0,
        "MOT_BAT_VOLT_MIN": 3.2 * cells,
        "MOT_BAT_VOLT_MAX": CHEMISTRIES[vehicle.chemistry].full_v * cells,
        **(_BEACON if vehicle.precision_landing else {"PLND_ENABLED": 0}),
        **(_rangefinder(max(40.0, vehicle.needed_range_m)) if vehicle.rangefinder else {}),
        "FENCE_ENABLE": cycle.conditions.zones is not None,
        "FENCE_TYPE": 4,
        "SIM_WIND_SPD": wind.speed_mps if wind else 0,
        "SIM_WIND_DIR": wind.from_deg if wind else 0,
        "SIM_WIND_T": 1,  # The same wind at every height.
    }


def px4_parameters(cycle: Cycle) -> dict[str, float]:
    vehicle = cycle.vehicle
    return {
        **shipped("px4"),
        **shipped("px4-sitl"),
        "MPC_XY_VEL_MAX": max(12, vehicle.speed_mps),
        "MPC_XY_CRUISE": vehicle.speed_mps,
        "MPC_Z_VEL_MAX_UP": max(3, vehicle.climb_mps),
        "MPC_Z_VEL_MAX_DN": max(1.5, vehicle.descent_mps),
        "MPC_Z_V_AUTO_UP": max(3, vehicle.climb_mps / 1.01),
        "MPC_Z_V_AUTO_DN": max(1.5, vehicle.descent_mps / 1.01),
        "MPC_TILTMAX_AIR": max(45, vehicle.tilt_deg or 0),
        "RTL_RETURN_ALT": vehicle.highest_cruise_m,
        **dict.fromkeys(("FD_FAIL_R", "FD_FAIL_P"), max(60, math.ceil(vehicle.tilt_deg or 0) + 10)),
        "PWM_MAIN_FUNC5": ACTUATOR_FUNCTION + vehicle.px4_actuator,
        "SIM_BAT_DRAIN": vehicle.battery_j / PX4_BATTERY_W,
        "BAT_CRIT_THR": critical_level(vehicle),
        "BAT1_N_CELLS": vehicle.cells or SIMULATED_CELLS,
        "BAT1_V_CHARGED": CHEMISTRIES[vehicle.chemistry].full_v,
        "BAT1_V_EMPTY": empty_voltage_v(vehicle, counts=False),
    }


def _rangefinder(range_m: float) -> dict[str, float]:
    return {"RNGFND1_TYPE": 100, "RNGFND1_ORIENT": 25, "RNGFND1_MAX_CM": range_m * 100, "RNGFND1_MAX": range_m}


def shipped(name: str) -> dict[str, float]:
    """One of the parameter files in `configs/parameters`."""
    lines = (files("padhop_configs") / "parameters" / f"{name}.param").read_text().splitlines()
    # A line is NAME,VALUE for Mission Planner, and system, component, name, value and type for QGroundControl.
    rows = (line.split("\t")[2:4] or line.split(",") for line in lines if not line.startswith("#"))
    return {key: float(value) for key, value in rows}
