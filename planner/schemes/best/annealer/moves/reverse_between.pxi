# 2-opt across landings: fly all that lies between a leg of one route and a leg of a later one the other way round.

cdef void reverse_between(Search* search, int leg_a, int leg_b) noexcept nogil:
    cdef int a = search.legs[leg_a].route, b = search.legs[leg_b].route
    cdef int length = find_chain(search, a, start_of(search, b), b), index
    if length == 0:
        return
    cdef int* places_a = search.first_places
    cdef int* places_b = search.second_places
    cdef int count_a = read_route(search, a, places_a), count_b = read_route(search, b, places_b)
    cdef int cut_a = places_before_end(search, leg_a), cut_b = places_before_end(search, leg_b)
    reverse(places_a, cut_a, count_a)
    reverse(places_b, 0, cut_b)
    write_joined(search, a, places_a, cut_a, places_b, cut_b)
    write_joined(search, b, places_a + cut_a, count_a - cut_a, places_b + cut_b, count_b - cut_b)
    for index in range(1, length):
        reverse_route(search, search.loop[index])
