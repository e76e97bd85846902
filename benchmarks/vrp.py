"""One of padhop's problems in vrp-cli, which models recharge stations by a limit on the distance between them."""

import json

import numpy as np
import vrp_cli

from planner.costs.problem import Problem
from planner.schemes.best.pricing import price


def walk_by_vrp_cli(problem: Problem, copies: list[int], seconds: int) -> list[int]:
    """Energy stands for distance. Each entry of `copies` is a station that may be landed on once.

    The walk lacks the sensors that it could not place.
    """
    nodes = np.arange(len(problem.sites))
    delay_s, energy_j = price(problem, nodes[:, None], nodes)
    start = {"location": {"index": 0}}
    shift = {
        "start": start | {"earliest": "2030-01-01T00:00:00Z"},
        "end": start | {"latest": "2031-01-01T00:00:00Z"},
        "recharges": {
            "maxDistance": int(problem.vehicle.usable_j),
            "stations": [{"location": {"index": station}, "duration": 0} for station in copies],
        },
    }
    drone = {
        "typeId": "drone",
        "vehicleIds": ["drone"],
        "profile": {"matrix": "air"},
        "costs": {"fixed": 0, "distance": 0, "time": 1},
        "shifts": [shift],
        "capacity": [1],
    }
    jobs = [
        {"id": str(node), "services": [{"places": [{"location": {"index": node}, "duration": 0}]}]}
        for node in problem.pending.tolist()
    ]
    matrix = {
        "profile": "air",
        "travelTimes": np.rint(delay_s).astype(int).ravel().tolist(),
        "distances": np.ceil(energy_j).astype(int).ravel().tolist(),
    }
    task = {"plan": {"jobs": jobs}, "fleet": {"vehicles": [drone], "profiles": [{"name": "air"}]}}
    settings = {
        "termination": {"maxTime": seconds},
        "environment": {"parallelism": {"numThreadPools": 1, "threadsPerPool": 1}, "logging": {"enabled": False}},
    }
    tours = json.loads(vrp_cli.solve_pragmatic(json.dumps(task), [json.dumps(matrix)], json.dumps(settings)))["tours"]
    return [stop["location"]["index"] for tour in tours for stop in tour["stops"]] or [0, 0]
