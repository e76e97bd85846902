# Random numbers: the top half of a 64-bit linear congruential generator, with Knuth's multiplier.

cdef inline int random_below(Search* search, int limit) noexcept nogil:
    search.random_state = search.random_state * 6364136223846793005ULL + 1
    return <int>(((search.random_state >> 32) * limit) >> 32)


cdef inline double random_share(Search* search) noexcept nogil:
    """Strictly between 0 and 1."""
    return (random_below(search, 1 << 30) + 0.5) / (1 << 30)
