"""The flights that the worker processes make: on a measured cell, a measured charger or the built-in pack."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.cells.traces import MeasuredCharger, MeasuredPack, Trace, read_discharges, read_trace
from benchmarks.cells.watch import Watched, watch
from benchmarks.trial import Trial
from planner.formats.profile import load_vehicle
from planner.model.chemistry import CHEMISTRIES

# Each charge, with a discharge of the same type of cell.
CHARGERS = {
    "c_PF_new": "d_PF_1C_new1",
    "c_PF_0C": "d_PF_1C_new1",
    "c_PF_25C_from20": "d_PF_1C_new2",
    "c_PF_aged": "d_PF_1C_aged1",
    "c_Turnigy": "d_Turnigy_hwfet_10C",
}
QUAD = load_vehicle("field-quad")
SMALL = replace(QUAD, battery_j=300_000, pad_power_w=500, pad_overhead_s=10)


@cache
def discharges(folder: Path) -> dict[str, Trace]:
    return {trace.name: trace for trace in read_discharges(folder)}


def put_in(trace: Trace, label: float, trial: Trial) -> None:
    """Its chargers stop at the voltage at which the trace begins."""
    vehicle = trial.cycle.vehicle
    trial.put_in(MeasuredPack(vehicle, trial.pack.cells, trace, vehicle.battery_j / label))
    # The autopilot counts ampere-hours, and at a sagging voltage the label's energy is more of those. A real
    # vehicle is told its pack's own ampere-hours, which comes to the same as this.
    mean_v = float(np.average(trace.voltage_v, weights=np.abs(np.gradient(trace.share))))
    trial.monitor.counted = min(1.0, mean_v / CHEMISTRIES[trace.chemistry].nominal_v)
    trial.vehicle.charger.top_v = trace.voltage_v[0]


def fly_a_cell(folder: Path, name: str, label: float, seed: int) -> Watched:
    """Odd seeds have no charge curve, and so fill up."""
    trace = discharges(folder)[name]
    vehicle = replace(SMALL, chemistry=trace.chemistry, charge_curve=None if seed % 2 else SMALL.charge_curve)
    return watch(vehicle, seed, partial(put_in, trace, label))


def fly_a_charger(folder: Path, name: str, seed: int) -> Watched:
    charge, discharge = read_trace(folder / f"{name}.csv"), discharges(folder)[CHARGERS[name]]
    # The battery lasts as long as the measured discharge, so that the two traces are of one pack.
    battery_j = QUAD.power.hover_w * discharge.time_s[-1]
    pad_power_w = battery_j / MeasuredCharger(QUAD, charge).filling_s
    changes = {"chemistry": charge.chemistry, "charge_curve": None, "capacity_known": True}
    vehicle = replace(QUAD, battery_j=battery_j, pad_power_w=pad_power_w, **changes)

    def set_up(trial: Trial) -> None:
        put_in(discharge, 1.0, trial)
        trial.vehicle.charger = MeasuredCharger(vehicle, charge)

    return watch(vehicle, seed, set_up, cycles=2)


def fly_the_built_in(chemistry: str, has_a_curve: bool, speed: float, seed: int) -> Watched:
    curve = QUAD.charge_curve if has_a_curve else None
    vehicle = replace(QUAD, chemistry=chemistry, charge_curve=curve, capacity_known=True)
    return watch(vehicle, seed, lambda t: setattr(t.vehicle.charger, "power_w", speed * QUAD.pad_power_w), cycles=2)
