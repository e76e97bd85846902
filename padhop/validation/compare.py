"""A flown track against its plan. It shares no judgement with the supervisor."""

import math
from dataclasses import dataclass
from itertools import groupby

from padhop.logs.track import Sample, flights_in
from planner.costs.problem import Problem, problem_of
from planner.model.cycle import Cycle, Sortie

HOVER_TOLERANCE_M = 1.5
LANDING_TOLERANCE_M = 1.0
COST_TOLERANCE = 0.05
# Samples come ten times a second, and the charger's state and the position in different messages.
_SAMPLING_S = 0.25


@dataclass(frozen=True)
class SortieResult:
    """One sortie as it was flown.

    Attributes:
        time_s: From take-off to touchdown.
        energy_j: Drawn from the battery.
        time_error: Flown over planned, less one.
        energy_error: The same.
        landing_error_m: The distance from the station.
        hover_error_m: The greatest distance from a hover's point.
        sensors_charged: Hovers that counted, and were the last that their sensor needed.
    """

    time_s: float
    energy_j: float
    time_error: float
    energy_error: float
    landing_error_m: float
    hover_error_m: float
    sensors_charged: int


@dataclass(frozen=True)
class Validation:
    """The result of `validate`.

    Attributes:
        sorties: In flying order.
        faults: None means a pass.
        underruns: Where a sortie took clearly less time or energy than planned, unless that counts as a fault.
        lowest_share: The least that the simulated pack truly held in the air, if the simulator has one.
    """

    sorties: tuple[SortieResult, ...]
    faults: tuple[str, ...]
    underruns: tuple[str, ...] = ()
    lowest_share: float | None = None

    @property
    def sensors_charged(self) -> int:
        return sum(sortie.sensors_charged for sortie in self.sorties)

    def worst(self, figure: str) -> float:
        """The largest size of one of SortieResult's errors."""
        return max((abs(getattr(sortie, figure)) for sortie in self.sorties), default=0.0)


def compare(cycle: Cycle, samples: list[Sample], *, strict: bool = False, energy_step_j: float = 0.0) -> Validation:
    """Unless `strict`, a sortie that costs less than planned is no fault. `energy_step_j` is the gauge's step."""
    problem, flights = problem_of(cycle), flights_in(samples)
    faults = []
    if len(flights) != cycle.landings:
        faults.append(f"the vehicle flew {len(flights)} sorties instead of {cycle.landings}")
    if any(sample.charger_on and not sample.airborne for sample in samples):
        faults.append("the charger was on while the vehicle stood on the ground")
    results, underruns = [], []
    last = {name: number for number, sortie in enumerate(cycle.sorties, 1) for name in sortie.sensors}
    for number, (sortie, flight) in enumerate(zip(cycle.sorties, flights, strict=False), 1):
        result, found = _sortie(problem, sortie, flight, {name for name in sortie.sensors if last[name] > number})
        for what, error, slack in (
            ("time", result.time_error, 0.0),
            ("energy", result.energy_error, energy_step_j / max(sortie.energy_j, 1)),
        ):
            if (abs(error) if strict else error) > COST_TOLERANCE + slack:
                found.append(f"its {what} was {error:+.1%} from the plan, and {COST_TOLERANCE:.0%} is allowed")
            elif -error > COST_TOLERANCE + slack:
                underruns.append(f"sortie {number}: its {what} was {error:+.1%} from the plan")
        results.append(result)
        faults += [f"sortie {number}: {fault}" for fault in found]
    return Validation(tuple(results), tuple(faults), tuple(underruns))


def _sortie(
    problem: Problem, sortie: Sortie, flight: list[Sample], unfinished: set[str]
) -> tuple[SortieResult, list[str]]:
    """`unfinished` are the sensors that later sorties come back to."""
    spots, nodes, first, last = problem.spots, problem.nodes(sortie), flight[0], flight[-1]
    # The simulator's sea level is not the plan's, so tie the two together at the take-off.
    datum_m = first.altitude_m - spots.ground_m[nodes[0]]
    spells = [list(spell) for on, spell in groupby(flight, lambda sample: sample.charger_on) if on]
    faults, hover_error_m, charged = [], 0.0, 0
    if len(spells) != len(sortie.sensors):
        faults.append(f"the charger came on {len(spells)} times for {len(sortie.sensors)} sensors")
    hovers_s = problem.hovers_along(nodes[1:], sortie.charges_j).time_s
    for name, node, spell, wanted_s in zip(sortie.sensors, nodes[1:], spells, hovers_s, strict=False):
        target = (spots.x_m[node], spots.y_m[node], spots.altitude_m[node] + datum_m)
        error_m = max(math.dist(target, (sample.x_m, sample.y_m, sample.altitude_m)) for sample in spell)
        on_s = spell[-1].time_s - spell[0].time_s
        hover_error_m = max(hover_error_m, error_m)
        if error_m > HOVER_TOLERANCE_M:
            faults.append(f"the charger was on {error_m:,.2f} m from {name}, and {HOVER_TOLERANCE_M} m is allowed")
        elif on_s < wanted_s - _SAMPLING_S:
            faults.append(f"the charger was on for {on_s:.1f} s over {name} instead of {wanted_s:g} s")
        elif name not in unfinished:
            charged += 1
    landing_error_m = problem.sites[nodes[-1]].distance_m(last.x_m, last.y_m)
    if last.airborne:
        faults.append("the vehicle never landed")
    elif landing_error_m > LANDING_TOLERANCE_M:
        faults.append(f"it landed {landing_error_m:,.2f} m from {sortie.end}, and {LANDING_TOLERANCE_M} m is allowed")
    time_s = last.time_s - first.time_s
    energy_j = last.drawn_j - first.drawn_j
    errors = (time_s / max(sortie.time_s, 1) - 1, energy_j / max(sortie.energy_j, 1) - 1)
    return SortieResult(time_s, energy_j, *errors, landing_error_m, hover_error_m, charged), faults
