"""What the page's script needs beyond the markup. Lines are flat lists, x and y in turn."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from mavlink_export.autopilots.base import Autopilot
from padhop.report.drawing import site_states
from padhop.report.flown import Flown
from padhop.report.items import item_rows
from padhop.report.lines import Lines, along_m
from planner.arrays import Floats
from planner.costs.problem import Problem
from planner.model.cycle import Cycle


def page_data(
    cycle: Cycle, problem: Problem, planned: Sequence[Lines], flown: Flown | None, autopilot: Autopilot
) -> dict[str, object]:
    vehicle, wind, states = cycle.vehicle, cycle.conditions.wind, site_states(cycle, flown)
    # Most cells of the items repeat, so each is stored once and then named by its number.
    words: dict[str, int] = defaultdict(lambda: len(words))
    sorties = [
        _curves(cycle, curves)
        | {
            "sites": [node for node in problem.nodes(sortie) if node < len(problem.sites)],
            "items": rows if isinstance(rows, str) else [words[cell] for row in rows for cell in row],
        }
        for sortie, curves, rows in zip(cycle.sorties, planned, item_rows(cycle, autopilot), strict=True)
    ]
    return {
        "reservePercent": 100 * vehicle.reserve,
        "windFromDeg": wind.from_deg if wind and wind.speed_mps else None,
        "firstItem": autopilot.first_item,
        "stationCount": problem.station_count,
        "sites": [
            [site.id, round(site.x_m, 1), round(site.y_m, 1), where, states.get(site.id, "")]
            for site, where in zip(problem.sites, _positions(problem), strict=True)
        ],
        "sorties": sorties,
        "flights": [
            _curves(cycle, flight) | {"sortie": flight.sortie, "asPlanned": flight.as_planned}
            for flight in (flown.flights if flown else [])
        ],
        "replans": [asdict(replan) for replan in (flown.replans if flown else [])],
        "words": list(words),
    }


def _curves(cycle: Cycle, curves: Lines) -> dict[str, object]:
    return {
        "start_s": round(curves.start_s, 1),
        "time_s": round(curves.time_s, 1),
        "battery": _flat(curves.battery * (1, 100 / cycle.vehicle.battery_j)),
        "ground": _flat(curves.ground),
        "height": _flat(np.column_stack([along_m(curves.path), curves.path[:, 2]])),
    }


def _flat(points: Floats) -> list[float]:
    return [int(value) if value.is_integer() else value for value in points.round(1).ravel().tolist()]


def _positions(problem: Problem) -> list[str]:
    origin, sites = problem.network.origin, problem.sites
    if origin is None:
        return [f"{site.x_m:z,.1f} m east, {site.y_m:z,.1f} m north" for site in sites]
    degrees = origin.unproject([site.x_m for site in sites], [site.y_m for site in sites])
    return [f"{lat_deg:.7f}, {lon_deg:.7f}" for lat_deg, lon_deg in zip(*degrees, strict=True)]
