# What the search holds.
#
# A *visit* is a sensor, or a chain of sensors that moves as one. *Places* are numbered with the visits first and then
# the stations. A route is a linked list of legs. Leg v starts at visit v, and leg `visits + r` is the first of route r.
# Energies are shares of the usable battery, so a route fits while its energy is at most 1.

cdef struct Price:
    double delay
    double energy

cdef struct Leg:
    int start
    int end
    double delay    # Minus infinity while the leg is in no route, so that inserting into it costs infinitely much.
    double energy
    int route       # -1 while it is in no route.
    int next        # -1 for a route's last leg.
    int previous
    bint changed

cdef struct Route:
    double delay
    double energy
    double taper    # What its energy adds to the delay by a charge curve, as of the last step that was kept.
    int size        # The number of visits, or -1 while the route is not in use.
    int end
    bint changed

cdef struct Search:
    # The problem. Each table is a flat matrix.
    int visits
    int stations
    int places
    Price* leaving          # [a, b] is the leg a -> b, with the hover or landing at b.
    Price* arriving         # The same, transposed, so that both kinds of row are contiguous.
    int* near_visits        # For each visit, all visits: itself, and then the nearest first.
    int* near_stations      # For each visit, all stations, the nearest first.
    int* groups             # See `Annealer.__init__`.
    Price* knees            # A route pays `delay` for each unit of its energy above `energy`.
    int knee_count
    int charged_start       # A route from this place pays nothing of the kind.

    # What the search may pass through. See `overload.pxi`.
    double penalty          # For each unit of a route's energy above 1. While it is 0, every route has to fit.
    double most_energy
    int fewest_routes
    int route_ceiling
    double least_overload   # The least sum of the routes' energies above 1, since those two numbers last changed.

    # The present routes, and the best seen that all fit.
    Leg* legs
    Route* routes
    int most_routes
    int route_limit         # Every route in use has a lower number.
    int routes_in_use
    int overloaded          # How many routes do not fit.
    double delay
    Leg* best_legs
    double best_delay

    # The step under way.
    Leg* legs_before
    Route* routes_before
    int* changed_legs
    int changed_leg_count
    int* changed_routes
    int changed_route_count
    int* removed            # Visits that wait to be put back.
    int removed_count
    int* gaps               # Legs that took the place of a removed string.
    int gap_count

    # The leap under way.
    Leg* saved_legs
    Route* saved_routes
    int* touched            # Visits that have got another neighbour, some more than once.
    int touched_count

    # Room to work in.
    int* first_places       # A route that has been read out, as places.
    int* second_places      # Another one.
    int* joined_places      # Parts of two routes, joined.
    int* loop               # Routes that follow one another.
    int* parents            # A union-find forest over the stations.
    double* sort_keys
    unsigned long long random_state

cdef int MOST_TOUCHED = 1000
