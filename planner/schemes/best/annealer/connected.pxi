# Whether the routes can still be chained into one cycle, by union-find over the stations.

cdef int root_of(Search* search, int place) noexcept nogil:
    cdef int station = place - search.visits
    while search.parents[station] != station:
        search.parents[station] = search.parents[search.parents[station]]
        station = search.parents[station]
    return station


cdef bint is_connected(Search* search) noexcept nogil:
    """True if every route, and every station that sorties outside this search need, is in one component."""
    cdef int station, route, root = -1
    for station in range(search.stations):
        search.parents[station] = station if search.groups[station] < 0 else search.groups[station]
    for route in range(search.route_limit):
        if search.routes[route].size >= 0:
            joined_to = root_of(search, search.routes[route].end)
            search.parents[root_of(search, start_of(search, route))] = joined_to
    for station in range(search.stations):
        if search.groups[station] >= 0:
            if root >= 0 and root_of(search, search.visits + station) != root:
                return False
            root = root_of(search, search.visits + station)
    for route in range(search.route_limit):
        if search.routes[route].size >= 0 and root_of(search, search.routes[route].end) != root:
            return False
    return True
