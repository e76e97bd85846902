# Keeping or undoing a step. Whatever changes a leg or a route asks for it here, which saves a copy the first time.

cdef inline Leg* leg_to_change(Search* search, int leg) noexcept nogil:
    if not search.legs[leg].changed:
        search.legs_before[leg] = search.legs[leg]
        search.legs[leg].changed = True
        search.changed_legs[search.changed_leg_count] = leg
        search.changed_leg_count += 1
    return search.legs + leg


cdef inline Route* route_to_change(Search* search, int route) noexcept nogil:
    if not search.routes[route].changed:
        search.routes_before[route] = search.routes[route]
        search.routes[route].changed = True
        search.changed_routes[search.changed_route_count] = route
        search.changed_route_count += 1
    return search.routes + route


cdef void keep_step(Search* search) noexcept nogil:
    cdef int index
    for index in range(search.changed_route_count):
        now = search.routes + search.changed_routes[index]
        before = search.routes_before + search.changed_routes[index]
        now.taper = taper_of(search, search.changed_routes[index], now.energy)
        search.delay += now.delay + now.taper - before.delay - before.taper
        search.routes_in_use += <int>(now.size >= 0) - <int>(before.size >= 0)
        search.overloaded += <int>(now.energy > 1) - <int>(before.energy > 1)
        now.changed = False
    for index in range(search.changed_leg_count):
        search.legs[search.changed_legs[index]].changed = False
    end_step(search)
    if not search.overloaded and search.delay < search.best_delay - 1e-10:
        search.best_delay = search.delay
        memcpy(search.best_legs, search.legs, (search.visits + search.most_routes) * sizeof(Leg))


cdef void undo_step(Search* search) noexcept nogil:
    cdef int index
    for index in range(search.changed_route_count):
        search.routes[search.changed_routes[index]] = search.routes_before[search.changed_routes[index]]
    for index in range(search.changed_leg_count):
        search.legs[search.changed_legs[index]] = search.legs_before[search.changed_legs[index]]
    end_step(search)


cdef void end_step(Search* search) noexcept nogil:
    search.changed_leg_count = search.changed_route_count = search.removed_count = search.gap_count = 0
    while search.route_limit and search.routes[search.route_limit - 1].size < 0:
        search.route_limit -= 1
