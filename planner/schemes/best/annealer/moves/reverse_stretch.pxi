# 2-opt: fly the visits between two legs of one route in the opposite order.

cdef void reverse_stretch(Search* search, int leg_a, int leg_b) noexcept nogil:
    cdef int route = search.legs[leg_a].route
    cdef int count = read_route(search, route, search.first_places)
    cdef int cut_a = places_before_end(search, leg_a), cut_b = places_before_end(search, leg_b)
    reverse(search.first_places, min(cut_a, cut_b), max(cut_a, cut_b))
    write_route(search, route, search.first_places, count)
