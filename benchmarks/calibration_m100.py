"""Fit profiles to five real flights of a DJI Matrice 100, and price the other flights with the planner's cost model.

python -m benchmarks.calibration_m100 DIR [--payloads 0 250 500] [--splits 40] [--vehicle V]

DIR holds parameters.csv and flights/*.csv of "Data Collected with Package Delivery Quadcopter Drone", by Rodrigues
and others at Carnegie Mellon University. An error is predicted over flown, less one, so a negative one is unsafe.
"""

import argparse
import csv
import logging
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from padhop.calibration import calibrate
from padhop.calibration.draft import Draft
from padhop.calibration.legs import Leg, Track, legs_of
from padhop.logs.flights import LoggedFlight, flights_of
from padhop.logs.read import read_log
from planner.arrays import Floats
from planner.costs.legs import LegModel
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions, Wind
from planner.model.vehicle import Vehicle

TRAINING_FLIGHTS = 5
SPEEDS_MPS = (4, 6, 8, 10, 12)
FASTEST_TRAINING_MPS = {"all speeds": 12, "4 to 8 m/s": 8, "4 and 6 m/s": 6}
MOST_MEAN_ERROR, MOST_SHORTFALL = 0.04, 0.10
# A move shorter than this is the pilot's, near the landing place, and no side of the route.
LEAST_SIDE_M = 15.0


@dataclass(frozen=True, eq=False)
class Flight:
    """`height_m` is None if the route changes height."""

    number: str
    path: Path
    payload_g: int
    speed_mps: float
    height_m: float | None
    parts: list[LoggedFlight]
    legs: list[Leg]


def read_flights(folder: Path, payloads_g: Sequence[int]) -> Iterator[Flight]:
    """Routes A and H are ground tests and hovers, which have no legs to price."""
    with (folder / "parameters.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        if row["route"].startswith("R") and float(row["payload"]) in payloads_g:
            path = folder / "flights" / f"{row['flight']}.csv"
            parts = [flight for run in read_log(path) for flight in flights_of(run, str(path), battery_j=1.0)]
            legs = [leg for part in parts for leg in legs_of(Track(part, Wind(0, 0)))]
            height_m = float(row["altitude"]) if row["altitude"].isdigit() else None
            yield Flight(row["flight"], path, int(float(row["payload"])), float(row["speed"]), height_m, parts, legs)


def error_of_legs(vehicle: Vehicle, flight: Flight) -> float:
    """The legs as they were logged, with their heights, speeds and waits."""
    predicted_j = Draft(vehicle, flight.legs).predict(flight.legs)[:, 1].sum()
    return float(predicted_j / sum(leg.energy_j for leg in flight.legs) - 1)


def error_of_route(vehicle: Vehicle, flight: Flight) -> float:
    """The route as it was set: its corners, speed and height. It is held against all that the flight drew."""
    if flight.height_m is None:
        return np.nan
    (whole,) = flight.parts
    assert whole.drawn is not None
    sides_m = [leg.path_m.sum(axis=0) for leg in flight.legs if np.linalg.norm(leg.path_m.sum(axis=0)) > LEAST_SIDE_M]
    corners_m = np.cumsum([(0, 0), *sides_m], axis=0)
    corners_m = np.vstack([corners_m[:1], corners_m[np.hypot(*corners_m.T) > LEAST_SIDE_M], corners_m[:1]])
    heights = {"cruise_height_m": flight.height_m, "hover_height_m": flight.height_m}
    model = LegModel(replace(vehicle, speed_mps=flight.speed_mps, return_height_m=None, **heights), Conditions())
    landed = ~corners_m.any(axis=1)
    starts, ends = (model.spots(*corners_m[part].T, 0, landed[part]) for part in (slice(-1), slice(1, None)))
    return float(model.legs(starts, ends).energy_j.sum() / whole.drawn.used_j[-1] - 1)


MEASURES: dict[str, Callable[[Vehicle, Flight], float]] = {"route": error_of_route, "legs": error_of_legs}


def errors_of_splits(flights: Sequence[Flight], given: Vehicle, fastest_mps: float, splits: int) -> Floats:
    """By measure, split and flight. The flights that a split was fitted to are NaN."""
    errors = np.full((len(MEASURES), splits, len(flights)), np.nan)
    for seed in range(splits):
        training = random.Random(seed).sample([f for f in flights if f.speed_mps <= fastest_mps], TRAINING_FLIGHTS)
        vehicle = calibrate([flight.path for flight in training], given).vehicle
        for index, flight in enumerate(flights):
            if flight not in training:
                errors[:, seed, index] = [measure(vehicle, flight) for measure in MEASURES.values()]
    return errors


def row_of(errors: Floats, flights: Sequence[Flight]) -> list[str]:
    speeds_mps = np.array([flight.speed_mps for flight in flights])
    means, lowest = np.nanmean(np.abs(errors), axis=1), np.nanmin(errors, axis=1)
    cheapest = flights[int(np.nanargmin(errors)) % len(flights)]
    return [
        f"{means.mean():.1%}",
        *(f"{np.nanmean(np.abs(errors[:, speeds_mps == speed_mps])):.1%}" for speed_mps in SPEEDS_MPS),
        f"{means.max():.1%}",
        f"{lowest.min():+.1%} (flight {cheapest.number})",
        str((means >= MOST_MEAN_ERROR).sum()),
        str((lowest < -MOST_SHORTFALL).sum()),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--payloads", type=int, nargs="+", default=[0, 250, 500], metavar="GRAMS")
    parser.add_argument("--splits", type=int, default=40, help="training sets for each payload and range of speeds")
    parser.add_argument("--vehicle", default="field-quad", help="the profile to start from")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    everything, given = list(read_flights(args.folder, args.payloads)), load_vehicle(args.vehicle)
    print(f"{len(everything)} flights; by legs only:", *(each.number for each in everything if each.height_m is None))
    headings = ["Payload", "Fitted at", "Priced by", "Mean", *(f"{speed} m/s" for speed in SPEEDS_MPS), "Worst set"]
    headings += ["Lowest", f"Sets over {MOST_MEAN_ERROR:.0%}", f"Sets under -{MOST_SHORTFALL:.0%}"]
    print("|", " | ".join(headings), f"|\n{'|---' * len(headings)}|")
    for payload_g in args.payloads:
        flights = [flight for flight in everything if flight.payload_g == payload_g]
        for name, fastest_mps in FASTEST_TRAINING_MPS.items():
            errors = errors_of_splits(flights, given, fastest_mps, args.splits)
            for measure, own in zip(MEASURES, errors, strict=True):
                print("|", " | ".join([f"{payload_g} g", name, measure, *row_of(own, flights)]), "|", flush=True)


if __name__ == "__main__":
    main()
