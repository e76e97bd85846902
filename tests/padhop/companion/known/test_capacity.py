"""The record of a pack: what is relied on, and how each flight changes it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from padhop.companion.known.capacity import Capacity
from padhop.state.memory import Measurement
from tests.padhop.companion.known.pack_bench import NEW, VEHICLE

LI_ION = replace(NEW, chemistry="li-ion")


def measured(capacity, spread=0.05, deepest=0.55, vehicle=NEW, **more):
    return Capacity(vehicle, Measurement(capacity, spread, deepest, **more))


@pytest.mark.parametrize(("reserve", "rating"), [(0.2, 0.78), (0.1, 0.68), (0.5, 1), (0, 1)])
def test_a_pack_that_was_never_measured_gives_58_percent_of_its_label_in_a_sortie(reserve, rating):
    assert Capacity(replace(NEW, reserve=reserve)).rating(None) == approx(rating)


def test_the_profile_can_say_that_the_capacity_is_known():
    assert (Capacity(VEHICLE).rating(None), Capacity(VEHICLE).is_proved, Capacity(NEW).is_proved) == (1, True, False)
    assert measured(0.9, 0.07, vehicle=VEHICLE).rating(None) == 1 > measured(0.9, 0.07).rating(None)
    assert measured(0.72, vehicle=VEHICLE).rating(None) < 0.75


@pytest.mark.parametrize(
    ("capacity", "spread", "rating"),
    [
        (1.2, 0.08, 1),
        (1.0, 0.08, 1),
        (0.99, 0.03, 0.925),
        (0.92, 0.08, 0.933),
        (0.85, 0.06, 0.851),
        (0.7, 0.04, 0.695),
        (0.4, 0.02, 0.398),
    ],
)
def test_the_rating_is_a_little_below_what_the_label_and_the_flights_make_likely(capacity, spread, rating):
    assert measured(capacity, spread).rating(None) == approx(rating, abs=0.012)


def test_a_short_flight_does_not_raise_the_rating_but_may_lower_it():
    assert measured(1.1, 0.1, deepest=0.29).rating(None) == approx(0.78)
    assert measured(1.1, 0.1, deepest=0.31).rating(None) == 1
    assert measured(0.5, 0.05, deepest=0.2).rating(None) < 0.55


@pytest.mark.parametrize(
    ("vehicle", "temperature_c", "rating"),
    [(VEHICLE, 10, 1), (VEHICLE, 0, 0.91), (NEW, 0, 0.71), (LI_ION, 0, 0.647), (LI_ION, 20, 0.78)],
)
def test_a_cold_pack_is_rated_lower(vehicle, temperature_c, rating):
    assert Capacity(vehicle).rating(temperature_c) == approx(rating, abs=0.001)


def test_a_pack_that_was_measured_warm_has_to_prove_itself_again_in_the_cold():
    pack = measured(1.0, vehicle=LI_ION, temperature_c=25)
    assert pack.rating(25) == 1 and 0.7 < pack.rating(0) < 0.81
    pack.note_a_flight(0.55, Measurement(0.85, 0.04, 0.55, temperature_c=0))
    assert 0.82 < pack.rating(0) < 0.85
    assert pack.when_warm() == approx(1, abs=0.02)


def test_flights_are_weighed_by_their_spreads_and_many_are_little_better_than_one():
    pack = measured(0.9, 0.06)
    pack.note_a_flight(0.5, Measurement(0.8, 0.06, 0.5))
    assert (pack.measured.capacity, pack.measured.deepest, pack.measured.flights) == approx((0.85, 0.55, 2), abs=0.001)
    for _ in range(50):
        pack.note_a_flight(0.5, Measurement(0.8, 0.06, 0.5))
    assert (pack.measured.capacity, pack.measured.spread, pack.cycles) == approx((0.8, 0.042, 25.5), abs=0.001)


def test_vague_flights_do_not_blur_the_record_until_it_has_aged():
    pack, vague = measured(0.8, 0.03), Measurement(0.95, 0.1, 0.25)
    for _ in range(100):
        pack.note_a_flight(0.25, vague)
    assert pack.measured.capacity == 0.8
    pack.note_a_flight(200, None)
    pack.note_a_flight(0.25, vague)
    assert pack.measured.capacity > 0.83


@pytest.mark.parametrize(
    ("new", "is_another"),
    [
        (Measurement(0.71, 0.05, 0.5, 0.1), True),
        (Measurement(0.73, 0.05, 0.5, 0.1), False),
        (Measurement(0.85, 0.05, 0.5, 0.16), True),
        (Measurement(0.85, 0.05, 0.5, 0.14), False),
        (Measurement(0.85, 0.05, 0.5, 0.06), True),
        (Measurement(0.85, 0.05, 0.2, 0.16), False),
        (Measurement(1.06, 0.18, 0.5, 0.06), False),
    ],
)
def test_a_flight_that_contradicts_the_record_starts_a_new_one(new, is_another):
    pack = measured(0.9, sag_v=0.1)
    pack.note_a_flight(new.deepest, new)
    assert (pack.measured == new) is is_another


def test_the_sag_is_expected_to_grow_in_the_cold_and_shows_a_cold_that_nothing_else_does():
    pack = measured(1, sag_v=0.1, temperature_c=20)
    assert (pack.sag_v(20), pack.sag_v(None), pack.sag_v(0)) == approx((0.1, 0.1, 0.2226), abs=1e-4)
    assert pack.colder_by_its_sag_c(0.149, 20) is None
    assert pack.colder_by_its_sag_c(0.2226, 20) == approx(0, abs=0.1)
    assert pack.colder_by_its_sag_c(0.2226, None) == approx(5, abs=0.1)
    assert measured(1).colder_by_its_sag_c(1, 20) is None


def test_it_is_measured_on_its_first_two_flights_and_then_every_twelve_cycles_or_after_a_surprise():
    pack, flight, due = Capacity(NEW), Measurement(1, 0.05, 0.5), []
    for used, new in [(0.5, flight), (0.5, flight), (11.9, None), (0.2, None), (0.5, replace(flight, spread=0.2))]:
        pack.note_a_flight(used, new)
        due.append(pack.is_due_to_be_measured)
    assert due == [True, False, False, True, False]
    pack.is_doubted = True
    for new, is_due in [(None, True), (Measurement(1, 0.2, 0.1), True), (flight, False)]:
        pack.note_a_flight(0.1, new)
        assert pack.is_due_to_be_measured is is_due
    assert [Capacity(VEHICLE, None, cycles).is_due_to_be_measured for cycles in (11.9, 12.1)] == [False, True]


def test_a_flight_to_measure_it_must_go_deeper_unless_the_first_ones_were_vague():
    vague = [measured(0.9, 0.11, flights=flights) for flights in (2, 3)]
    assert [pack.would_learn_from(0.5) for pack in vague] == [True, False] and not vague[0].would_learn_from(0.2)
    assert [measured(0.9).would_learn_from(depth) for depth in (0.62, 0.64)] == [False, True]
    unmeasured = [Capacity(NEW), Capacity(VEHICLE), Capacity(NEW, None, cycles=0.5)]
    assert [pack.would_learn_from(0.58) for pack in unmeasured] == [True, False, False]


def test_the_pack_that_takes_off_may_be_another_than_the_one_that_was_measured():
    other, same = measured(1.0, 0.03).density(None)(np.array([0.72, 1.0]))
    assert 0.01 < other / same < 0.05


@pytest.mark.parametrize(
    ("pack", "temperature_c", "span"),
    [
        (Capacity(VEHICLE), 0, 1),
        (measured(1.08), None, 1.08),
        (measured(1.4), None, 1.12),
        (measured(1.4, deepest=0.2), None, 0.78),
    ],
)
def test_what_is_not_relied_on_comes_off_the_bottom_of_the_pack(pack, temperature_c, span):
    assert pack.span(temperature_c) == approx(span)


def test_a_pack_is_proved_and_its_capacity_told_only_after_a_flight_that_drew_30_percent():
    packs = [Capacity(NEW), measured(0.9, deepest=0.29), measured(0.9, deepest=0.31)]
    assert [(pack.is_proved, pack.when_warm() is not None) for pack in packs] == [(False,) * 2] * 2 + [(True,) * 2]
    assert Capacity(VEHICLE).is_proved


def test_a_known_pack_may_leave_part_charged_from_the_first_and_a_new_one_may_not():
    packs = Capacity(NEW), Capacity(VEHICLE), measured(1, vehicle=VEHICLE)
    assert [pack.is_due_to_be_measured for pack in packs] == [True, False, False]


@pytest.mark.parametrize(("deepest", "flights", "cycles_since"), [(0.4, 2, 0), (0.2, 1, 5.2)])
def test_a_vague_flight_leaves_the_capacity_and_counts_as_a_measurement_if_it_went_deep(deepest, flights, cycles_since):
    pack = measured(0.9, cycles_since=5)
    pack.note_a_flight(deepest, Measurement(1, 0.09, deepest))
    assert (pack.measured.capacity, pack.measured.flights) == (0.9, flights)
    assert pack.measured.cycles_since == approx(cycles_since)


@pytest.mark.parametrize(("before", "after"), [(0.2, 0.0485), (0.04, 0.035), (0.033, 0.033)])
def test_flights_together_are_only_a_little_more_exact_than_the_best_of_them(before, after):
    pack = measured(0.9, before)
    pack.note_a_flight(0, Measurement(0.9, 0.05, 0.7))
    assert (pack.measured.spread, pack.measured.deepest) == (approx(after, abs=0.0002), 0.7)


def test_a_flight_in_the_cold_with_no_earlier_temperature_or_sag_is_merged():
    pack = measured(1, sag_v=0.1)
    assert pack.sag_v(0) == 0.1
    pack.note_a_flight(0.5, Measurement(0.9, 0.05, 0.5, None, 0))
    assert pack.measured.flights == 2


def test_a_large_reserve_does_not_make_up_for_the_cold():
    assert Capacity(replace(NEW, reserve=0.5)).rating(0) == approx(0.91)


def test_the_span_is_between_the_rating_and_12_percent_above_it():
    assert measured(0.9, 0.07, vehicle=VEHICLE).span(None) == 1
    vague = measured(0.99, 0.4)
    assert vague.span(None) == approx(1.12 * vague.rating(None))


def test_a_record_without_a_sag_takes_that_of_the_next_flight():
    pack = measured(0.9)
    pack.note_a_flight(0.5, Measurement(0.9, 0.05, 0.5, 0.1))
    assert (pack.measured.flights, pack.sag_v(None)) == (2, 0.1)


def test_a_pack_that_was_measured_cold_is_not_taken_to_be_warm_while_no_temperature_is_known():
    pack = measured(0.8, 0.03, vehicle=LI_ION, temperature_c=0)
    assert pack.rating(None) < 0.81 < 0.9 < pack.rating(25)


def test_the_capacity_that_people_are_told_does_not_rest_on_the_profiles_word():
    assert measured(0.88, vehicle=VEHICLE).when_warm() == approx(0.92, abs=0.025)
