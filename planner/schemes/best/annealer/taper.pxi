# With a charge curve, a route that needs a fuller battery also needs more time for each joule.

cdef inline double taper_of(Search* search, int route, double energy) noexcept nogil:
    cdef double total = 0
    cdef int index
    if search.knee_count and search.legs[search.visits + route].start != search.charged_start:
        for index in range(search.knee_count):
            total += search.knees[index].delay * max(0.0, energy - search.knees[index].energy)
    return total
