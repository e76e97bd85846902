"""The public names of `padhop`, which `docs/api.md` describes."""

from padhop.calibration import Calibration, calibrate
from padhop.companion.errors import HaltError
from padhop.companion.fly import FlightResult, fly
from padhop.companion.policy import Policy
from padhop.companion.preflight import Preflight, preflight
from padhop.operations.hooks import CommandHook, Hook
from padhop.operations.sensor_states import SensorState
from padhop.operations.server import serve
from padhop.operations.status import Status, read_status
from padhop.operations.timetable import Timetable, timetable_of
from padhop.report import write_report
from padhop.report.fleet import write_fleet_report
from padhop.report.schedule import write_schedule_report
from padhop.report.simulation import write_simulation_report
from padhop.simulation import simulate
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.simulators.sitl import SimulatorError
from padhop.state.journal import StateFolder, read_journal
from padhop.state.orders import give_order
from padhop.validation.compare import Validation
from padhop.validation.validate import validate
from planner.model.hours import Hours
from planner.simulation.outcome import Simulation
from planner.simulation.sensors import SensorOutcome, Visit

__all__ = [
    "BuiltinVehicle",
    "Calibration",
    "CommandHook",
    "FlightResult",
    "HaltError",
    "Hook",
    "Hours",
    "Policy",
    "Preflight",
    "SensorOutcome",
    "SensorState",
    "Simulation",
    "SimulatorError",
    "StateFolder",
    "Status",
    "Timetable",
    "Validation",
    "Visit",
    "calibrate",
    "fly",
    "give_order",
    "preflight",
    "read_journal",
    "read_status",
    "serve",
    "simulate",
    "timetable_of",
    "validate",
    "write_fleet_report",
    "write_report",
    "write_schedule_report",
    "write_simulation_report",
]
