# The ruin: take a string of consecutive visits out of each of the routes nearest to one visit.

cdef double MEAN_REMOVED = 8
cdef double LONGEST_STRING = 10


cdef void remove_strings(Search* search, int centre) noexcept nogil:
    cdef double longest = min(LONGEST_STRING, search.visits / <double>search.routes_in_use + 1)
    cdef int strings = 1 + <int>(random_share(search) * max(2.0, 4 * MEAN_REMOVED / (1 + longest) - 1))
    cdef int rank, visit, route
    for rank in range(search.visits):
        visit = search.near_visits[centre * search.visits + rank]
        route = search.legs[visit].route
        # Only a long route gives up more than one string.
        if route < 0 or (search.routes[route].changed and search.routes[route].size < 2 * longest):
            continue
        remove_string(search, visit, 1 + <int>(random_share(search) * min(longest, search.routes[route].size)))
        if search.gap_count == strings:
            break


cdef inline void remove_string(Search* search, int visit, int length) noexcept nogil:
    """Grow a string from one visit, in either direction at random, and take it out."""
    cdef int first = visit, last = visit
    cdef bint can_go_back
    for _ in range(length - 1):
        can_go_back = search.legs[first].previous < search.visits
        if search.legs[last].next >= 0 and not (can_go_back and random_below(search, 2)):
            last = search.legs[last].next
        elif can_go_back:
            first = search.legs[first].previous
        else:
            length -= 1
    search.gaps[search.gap_count] = search.legs[first].previous
    search.gap_count += 1
    remove_visits(search, search.legs[first].previous, length)
