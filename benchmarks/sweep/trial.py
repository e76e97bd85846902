"""Flies one case."""

import contextlib
import csv
import os
import shutil
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.sweep import ardupilot_faults, px4_faults
from benchmarks.sweep.alone import fly_alone
from benchmarks.sweep.bench import Bench, bench_for
from benchmarks.sweep.calm import CALM, calm_day
from benchmarks.sweep.ending import PARKED, Ending
from benchmarks.sweep.field import cycle_for
from benchmarks.sweep.injection import Injection
from benchmarks.sweep.judge import Truth, flights_in
from benchmarks.sweep.results import Case, Result
from benchmarks.sweep.supervised import Account, fly_twice
from padhop import SimulatorError

FAULTS = {
    "ardupilot": {fault.name: fault for fault in ardupilot_faults.FAULTS},
    "px4": {fault.name: fault for fault in px4_faults.FAULTS},
}

_PATIENCE_S = {"ardupilot": 360.0, "px4": 360.0}
# On a calm day a long wait is no stop, so it is seen to its end.
_CALM_PATIENCE_S = 900.0


@dataclass(frozen=True)
class Settings:
    patience_s: float | None = None
    """How long a parked vehicle is watched. By default that is longer than a recharge."""
    physics_hz: int = 800
    """ArduCopter's own 1,200 steps a second cost a quarter more. Below 720 it does not arm."""
    keep: Path | None = None
    """It gets each case's state folder and true track."""


def fly_case(case: Case, settings: Settings) -> Result:
    is_calm = case.kind == CALM
    fault = calm_day(case.firmware, case.repeat) if is_calm else FAULTS[case.firmware][case.kind]
    cycle, started_s = cycle_for(case.firmware, fault.walk), _cpu_s()
    physics = {"SIM_RATE_HZ": settings.physics_hz} if case.firmware == "ardupilot" else {}
    account, void = Account(), None
    with tempfile.TemporaryDirectory(prefix="padhop-sweep-") as name:
        folder = Path(name)
        with bench_for(case.firmware, cycle, {**physics, **fault.at_boot}, stock=not case.supervised) as bench:
            patience_s = _CALM_PATIENCE_S if is_calm else settings.patience_s or _PATIENCE_S[case.firmware]
            injection = Injection(bench, fault, case.moment, case.repeat)
            ending = Ending(bench, case.flights, patience_s)
            bench.each_step += [ending, injection]
            bench.is_over = lambda: ending.reason is not None
            try:
                if case.supervised:
                    account = fly_twice(bench, ending, folder / "state", 1 if is_calm else None)
                else:
                    fly_alone(bench, ending)
            except SimulatorError as error:
                void = str(error)
        if settings.keep is not None:
            _keep(folder, bench, settings.keep / case.name)
    witness, fault_s = bench.witness, injection.began_s
    # A stock autopilot that refuses to fly at all has done no harm, and that is a fair result.
    if fault_s is None and (case.supervised or ending.armings):
        void = void or "the moment of the fault never came"
    elif unknown := bench.unconfirmed.keys() & fault.parameters.keys():
        void = void or f"the firmware did not take {', '.join(sorted(unknown))}"
    elif fault.once is not None and bench.refused:
        void = void or f"the firmware refused command {min(bench.refused)}"
    heard = [(round(time_s, 1), text) for text, time_s in witness.alarms.items()]
    return Result(
        case=case,
        source=fault.source,
        void=void,
        fault_s=fault_s,
        armings=tuple(flights_in(witness.track, {site.id: (site.x_m, site.y_m) for site in cycle.network.stations})),
        ending=ending.reason or PARKED,
        alarms=tuple(sorted(heard + account.alarms)),
        complaints=tuple(text for text, time_s in witness.complaints.items() if time_s >= (fault_s or 0)),
        peaks={name: round(value, 1) for name, value in sorted(witness.peaks.items())},
        alerts=tuple(account.alerts),
        exits=tuple(account.exits),
        charged=account.charged,
        crash=account.crash,
        usual_lag_s=round(statistics.median(bench.lags_s or [0]), 2),
        longest_lag_s=round(max(bench.lags_s, default=0), 2),
        simulated_s=round(bench.time_s),
        cpu_s=round(_cpu_s() - started_s, 1),
    )


def _cpu_s() -> float:
    """Ours, and that of the firmwares that have ended."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def _keep(folder: Path, bench: Bench, destination: Path) -> None:
    with (folder / "truth.csv").open("w", newline="") as file:
        rows = [[round(cell, 2) if isinstance(cell, float) else cell for cell in now] for now in bench.witness.track]
        csv.writer(file).writerows([Truth._fields, *rows])
    with contextlib.suppress(FileNotFoundError):
        shutil.rmtree(destination)
    shutil.copytree(folder, destination)
