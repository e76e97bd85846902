# The search may pass through routes that take more than the battery holds, at a penalty. Full routes can then trade
# visits, which they cannot while each step has to fit. The number of routes is confined meanwhile, because a landing
# saves so much that the search would else drop them all and pay the penalty.

cdef double MOST_ENERGY = 1.3
# Any overload counts as so much more, or the search would settle on routes that are short and all but fit.
cdef double FIXED_OVERLOAD = 0.04


cdef inline double penalty_of(Search* search, double energy) noexcept nogil:
    return search.penalty * (energy - 1 + FIXED_OVERLOAD) if energy > 1 else 0


cdef double overload(Search* search) noexcept nogil:
    cdef double total = 0
    cdef int route
    for route in range(search.route_limit):
        total += max(0.0, search.routes[route].energy - 1)
    return total


cdef bint keeps_the_route_count(Search* search) noexcept nogil:
    """Whether the step may leave so many routes. Fewer than `fewest_routes` are allowed only if they all fit."""
    cdef int index, count = search.routes_in_use, overloaded = search.overloaded
    for index in range(search.changed_route_count):
        now = search.routes + search.changed_routes[index]
        before = search.routes_before + search.changed_routes[index]
        count += <int>(now.size >= 0) - <int>(before.size >= 0)
        overloaded += <int>(now.energy > 1) - <int>(before.energy > 1)
    if count > search.routes_in_use:
        return count <= search.route_ceiling
    return count == search.routes_in_use or count >= search.fewest_routes or overloaded == 0


cdef int visit_of_an_overloaded_route(Search* search, int otherwise) noexcept nogil:
    cdef int visit
    for _ in range(search.visits):
        visit = random_below(search, search.visits)
        if search.routes[search.legs[visit].route].energy > 1:
            return visit
    return otherwise
