# Move or drop the landing between a route and one that is flown just before or after it.

cdef int NO_STATION = -1
# In choosing among the routes that could come before or after, this share of a battery is random.
cdef double PARTNER_NOISE = 0.5
# Half of the time the other route gives up so many visits too, since its best order may have changed. Where overloads
# are allowed, later steps see to that.
cdef int PARTNER_REMOVALS = 8


cdef void move_landing(Search* search, int route, int station) noexcept nogil:
    cdef int before, after, count_before, count_after
    if pair_up(search, route, station, random_below(search, 2), &before, &after):
        count_before = read_route(search, before, search.first_places)
        count_after = read_route(search, after, search.second_places)
        search.first_places[count_before - 1] = search.second_places[0] = station
        write_route(search, before, search.first_places, count_before)
        write_route(search, after, search.second_places, count_after)


cdef void drop_landing(Search* search, int route, bint at_its_end) noexcept nogil:
    cdef int before, after, count_before, count_after
    if pair_up(search, route, NO_STATION, at_its_end, &before, &after):
        count_before = read_route(search, before, search.first_places)
        count_after = read_route(search, after, search.second_places)
        close_route(search, after)
        write_joined(search, before, search.first_places, count_before - 1, search.second_places + 1, count_after - 1)


cdef bint pair_up(Search* search, int route, int station, bint leads, int* before, int* after) noexcept nogil:
    """Choose a route that shares a landing with this one, and name the two in flying order. False if there is none."""
    cdef int partner = best_partner(search, route, leads, station)
    if partner < 0:
        return False
    if not search.penalty and random_below(search, 2):
        remove_visits(search, first_leg(search, partner), min(search.routes[partner].size, PARTNER_REMOVALS))
    before[0] = route if leads else partner
    after[0] = partner if leads else route
    return True


cdef inline int best_partner(Search* search, int route, bint leads, int station) noexcept nogil:
    """Of the routes that could follow this one if it `leads`, or else precede it: one that stays short when changed."""
    cdef int shared = search.routes[route].end if leads else start_of(search, route)
    cdef int far_end = start_of(search, route) if leads else search.routes[route].end
    cdef int new_end = far_end if station == NO_STATION else station
    cdef int other, count, partner = -1
    cdef double energy, least = INFINITY
    cdef Price* prices
    for other in range(search.route_limit):
        if other == route or search.routes[other].size < 0:
            continue
        if shared == (start_of(search, other) if leads else search.routes[other].end):
            count = read_route(search, other, search.first_places)
            beside_the_landing = search.first_places[1 if leads else count - 2]
            prices = (search.arriving if leads else search.leaving) + beside_the_landing * search.places
            energy = search.routes[other].energy + prices[new_end].energy - prices[shared].energy
            energy += PARTNER_NOISE * random_share(search)
            if energy < least:
                least, partner = energy, other
    return partner
