from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from planner.checker.cycle import check
from planner.costs.problem import Problem
from planner.formats.profile import load_vehicle
from planner.model.cycle import Situation
from planner.schemes.best.budget import Budget
from planner.schemes.best.euler_walk import euler_walk
from planner.schemes.best.exact import shortest_walk
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import with_best_landings
from planner.schemes.best.pricing import price_routes, routes_of, starts_full
from planner.schemes.best.search import Search
from planner.schemes.best.subproblems import Cutter
from tests.exhaustive import KINDS, least_delay_s, small_problem
from tests.fields import field


def delay_s(problem, walk):
    """Of a walk that must be sound; the checker cannot be used on warped costs."""
    delays_s, energies_j = price_routes(problem, routes_of(problem, walk))
    assert (walk[0], walk[-1]) == (problem.start, 0)
    assert sorted(node for node in walk[1:] if node >= problem.station_count) == problem.pending.tolist()
    assert energies_j[0] <= problem.first_usable_j
    assert energies_j.max() <= problem.vehicle.usable_j
    return delays_s.sum() + problem.taper_s(energies_j[0 if starts_full(problem) else 1 :]).sum()


def searched(problem, iterations):
    search = Search(problem, first_walk(problem, Hops(problem)), Budget(None, iterations), seed=1)
    search.run(2, None)
    return search.walk


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sensors", [1, 2, 5, 9])
def test_the_exact_walk_and_the_search_both_equal_the_exhaustive_search(kind, sensors):
    problem = small_problem(kind, sensors, seed=sensors)
    least_s = pytest.approx(least_delay_s(problem), rel=1e-9)
    assert delay_s(problem, shortest_walk(problem, Hops(problem), problem.pending, 0)) == least_s
    assert delay_s(problem, searched(problem, 2_000 * sensors)) == least_s


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("station", [None, "p1", "p2"])
def test_the_rest_of_a_cycle_equals_the_exhaustive_search(kind, station):
    whole = small_problem(kind, 6, seed=3)
    closed = frozenset({"p2"} if station == "p2" else ())
    sites = tuple(site for site in whole.network.sites if site.id[0] == "p" or not closed or site.y_m < 2_000)
    now = Situation(x_m=900, y_m=500, energy_j=0.95 * whole.vehicle.battery_j, station=station, closed=closed)
    problem = type(whole)(replace(whole.network, sites=sites), whole.vehicle, whole.conditions, now)
    least_s = pytest.approx(least_delay_s(problem), rel=1e-9)
    assert delay_s(problem, shortest_walk(problem, Hops(problem), problem.pending, 0)) == least_s
    assert delay_s(problem, searched(problem, 10_000)) == least_s


@pytest.mark.parametrize("kind", KINDS)
def test_no_other_landings_suit_the_same_order_better(kind):
    problem = small_problem(kind, 3, seed=4)
    hops = Hops(problem)
    order = problem.pending.tolist()
    stops = [(), *product(range(3), repeat=1), *((a, b) for a, b in product(range(3), repeat=2) if a != b)]
    walks = [
        [0, *before, order[0], *one, order[1], *two, order[2], *after, 0]
        for before, one, two, after in product([(), (1,), (2,)], stops, stops, [(), (1,), (2,)])
    ]
    cuts = [routes_of(problem, walk) for walk in walks]
    firsts = np.cumsum([0, *map(len, cuts[:-1])])
    delays_s, energies_j = price_routes(problem, [route for routes in cuts for route in routes])
    totals_s = np.add.reduceat(
        np.where(energies_j <= problem.vehicle.usable_j, delays_s + problem.taper_s(energies_j), np.inf), firsts
    )
    worst = walks[np.where(np.isfinite(totals_s), totals_s, 0).argmax()]
    assert delay_s(problem, with_best_landings(problem, hops, worst)) == pytest.approx(totals_s.min())


def test_warped_costs_give_a_sound_and_shorter_walk_at_a_size_that_is_cut_into_parts():
    problem = small_problem("warped", 150, seed=5)
    assert delay_s(problem, searched(problem, 10_000)) < 0.7 * delay_s(problem, first_walk(problem, Hops(problem)))


def test_one_sortie_round_a_ring_longer_than_any_part_follows_the_ring():
    bearings = np.random.default_rng(1).permutation(400) * 2 * np.pi / 400
    network = field(np.transpose([500 * np.cos(bearings) - 500, 500 * np.sin(bearings)]))
    problem = Problem(network, replace(load_vehicle("paper"), battery_j=1e6))
    cycle = problem.cycle(searched(problem, 40_000), {})
    check(cycle)
    assert (cycle.landings, cycle.distance_m) == (1, pytest.approx(1_000 * np.pi, rel=0.01))


def test_a_part_stands_for_exactly_the_routes_that_it_took():
    problem = small_problem("field-quad", 120, seed=2)
    routes = routes_of(problem, first_walk(problem, Hops(problem)))
    part = Cutter(problem).around(10, 12, routes, [])
    assert max(map(len, part.places)) > 1
    assert part.in_nodes(part.routes) == list(part.taken)
    in_units = [part.legs[route[:-1], route[1:], 0].sum() for route in part.routes]
    assert np.multiply(in_units, part.unit_s) == pytest.approx(price_routes(problem, part.taken)[0])


def test_routes_chain_into_one_walk_whatever_their_order():
    assert euler_walk([(0, 1), (1, 7, 0), (1, 8, 1)], 0) == [0, 1, 8, 1, 7, 0]


def test_routes_that_are_not_connected_make_no_walk():
    assert euler_walk([(0, 7, 0), (1, 8, 1)], 0) is None


@pytest.mark.parametrize("kind", KINDS)
def test_with_time_to_hop_the_search_finds_the_optimum(kind):
    problem = small_problem(kind, 8, seed=5)
    assert delay_s(problem, searched(problem, 40_000)) == pytest.approx(least_delay_s(problem))
