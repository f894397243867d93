"""A study as a function of one vector."""
