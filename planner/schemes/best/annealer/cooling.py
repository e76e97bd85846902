"""The cooling schedule: from hot down to 1, where the landings settle, and on to cold for the sensors' order."""

from collections.abc import Callable

import numpy as np

from planner.schemes.best.pricing import Route
from planner.schemes.best.subproblems import Subproblem

# A few milliseconds, after which the search looks at the clock.
_STRIDE = 400
_LEAST_STAGES = 32
# Temperatures are in the subproblem's units of delay, in which 1 is about the cost of misplacing one sensor.
_HOTTEST, _COLDEST = 10.0, 0.04


def anneal(
    part: Subproblem, iterations: int, heat: float, seed: int, must_stop: Callable[[], bool]
) -> tuple[list[Route], float, int]:
    """The best routes found for a part, the delay that they save, and the iterations done.

    A `heat` of 1 starts hot enough for landings to come and go; 0 only polishes.
    """
    kernel = part.annealer(part.routes, seed)
    before, done = kernel.best_delay, 0
    hot = np.clip(0.7 * part.landing, 1, _HOTTEST) ** heat
    hot_share = 0.8 * np.log(hot) / np.log(_HOTTEST)
    stride = min(_STRIDE, 1 + iterations // _LEAST_STAGES)
    while done < iterations and not must_stop():
        steps = min(stride, iterations - done)
        kernel.run(steps, np.exp(np.interp(done / iterations, [0, hot_share, 1], np.log([hot, 1, _COLDEST]))))
        done += steps
    return part.in_nodes(kernel.best_routes()), (before - kernel.best_delay) * part.unit_s, done
