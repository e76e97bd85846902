"""Steers basin hopping, and the tries at one landing fewer. Both pass through routes that are overloaded.

Temperatures are in the subproblem's units of delay. A penalty of 1 makes an overload cost as much as flying it does.
"""

import math
from collections.abc import Callable

import numpy as np

from planner.schemes.best.annealer.kernel import Annealer
from planner.schemes.best.pricing import Route
from planner.schemes.best.subproblems import Subproblem

_STRIDE = 500
# A landing that costs more than this is never worth adding, so the number of routes is then held.
_DEAR_LANDING = 3.0
_SPARE_ROUTES = 2

# The temperature at these shares of the hopping.
_SHARES, _TEMPERATURES = (0, 0.9, 1), (1.2, 0.25, 0.05)
# The penalty rises and falls so that the routes fit for about this share of the time. Towards the end they must.
_FITTING_SHARE, _PENALTY_STEP = 0.4, 1.1
_LEAST_PENALTY, _FIRST_PENALTY, _MOST_PENALTY, _LAST_PENALTY, _END_SHARE = 0.2, 2.0, 8.0, 24.0, 0.8

# A try at one landing fewer is hot, and minds overloads much more than delay.
_TRY_TEMPERATURE, _TRY_PENALTY = 4.0, 10.0
# It is given up if the routes have not come within so many batteries of fitting after these shares of the iterations.
_TRY_SHARES, _TRY_OVERLOADS = (0.03, 0.3, 1), (0.4, 0.08, 0.02)


def hop(
    part: Subproblem, iterations: int, try_fewer: bool, seed: int, must_stop: Callable[[], bool]
) -> tuple[list[Route], float, int]:
    """As `anneal`. With `try_fewer`, it first tries to do without one landing."""
    kernel = part.annealer(part.routes, seed)
    before, done, rate = kernel.best_delay, 0, _delay_per_energy(part)
    is_dear = part.landing > _DEAR_LANDING
    if try_fewer and is_dear:
        done = _try_one_fewer(kernel, iterations, rate, must_stop)
        kernel = part.annealer(kernel.best_routes(), seed + 1)
    first, count, penalty = done, kernel.route_count, _FIRST_PENALTY
    while done < iterations and not must_stop():
        share = (done - first) / (iterations - first)
        count, spare = (min(count, kernel.route_count), 0) if is_dear else (count, _SPARE_ROUTES)
        kernel.allow_overloads(penalty * rate, count - spare, count + spare)
        steps, fitting_share = kernel.leap(_STRIDE, math.exp(np.interp(share, _SHARES, np.log(_TEMPERATURES))))
        done += steps
        penalty *= _PENALTY_STEP if fitting_share < _FITTING_SHARE else 1 / _PENALTY_STEP
        penalty = min(max(penalty, _LEAST_PENALTY), _MOST_PENALTY if share < _END_SHARE else _LAST_PENALTY)
    return part.in_nodes(kernel.best_routes()), (before - kernel.best_delay) * part.unit_s, done


def _try_one_fewer(kernel: Annealer, iterations: int, rate: float, must_stop: Callable[[], bool]) -> int:
    """Returns the iterations done. If it succeeds, the kernel's best routes are one fewer."""
    fewer, done, penalty = kernel.route_count - 1, 0, _FIRST_PENALTY
    # As the penalty falls, the landing that is missed least goes first.
    while kernel.route_count > fewer:
        if penalty < _LEAST_PENALTY / 4 or must_stop():
            return done
        kernel.allow_overloads(penalty * rate, fewer, fewer + 1)
        kernel.run(_STRIDE // 2, 1.0)
        done, penalty = done + _STRIDE // 2, penalty / 1.3
    kernel.allow_overloads(_TRY_PENALTY * rate, fewer, fewer)
    while done < iterations and kernel.least_overload > 0 and not must_stop():
        done += kernel.leap(_STRIDE, _TRY_TEMPERATURE)[0]
        if kernel.least_overload > np.interp(done / iterations, _TRY_SHARES, _TRY_OVERLOADS, left=math.inf):
            break
    return done


def _delay_per_energy(part: Subproblem) -> float:
    visits = len(part.legs) - len(part.groups)
    delay, energy = part.legs[:visits, :visits][part.legs[:visits, :visits, 1] <= 1].sum(axis=0).tolist()
    return float(delay / energy) if energy else 1.0
