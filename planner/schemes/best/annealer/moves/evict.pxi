# Make the routes that a step has changed fit `most_energy` again, by taking out the visits that cost the most energy.

cdef int MOST_REMOVED = 40


cdef bint evict(Search* search) noexcept nogil:
    """False if a route is too long even when empty, or if so many visits are out that the step is hopeless."""
    cdef int index, route
    for index in range(search.changed_route_count):
        route = search.changed_routes[index]
        while search.routes[route].energy > search.most_energy:
            if search.routes[route].size == 0:
                return False
            remove_visits(search, leg_to_dearest_visit(search, route), 1)
    return search.removed_count <= MOST_REMOVED


cdef inline int leg_to_dearest_visit(Search* search, int route) noexcept nogil:
    cdef int leg = first_leg(search, route), chosen = leg
    cdef double saving, most = -INFINITY
    while search.legs[leg].next >= 0:
        before, after = search.legs + leg, search.legs + search.legs[leg].next
        saving = before.energy + after.energy - search.leaving[before.start * search.places + after.end].energy
        if saving > most:
            most, chosen = saving, leg
        leg = before.next
    return chosen
