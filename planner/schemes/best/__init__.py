"""padhop's own solver.

1. `first_walk.py` orders the sensors, and `landings.py` finds the best landings for that order.
2. A handful of sensors is solved exactly, by `exact.py`.
3. Otherwise `search.py` cuts the cycle into `subproblems.py`, improves each with the `annealer`, and chains the sorties
   back together with `euler_walk.py`.

A *route* is one sortie as node numbers, and a *walk* is a whole cycle as node numbers.
"""
