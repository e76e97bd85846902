import sys
from itertools import islice

import pytest

from planner.bound import lower_bound
from planner.bound.lower_bound import lower_bound_s
from planner.formats.profile import load_vehicle
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.solve import plan
from tests.exhaustive import KINDS, least_delay_s, small_problem
from tests.fields import field

NO_LIMIT_S = 1e6


def poor_cycle(problem):
    return problem.cycle(first_walk(problem, Hops(problem)), {})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sensors", [1, 2, 4, 6, 8])
def test_the_bound_is_below_the_exhaustive_search_and_not_far(kind, sensors):
    problem = small_problem(kind, sensors, seed=10 + sensors)
    least_s = least_delay_s(problem)
    assert 0.7 * least_s <= lower_bound_s(problem, poor_cycle(problem), NO_LIMIT_S) <= least_s


@pytest.mark.parametrize("reports", [0, 1, 200, 260])
def test_ctrl_c_leaves_a_weaker_bound(reports):
    problem = small_problem("paper", 7, seed=1)
    cycle, countdown = poor_cycle(problem), iter(range(reports))

    def interrupt(_):
        if not list(islice(countdown, 1)):
            raise KeyboardInterrupt

    assert 0 < lower_bound_s(problem, cycle, NO_LIMIT_S, interrupt) <= lower_bound_s(problem, cycle, NO_LIMIT_S)


def test_with_no_time_the_bound_is_weaker_and_still_holds():
    problem = small_problem("paper", 7, seed=1)
    cycle = poor_cycle(problem)
    assert 0 < lower_bound_s(problem, cycle, 0) < lower_bound_s(problem, cycle, NO_LIMIT_S) <= least_delay_s(problem)


def test_the_bound_counts_the_hops_to_a_far_sensor():
    cycle = plan(field([(19_000, 0)], [(8_000, 0), (16_000, 0)]), load_vehicle("paper"), bound=True)
    assert (cycle.landings, cycle.lower_bound_s) == (5, pytest.approx(cycle.delay_s))


def test_the_gap_on_a_middling_network_is_small():
    problem = small_problem("paper", 40, seed=1)
    cycle = plan(problem.network, problem.vehicle, iterations=20_000, bound=NO_LIMIT_S)
    assert 0.93 * cycle.delay_s < cycle.lower_bound_s <= cycle.delay_s


def test_without_highspy_the_bound_is_rough_and_says_so(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "highspy", None)
    problem = small_problem("field-quad", 7, seed=1)
    assert 0.5 < lower_bound_s(problem, poor_cycle(problem), NO_LIMIT_S) / least_delay_s(problem) <= 1
    assert "padhop[bound]" in caplog.text


def test_a_network_too_large_for_a_matrix_gets_a_rough_bound(monkeypatch, caplog):
    monkeypatch.setattr(lower_bound, "_MOST_NODES", 5)
    problem = small_problem("paper", 7, seed=1)
    assert 0 < lower_bound_s(problem, poor_cycle(problem), NO_LIMIT_S) <= least_delay_s(problem)
    assert "rough" in caplog.text
