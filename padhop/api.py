"""The public names of `padhop`, which `docs/api.md` describes."""

from padhop.calibration import Calibration, calibrate
from padhop.companion.context import HaltError, Policy
from padhop.companion.fly import FlightResult, fly
from padhop.companion.journal import StateFolder, read_journal
from padhop.companion.preflight import Preflight, preflight
from padhop.report import write_report
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.simulators.sitl import SimulatorError
from padhop.validation.compare import Validation
from padhop.validation.validate import validate

__all__ = [
    "BuiltinVehicle",
    "Calibration",
    "FlightResult",
    "HaltError",
    "Policy",
    "Preflight",
    "SimulatorError",
    "StateFolder",
    "Validation",
    "calibrate",
    "fly",
    "preflight",
    "read_journal",
    "validate",
    "write_report",
]
