"""A random field, a random vehicle and random faults for each seed."""

import random
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from benchmarks.trial import Condition, Trial
from mavlink_export.protocol.transfer import Store
from padhop.simulators.builtin.monitor import MonitorKind
from padhop.simulators.setup import SIMULATED_ORIGIN
from planner.formats.profile import load_vehicle
from planner.model import network
from planner.model.conditions import Wind
from planner.model.cycle import Cycle
from planner.solve import plan

SENSORS = 8
_TAKEOFF_ITEM = 1
PEOPLE_AND_DEAD_PADS = {"pilot", "mission replaced", "no lift-off", "dead PAD"}
"""With one of these a cycle is meant to stop for a person, and not to complete."""


def random_trial(seed: int, folder: Path, part_charges: bool = False) -> tuple[Trial, list[str]]:
    """The monitor kinds take turns on each field. One cycle in seven has no fault, and the others have up to three."""
    rng = random.Random(f"faults {seed}")
    faults = [] if seed % 7 == 0 else rng.sample(sorted(_FAULTS), rng.randint(1, 3))
    cells, chemistry = rng.choice([3, 4, 6, 12]), rng.choice(["lipo", "lipo", "lipo", "li-ion", "lihv"])
    cycle = random_cycle(seed // len(MonitorKind), "barometer drift" in faults, part_charges, chemistry)
    # Nobody vouches for a pack that is worn.
    is_known = rng.random() < 0.5 and "worn pack" not in faults
    cycle = replace(cycle, vehicle=replace(cycle.vehicle, capacity_known=is_known, cells=cells))
    trial = Trial(cycle, folder, list(MonitorKind)[seed % len(MonitorKind)], seed)
    _vary_the_vehicle(trial, rng)
    for fault in faults:
        moment, action = _FAULTS[fault](trial, random.Random(f"{fault} {seed}"))
        if moment is None:
            action()
        else:
            trial.when(_not_before(trial, rng.uniform(0, 0.8 * cycle.delay_s), moment), action)
    return trial, faults


@lru_cache(maxsize=8)
def random_cycle(seed: int, rangefinder: bool, part_charges: bool, chemistry: str) -> Cycle:
    """A small battery and a quick PAD give several full sorties in little simulated time."""
    rng = random.Random(seed)
    sites = [network.Site("p0", network.Kind.BASE, 0, 0)]
    for number, (east, north) in enumerate([(1, 1), (1, -1), (-1, -1), (-1, 1)], 1):
        x_m, y_m = east * rng.uniform(900, 1_200), north * rng.uniform(900, 1_200)
        sites.append(network.Site(f"p{number}", network.Kind.PAD, x_m, y_m))
    for number in range(1, SENSORS + 1):
        x_m, y_m = rng.uniform(-1_800, 1_800), rng.uniform(-1_800, 1_800)
        sites.append(network.Site(f"s{number}", network.Kind.SENSOR, x_m, y_m))
    vehicle = replace(
        load_vehicle("field-quad"),
        battery_j=300_000,
        chemistry=chemistry,
        pad_power_w=1_000,
        pad_overhead_s=5,
        charge_curve=load_vehicle("field-quad").charge_curve if part_charges else None,
        rangefinder=rangefinder,
    )
    return plan(network.Network(tuple(sites), SIMULATED_ORIGIN), vehicle, iterations=300, seed=seed)


def _vary_the_vehicle(trial: Trial, rng: random.Random) -> None:
    """What differs between healthy vehicles."""
    pack, frame = trial.pack, trial.pilot.airframe
    frame.errors = {regime: rng.uniform(-0.02, 0.02) for regime in frame.errors}
    pack.sag_v *= rng.uniform(0.6, 1.6)
    pack.slow_sags = [(rng.uniform(0.1, 0.5), rng.uniform(0.02, 0.1)), (rng.uniform(0, 0.3), rng.uniform(0.15, 0.4))]
    pack.air_c = pack.temperature_c = rng.uniform(15, 30)
    trial.vehicle.charger.ends_at, trial.vehicle.idle_w = rng.choice([0, 0.005]), rng.uniform(0, 3)
    trial.monitor.voltage_gain = rng.uniform(0.997, 1.003)
    if trial.monitor.kind is MonitorKind.SMART:
        trial.monitor.ids = (rng.choice([0, 124, 255]),)
    # A failsafe that goes by the voltage alone is set for the chemistry's usual curve.
    if trial.cycle.vehicle.chemistry == "lipo" and trial.monitor.kind is not MonitorKind.PX4_VOLTAGE:
        pack.flatness = rng.uniform(0.5, 1)


def _not_before(trial: Trial, start_s: float, moment: Condition) -> Condition:
    return lambda: trial.vehicle.time_s >= start_s and moment()


def _any_time() -> bool:
    return True


def _blow(trial: Trial, rng: random.Random) -> None:
    trial.vehicle.reporter.estimates_wind |= rng.random() < 0.5
    trial.pilot.airframe.wind = Wind(rng.uniform(3, 6), rng.uniform(0, 360))


def _storm(trial: Trial, rng: random.Random) -> None:
    """It comes and goes while the vehicle stands on a PAD."""
    trial.vehicle.reporter.estimates_wind = True
    trial.briefly(trial.pilot.airframe, "wind", Wind(25, rng.uniform(0, 360)), rng.uniform(200, 1_200))


def _heat(trial: Trial, rng: random.Random) -> None:
    trial.pack.temperature_c, trial.vehicle.charger.hottest_c = rng.uniform(50, 62), rng.uniform(38, 45)


def _chill(trial: Trial, rng: random.Random) -> None:
    trial.pack.air_c = trial.pack.temperature_c = rng.uniform(0, 10)


def _stop_short(trial: Trial, rng: random.Random) -> None:
    trial.vehicle.charger.top_v -= 0.05
    trial.vehicle.charger.ends_at = rng.choice([0, 0.05])


def _lock_home(trial: Trial, rng: random.Random) -> None:
    trial.pilot.home = trial.pilot.home._replace(x_m=rng.uniform(-300, 300), altitude_m=-rng.uniform(5, 40))
    trial.pilot.home_is_locked = True


def _replace_the_mission(trial: Trial) -> None:
    """With one that goes straight to the same landing."""
    del trial.pilot.stored[Store.MISSION][trial.pilot.item + 1 : -2]


def _stick(trial: Trial) -> None:
    """The next item never ends."""
    trial.pilot.stuck_on.add(trial.pilot.item + 1)
    trial.when(lambda: not trial.pilot.armed, trial.pilot.stuck_on.clear)


def _in_mid_sortie(trial: Trial) -> Condition:
    return lambda: trial.pilot.flying and 3 < trial.pilot.item < len(trial.pilot.stored[Store.MISSION]) - 4


def _just_landed(trial: Trial) -> Condition:
    return lambda: trial.resting() and trial.pack.share < 0.6


def _raise(_: object) -> None:
    raise RuntimeError("a callback with a bug")


# For each fault: the moment that it waits for, or None if it is there from the start, and what happens then.
_FAULTS: dict[str, Callable[[Trial, random.Random], tuple[Condition | None, Callable[[], object]]]] = {
    "consumption": lambda t, r: (_any_time, lambda: setattr(t.pilot.airframe, "consumption", r.uniform(1.1, 1.3))),
    "wind": lambda t, r: (_any_time, lambda: _blow(t, r)),
    "storm on a PAD": lambda t, r: (_just_landed(t), lambda: _storm(t, r)),
    "worn pack": lambda t, r: (None, lambda: t.pack.swap(1, t.pack.full_j * r.uniform(0.75, 0.92))),
    "part-charged start": lambda t, r: (None, lambda: t.pack.swap(r.uniform(0.1, 0.9))),
    "reboot on a PAD": lambda t, _: (t.resting, t.vehicle.reboot),
    "pack swapped": lambda t, r: (t.resting, lambda: t.swap_pack(r.uniform(0.1, 1))),
    "false voltage": lambda t, r: (t.resting, lambda: t.briefly(t.monitor, "voltage_gain", 1.03, r.uniform(1, 20))),
    "hot pack": lambda t, r: (t.resting, lambda: _heat(t, r)),
    "cold day": lambda t, r: (None, lambda: _chill(t, r)),
    "charger stops at 4.15 V": lambda t, r: (None, lambda: _stop_short(t, r)),
    "count too low": lambda t, r: (None, lambda: setattr(t.monitor, "counted", r.uniform(0, 0.8))),
    "slow PADs": lambda t, r: (
        None,
        lambda: setattr(t.vehicle.charger, "power_w", t.vehicle.charger.power_w * r.uniform(0.3, 0.8)),
    ),
    "dead PAD": lambda t, r: (
        _any_time,
        lambda: t.vehicle.dead_pads.add(r.choice([sortie.end for sortie in t.cycle.sorties[:-1]] or ["p1"])),
    ),
    "locked home": lambda t, r: (lambda: not t.pilot.armed, lambda: _lock_home(t, r)),
    "GPS glitch": lambda t, r: (t.resting, lambda: t.briefly(t.vehicle.reporter, "gps_error_m", 5, r.uniform(3, 30))),
    "pre-arm failure": lambda t, r: (
        t.uploading,
        lambda: t.briefly(t.vehicle, "prearm_failure", "EKF variance", r.uniform(5, 90)),
    ),
    "barometer drift": lambda t, r: (None, lambda: setattr(t.pilot, "drift_mps", r.choice([-1, 1]) * 3 / 550)),
    "slow telemetry": lambda t, r: (_any_time, lambda: t.slow_the_streams(r.choice([1, 2]))),
    "touchdown unnoticed": lambda t, _: (_any_time, lambda: setattr(t.pilot, "notices_touchdown", False)),
    "no lift-off": lambda t, _: (lambda: not t.pilot.armed, lambda: t.pilot.stuck_on.add(_TAKEOFF_ITEM)),
    "item that never ends": lambda t, _: (_in_mid_sortie(t), lambda: _stick(t)),
    "failing callback": lambda t, _: (None, lambda: setattr(t, "on_event", _raise)),
    "link": lambda t, _: (lambda: t.sent, lambda: t.cut_link(60)),
    "kill in a hover": lambda t, r: (lambda: t.pilot.charger_on, lambda: t.kill(r.uniform(1, 120))),
    "kill in an upload": lambda t, r: (t.uploading, lambda: t.kill(r.uniform(1, 120))),
    "kill on a PAD": lambda t, r: (lambda: not t.pilot.armed, lambda: t.kill(r.uniform(1, 120))),
    "mission replaced": lambda t, _: (_in_mid_sortie(t), lambda: _replace_the_mission(t)),
    "pilot": lambda t, _: (lambda: t.pilot.flying, t.take_over),
}
