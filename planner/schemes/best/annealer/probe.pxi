# Lets a test make one move at a time.

cdef class Probe(Annealer):
    def apply(self, str move, int first=0, int second=0, double allowed=INFINITY):
        cdef Search* search = &self.search
        if move == "remove_strings":
            remove_strings(search, first)
        elif move == "remove_visits":
            remove_visits(search, first, second)
        elif move == "swap_tails":
            swap_tails(search, first, second)
        elif move == "reverse_stretch":
            reverse_stretch(search, first, second)
        elif move == "move_landing":
            move_landing(search, first, second)
        elif move == "drop_landing":
            drop_landing(search, first, random_below(search, 2))
        elif move == "split":
            split(search, first, second)
        elif move == "shift_landing":
            shift_landing(search, first, second)
        elif move == "reverse_between":
            reverse_between(search, first, second)
        elif move == "reverse_loop":
            reverse_loop(search, first)
        elif move == "open_round_trip":
            open_round_trip(search, first)
        elif move == "move_round_trip":
            move_round_trip(search, first, second)
        elif move == "drop_round_trip":
            drop_round_trip(search, first)
        elif move == "evict":
            return evict(search)
        elif move == "reinsert":
            return reinsert(search, allowed)
        else:
            raise ValueError(f"there is no move {move}")
        return True

    def undo(self):
        undo_step(&self.search)

    def routes(self):
        return self._routes_in(self.search.legs)

    def removed(self):
        return [self.search.removed[index] for index in range(self.search.removed_count)]

    def totals(self):
        cdef Route* routes = self.search.routes
        return [(routes[at].delay, routes[at].energy) for at in range(self.search.most_routes) if routes[at].size >= 0]

    def is_connected(self):
        return is_connected(&self.search)
