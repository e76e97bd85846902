"""The work of each phase in the supervisor's table."""
