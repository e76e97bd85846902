"""Splits a field among several drones: a min-max districting problem, followed by one ordinary plan for each part.

1. `workload.py` estimates what each sensor costs from the stations near it.
2. `groups.py` shares the stations out, in connected groups of about equal load.
3. `split.py` shares the sensors out, so that no two drones' ways to them come close.
4. `search.py` plans real cycles for the best splits, and trades sensors between neighbours.
5. `territories.py` draws the borders, and `heights.py` stacks the autopilots' own returns.
"""
