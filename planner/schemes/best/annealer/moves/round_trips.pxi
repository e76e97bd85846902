# A round trip lands where it took off, so it can be opened, moved or dropped without touching any other route.

cdef void open_round_trip(Search* search, int station) noexcept nogil:
    """An empty one, which the removed visits may then fill."""
    cdef int route = unused_route(search)
    if route >= 0:
        search.first_places[0] = search.first_places[1] = station
        write_route(search, route, search.first_places, 2)


cdef void move_round_trip(Search* search, int route, int station) noexcept nogil:
    cdef int count = read_route(search, route, search.first_places)
    search.first_places[0] = search.first_places[count - 1] = station
    write_route(search, route, search.first_places, count)


cdef void drop_round_trip(Search* search, int route) noexcept nogil:
    """Its visits have to find room in the other routes."""
    if search.routes_in_use > 1:
        remove_visits(search, first_leg(search, route), search.routes[route].size)
        close_route(search, route)
