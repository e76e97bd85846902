# Fly a closed chain of routes the other way round. Reversing only some of them would unbalance their stations.

cdef void reverse_loop(Search* search, int route) noexcept nogil:
    cdef int index, count
    for index in range(find_loop(search, route)):
        count = read_route(search, search.loop[index], search.first_places)
        reverse(search.first_places, 0, count)
        write_route(search, search.loop[index], search.first_places, count)


cdef inline int find_loop(Search* search, int route) noexcept nogil:
    """Follow routes at random until back where this one began. Returns how many, or 0 if a station came up twice."""
    cdef int length = 1, at, offset, index, other
    search.loop[0] = route
    while search.routes[search.loop[length - 1]].end != start_of(search, route):
        at, offset = search.routes[search.loop[length - 1]].end, random_below(search, search.route_limit)
        for index in range(length):
            if start_of(search, search.loop[index]) == at:
                return 0
        for index in range(search.route_limit):
            other = (index + offset) % search.route_limit
            if search.routes[other].size >= 0 and start_of(search, other) == at and search.routes[other].end != at:
                search.loop[length] = other
                length += 1
                break
        else:
            return 0
    return length
