"""The models of a planning study: scenarios, states after outages, and their shared sizes."""
