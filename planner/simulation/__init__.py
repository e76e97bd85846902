"""A plan over days or years, sortie by sortie, under the dispatcher that the supervisor uses."""
