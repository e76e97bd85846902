"""Simulated annealing over sorties, by ruin and recreate.

The method is Slack Induction by String Removals (Christiaens and Vanden Berghe, Transportation Science 54(2), 2020).
Each step removes a few strings of neighbouring sensors, and puts the sensors back one by one where they cost least. A
step that lengthens the cycle is kept with a chance that falls with the temperature.

Their routes all share one depot, and ours run between any two stations. So between ruin and recreate a step may also
change which stations the routes join. The order of the routes is left open: every move keeps each station's landings
less its take-offs, and so the routes chain into a cycle for as long as they stay connected.

`cooling.py` sets the temperature. `hopping.py` steers a second search with the same steps, which gets further in a
small network. The step itself is Cython: `kernel.pyx` includes the `.pxi` files, one for each move, because the C
compiler can inline only within one module.
"""
