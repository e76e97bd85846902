"""Charging by need: schedules, the sensors' levels, and the choice of what to fly next."""
