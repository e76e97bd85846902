# 2-opt*: cut two routes, and give each the other's tail, with its landing.

cdef void swap_tails(Search* search, int leg_a, int leg_b) noexcept nogil:
    cdef int a = search.legs[leg_a].route, b = search.legs[leg_b].route
    cdef int* places_a = search.first_places
    cdef int* places_b = search.second_places
    cdef int count_a = read_route(search, a, places_a), count_b = read_route(search, b, places_b)
    cdef int cut_a = maybe_turn_round(search, places_a, count_a, places_before_end(search, leg_a))
    cdef int cut_b = maybe_turn_round(search, places_b, count_b, places_before_end(search, leg_b))
    write_joined(search, a, places_a, cut_a, places_b + cut_b, count_b - cut_b)
    write_joined(search, b, places_b, cut_b, places_a + cut_a, count_a - cut_a)


cdef inline int maybe_turn_round(Search* search, int* places, int count, int cut) noexcept nogil:
    """A round trip can be flown either way, so reverse it half of the time. Returns where the cut then is."""
    if places[0] == places[count - 1] and random_below(search, 2):
        reverse(places, 0, count)
        return count - cut
    return cut
