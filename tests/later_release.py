"""Stand-ins for a later release of padhop, whose cost model or router differs from today's."""

from planner.checker import stops
from planner.checker.arithmetic import Calculator
from planner.costs import legs
from planner.costs.paths.router import find_paths
from planner.model.paths import Paths, Waypoint


def scale_the_cost_model(monkeypatch, **factors):
    """Scale figures of every leg, such as `energy_j=1.02`, as the searches see them. The checker stays as it is."""
    _scale(monkeypatch, legs.LegModel, "_with_ends", factors)


def change_the_model(monkeypatch, factor):
    """Scale every leg's time and energy in the cost model and in the checker, as a new release would."""
    factors = dict.fromkeys(("time_s", "energy_j", "worst_energy_j"), factor)
    scale_the_cost_model(monkeypatch, **factors)
    _scale(monkeypatch, Calculator, "leg", factors)


def change_the_router(monkeypatch):
    """Fly every leg 3 m higher, with one more waypoint."""

    def lifted(cruise):
        middle = Waypoint(*((a + b) / 2 for a, b in zip(*cruise[:2], strict=True)))
        return tuple(point._replace(altitude_m=point.altitude_m + 3) for point in (cruise[0], middle, *cruise[1:]))

    def router(*arguments):
        return Paths.of([cruise and lifted(cruise) for cruise in find_paths(*arguments).cruises()])

    monkeypatch.setattr(legs, "find_paths", router)
    monkeypatch.setattr(stops, "find_paths", router)
    # Over open ground the cost model skips the router.
    monkeypatch.setattr(legs.LegModel, "legs", lambda model, a, b: model.legs_along(a, b, model.paths(a, b)))


def _scale(monkeypatch, owner, method, factors):
    true = getattr(owner, method)

    def scaled(*arguments):
        costs = true(*arguments)
        return costs._replace(**{name: getattr(costs, name) * factor for name, factor in factors.items()})

    monkeypatch.setattr(owner, method, scaled)
