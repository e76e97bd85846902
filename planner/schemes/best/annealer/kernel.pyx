# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, infer_types=True
"""The compiled annealer, and its face to Python. `kernel.pyi` describes the methods."""

import numpy as np

from libc.math cimport INFINITY, log
from libc.string cimport memcpy

include "state.pxi"
include "random.pxi"
include "taper.pxi"
include "overload.pxi"
include "undo.pxi"
include "routes.pxi"
include "connected.pxi"
include "moves/remove_strings.pxi"
include "moves/evict.pxi"
include "moves/reinsert.pxi"
include "moves/swap_tails.pxi"
include "moves/reverse_stretch.pxi"
include "moves/landings.pxi"
include "moves/split.pxi"
include "moves/reverse_loop.pxi"
include "moves/reverse_between.pxi"
include "moves/round_trips.pxi"
include "step.pxi"
include "leap.pxi"


cdef class Annealer:
    cdef Search search
    cdef list _memory

    def __init__(self, prices, groups, routes, seed, knees=(), charged_start=-1):
        self._memory = []
        self._set_problem(prices, groups)
        self._make_room(2 * len(routes) + 8)
        cdef Search* search = &self.search
        search.knees = <Price*>self._copy(np.array([*knees, (0, 0)], float)[:, ::-1])
        search.knee_count, search.charged_start = len(knees), charged_start
        search.random_state, search.best_delay, search.least_overload = seed, INFINITY, INFINITY
        search.most_energy, search.route_ceiling = 1, search.most_routes
        for route, places in enumerate(routes):
            for position, place in enumerate(places):
                search.first_places[position] = place
            write_route(search, route, search.first_places, len(places))
        keep_step(search)

    @property
    def best_delay(self):
        return self.search.best_delay

    def run(self, int iterations, double temperature):
        with nogil:
            for _ in range(iterations):
                step(&self.search, temperature)

    @property
    def route_count(self):
        return self.search.routes_in_use

    @property
    def least_overload(self):
        return self.search.least_overload

    def allow_overloads(self, double penalty, int fewest_routes, int most_routes):
        self.search.penalty, self.search.most_energy = penalty, MOST_ENERGY
        if fewest_routes != self.search.fewest_routes or most_routes != self.search.route_ceiling:
            self.search.least_overload = INFINITY
        self.search.fewest_routes, self.search.route_ceiling = fewest_routes, most_routes

    def leap(self, int iterations, double temperature):
        cdef int done = 0, fitting = 0, steps
        with nogil:
            while done < iterations:
                steps = leap(&self.search, temperature)
                done += steps
                fitting += 0 if self.search.overloaded else steps
        return done, fitting / <double>done

    def best_routes(self):
        return self._routes_in(self.search.best_legs)

    cdef list _routes_in(self, Leg* legs):
        cdef int first, leg
        routes = []
        for first in range(self.search.visits, self.search.visits + self.search.most_routes):
            if legs[first].route >= 0:
                places, leg = [legs[first].start], first
                while leg >= 0:
                    places.append(legs[leg].end)
                    leg = legs[leg].next
                routes.append(places)
        return routes

    cdef _set_problem(self, prices, groups):
        cdef Search* search = &self.search
        search.places, search.stations = len(prices), len(groups)
        search.visits = visits = search.places - search.stations
        delays = prices[:, :, 0]
        there_and_back = delays[:visits] + delays[:, :visits].T
        # Less what it costs to get to a visit from anywhere, which is mostly its hover.
        apart = there_and_back[:, :visits] - delays[:, :visits].min(axis=0)
        np.fill_diagonal(apart, -np.inf)
        search.leaving = <Price*>self._copy(prices)
        search.arriving = <Price*>self._copy(prices.transpose(1, 0, 2))
        search.near_visits = self._copy_ints(np.argsort(apart, axis=1, kind="stable"))
        search.near_stations = self._copy_ints(visits + np.argsort(there_and_back[:, visits:], axis=1, kind="stable"))
        search.groups = self._copy_ints(groups)

    cdef _make_room(self, int most_routes):
        cdef Search* search = &self.search
        cdef int route, legs = search.visits + most_routes
        search.most_routes = most_routes
        search.legs = <Leg*>self._zeros(legs, sizeof(Leg))
        search.legs_before = <Leg*>self._zeros(legs, sizeof(Leg))
        search.saved_legs = <Leg*>self._zeros(legs, sizeof(Leg))
        search.saved_routes = <Route*>self._zeros(most_routes, sizeof(Route))
        search.touched = <int*>self._zeros(MOST_TOUCHED, sizeof(int))
        search.best_legs = <Leg*>self._zeros(legs, sizeof(Leg))
        # With a spare entry at the front, which a leg outside any route (route -1) reads.
        search.routes = <Route*>self._zeros(most_routes + 1, sizeof(Route)) + 1
        search.routes_before = <Route*>self._zeros(most_routes, sizeof(Route))
        search.changed_legs = <int*>self._zeros(legs, sizeof(int))
        search.changed_routes = <int*>self._zeros(most_routes, sizeof(int))
        search.removed = <int*>self._zeros(legs, sizeof(int))
        search.gaps = <int*>self._zeros(legs, sizeof(int))
        search.first_places = <int*>self._zeros(legs, sizeof(int))
        search.second_places = <int*>self._zeros(legs, sizeof(int))
        search.joined_places = <int*>self._zeros(legs, sizeof(int))
        search.loop = <int*>self._zeros(most_routes, sizeof(int))
        search.parents = <int*>self._zeros(search.stations, sizeof(int))
        search.sort_keys = <double*>self._zeros(legs, sizeof(double))
        for route in range(most_routes):
            search.routes[route].size = -1
            search.legs[first_leg(search, route)].route = -1
            search.legs[first_leg(search, route)].delay = -INFINITY

    cdef void* _copy(self, array):
        """The address of a copy that lives as long as this object."""
        cdef unsigned char[::1] view = np.array(array, order="C").reshape(-1).view(np.uint8)
        self._memory.append(view)
        return &view[0]

    cdef int* _copy_ints(self, array):
        return <int*>self._copy(np.asarray(array, np.intc))

    cdef void* _zeros(self, int count, int size):
        return self._copy(np.zeros(count * size // 8 + 1))


include "probe.pxi"
