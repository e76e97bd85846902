# Fly a closed chain of routes the other way round. Reversing only some of them would unbalance their stations.

cdef void reverse_loop(Search* search, int route) noexcept nogil:
    cdef int index
    for index in range(find_chain(search, route, start_of(search, route), -1)):
        reverse_route(search, search.loop[index])


cdef inline void reverse_route(Search* search, int route) noexcept nogil:
    cdef int count = read_route(search, route, search.first_places)
    reverse(search.first_places, 0, count)
    write_route(search, route, search.first_places, count)


cdef inline int find_chain(Search* search, int route, int goal, int barred) noexcept nogil:
    """Follow routes at random from this one to the station `goal`, but not the route `barred`.

    They are left in `loop`. Returns how many, or 0 if a station came up twice.
    """
    cdef int length = 1, at, offset, index, other
    search.loop[0] = route
    while search.routes[search.loop[length - 1]].end != goal:
        at, offset = search.routes[search.loop[length - 1]].end, random_below(search, search.route_limit)
        for index in range(1 if is_round_trip(search, route) else 0, length):
            if start_of(search, search.loop[index]) == at:
                return 0
        for index in range(search.route_limit):
            other = (index + offset) % search.route_limit
            if search.routes[other].size >= 0 and other != barred and start_of(search, other) == at:
                if search.routes[other].end != at:
                    search.loop[length] = other
                    length += 1
                    break
        else:
            return 0
    return length
