# Add a landing in the middle of a leg, which makes two routes of one.

cdef void split(Search* search, int leg, int station) noexcept nogil:
    cdef int route = search.legs[leg].route, spare = unused_route(search), cut = places_before_end(search, leg), count
    if spare >= 0:
        count = read_route(search, route, search.first_places)
        write_joined(search, route, search.first_places, cut, &station, 1)
        write_joined(search, spare, &station, 1, search.first_places + cut, count - cut)


cdef void shift_landing(Search* search, int leg, int station) noexcept nogil:
    """Land within this leg, in place of at one end of its route. What lies between goes to the neighbouring route."""
    cdef int route = search.legs[leg].route, spare = unused_route(search)
    cdef bint later_one = random_below(search, 2)
    if spare >= 0:
        split(search, leg, station)
        drop_landing(search, spare if later_one else route, later_one)
